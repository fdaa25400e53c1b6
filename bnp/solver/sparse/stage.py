"""The first stage of the default method, from top to bottom: an early answer, and all that needs no dense arrays."""

import math
from collections.abc import Callable

from bnp.solver.runtime.statistics import Statistics
from bnp.solver.sparse.counts import ClassModel
from bnp.solver.sparse.hints import Hints
from bnp.solver.sparse.rounds import Rounds


def solve_sparse_form(
    rounds: Rounds,
    statistics: Statistics,
    hints: Hints | None,
    dense_start: float,
    poll: Callable[[], None],
    answered: Callable[[], None],
) -> bool:
    """Work until the limit, or until the dense form should take over. Tell whether it should.

    `dense_start` is about the seconds that the dense form takes to its first answer, or infinite if it is too large.
    """
    problem, clock, tuning = rounds.problem, rounds.clock, rounds.tuning

    # 1. Keep what runs and still fits, and fit the rest in.
    with statistics.timed("repair"):
        rounds.repair(hints, poll)
        answered()

    # 2. Where equal services make the whole problem a small integer programme, solve that.
    counts = ClassModel(problem) if rounds.options.uses("counts") and _may_count(rounds) else None
    if counts is not None and counts.is_exact:
        _solve_counts(rounds, counts, statistics, dense_start)

    def is_dense_worth_starting() -> bool:
        """The narrower the gap, the longer the dense form needs to narrow it further. Its packing is quick, though."""
        is_behind = rounds.gap == math.inf or not problem.lowered.relation_count
        return clock.left > dense_start * (1.5 if is_behind else 4 if rounds.gap > 0.05 else 12)

    # 3. Rounds of prices, pricing and local search. They leave time to the dense form only if it could use it.
    seconds = 0.01 + tuning.rounds_per_service * problem.lowered.service_count
    if not problem.lowered.relation_count or problem.arrays.hosts.opening_cost.any():
        seconds = min(seconds, dense_start / 2)
    if rounds.gap == math.inf or (counts is not None and not counts.is_exact and counts.is_mostly_loose):
        seconds = min(seconds, clock.left / 3)
    elif is_dense_worth_starting() and (clock.left > 8 * dense_start or not problem.lowered.relation_count):
        seconds = min(seconds, clock.left / (10 if hints is None else 2))
    elif clock.left < math.inf:
        seconds = clock.left
    if hints is not None and not rounds.is_finished:
        with statistics.timed("rounds"):
            rounds.recall(hints)
    while not rounds.is_finished:
        is_last = seconds >= clock.left
        with statistics.timed("rounds"):
            for _ in rounds.improve(seconds):
                statistics.counts["iterations"] += 1

        # 4. The same programme, on the mappings that are known by now, places what the search cannot.
        if rounds.gap == math.inf and counts is None and rounds.options.uses("counts"):
            counts = ClassModel(problem)
        if counts is not None and not counts.is_exact and (counts.is_mostly_loose or rounds.gap == math.inf):
            _solve_counts(rounds, counts, statistics, dense_start)
        if is_last or not clock.left or is_dense_worth_starting():
            break
        is_open_ended = clock.left == math.inf or (rounds.gap == math.inf and clock.left > 4 * seconds)
        seconds = 2 * seconds if is_open_ended else clock.left
    statistics.counts["columns"] += int(rounds.pool.filled.sum())
    if rounds.is_infeasible:
        return clock.left > dense_start  # for the reason
    return not rounds.is_finished and is_dense_worth_starting()


def _may_count(rounds: Rounds) -> bool:
    """Tell quickly whether most services may be loose."""
    lowered = rounds.problem.lowered
    return not rounds.is_finished and rounds.clock.left > 0 and 4 * lowered.relation_count < lowered.service_count


def _solve_counts(rounds: Rounds, counts: ClassModel, statistics: Statistics, dense_start: float) -> None:
    """Where the dense form can follow, it gets most of the time: its own bounds are stronger on hard packings."""
    clock, tuning = rounds.clock, rounds.tuning
    if rounds.is_finished or counts.size(rounds.pool) > tuning.counts_variables or not clock.left:
        return
    seconds = min(clock.left, tuning.counts_seconds)
    if clock.left > 8 * dense_start:
        seconds = min(seconds, max(dense_start, clock.left / 10))
    nodes = math.ceil(200 * seconds)  # about so many search nodes take a second
    with statistics.timed("counts"):
        limit = clock.remaining if clock.is_counting_work else seconds
        found = counts.solve(rounds.pool, rounds.tie_break_epsilon, 0.99 * rounds.options.stop_gap, limit, nodes)
        if found.assignment is not None:
            rounds.offer(found.assignment)
        if rounds.options.uses("compact"):  # without it, no proof rests on a MIP solver
            rounds.raise_bound(found.bound)
        clock.spend(found.work)
    statistics.counts["count_models"] += 1
