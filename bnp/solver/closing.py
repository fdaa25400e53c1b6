"""Closing one region of the search space by the tree search, on all threads."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnp.solver.core.regions import OpenRegions, Region
from bnp.solver.tree.feasibility import feasibility_search
from bnp.solver.tree.parts import Part, PartedSearch, independent_parts
from bnp.solver.tree.search import SearchSettings, TreeSearch
from bnp.solver.tree.size import MOST_PAIRS, is_searchable, pair_count
from bnp.solver.workers import Workers


@dataclass(frozen=True)
class ClosingParameters:
    budget: float = 1e13
    """Hours of work. The tree search closes gaps far sooner than LP-based branching, so that gets little say."""
    turn: float = 1.5e9
    """While there is no assignment, the searches with and without costs take turns of this much work."""
    per_pair: int = 400
    """The work of laying a search out. The local search has its share of that first."""


PARAMETERS = ClosingParameters()


class RegionCloser:
    def __init__(self, workers: Workers, regions: OpenRegions, settings: SearchSettings, *, splitting: bool) -> None:
        """With `splitting`, independent parts are searched apart."""
        self._run, self._workers, self._regions = workers.run, workers, regions
        self._settings, self._splitting = settings, splitting
        self._budget = PARAMETERS.budget * workers.endurance

    def close(self, region: Region) -> None:
        """Raise a region's bound until it is closed, or else narrow its domain. One that is too large is left."""
        run = self._run
        if self._is_over(region) or not is_searchable(run.problem, region.domain):
            return
        self._workers.take_turns(PARAMETERS.per_pair * min(pair_count(run.problem, region.domain), MOST_PAIRS))
        if self._is_over(region):
            return
        with run.statistics.timed("subtree"):
            search = self._search(region)
            if run.bounds.incumbent is None:
                self._decide_feasibility(region, search)
            self._advance(region, search, self._budget)
            if not self._is_over(region) and isinstance(search, TreeSearch):
                region.domain = search.surviving_domain()

    def _is_over(self, region: Region) -> bool:
        return self._run.clock.stopped or self._regions.is_closed(region)

    def _search(self, region: Region) -> TreeSearch | PartedSearch:
        problem, bounds, halt = self._run.problem, self._run.bounds, self._run.clock.halt
        whole = self._workers.new_search(
            problem,
            region.domain,
            lambda: bounds.cutoff,
            bounds.offer,
            self._settings,
            duals=region.center,
            bound=region.bound,
            halt=halt,
        )

        def search_of(part: Part) -> TreeSearch:
            own = part.problem
            return self._workers.new_search(
                own, own.domain, lambda: part.cutoff, part.offer, self._settings, duals=region.center, halt=halt
            )

        parts = independent_parts(problem, whole) if self._splitting and not whole.done else []
        return PartedSearch(parts, bounds, search_of) if parts else whole

    def _decide_feasibility(self, region: Region, search: TreeSearch | PartedSearch) -> None:
        """Go on until the run has an assignment, from whatever source, or the region is proved empty."""
        run = self._run
        found: list[np.ndarray] = []
        settings = replace(self._settings, root_rounds=3)
        costless = feasibility_search(
            run.problem, region.domain, region.center, found, run.clock.halt, settings, self._workers.new_search
        )
        while run.bounds.incumbent is None and not self._is_over(region) and search.work < self._budget:
            turn_ends = min(costless.work + PARAMETERS.turn, self._budget)
            for _ in self._workers.steps(costless):
                if run.bounds.incumbent is not None or costless.work >= turn_ends:
                    break
            if found:
                run.bounds.offer(found[0])
            elif costless.done and not found:  # another thread may have ended it by finding one just now
                self._regions.raise_bound(region, math.inf)
            else:
                self._advance(region, search, min(search.work + PARAMETERS.turn, self._budget))

    def _advance(self, region: Region, search: TreeSearch | PartedSearch, budget: float) -> None:
        workers, at_root = self._workers, search.is_at_root
        for _ in () if self._is_over(region) else workers.steps(search):
            self._regions.raise_bound(region, search.bound)
            if at_root and workers.guide is not None and (shares := search.shares()).any():
                workers.guide = workers.guide._replace(share=shares)
            at_root = search.is_at_root
            if search.work >= budget:
                break
        self._regions.raise_bound(region, search.bound)
