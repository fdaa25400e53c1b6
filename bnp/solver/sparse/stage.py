"""The first stage of the default method, from top to bottom: an early answer, and all that needs no dense arrays."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from bnp.solver.runtime.statistics import Statistics
from bnp.solver.sparse.hints import Hints
from bnp.solver.sparse.rounds import Rounds

if TYPE_CHECKING:
    from bnp.solver.sparse.counts import ClassModel


class SparseStage:
    def __init__(self, rounds: Rounds, statistics: Statistics, dense_start: float) -> None:
        """`dense_start` is about the seconds that the dense form takes to its first answer, or infinite."""
        self._rounds, self._clock, self._statistics, self._dense_start = rounds, rounds.clock, statistics, dense_start
        self._is_packing = not rounds.problem.lowered.relation_count
        """Without relations, the dense form's bounds and searches are far stronger than the rounds."""
        self._counts: ClassModel | None = None

    def solve(self, hints: Hints | None, poll: Callable[[], None], answered: Callable[[], None]) -> bool:
        """Work until the limit, or until the dense form should take over. Tell whether it should."""
        rounds, statistics = self._rounds, self._statistics

        # 1. Keep what runs and still fits, and fit the rest in.
        with statistics.timed("repair"):
            rounds.repair(hints, poll, may_give_up=self._is_dense_worth_starting())
            answered()

        # 2. Where equal services make the whole problem a small integer programme, solve that.
        lowered = rounds.problem.lowered
        if 4 * lowered.relation_count < lowered.service_count and (counts := self._class_model()) and counts.is_exact:
            self._solve(counts)
        return self.improve(hints)

    def improve(self, hints: Hints | None) -> bool:
        """Go on from the first answer. Tell whether the dense form should take over."""
        rounds, clock, statistics = self._rounds, self._clock, self._statistics

        # 3. Rounds of prices, pricing and local search.
        seconds = self._first_share(is_warm=hints is not None)
        if hints is not None and not rounds.is_finished:
            with statistics.timed("rounds"):
                rounds.recall(hints)
        while not rounds.is_finished:
            is_last = seconds >= clock.left
            with statistics.timed("rounds"):
                for _ in rounds.improve(seconds):
                    statistics.counts["iterations"] += 1

            # 4. The same programme, on the mappings that are known by now, places what the search cannot.
            if self._needs_counts() and (counts := self._class_model()) and not counts.is_exact:
                self._solve(counts)
            if is_last or not clock.left or self._is_dense_worth_starting():
                break
            is_open_ended = clock.left == math.inf or (rounds.best is None and clock.left > 4 * seconds)
            seconds = 2 * seconds if is_open_ended else clock.left

        statistics.counts["columns"] += int(rounds.pool.filled.sum())
        if rounds.is_infeasible:
            return clock.left > self._dense_start  # for the reason
        return not rounds.is_finished and self._is_dense_worth_starting()

    def _first_share(self, *, is_warm: bool) -> float:
        """Return the seconds for the first rounds. They leave some only to what could use them."""
        rounds, left, dense_start = self._rounds, self._clock.left, self._dense_start
        enough = 0.01 + rounds.tuning.rounds_per_service * rounds.problem.lowered.service_count
        if self._is_dense_worth_starting():
            if self._is_packing or rounds.best is None:
                return min(enough, dense_start / 4 + 0.005, left / 10)
            if left > 8 * dense_start:
                return min(enough, left / (2 if is_warm else 10))
        if self._needs_counts():
            return min(enough, left / 3)
        return left if left < math.inf else enough

    def _is_dense_worth_starting(self) -> bool:
        """The narrower the gap, the longer the dense form needs to narrow it further."""
        gap = self._rounds.gap
        starts = 1.5 if gap == math.inf or self._is_packing else 4 if gap > 0.05 else 12
        return self._clock.left > starts * self._dense_start

    def _needs_counts(self) -> bool:
        counts = self._counts
        return self._rounds.best is None or (counts is not None and counts.is_mostly_loose and not counts.is_exact)

    def _class_model(self) -> "ClassModel | None":
        """Return it if it is switched on, and there is both time and need for it."""
        if not self._rounds.options.uses("counts") or self._rounds.is_finished or not self._clock.left:
            return None
        from bnp.solver.sparse.counts import ClassModel  # scipy.optimize takes a third of a second to import

        self._counts = self._counts or ClassModel(self._rounds.problem)
        return self._counts

    def _solve(self, counts: "ClassModel") -> None:
        """Where the dense form can follow, that gets most of the time: its bounds are stronger on hard packings."""
        rounds, clock, tuning = self._rounds, self._clock, self._rounds.tuning
        if counts.size(rounds.pool) > tuning.counts_variables:
            return
        seconds = min(clock.left, tuning.counts_seconds)
        if clock.left > 8 * self._dense_start:
            seconds = min(seconds, max(3 * self._dense_start, clock.left / 10))
        with self._statistics.timed("counts"):
            found = counts.solve(
                rounds.pool,
                rounds.tie_break_epsilon,
                gap=0.99 * rounds.options.stop_gap,
                seconds=clock.remaining if clock.is_counting_work else seconds,
                nodes=math.ceil(200 * seconds),  # about so many take a second
            )
            if found.assignment is not None:
                rounds.offer(found.assignment)
            if rounds.options.uses("compact"):  # without it, no proof rests on a MIP solver
                rounds.raise_bound(found.bound)
            clock.spend(found.work)
        self._statistics.counts["count_models"] += 1
