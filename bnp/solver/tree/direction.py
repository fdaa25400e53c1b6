"""One step of the ascent: from the disagreement of the forest and the copies to new multipliers.

The plain subgradient only moves the few items that either side has just chosen. But a row's items stand in for each
other, and so do a service's values, so it would take many steps to raise them all. Each step therefore also moves all
items of a row by its overload, and all items of a service by how often it is missing from the knapsacks. None of this
bears on the validity of the bound.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, unsigned, vectorised
from bnp.solver.tree.bound import Relaxed
from bnp.solver.tree.knapsacks import unit_price
from bnp.solver.tree.layout import Layout
from bnp.solver.tree.packing import KNAPSACKS, MULTIPLIERS, PLAIN_KNAPSACKS, ROWS, TIES, VALUES, Packed

_TINY = np.float32(1e-12)
"""It keeps slow subnormal numbers away."""
_LEAST_NORM = np.float32(4)
"""Added to the squared norm of a subgradient, so that one with few items makes no wild step."""
_SMOOTHING = 0.65
"""The weight of the newest multipliers in their mean. Zigzag has a period of a step or two, so few are averaged."""
FIRST_STEP = 2.0
"""The first step's length, over the distance of the bound from its goal. It is the longest with which Polyak's rule
converges."""
_INERTIA, _LOOK_AHEAD = 0.98, 0.045
"""How much of the previous direction a step keeps, and how much of the newest subgradient goes in besides. A single
subgradient moves few items, so it takes the mean of about fifty to point uphill."""
_ROW_PACE = 1.3
"""How fast a row's items move together, compared with one alone."""


class Schedule(NamedTuple):
    """One ascent. The root's is long and ends in tiny steps, and those below it only repair what branching broke."""

    steps: int
    last: float
    """The last step's length, to which FIRST_STEP shrinks geometrically."""
    averaging: float
    """The weight of the newest solution in the average that guides branching."""
    service_pace: float
    """How fast a service's items move together, compared with one alone."""
    loner_pace: float
    """How fast the items of loners move, which move with neither their row nor their service."""
    resumes: bool = False
    """Whether to go on with the ascent that the workspace has paused, which must be of the same state."""

    @staticmethod
    def at_root(steps: int) -> "Schedule":
        return Schedule(steps, last=0.016, averaging=0.02, service_pace=0.2, loner_pace=3.0)

    @staticmethod
    def below_root(steps: int) -> "Schedule":
        return Schedule(steps, last=0.2, averaging=0.08, service_pace=0.35, loner_pace=2.3)


class Vectors(NamedTuple):
    """float32 [packed multiplier], unless it says otherwise."""

    best: np.ndarray
    dual: np.ndarray
    mean: np.ndarray
    average_use: np.ndarray
    momentum: np.ndarray
    floor: np.ndarray  # a multiplier that falls below this becomes 0
    slope: np.ndarray  # the newest subgradient, scaled and spread
    pace: np.ndarray
    relative_weight: np.ndarray  # an item's weight over its row's room, or 0 if it does not move with the row
    service: np.ndarray  # uint32: the service that an item moves with, or one past the last
    missing: np.ndarray  # [service + 1]
    overload: np.ndarray  # [packed row]


def new_vectors(layout: Layout) -> Vectors:
    count = len(layout.multiplied)
    best, dual, mean, average_use, momentum, floor, slope, pace, weight = np.zeros((9, count), np.float32)
    service = np.zeros(count, np.uint32)
    missing, overload = np.zeros(len(layout.value_start), np.float32), np.zeros(len(layout.row), np.float32)
    return Vectors(best, dual, mean, average_use, momentum, floor, slope, pace, weight, service, missing, overload)


@part
def set_paces(layout: Layout, packed: Packed, vectors: Vectors, schedule: Schedule) -> None:
    """Prepare the steps of one ascent. Items whose `floor` is below 0 have their own rules, and move alone."""
    for index in range(packed.size[TIES]):
        vectors.pace[index] = 1
    nobody = len(vectors.missing) - 1
    for number in range(packed.size[KNAPSACKS]):
        per_unit = 1 / max(1, packed.room[number])
        for index in range(packed.row_first[number], packed.row_end[number]):
            slot = packed.charged[index]
            vectors.relative_weight[index], vectors.service[index] = packed.weight[index] * per_unit, nobody
            if vectors.floor[index] < 0:
                vectors.pace[index], vectors.relative_weight[index] = schedule.loner_pace, 0
            elif slot < packed.size[VALUES]:
                vectors.service[index] = layout.owner[unsigned(packed.value_of[slot])]


