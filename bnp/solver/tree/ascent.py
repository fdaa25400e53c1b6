"""Raising the Lagrangian bound by subgradient steps with momentum."""

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.tree.bound import solve_forest
from bnp.solver.tree.direction import FIRST_STEP, Schedule, set_paces, smooth, step
from bnp.solver.tree.knapsacks import solve_knapsacks, solve_linear_rows
from bnp.solver.tree.layout import AVERAGE_USE, MOMENTUM, MULTIPLIER, State
from bnp.solver.tree.loners import count_items, follow_knapsacks, level_subgradient
from bnp.solver.tree.packing import (
    ITEMS,
    KNAPSACKS,
    MULTIPLIERS,
    PAID_USES,
    PAIRS,
    PLAIN_KNAPSACKS,
    ROWS,
    TIES,
    VALUES,
    pack_state,
)
from bnp.solver.tree.switches import follow_covers, follow_fillers, level_switches
from bnp.solver.tree.workspace import Workspace, work_done

_ROUNDING = 1e-12
"""The fraction of the magnitudes in a bound that is taken off it, to cover the rounding of its float64 sums."""


@part
def ascend(work: Workspace, state: State, schedule: Schedule, cutoff: int) -> float:
    """Pack a propagated state, improve its multipliers, and return a proved bound.

    The bound holds for any multipliers (see bound.py), so nothing about the steps needs to be exact, and they may be
    paused at `work.deadline`. A forest that is a feasible assignment below the cutoff and `work.record` is left in
    `work.found`.
    """
    layout, packed, relaxed, vectors, grain = work.layout, work.packed, work.relaxed, work.vectors, work.grain
    steps, best = signed(work.paused[0]), work.paused[1]
    if not schedule.resumes:
        pack_state(layout, state, packed)
        _load(work, state)
        set_paces(layout, packed, vectors, schedule)
        steps, best = signed(0), -np.inf
    count, dual, goal = packed.size[MULTIPLIERS], vectors.dual, cutoff
    per_step = 2 * packed.size[PAIRS] + 8 * count + 20 * len(work.found)
    work.spent[0] += 10_000 + 8 * per_step * (not schedule.resumes)  # packing and fixing
    cooling = (schedule.last / FIRST_STEP) ** (1 / max(1, schedule.steps))
    factor, work.paused[0] = FIRST_STEP * cooling ** np.float64(steps), 0
    while True:
        value = _solve_pieces(work)
        goal = _try_forest(work, state, goal)
        if value > best:
            best = value
            for index in range(count):
                vectors.best[index] = dual[index]
        steps += 1
        work.spent[0] += per_step
        if work.halt[0] or steps > schedule.steps or best > goal - 1 + 1e-3 * min(1.0, grain) + 1e-9 * goal:
            break
        target = min(goal, best + max(0.05 * best, 10 * grain)) + 2 * grain
        excess = level_subgradient(layout, packed, relaxed, work.tally, dual) if len(layout.loners) else 0.0
        step(packed, relaxed, vectors, schedule, factor * (target - best), excess)
        factor *= cooling
        smooth(packed, vectors, steps, steps == schedule.steps)
        if work_done(work) >= work.deadline[0]:
            work.paused[0], work.paused[1] = steps, best
            break
    magnitude = abs(best)
    for index in range(count):
        multiplier = packed.multiplier[index]
        state.dual[MULTIPLIER, multiplier] = vectors.best[index]
        state.dual[AVERAGE_USE, multiplier] = vectors.average_use[index]
        state.dual[MOMENTUM, multiplier] = vectors.momentum[index]
        magnitude += abs(vectors.best[index])
    return best - _ROUNDING * magnitude


@inline
def _load(work: Workspace, state: State) -> None:
    """Fill the vectors from a state. The multipliers of covers, loners and ties may be negative."""
    packed, vectors = work.packed, work.vectors
    first_cover = packed.size[PLAIN_KNAPSACKS]
    plain = signed(packed.row_first[first_cover]) if first_cover < packed.size[KNAPSACKS] else packed.size[ITEMS]
    for index in range(packed.size[MULTIPLIERS]):
        multiplier = packed.multiplier[index]
        vectors.mean[index] = vectors.dual[index] = state.dual[MULTIPLIER, multiplier]
        vectors.average_use[index] = state.dual[AVERAGE_USE, multiplier]
        vectors.momentum[index] = state.dual[MOMENTUM, multiplier]
        vectors.floor[index] = 1e-5 * work.grain if index < plain else -np.inf
    if len(work.layout.loners):
        count_items(work.layout, packed, work.tally, vectors.floor)


@inline
def _solve_pieces(work: Workspace) -> float:
    """Solve the knapsacks and the forest, break their ties so that they agree, and return the bound."""
    layout, packed, relaxed, dual = work.layout, work.packed, work.relaxed, work.vectors.dual
    first_cover = packed.size[PLAIN_KNAPSACKS]
    has_covers = first_cover < packed.size[KNAPSACKS]
    for index in range(packed.size[ITEMS]):
        relaxed.in_knapsack[index] = 0
    refund = solve_knapsacks(packed, relaxed, dual, signed(0), first_cover) + solve_linear_rows(packed, dual)
    if has_covers:
        level_switches(layout, packed, relaxed, dual)
        refund += solve_knapsacks(packed, relaxed, dual, first_cover, packed.size[KNAPSACKS])
    value = solve_forest(layout, packed, relaxed, dual) - refund
    if has_covers:
        follow_covers(layout, packed, relaxed)
    follow_fillers(packed, relaxed)
    if len(layout.loners):
        follow_knapsacks(layout, packed, relaxed, work.tally)
    return value


@part
def _try_forest(work: Workspace, state: State, goal: int) -> int:
    """Keep the forest's solution if it fits, agrees with its copies and is cheaper than `goal`. Return the new goal."""
    layout, packed, relaxed = work.layout, work.packed, work.relaxed
    for number in range(packed.size[ROWS]):
        room = state.room[packed.row[number]]
        for index in range(packed.row_first[number], packed.row_end[number] + packed.has_filler[number]):
            room -= (relaxed.in_forest[index] > 0) * layout.item_weight[packed.multiplier[index]]
        if room < 0:
            return goal
    for index in range(packed.size[ITEMS], packed.size[TIES]):
        if relaxed.in_forest[index] != relaxed.in_knapsack[index]:
            return goal
    cost = 0
    for slot in relaxed.pick:
        cost += layout.cost[packed.value_of[slot]]
    for slot in range(packed.size[VALUES], packed.size[PAID_USES]):
        cost += (relaxed.chosen[slot] > 0) * layout.cost[packed.value_of[slot]]
    if cost < min(goal, work.record[0]):
        work.record[0] = cost
        for service in range(len(work.found)):
            work.found[service] = layout.node[packed.value_of[relaxed.pick[service]]]
    return min(cost, goal)
