"""The plugin that hands a node of the master, with its duals, to the compiled tree search."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnp.crew import Crew
from bnp.heuristics.annealer import Guide
from bnp.master.branching import Enforcer
from bnp.master.master import Master
from bnp.master.regions import Region
from bnp.problem.problem import Problem
from bnp.scip import guarded
from bnp.subtree.layout import pair_count
from bnp.subtree.search import TreeSearch
from bnp.tune import T

WORK_BUDGET = 1e13
"""Hours of work. The search closes gaps far sooner than LP-based branching, so that gets little say."""
MOST_PAIRS = 3_000_000


def is_searchable(problem: Problem, domain: np.ndarray) -> bool:
    """Tell whether the search's pair lists would be of a workable size."""
    return pair_count(problem, domain) <= MOST_PAIRS


class SubtreeCloser(Enforcer):
    """Runs before branching, which cuts the node off if the search finished, and else splits what is left."""

    def __init__(self, master: Master, crew: Crew) -> None:
        super().__init__(master)
        self._crew = crew

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        self.close(self.master.region)
        return {"result": SCIP_RESULT.INFEASIBLE}

    def close(self, region: Region) -> None:
        run, regions = self.run, self.master.regions
        if run.stopped or regions.is_closed(region) or not is_searchable(run.problem, region.domain):
            return
        with run.timed("subtree"):
            search = TreeSearch(
                run.problem,
                region.domain,
                lambda: run.cutoff,
                run.offer,
                duals=region.center if T("DUALS", 1) else None,
                bound=region.bound,
                fixing=run.options.uses("fixing"),
                strong_branching=run.options.uses("strong-branching"),
            )
            nodes = run.counts["nodes"]

            def report() -> None:
                run.counts["nodes"] = nodes + search.nodes
                regions.raise_bound(region, search.bound)
                if search.nodes == 0 and search.work and T("TG", 1):
                    charge, share = search.fractional()
                    self._crew.guide = Guide(
                        self._crew.guide.price
                        if self._crew.guide and T("TG", 1) == 1
                        else run.problem.arrays.cost + charge,
                        share,
                    )

            self._crew.search(search, WORK_BUDGET, report)
            report()
            if not search.done:
                region.domain = search.surviving_domain()
