"""Column generation (thesis §4.1) as a SCIP pricer: reduced-cost rounds, Farkas rounds and the Lagrangian bound."""

import enum
import itertools
import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Pricer

from bnp.solver.master.master import ZERO, Master
from bnp.solver.master.matrices import ColumnPool
from bnp.solver.pricing.request import Pricing, Request
from bnp.solver.runtime.bounds import prunes
from bnp.solver.runtime.column import Column, column_of
from bnp.solver.runtime.duals import Duals, lagrangian_bound, prices_of, zero_duals
from bnp.solver.runtime.regions import Region
from bnp.solver.runtime.scip import guarded


class Purpose(enum.Enum):
    """What column generation is run for."""

    LP_VALUE = enum.auto()
    """The root's LP for its own sake, as in the thesis: with a column for each application, and even after a proof."""
    BRANCHING = enum.auto()
    """A bound and a fractional solution at each node of branch-and-price."""
    DUALS = enum.auto()
    """A start for the tree search, which is left all that is hard: long pricing searches, and a bound that stalls."""


class RoundOutcome(enum.Enum):
    NEW_COLUMNS = enum.auto()
    NONE_EXISTS = enum.auto()
    """Proved: no mapping has a negative reduced cost at these duals."""
    UNDECIDED = enum.auto()
    """No new column was found, but a search was cut short."""


