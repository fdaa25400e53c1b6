"""The search on the sparse form: repair what runs, then raise the bound and lower the cost in rounds.

A round moves the prices on the pool's columns, and then prices all mappings, which gives a bound and new columns. The
local search works on the columns, beside that if there is a second thread.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.model.amounts import rounded_down
from bnp.options import Options
from bnp.solver.bounds.pool.ascent import ascend, new_ascent
from bnp.solver.bounds.pool.mappings import SLOTS, assignment_in, clear_placement, put_in, thin_out
from bnp.solver.bounds.pool.search import improve, new_search, take_prices
from bnp.solver.forms.sparse.problem import SparseProblem
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.sparse.candidates import new_pricing
from bnp.solver.sparse.hints import Hints
from bnp.solver.sparse.mapping import new_mapping, pool_for
from bnp.solver.sparse.pricing import adopt, price_applications
from bnp.solver.sparse.routes import new_route_cache

_ROUNDING = 1e-10
"""More than the relative error of the float sums in a bound."""
_NEVER = 2**62


class Incumbent(NamedTuple):
    assignment: np.ndarray
    cost: float


class Rounds:
    """Another thread may read `best`, `bound` and `history` at any time."""

    def __init__(self, problem: SparseProblem, options: Options, clock: Clock, tuning: Tuning) -> None:
        self.problem, self.options, self.clock, self.tuning = problem, options, clock, tuning
        arrays, services = problem.arrays, problem.lowered.service_count
        self.pool = pool_for(arrays)
        self._work = np.zeros(1, np.int64)
        self.tie_break_epsilon = max(float(problem.unit) / 2, 1e-9 * problem.ceiling) / services
        """What a move adds to the cost that the search goes by, so that nothing moves for nothing."""
        mapping = new_mapping(arrays, self.pool, self.tie_break_epsilon)
        self._pricing = new_pricing(arrays, new_route_cache(arrays.graph, self._work), self.pool, mapping)
        self._ascent = new_ascent(self.pool, self._work)
        self._search = new_search(self.pool, options.seed)
        self._everyone = np.arange(len(self.pool.filled))
        self._least = np.zeros(len(self.pool.filled))
        self._counted, self._search_cost, self._has_priced = 0, math.inf, False
        self._is_warm = False
        """Whether it has the prices of an earlier step, which shorter steps disturb less."""
        self.best: Incumbent | None = None
        self.bound = Fraction(0)
        self.infeasible_alone: list[int] = []
        """Applications of which the repair has shown that they must be placed and have no mapping."""
        self.history: list[tuple[float, float | None, float | None]] = []
        clock.spend(1e4 * services)  # for storing the form, and for the check

    @property
    def gap(self) -> float:
        if self.best is None:
            return math.inf
        short = self.best.cost - float(self.bound)
        return short / self.best.cost if short > float(self.problem.unit) / 2 and self.best.cost else 0.0

    @property
    def is_infeasible(self) -> bool:
        """Tell whether the bound is above the cost of every placement, which proves that there is none."""
        return self.bound > self.problem.ceiling * 1.001

    @property
    def is_finished(self) -> bool:
        """Tell whether the gap is small enough, or there is no placement at all."""
        return self.gap <= self.options.stop_gap or self.is_infeasible

    def repair(
        self, hints: Hints | None, poll: Callable[[], None] = lambda: None, *, may_give_up: bool = False
    ) -> None:
        """Keep each running application that still fits, and fit the others in. Those dearest to reject come first.

        This is the least that a step answers with, so it may take a little longer than the limit. `poll` is called now
        and then, and may raise to abandon it. With `may_give_up` it ends soon after a required application has failed.
        """

        def unlimited() -> float:
            poll()
            return math.inf

        self._price(self._everyone, 0.0, unlimited, is_fitting=False)  # with no work it gives the floors
        self._note_bound(0.0)
        self.infeasible_alone = np.flatnonzero(self._least > 1.5 * self.problem.ceiling + 0.5).tolist()
        if hints is not None:
            hints.set_prices(self.problem, self.pool)
        order = np.argsort(-self.problem.arrays.rejection_cost, kind="stable")
        adopt(self._pricing, order, self.problem.arrays.hosts.current.astype(np.int16)[None], True, _NEVER)
        unplaced = order[self.pool.choice[order] % SLOTS == 0]
        allowed = max(min(self.clock.left / 2, 1.0), 0.001 + 2e-4 * len(unplaced))
        end = self._work[0] / 1e9 + allowed
        for some in np.array_split(unplaced, 1 + min(15, len(unplaced) // 16) if may_give_up else 1):
            share = 4 * len(some) / max(1, len(unplaced))
            self._refit(some, min(end - self._work[0] / 1e9, share * allowed), unlimited)
            if (self.problem.is_required[some] & (self.pool.choice[some] % SLOTS == 0)).any():
                break

    def offer(self, assignment: np.ndarray) -> None:
        """Take up an assignment from elsewhere, if it is valid and better. Each mapping is judged as any other is."""
        pool = self.pool
        thin_out(pool)
        before = pool.choice.copy()
        clear_placement(pool)
        adopt(self._pricing, self._everyone, assignment[None], True, _NEVER)
        if not self._note_placement():
            clear_placement(pool)
            for column in before.tolist():
                put_in(pool, column)

    def raise_bound(self, bound: float) -> None:
        """Record a bound. It is rounded up to a cost that can occur."""
        if (rounded := math.ceil(Fraction(bound) / self.problem.unit) * self.problem.unit) > self.bound:
            self.bound = rounded
            self._note_history()

    def recall(self, hints: Hints) -> None:
        """Add the last step's mappings to the pool."""
        hosts, self._is_warm = hints.mappings(self.problem), True
        self._in_slices(
            self._everyone, self._time_left, lambda some, until: adopt(self._pricing, some, hosts, False, until)
        )
        thin_out(self.pool)

    def improve(self, seconds: float) -> Iterator[None]:
        """Work for so long, with steps and temperatures that fall over that time. Yield after each round."""
        clock, start = self.clock, self.clock.used

        def left() -> float:
            return max(0.0, min(clock.left, start + seconds - clock.used))

        took, fitting_took = 0.0, 0.0
        with ThreadPoolExecutor(1, "bnp search") as helper:
            while not self.is_finished and left() > 1.1 * took:
                before = clock.used
                step, temperature = self._cooled(1 - max(0.0, left() - 2 * took) / seconds, took / seconds)
                is_worth_a_thread = (took or 1e-4 * len(self._everyone)) >= 0.004
                if is_worth_a_thread and self.options.thread_count > 1:
                    with self._searching_beside(helper, temperature):
                        self._price_all(step, seconds / 4, left)
                else:
                    work = self._work[0]
                    self._price_all(step, seconds / 4, left)
                    self._search_for((self._work[0] - work) / 2e9, left, temperature)
                clock.spend(4e5)  # for what Python does in a round
                searched = clock.used
                self._refit(self._with_regret(), seconds / 8, left)
                took, fitting_took = clock.used - before, clock.used - searched
                yield
        if not self.is_finished:
            self._search_for(math.inf, lambda: left() - fitting_took, 0.0)
        moved = self.pool.search_cost[self.pool.choice] > self.pool.cost[self.pool.choice]
        self._refit(np.flatnonzero(moved), seconds / 8, left)

    def _cooled(self, progress: float, round_share: float) -> tuple[float, float]:
        """Return the ascent's step length and the search's temperature. More rounds let the first fall further."""
        tuning, grain = self.tuning, self._grain
        step = tuning.round_step / (2 if self._is_warm else 1) * min(1.0, round_share / 2 or 1.0) ** progress
        return grain * step, grain * tuning.round_temperature * 0.1**progress

    @property
    def _grain(self) -> float:
        placed = ~(self.problem.is_required & (self.pool.choice % SLOTS == 0))
        cost = self._pool_cost(self.pool.cost, placed) or self.problem.ceiling / 10
        return max(cost, float(self.problem.unit)) / self.problem.lowered.service_count / 4

    def _price_all(self, step: float, seconds: float, left: Callable[[], float]) -> None:
        has_prices, self._has_priced = self._has_priced or self.pool.row_dual.any(), True
        income = ascend(self._ascent, self.tuning.round_steps if has_prices else 0, step)
        if self._price(self._everyone, seconds, left, is_fitting=False):
            self._note_bound(income)

    def _note_bound(self, income: float) -> None:
        """Make a bound of the applications' least priced costs."""
        least = math.fsum(self._least.tolist())
        self.raise_bound(least - income - _ROUNDING * (least + income))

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

    def _with_regret(self) -> np.ndarray:
        """Return the applications whose column is half a grain dearer at the prices than their best, worst first."""
        take_prices(self._search)
        regret = self._search.guide[self.pool.choice]
        chosen = np.flatnonzero(regret > self._grain / 2)
        return chosen[np.argsort(-regret[chosen], kind="stable")]

    def _refit(self, applications: np.ndarray, seconds: float, left: Callable[[], float]) -> None:
        """Give each of these its cheapest mapping in the room that the others leave, be it in the pool or not.

        Pricing overwrites an application's last slot when all are full, so that must never be a placed column.
        """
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
        self.clock.spend(work - self._counted)
        self._counted = work

    def _time_left(self) -> float:
        return self.clock.left

    def _pool_cost(self, costs: np.ndarray, counted: np.ndarray | slice = slice(None)) -> float:
        opening = self.problem.arrays.rows.opening_cost
        return float(costs[self.pool.choice[counted]].sum() + opening[self.pool.loads.first >= 0].sum())

    def _note_placement(self) -> bool:
        """Keep the pool's placement if it is whole and the best so far, and tell whether it was."""
        is_whole = not (self.problem.is_required & (self.pool.choice % SLOTS == 0)).any()
        if not is_whole or (search_cost := self._pool_cost(self.pool.search_cost)) >= self._search_cost:
            return False
        self._search_cost, self.best = search_cost, Incumbent(assignment_in(self.pool), self._pool_cost(self.pool.cost))
        self._note_history()
        return True

    def _note_history(self) -> None:
        if not self.is_infeasible:
            bound = rounded_down(self.bound)
            self.history.append((round(self.clock.seconds, 4), bound, self.best and self.best.cost))
