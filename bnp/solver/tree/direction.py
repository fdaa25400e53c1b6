"""One step of the ascent: from the disagreement of the forest and the copies to new multipliers.

The plain subgradient only moves the few items that either side has just chosen. But a row's items stand in for each
other, and so do a service's values, so it would take many steps to raise them all. Each step therefore also moves all
items of a row by its overload, and all items of a service by how often it is missing from the knapsacks. None of this
bears on the validity of the bound.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, unsigned, vectorised
from bnp.solver.tree.active import CLIQUES, KNAPSACKS, MULTIPLIERS, PLAIN_KNAPSACKS, ROWS, TIES, VALUES, Active
from bnp.solver.tree.bound import Relaxed
from bnp.solver.tree.knapsacks import unit_price
from bnp.solver.tree.layout import MOST_CLIQUES, Layout

_TINY = np.float32(1e-12)
"""It keeps slow subnormal numbers away."""
_MOMENTUM_KEPT, _LOOK_AHEAD = 0.98, 0.045
"""How much of the previous direction a step keeps, and how much of the newest subgradient goes in besides. A single
subgradient moves few items, so it takes the mean of about fifty to point uphill."""


class Schedule(NamedTuple):
    """One ascent. The root's is long and ends in tiny steps, and those below it only repair what branching broke."""

    steps: int
    last: float
    """The last step's length, to which the first one's shrinks geometrically."""
    averaging: float
    """The weight of the newest solution in the average that guides branching."""
    service_scale: float
    """How fast a service's items move together, compared with one alone."""
    isolated_scale: float
    """The same for the items of isolated services, which move with neither their row nor their service."""
    row_scale: float = 1.3
    """The same for a row's items together."""
    first: float = 2.0
    """The first step's length, over the distance of the bound from its goal. It is the longest with which Polyak's rule
    converges."""
    keeps_last: bool = False
    """Whether the state gets the last multipliers, and not the best."""
    resumes: bool = False
    """Whether to go on with the ascent that the workspace has paused, which must be of the same state."""

    @staticmethod
    def at_root(steps: int) -> "Schedule":
        return Schedule(steps, last=0.016, averaging=0.02, service_scale=0.2, isolated_scale=3.0)

    @staticmethod
    def below_root(steps: int) -> "Schedule":
        return Schedule(steps, last=0.2, averaging=0.08, service_scale=0.35, isolated_scale=2.3, keeps_last=True)


class Vectors(NamedTuple):
    """float32 [active multiplier], unless it says otherwise."""

    best: np.ndarray
    dual: np.ndarray
    mean: np.ndarray
    average_use: np.ndarray
    momentum: np.ndarray
    floor: np.ndarray  # a multiplier that falls below this becomes 0
    slope: np.ndarray  # the newest subgradient, scaled and spread
    scale: np.ndarray
    relative_weight: np.ndarray  # an item's weight over its row's room, or 0 if it does not move with the row
    service: np.ndarray  # uint32: the service that an item moves with, or one past the last
    missing: np.ndarray  # [service + 1]
    overload: np.ndarray  # [active row]


def new_vectors(layout: Layout) -> Vectors:
    count = len(layout.multiplied) + MOST_CLIQUES
    best, dual, mean, average_use, momentum, floor, slope, scale, weight = np.zeros((9, count), np.float32)
    service = np.zeros(count, np.uint32)
    missing, overload = np.zeros(len(layout.value_start), np.float32), np.zeros(len(layout.row), np.float32)
    return Vectors(best, dual, mean, average_use, momentum, floor, slope, scale, weight, service, missing, overload)


@part
def set_scales(layout: Layout, active: Active, vectors: Vectors, schedule: Schedule) -> None:
    """Prepare the steps of one ascent. Items whose `floor` is below 0 have their own rules, and move alone."""
    for index in range(active.size[TIES]):
        vectors.scale[index] = 1
    for index in range(active.size[TIES], active.size[CLIQUES]):
        vectors.scale[index] = 0.4  # a clique charges many variables at once
    nobody = len(vectors.missing) - 1
    for number in range(active.size[KNAPSACKS]):
        per_unit = 1 / max(1, active.room[number])
        for index in range(active.row_first[number], active.row_end[number]):
            slot = active.charged[index]
            vectors.relative_weight[index], vectors.service[index] = active.weight[index] * per_unit, nobody
            if vectors.floor[index] < 0:
                vectors.scale[index], vectors.relative_weight[index] = schedule.isolated_scale, 0
            elif slot < active.size[VALUES]:
                vectors.service[index] = layout.owner[unsigned(active.value_of[slot])]