@vectorised
def step(packed: Packed, relaxed: Relaxed, vectors: Vectors, schedule: Schedule, length: float, excess: float) -> None:
    """Move the multipliers by about `length` in all. The squared norm of the subgradient is too high by `excess`."""
    averaging, count, norm = np.float32(schedule.averaging), packed.size[TIES], _LEAST_NORM
    for index in range(packed.size[MULTIPLIERS]):
        vectors.average_use[index] += averaging * (relaxed.in_forest[index] + _TINY - vectors.average_use[index])
    for index in range(count):
        gradient = relaxed.in_forest[index] - relaxed.in_knapsack[index]
        vectors.slope[index] = gradient * vectors.pace[index]
        norm += gradient * vectors.slope[index]
    norm = max(_LEAST_NORM, norm - np.float32(excess * schedule.loner_pace))
    if len(packed.first_group):
        norm += _spread(packed, relaxed, vectors, schedule)
    if packed.size[ROWS] > packed.size[KNAPSACKS]:
        norm = np.float32(_step_linear_rows(packed, relaxed, vectors, length, norm))
    stride, fresh = np.float32(length / np.sqrt(norm)), np.float32(1 - _INERTIA)
    zero, look_ahead = np.float32(0), np.float32(_LOOK_AHEAD)
    for index in range(count):
        vectors.momentum[index] += fresh * (vectors.slope[index] + _TINY - vectors.momentum[index])
    for index in range(count):
        moved = vectors.dual[index] + stride * (vectors.momentum[index] + look_ahead * vectors.slope[index])
        vectors.dual[index] = zero if moved < vectors.floor[index] else moved


@inline
def smooth(packed: Packed, vectors: Vectors, steps: int, is_last: bool) -> None:
    """Keep a mean of the latest multipliers, and end the last step there. That takes out some of the zigzag.

    It must leave the watched values at exactly 0, since nothing refunds what they are charged.
    """
    newest, dual, mean = np.float32(max(_SMOOTHING, 1 / steps)), vectors.dual, vectors.mean
    for index in range(packed.size[TIES]):
        mean[index] += newest * (dual[index] + np.float32(1e-20) - mean[index])
    for index in range(packed.size[TIES] if is_last else 0):
        dual[index] = np.float32(0) if mean[index] < vectors.floor[index] else mean[index]


@part
def _spread(packed: Packed, relaxed: Relaxed, vectors: Vectors, schedule: Schedule) -> np.float32:
    """Add the moves of whole rows and services to the slopes of positive multipliers. Return their part of the norm."""
    missing, zero, norm = vectors.missing, np.float32(0), np.float32(0)
    row_pace, service_pace = np.float32(_ROW_PACE), np.float32(schedule.service_pace)
    for service in range(len(missing)):
        missing[service] = 0
    for number in range(packed.size[PLAIN_KNAPSACKS]):
        first, end, overload = packed.row_first[number], packed.row_end[number], zero
        for index in range(first, end):
            overload += (relaxed.in_forest[index] - relaxed.in_knapsack[index]) * vectors.relative_weight[index]
        if packed.charged[first] < packed.size[VALUES]:
            for index in range(first, end):
                missing[vectors.service[index]] += relaxed.in_forest[index] - relaxed.in_knapsack[index]
        vectors.overload[number] = row_pace * overload
        norm += row_pace * overload * overload
    missing[-1] = 0
    for service in range(len(missing)):
        norm += service_pace * missing[service] * missing[service]
        missing[service] *= service_pace
    for number in range(packed.size[PLAIN_KNAPSACKS]):
        overload = vectors.overload[number]
        for index in range(packed.row_first[number], packed.row_end[number]):
            shift = overload * vectors.relative_weight[index] + missing[vectors.service[index]]
            vectors.slope[index] += shift * np.float32(vectors.dual[index] > zero)
    return norm


@part
def _step_linear_rows(packed: Packed, relaxed: Relaxed, vectors: Vectors, length: float, norm: np.float32) -> float:
    """Move the unit price of each linear row by its overload in typical items. Return the norm with their part."""
    total = np.float64(norm)
    for moving in range(2):  # the first sweep only completes the norm, on which the length of the step depends
        for number in range(packed.size[KNAPSACKS], packed.size[ROWS]):
            first, end = packed.row_first[number], packed.row_end[number]
            load = typical = 0.0
            for index in range(first, end):
                load += np.float64(relaxed.in_forest[index]) * packed.weight[index]
                typical += packed.weight[index]
            typical /= end - first
            price, overload = unit_price(packed, vectors.dual, number), (load - packed.room[number]) / typical
            overload = overload if price > 0 else max(0.0, overload)
            if not moving:
                total += overload * overload
                continue
            momentum = _INERTIA * vectors.momentum[first] + (1 - _INERTIA) * overload
            momentum *= abs(momentum) > 1e-12
            price = max(0.0, price + length / np.sqrt(total) * (momentum + _LOOK_AHEAD * overload) / typical)
            for index in range(first, end):
                vectors.dual[index], vectors.momentum[index] = price * packed.weight[index], momentum
    return total
