"""Raising the Lagrangian bound by subgradient steps with momentum."""

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.tree.active import (
    CLIQUES,
    ITEMS,
    JOINTS,
    KNAPSACKS,
    MULTIPLIERS,
    PAID_USES,
    PAIRS,
    PLAIN_KNAPSACKS,
    ROWS,
    TIES,
    VALUES,
    gather_active,
)
from bnp.solver.tree.bound import solve_forest
from bnp.solver.tree.direction import Schedule, set_scales, smooth, step
from bnp.solver.tree.isolated import count_items, follow_knapsacks, level_subgradient
from bnp.solver.tree.knapsacks import solve_knapsacks, solve_linear_rows
from bnp.solver.tree.layout import AVERAGE_USE, MOMENTUM, MULTIPLIER, State
from bnp.solver.tree.switches import follow_fillers, follow_shutdowns, level_switches
from bnp.solver.tree.workspace import Workspace, work_done

_ROUNDING = 1e-12
"""The fraction of the magnitudes in a bound that is taken off it, to cover the rounding of its float64 sums."""


@part
def ascend(work: Workspace, state: State, schedule: Schedule, cutoff: int) -> float:
    """Improve the multipliers of a propagated state, and return a proved bound.

    The bound holds for any multipliers (see bound.py), so nothing about the steps needs to be exact, and they may be
    paused at `work.deadline`. A forest that is a feasible assignment below the cutoff and `work.record` is left in
    `work.found`.
    """
    layout, active, relaxed, vectors, grain = work.layout, work.active, work.relaxed, work.vectors, work.grain
    steps, best = signed(work.paused[0]), work.paused[1]
    if not schedule.resumes:
        gather_active(layout, state, active, grain)
        _read_state(work, state)
        set_scales(layout, active, vectors, schedule)
        steps, best = signed(0), -np.inf
    count, dual, goal = active.size[MULTIPLIERS], vectors.dual, cutoff
    members = active.member_start[active.size[CLIQUES] - active.size[TIES]]
    per_step = 2 * active.size[PAIRS] + 8 * count + members + 20 * len(work.found)
    work.spent[0] += 10_000 + 8 * per_step * (not schedule.resumes)  # gathering and fixing
    cooling = (schedule.last / schedule.first) ** (1 / max(1, schedule.steps))
    factor, work.paused[0] = schedule.first * cooling ** np.float64(steps), 0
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
        excess = level_subgradient(layout, active, relaxed, work.levels, dual) if len(layout.isolated) else 0.0
        step(active, relaxed, vectors, schedule, factor * (target - best), excess)
        factor *= cooling
        smooth(active, vectors, steps, steps == schedule.steps)
        if work_done(work) >= work.deadline[0]:
            work.paused[0], work.paused[1] = steps, best
            break
    # A short ascent may end below its start and yet be on its way up, so the next one goes on from where it ended.
    kept = dual if schedule.keeps_last and steps > schedule.steps else vectors.best
    magnitude = abs(best)
    for index in range(count):
        multiplier = active.multiplier[index]
        state.dual[MULTIPLIER, multiplier] = kept[index]
        state.dual[AVERAGE_USE, multiplier] = vectors.average_use[index]
        state.dual[MOMENTUM, multiplier] = vectors.momentum[index]
        magnitude += abs(vectors.best[index])
    return best - _ROUNDING * magnitude


@inline
def _read_state(work: Workspace, state: State) -> None:
    """Fill the vectors from a state. Multipliers of shutdowns, isolated services, joints and ties may be negative."""
    active, vectors = work.active, work.vectors
    first_shutdown = active.size[PLAIN_KNAPSACKS]
    plain = signed(active.row_first[first_shutdown]) if first_shutdown < active.size[KNAPSACKS] else active.size[ITEMS]
    for index in range(active.size[MULTIPLIERS]):
        multiplier = active.multiplier[index]
        vectors.mean[index] = vectors.dual[index] = state.dual[MULTIPLIER, multiplier]
        vectors.average_use[index] = state.dual[AVERAGE_USE, multiplier]
        vectors.momentum[index] = state.dual[MOMENTUM, multiplier]
        is_positive = index < plain or active.size[TIES] <= index < active.size[CLIQUES]
        vectors.floor[index] = 1e-5 * work.grain if is_positive else -np.inf
    if len(work.layout.isolated):
        count_items(work.layout, active, work.levels, vectors.floor)


@inline
def _solve_pieces(work: Workspace) -> float:
    """Solve the knapsacks and the forest, break their ties so that they agree, and return the bound."""
    layout, active, relaxed, dual = work.layout, work.active, work.relaxed, work.vectors.dual
    first_shutdown = active.size[PLAIN_KNAPSACKS]
    has_shutdowns = first_shutdown < active.size[KNAPSACKS]
    for index in range(active.size[ITEMS]):
        relaxed.in_knapsack[index] = 0
    refund = solve_knapsacks(active, relaxed, dual, signed(0), first_shutdown) + solve_linear_rows(active, dual)
    if has_shutdowns:
        level_switches(layout, active, relaxed, dual)
        refund += solve_knapsacks(active, relaxed, dual, first_shutdown, active.size[KNAPSACKS])
    value = solve_forest(layout, active, relaxed, dual) - refund
    if has_shutdowns:
        follow_shutdowns(layout, active, relaxed)
    follow_fillers(active, relaxed)
    if len(layout.isolated):
        follow_knapsacks(layout, active, relaxed, work.levels)
    return value


@part
def _try_forest(work: Workspace, state: State, goal: int) -> int:
    """Keep the forest's solution if it fits, agrees with its copies and is cheaper than `goal`. Return the new goal."""
    layout, active, relaxed = work.layout, work.active, work.relaxed
    for number in range(active.size[ROWS]):
        room = state.room[active.row[number]]
        for index in range(active.row_first[number], active.row_end[number] + active.has_filler[number]):
            room -= (relaxed.in_forest[index] > 0) * layout.item_weight[active.multiplier[index]]
        if room < 0:
            return goal
    for index in range(active.size[JOINTS], active.size[TIES]):
        if relaxed.in_forest[index] != relaxed.in_knapsack[index]:
            return goal
    cost = 0
    for slot in relaxed.pick:
        cost += layout.cost[active.value_of[slot]]
    for slot in range(active.size[VALUES], active.size[PAID_USES]):
        cost += (relaxed.chosen[slot] > 0) * layout.cost[active.value_of[slot]]
    if cost < min(goal, work.record[0]):
        work.record[0] = cost
        for service in range(len(work.found)):
            work.found[service] = layout.node[active.value_of[relaxed.pick[service]]]
    return min(cost, goal)
