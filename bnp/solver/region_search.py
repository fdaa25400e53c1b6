"""The tree search in one region of the search space, on all threads."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bnp.solver.runtime.regions import OpenRegions, Region
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.tree.feasibility import feasibility_search
from bnp.solver.tree.parts import Part, PartedSearch, independent_parts
from bnp.solver.tree.search import SearchSettings, TreeSearch
from bnp.solver.tree.size import MOST_PAIRS, pair_count


def search_region(scheduler: Scheduler, regions: OpenRegions, region: Region) -> None:
    """Raise a region's bound until it is closed or the run stops. It must be `is_searchable`."""
    _RegionSearch(scheduler, regions, region).search()


class _RegionSearch:
    def __init__(self, scheduler: Scheduler, regions: OpenRegions, region: Region) -> None:
        self._run, self._scheduler, self._regions, self._region = scheduler.run, scheduler, regions, region
        self._new_search = partial(scheduler.new_search, counts=self._run.statistics.counts)
        uses = self._run.options.uses
        self._settings = SearchSettings(
            fixing=uses("fixing"),
            strong_branching=uses("strong-branching"),
            couples=uses("couples"),
            cliques=uses("cliques"),
            symmetry=uses("symmetry"),
            tuning=self._run.tuning,
        )

    @property
    def _is_over(self) -> bool:
        return self._run.clock.stopped or self._regions.is_closed(self._region)

    def search(self) -> None:
        run, domain = self._run, self._region.domain
        if self._is_over:
            return
        # Laying the search out cannot be interrupted, so the others have their turns for it beforehand.
        self._scheduler.take_turns(400 * min(pair_count(run.problem, domain), MOST_PAIRS))
        if self._is_over:
            return
        with run.statistics.timed("subtree"):
            search = self._lay_out()
            if run.bounds.incumbent is None:
                self._decide_feasibility(search)
            self._advance(search, math.inf)

    def _lay_out(self) -> TreeSearch | PartedSearch:
        run, region, new_search = self._run, self._region, self._new_search
        bounds, start = run.bounds, {"duals": region.center, "halt": run.clock.halt}
        whole = new_search(
            run.problem, region.domain, lambda: bounds.cutoff, bounds.offer, self._settings, bound=region.bound, **start
        )

        def search_of(part: Part) -> TreeSearch:
            return new_search(
                part.problem, part.problem.domain, lambda: part.cutoff, part.offer, self._settings, **start
            )

        parts = independent_parts(run.problem, whole) if run.options.uses("presolve") and not whole.done else []
        if not parts:
            return whole
        run.statistics.counts["parts"] += len(parts)
        return PartedSearch(parts, bounds, search_of)

    def _decide_feasibility(self, search: TreeSearch | PartedSearch) -> None:
        """Alternate with a search without costs, until the run has an assignment or the region is proved empty."""
        run, region, turn = self._run, self._region, self._run.tuning.feasibility_turn
        found: list[np.ndarray] = []
        settings = replace(self._settings, root_rounds=3)
        costless = feasibility_search(
            run.problem, region.domain, region.center, found, run.clock.halt, settings, self._new_search
        )
        while run.bounds.incumbent is None and not self._is_over:
            turn_ends = costless.work + turn
            for _ in self._scheduler.steps(costless):
                if run.bounds.incumbent is not None or costless.work >= turn_ends:
                    break
            if found:
                run.bounds.offer(found[0])
            elif costless.done and not found:  # another thread may have ended it by finding one just now
                self._regions.raise_bound(region, math.inf)
            else:
                self._advance(search, search.work + turn)

    def _advance(self, search: TreeSearch | PartedSearch, until_work: float) -> None:
        """Publish the search's bound as it rises. The root's averaged solution guides the local search."""
        run, at_root = self._run, search.is_at_root

        def report() -> None:
            self._regions.raise_bound(self._region, search.bound)

        for _ in () if self._is_over else self._scheduler.steps(search, report):
            if at_root and run.guide is not None and (fractional := search.fractional()).any():
                run.guide = run.guide._replace(fractional=fractional)
            at_root = search.is_at_root
            if search.work >= until_work:
                break
        report()
