"""Keeps each node's LP inside its region, and narrows the region by reduced costs, as a SCIP propagator."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, Prop

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.master.master import Master
from bnp.solver.pricing.marginals import min_marginals
from bnp.solver.pricing.relaxation import new_tables
from bnp.solver.runtime.bounds import prunes
from bnp.solver.runtime.duals import ROUNDING, Duals, lagrangian_bound, prices_of
from bnp.solver.runtime.regions import Region
from bnp.solver.runtime.scip import guarded

TIMING = SCIP_PROPTIMING.BEFORELP | SCIP_PROPTIMING.DURINGLPLOOP


class RegionPropagator(Prop):
    def __init__(self, master: Master, *, fixing: bool) -> None:
        self.master, self.run, self._fixing = master, master.run, fixing
        self._tables = new_tables(master.problem.arrays, 0)
        self._last: tuple[Region | None, Duals | None] = None, None
        """The region and the duals of the last fixing, which need not be repeated."""

    @guarded()
    def propexec(self, timing: int) -> dict[str, Any]:
        """Columns made in other subtrees come back, so every node is confined when SCIP turns to it."""
        master, regions = self.master, self.master.regions
        node = None if master.probed else self.model.getCurrentNode()
        region = None if node is None else regions.by_node.get(node.getNumber())
        if region is None or self.run.clock.stopped:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        is_new = region is not self._last[0] or region.center is not self._last[1]
        if is_new and self._fixing and region.center is not None and not regions.is_closed(region):
            with self.run.statistics.timed("fixing"):
                self._fix(region, region.center)
        self._last = region, region.center
        if regions.is_closed(region):
            return {"result": SCIP_RESULT.CUTOFF}
        return {"result": SCIP_RESULT.REDUCEDDOM if master.confine(region) else SCIP_RESULT.DIDNOTFIND}

    def _fix(self, region: Region, duals: Duals) -> None:
        """Raise the bound to what the duals prove within this domain, and drop the nodes that are then too dear."""
        problem, tables = self.master.problem, self._tables
        tables.visits[0] = 0
        min_marginals(problem.arrays, prices_of(problem, duals), tables, region.domain)
        self.master.spend(200_000 + 10 * int(tables.visits[0]))
        bound, too_dear = fixing_by(problem, duals, tables.belief, self.run.bounds.cutoff)
        if not prunes(bound, self.run.bounds.cutoff) and (region.domain & too_dear).any():
            region.domain = region.domain & ~too_dear
            self.run.statistics.counts["fixings"] += 1
            if not propagate(problem.arrays, region.domain):
                bound = math.inf
        self.master.regions.raise_bound(region, bound)


def fixing_by(problem: Problem, duals: Duals, marginals: np.ndarray, cutoff: int) -> tuple[float, np.ndarray]:
    """Return the Lagrangian bound L, and bool [service, node]: what no assignment below the cutoff has.

    L is the sum of a lower bound v on the price of each application's mappings, less what the capacities and cuts
    refund. Where s is on n, the mapping of its application has a price of at least marginals[s, n]. That may stand in
    for v, so the assignment costs at least L - v + marginals[s, n]. Costs are integers, so above cutoff - 1 is enough.
    """
    forest = marginals[problem.arrays.service_start[:-1]].min(axis=1)
    cheapest = np.maximum(forest, duals.application)
    if np.isinf(cheapest).any():
        return math.inf, np.ones(marginals.shape, bool)
    bound = lagrangian_bound(problem, duals, cheapest.tolist())
    return bound, bound + (marginals * (1 - ROUNDING) - cheapest[problem.application_of, None]) > cutoff - 1