@vectorised
def step(active: Active, relaxed: Relaxed, vectors: Vectors, schedule: Schedule, length: float, excess: float) -> None:
    """Move the multipliers by about `length` in all. The squared norm of the subgradient is too high by `excess`."""
    averaging, count = np.float32(schedule.averaging), active.size[CLIQUES]
    norm = least_norm = np.float32(4)  # so that a subgradient with few items makes no wild step
    for index in range(active.size[MULTIPLIERS]):
        vectors.average_use[index] += averaging * (relaxed.in_forest[index] + _TINY - vectors.average_use[index])
    for index in range(active.size[TIES], count):  # a clique without a price counts only while it is violated
        relaxed.in_knapsack[index] = 1 if vectors.dual[index] > 0 else min(1, relaxed.in_forest[index])
    for index in range(count):
        gradient = relaxed.in_forest[index] - relaxed.in_knapsack[index]
        vectors.slope[index] = gradient * vectors.scale[index]
        norm += gradient * vectors.slope[index]
    norm = max(least_norm, norm - np.float32(excess * schedule.isolated_scale))
    if len(active.first_group):
        norm += _add_group_moves(active, relaxed, vectors, schedule)
    if active.size[ROWS] > active.size[KNAPSACKS]:
        norm = np.float32(_step_linear_rows(active, relaxed, vectors, length, norm))
    stride, fresh = np.float32(length / np.sqrt(norm)), np.float32(1 - _MOMENTUM_KEPT)
    zero, look_ahead = np.float32(0), np.float32(_LOOK_AHEAD)
    for index in range(count):
        vectors.momentum[index] += fresh * (vectors.slope[index] + _TINY - vectors.momentum[index])
    for index in range(count):
        moved = vectors.dual[index] + stride * (vectors.momentum[index] + look_ahead * vectors.slope[index])
        vectors.dual[index] = zero if moved < vectors.floor[index] else moved


@inline
def smooth(active: Active, vectors: Vectors, steps: int, is_last: bool) -> None:
    """Keep a mean of the latest multipliers, and end the last step there. That takes out some of the zigzag.

    It must leave the watched values at exactly 0, since nothing refunds what they are charged.
    """
    newest = np.float32(max(0.65, 1 / steps))  # zigzag has a period of a step or two, so few steps are averaged
    dual, mean = vectors.dual, vectors.mean
    for index in range(active.size[CLIQUES]):
        mean[index] += newest * (dual[index] + np.float32(1e-20) - mean[index])
    for index in range(active.size[CLIQUES] if is_last else 0):
        dual[index] = np.float32(0) if mean[index] < vectors.floor[index] else mean[index]


@part
def _add_group_moves(active: Active, relaxed: Relaxed, vectors: Vectors, schedule: Schedule) -> np.float32:
    """Add the moves of whole rows and services to the slopes of positive multipliers. Return their part of the norm."""
    missing, zero, norm = vectors.missing, np.float32(0), np.float32(0)
    row_scale, service_scale = np.float32(schedule.row_scale), np.float32(schedule.service_scale)
    for service in range(len(missing)):
        missing[service] = 0
    for number in range(active.size[PLAIN_KNAPSACKS]):
        first, end, overload = active.row_first[number], active.row_end[number], zero
        for index in range(first, end):
            overload += (relaxed.in_forest[index] - relaxed.in_knapsack[index]) * vectors.relative_weight[index]
        if active.charged[first] < active.size[VALUES]:
            for index in range(first, end):
                missing[vectors.service[index]] += relaxed.in_forest[index] - relaxed.in_knapsack[index]
        vectors.overload[number] = row_scale * overload
        norm += row_scale * overload * overload
    missing[-1] = 0
    for service in range(len(missing)):
        norm += service_scale * missing[service] * missing[service]
        missing[service] *= service_scale
    for number in range(active.size[PLAIN_KNAPSACKS]):
        overload = vectors.overload[number]
        for index in range(active.row_first[number], active.row_end[number]):
            shift = overload * vectors.relative_weight[index] + missing[vectors.service[index]]
            vectors.slope[index] += shift * np.float32(vectors.dual[index] > zero)
    return norm


@part
def _step_linear_rows(active: Active, relaxed: Relaxed, vectors: Vectors, length: float, norm: np.float32) -> float:
    """Move the unit price of each linear row by its overload in typical items. Return the norm with their part."""
    total = np.float64(norm)
    for moving in range(2):  # the first sweep only completes the norm, on which the length of the step depends
        for number in range(active.size[KNAPSACKS], active.size[ROWS]):
            first, end = active.row_first[number], active.row_end[number]
            load = typical = 0.0
            for index in range(first, end):
                load += np.float64(relaxed.in_forest[index]) * active.weight[index]
                typical += active.weight[index]
            typical /= end - first
            price, overload = unit_price(active, vectors.dual, number), (load - active.room[number]) / typical
            overload = overload if price > 0 else max(0.0, overload)
            if not moving:
                total += overload * overload
                continue
            momentum = _MOMENTUM_KEPT * vectors.momentum[first] + (1 - _MOMENTUM_KEPT) * overload
            momentum *= abs(momentum) > 1e-12
            price = max(0.0, price + length / np.sqrt(total) * (momentum + _LOOK_AHEAD * overload) / typical)
            for index in range(first, end):
                vectors.dual[index], vectors.momentum[index] = price * active.weight[index], momentum
    return total
