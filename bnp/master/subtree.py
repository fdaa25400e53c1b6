"""The plugin that hands a node of the master, with its duals, to the compiled tree search."""

from typing import Any

from pyscipopt import SCIP_RESULT

from bnp.crew import Crew
from bnp.master.branching import Enforcer
from bnp.master.master import Master
from bnp.master.regions import Region
from bnp.scip import guarded
from bnp.subtree.layout import pair_count
from bnp.subtree.search import TreeSearch
from bnp.tune import T

WORK_BUDGET = 1e13
"""Hours of work. The search closes gaps far sooner than LP-based branching, so that gets little say."""
MOST_PAIRS = 3_000_000


class SubtreeCloser(Enforcer):
    """Runs before branching, which cuts the node off if the search finished, and else splits what is left."""

    def __init__(self, master: Master, crew: Crew) -> None:
        super().__init__(master)
        self._crew = crew

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        region = self.master.region
        if pair_count(self.master.problem, region.domain) <= MOST_PAIRS:
            self.close(region)
        return {"result": SCIP_RESULT.INFEASIBLE}

    def close(self, region: Region) -> None:
        run, regions = self.run, self.master.regions
        if run.stopped or regions.is_closed(region):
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

            self._crew.search(search, WORK_BUDGET, report)
            report()
            if not search.done:
                region.domain = search.surviving_domain()
