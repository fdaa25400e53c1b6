"""The planner's own method: repair what runs, then raise the bound and lower the cost in rounds.

A round moves the prices on the pool's columns, and then prices all mappings, which gives a bound and new columns. The
local search works on the columns, beside that if there is a second thread.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bnp.options import Options
from bnp.planning.budget import StepBudget
from bnp.planning.candidates import new_pricing
from bnp.planning.encoding.world import EncodedWorld
from bnp.planning.hints import Hints
from bnp.planning.mapping import new_mapping, pool_for
from bnp.planning.pricing import adopt, price_applications
from bnp.planning.routes import new_route_cache
from bnp.solver.bounds.pool.ascent import ascend, new_ascent
from bnp.solver.bounds.pool.mappings import SLOTS, assignment_in, thin_out
from bnp.solver.bounds.pool.search import improve, new_search, take_prices

_ROUNDING = 1e-10
"""More than the relative error of the float sums in a bound."""
_NEVER = 2**62


@dataclass(frozen=True)
class RoundTuning:
    """A *grain* is a small difference in cost: a quarter of what a service costs on average."""

    iterations: int = 15
    """Of the ascent in each round. Together they take about as long as the pricing."""
    step: float = 3.0
    """The ascent's first step length, in grains."""
    last_step: float = 0.5
    """With n rounds, the last step length is this share of the first, divided by n."""
    temperature: float = 1.0
    """The loss that the search typically accepts at first, in grains."""
    cooling: float = 0.1
    """The share of it that is left at the end."""
    search_share: float = 0.5
    """The search's work for each unit of the bound's, with one thread."""
    regret: float = 0.5
    """An application is fitted anew if its column is this many grains dearer at the prices than its best."""
    overhead: float = 4e-4
    """In seconds: the work that is counted for what Python does in a round."""
    least_shared_round: float = 0.004
    """In seconds. A shorter round does not repay waking a second thread."""