class MappingPricer(Pricer):
    def __init__(self, master: Master, pricing: Pricing, purpose: Purpose) -> None:
        self.master, self.run, self._pricing, self._purpose = master, master.run, pricing, purpose
        self._gap = self.run.options.stop_gap if purpose is Purpose.LP_VALUE else 0.001
        """At the root it ends once the master's value is within this fraction of the Lagrangian bound (§4.1.1)."""
        self._entered: np.ndarray | None = None
        self._last_gain = (0.0, -math.inf)
        """The master's work and the bound when the bound last rose noticeably."""
        self._efforts = (False,) if purpose is Purpose.DUALS else (False, True)
        self._started = False

    @guarded()
    def pricerinitsol(self) -> None:
        self._started = False

    @guarded(SCIP_RESULT.SUCCESS)
    def pricerredcost(self) -> dict[str, Any]:
        master = self.master
        region = master.region
        if not self._started:
            self._started = True
            if self._start(region):
                return {"result": SCIP_RESULT.SUCCESS}
        added = self._enter_incumbent(region) or self._generate(region)
        if not added and master.is_elastic and not self._is_over(region):
            master.forbid_artificials()
        return {"result": SCIP_RESULT.SUCCESS}

    @guarded(SCIP_RESULT.SUCCESS)
    def pricerfarkas(self) -> dict[str, Any]:
        region = self.master.region
        ray = self.master.duals(farkas=True)
        for thorough in self._efforts:
            if self._is_over(region):
                break
            if self._round(region, ray, thorough=thorough, farkas=True) is not RoundOutcome.UNDECIDED:
                break
        return {"result": SCIP_RESULT.SUCCESS}

    def _start(self, region: Region) -> bool:
        """Add the columns that a region has inherited, or else each application's cheapest mapping at its first duals.

        Tell whether there was any.
        """
        master = self.master
        inside = ColumnPool(region.columns).are_inside(region.domain)
        master.add_columns(list(itertools.compress(region.columns, inside)))
        if master.columns:
            return True
        unpriced = zero_duals(master.problem)
        duals = (region.center or unpriced)._replace(application=unpriced.application)
        return self._round(region, duals, thorough=self._purpose is Purpose.LP_VALUE) is RoundOutcome.NEW_COLUMNS

    def _is_over(self, region: Region) -> bool:
        if region.bound > self._last_gain[1] + self._gap * region.bound:
            self._last_gain = self.master.work, region.bound
        if self._purpose is Purpose.DUALS and self.master.work > self._last_gain[0] + self.run.tuning.master_stall:
            return True
        if self._purpose is not Purpose.LP_VALUE or self.run.bounds.incumbent is None:
            return self.run.clock.stopped or self.master.regions.is_closed(region)
        return self.run.clock.stopped

    def _enter_incumbent(self, region: Region) -> bool:
        """Add the mappings of a new best assignment, and tell whether any was new."""
        best, problem = self.run.bounds.incumbent, self.master.problem
        if best is None or best is self._entered or self.master.probed:
            return False
        self._entered = best
        inside = region.domain[np.arange(len(best)), best]
        spans = map(problem.services, range(problem.application_count))
        fitting = [(application, best[span]) for application, span in enumerate(spans) if inside[span].all()]
        return self._add([column for each in fitting for column in self._new_columns(each[0], [each[1]])])

    def _new_columns(self, application: int, mappings: list[np.ndarray]) -> list[Column]:
        arrays, known = self.master.problem.arrays, self.master.columns
        return [column_of(arrays, application, each) for each in mappings if not known.has(application, each)]

    def _add(self, columns: list[Column]) -> bool:
        self.master.add_columns(columns)
        self.run.statistics.counts["columns"] += len(columns)
        return bool(columns)

    def _generate(self, region: Region) -> bool:
        """Price until there is a new column or no use in one. Smoothed duals go first, the LP's own decide."""
        duals, value = self.master.duals(), self.master.value
        attempts = [(duals, thorough) for thorough in self._efforts]
        if self.run.options.uses("stabilisation") and region.center is not None and region is self.master.regions.root:
            attempts.insert(0, (duals.towards(region.center, self.run.tuning.smoothing), False))
        for point, thorough in attempts:
            if self._is_over(region) or self._is_close(region, value):
                return False
            outcome = self._round(region, point, thorough=thorough, value=value)
            if outcome is RoundOutcome.NEW_COLUMNS:
                return True
            if outcome is RoundOutcome.NONE_EXISTS and point is duals:
                break
        return False

    def _is_close(self, region: Region, value: float) -> bool:
        """Tell whether the tail of column generation can be cut off (§4.1.1). It cannot where it may end the search."""
        cutoff = self.run.bounds.cutoff
        is_root = self._purpose is Purpose.LP_VALUE or region is self.master.regions.root
        # Below the root, branching gains more than the last quarter of the node's gap.
        if value - region.bound > (self._gap * value if is_root else self.master.gap / 4):
            return False
        return bool(self.master.probed) or (
            not prunes(value, cutoff) and not self.master.is_elastic and self.master.integral_assignment() is None
        )

    def _round(
        self, region: Region, duals: Duals, *, thorough: bool, farkas: bool = False, value: float | None = None
    ) -> RoundOutcome:
        """Price every application once."""
        master, run, problem = self.master, self.run, self.master.problem
        capacity = problem.arrays.capacity if region.capacity is None else region.capacity
        tolerance = 1e-9 if farkas else ZERO * master.scale
        cheapest = np.zeros(problem.application_count)
        columns: list[Column] = []
        complete = True
        with run.statistics.timed("pricing"):
            prices = prices_of(problem, duals, with_costs=not farkas)
        for application, threshold in enumerate(duals.application.tolist()):
            if run.clock.stopped:
                return RoundOutcome.UNDECIDED
            room = problem.arrays.capacity if application in region.fixed_applications else capacity
            must_finish = thorough and (not columns or math.isinf(threshold))
            request = Request(application, prices, region.domain, room, threshold - tolerance, must_finish)
            with run.statistics.timed("pricing"):
                priced = self._pricing.price(request)
            master.spend(priced.work)
            if priced.work > run.tuning.turn / 2:  # other activities need not wait for the whole round
                master.pause()
            cheapest[application] = priced.bound
            complete &= priced.complete
            columns += self._new_columns(application, priced.mappings)
        self._record(region, duals._replace(application=cheapest), farkas, value)
        master.pause()
        if self._add(columns):
            return RoundOutcome.NEW_COLUMNS
        return RoundOutcome.NONE_EXISTS if complete else RoundOutcome.UNDECIDED

    def _record(self, region: Region, duals: Duals, farkas: bool, value: float | None) -> None:
        master, run = self.master, self.run
        bound = lagrangian_bound(master.problem, duals, duals.application.tolist())
        if farkas:
            bound = math.inf if bound > 0 else -math.inf
        elif region.center_bound <= bound < math.inf:
            region.center, region.center_bound = duals, bound
        run.statistics.counts["iterations"] += 1
        if not master.probed:
            run.statistics.latest_round = (value, bound if math.isfinite(bound) else None)
        if region is master.regions.root:
            run.statistics.rounds.append(run.statistics.latest_round)
            run.bounds.certificate = duals if farkas and bound > 0 else region.center
        master.regions.raise_bound(region, bound)