class Rounds:
    def __init__(self, world: EncodedWorld, options: Options, budget: StepBudget, tuning: RoundTuning) -> None:
        self._world, self._options, self._budget, self._tuning = world, options, budget, tuning
        arrays, services = world.arrays, len(world.listing.services)
        self.pool = pool_for(arrays)
        self._work = np.zeros(1, np.int64)
        trifle = max(float(world.unit) / 2, 1e-9 * world.ceiling) / services
        mapping = new_mapping(arrays, self.pool, trifle)
        self._pricing = new_pricing(arrays, new_route_cache(arrays.graph, self._work), self.pool, mapping)
        self._ascent = new_ascent(self.pool, self._work)
        self._search = new_search(self.pool, options.seed)
        self._everyone = np.arange(len(self.pool.filled))
        self._least = np.zeros(len(self.pool.filled))
        self._counted, self._tied_cost = 0, math.inf
        self.count = 0
        """The rounds so far."""
        self.assignment: np.ndarray | None = None
        """The best placement: the node of each service, or -1."""
        self.cost = math.inf
        """Its cost, in floats."""
        self.bound = Fraction(0)
        self.history: list[tuple[float, float | None, float | None]] = []

    @property
    def gap(self) -> float:
        if self.assignment is None:
            return math.inf
        short = self.cost - float(self.bound)
        return short / self.cost if short > float(self._world.unit) / 2 and self.cost else 0.0

    @property
    def is_settled(self) -> bool:
        """Tell whether the gap is small enough, or there is no placement at all."""
        return self.gap <= max(self._options.stop_gap, 10 * _ROUNDING) or self.bound > self._world.ceiling * 1.001

    def repair(self, hints: Hints | None) -> None:
        """Keep each running application that still fits, and fit the others in. Those dearest to reject come first.

        This is the least that a step answers with, so it may take a little longer than the limit.
        """
        self._price(self._everyone, 0.0, lambda: math.inf, is_fitting=False)  # with no work it gives the floors
        self._note_bound(0.0)
        if hints is not None:
            hints.set_prices(self._world, self.pool)
        order = np.argsort(-self._world.arrays.rejection_cost, kind="stable")
        adopt(self._pricing, order, self._world.running()[None], True, _NEVER)
        homeless = order[self.pool.choice[order] % SLOTS == 0]
        allowed = max(min(self._budget.left / 2, 1.0), 0.001 + 2e-4 * len(homeless))
        self._price(homeless, allowed, lambda: math.inf, is_fitting=True)
        self._note_placement()

    def recall(self, hints: Hints) -> None:
        """Add the last step's mappings to the pool."""
        hosts = hints.mappings(self._world)
        self._in_slices(
            self._everyone, self._time_left, lambda some, until: adopt(self._pricing, some, hosts, False, until)
        )

    def improve(self, seconds: float) -> Iterator[None]:
        """Work for so long, with steps and temperatures that fall over that time. Yield after each round."""
        budget, tuning, start = self._budget, self._tuning, self._budget.used

        def left() -> float:
            return max(0.0, min(budget.left, start + seconds - budget.used))

        took, fitting_took = 0.0, 0.0
        with ThreadPoolExecutor(1, "bnp search") as helper:
            while not self.is_settled and left() > 1.1 * took:
                before = budget.used
                step, temperature = self._cooled(1 - max(0.0, left() - 2 * took) / seconds, took / seconds)
                is_long = (took or 1e-4 * len(self._everyone)) >= tuning.least_shared_round
                if is_long and self._options.thread_count > 1:
                    with self._searching_beside(helper, temperature):
                        self._raise_bound(step, seconds / 4, left)
                else:
                    work = self._work[0]
                    self._raise_bound(step, seconds / 4, left)
                    self._search_for(tuning.search_share * (self._work[0] - work) / 1e9, left, temperature)
                budget.work += tuning.overhead
                searched = budget.used
                self._refit(self._regretful(), seconds / 8, left)
                took, fitting_took = budget.used - before, budget.used - searched
                self.count += 1
                yield
        if not self.is_settled:
            self._search_for(math.inf, lambda: left() - fitting_took, 0.0)
        moved = self.pool.tied_cost[self.pool.choice] > self.pool.cost[self.pool.choice]
        self._refit(np.flatnonzero(moved), seconds / 8, left)

    def _cooled(self, progress: float, round_share: float) -> tuple[float, float]:
        """Return the ascent's step length and the search's temperature. More rounds let the first fall further."""
        tuning, grain = self._tuning, self._grain
        step = tuning.step * min(1.0, tuning.last_step * round_share or 1.0) ** progress
        return grain * step, grain * tuning.temperature * tuning.cooling**progress

    @property
    def _grain(self) -> float:
        placed = ~(self._world.is_required & (self.pool.choice % SLOTS == 0))
        cost = self._pool_cost(self.pool.cost, placed) or self._world.ceiling / 10
        return max(cost, float(self._world.unit)) / len(self._world.listing.services) / 4

    def _raise_bound(self, step: float, seconds: float, left: Callable[[], float]) -> None:
        has_prices = self.count or self.pool.rate.any()
        income = ascend(self._ascent, self._tuning.iterations if has_prices else 0, step)
        if self._price(self._everyone, seconds, left, is_fitting=False):
            self._note_bound(income)

    def _note_bound(self, income: float) -> None:
        """Make a bound of the applications' least priced costs. It is rounded up to a cost that can occur."""
        least = math.fsum(self._least.tolist())
        units = math.ceil(Fraction(least - income - _ROUNDING * (least + income)) / self._world.unit)
        if units * self._world.unit > self.bound:
            self.bound = units * self._world.unit
            self._note_history()

    def _price(self, applications: np.ndarray, seconds: float, left: Callable[[], float], *, is_fitting: bool) -> bool:
        """Price applications with about so much work, and tell whether time allowed all."""
        self._pricing.mapping.is_fitting[0] = is_fitting
        self._pricing.kind_floor.fill(-1)
        done_by = int(self._work[0] + 1e9 * seconds)
        unpriced = self._in_slices(
            applications, left, lambda some, until: price_applications(self._pricing, some, self._least, done_by, until)
        )
        self._pricing.mapping.is_fitting[0] = False
        return not len(unpriced)

    def _regretful(self) -> np.ndarray:
        take_prices(self._search)
        regret = self._search.guide[self.pool.choice]
        chosen = np.flatnonzero(regret > self._tuning.regret * self._grain)
        return chosen[np.argsort(-regret[chosen], kind="stable")]

    def _refit(self, applications: np.ndarray, seconds: float, left: Callable[[], float]) -> None:
        """Give each of these its cheapest mapping in the room that the others leave, be it in the pool or not."""
        thin_out(self.pool)
        self._price(applications, seconds, left, is_fitting=True)
        thin_out(self.pool)
        self._note_placement()

    def _search_for(self, seconds: float, left: Callable[[], float], temperature: float) -> None:
        take_prices(self._search)
        end, grain = self._search.work[0] + 1e9 * seconds, self._grain
        while self._search.work[0] < end and (work := self._slice(left)):
            improve(self._search, math.ceil(min(end, self._search.work[0] + work)), grain, temperature)

    @contextmanager
    def _searching_beside(self, helper: ThreadPoolExecutor, temperature: float) -> Iterator[None]:
        """The search owns the placement meanwhile. The bound changes only prices, and slots that were empty."""
        take_prices(self._search)
        search = helper.submit(improve, self._search, _NEVER, self._grain, temperature)
        try:
            yield
        finally:
            self._search.halt[0] = True
            search.result()
            self._search.halt[0] = False

    def _in_slices(
        self, applications: np.ndarray, left: Callable[[], float], call: Callable[[np.ndarray, int], int]
    ) -> np.ndarray:
        """Have a kernel work through applications while there is time, and return those that it did not reach."""
        while len(applications) and (work := self._slice(left)):
            applications = applications[call(applications, int(self._work[0]) + work) :]
        self._count_work()
        return applications

    def _slice(self, left: Callable[[], float]) -> int:
        """Return the work until the next look at the clock. It leaves room for a machine four times as slow."""
        self._count_work()
        seconds = left()
        return int(1e9 * min(0.02, max(seconds / 4, 1e-4))) if seconds > 0 else 0

    def _count_work(self) -> None:
        work = int(self._work[0] + self._search.work[0])
        self._budget.work += (work - self._counted) / 1e9
        self._counted = work

    def _time_left(self) -> float:
        return self._budget.left

    def _pool_cost(self, costs: np.ndarray, counted: np.ndarray | slice = slice(None)) -> float:
        opening = self._world.arrays.rows.opening_cost
        return float(costs[self.pool.choice[counted]].sum() + opening[self.pool.loads.first >= 0].sum())

    def _note_placement(self) -> None:
        is_whole = not (self._world.is_required & (self.pool.choice % SLOTS == 0)).any()
        if is_whole and (tied_cost := self._pool_cost(self.pool.tied_cost)) < self._tied_cost:
            self._tied_cost, self.cost = tied_cost, self._pool_cost(self.pool.cost)
            self.assignment = assignment_in(self.pool)
            self._note_history()

    def _note_history(self) -> None:
        cost = None if self.assignment is None else self.cost
        self.history.append((round(self._budget.seconds, 4), float(self.bound), cost))
