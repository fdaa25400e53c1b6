"""Raising the Lagrangian bound by the volume algorithm (Barahona and Anbil), then fixing by min-marginals."""

from typing import NamedTuple

import numpy as np

from bnp.kernels import kernel, part, vectorised
from bnp.subtree.bound import Solution, add_chains, child_of, route_price, solve_forest, solve_knapsacks
from bnp.subtree.layout import Layout, State
from bnp.subtree.packing import ITEMS, KNAPSACKS, MULTIPLIERS, SLOTS, Packed

_ROUNDING = 1e-12


class Pace(NamedTuple):
    steps: int
    factor: float
    """The first step's share of the distance to the target."""
    averaging: float
    """The weight of the newest solution in the averages."""
    patience: int
    """Failed steps in a row after which the factor shrinks."""
    shrink: float
    grow: float
    overshoot: float
    momentum: float


class Vectors(NamedTuple):
    """float32 [packed multiplier] each."""

    center: np.ndarray
    trial: np.ndarray
    forest_share: np.ndarray
    knapsack_share: np.ndarray
    direction: np.ndarray


@kernel
def ascend(
    layout: Layout,
    state: State,
    packed: Packed,
    solution: Solution,
    vectors: Vectors,
    pace: Pace,
    cutoff: int,
    grain: float,
    found: np.ndarray,
) -> tuple[float, int, int, float]:
    """Improve a packed state's multipliers. Return a proved bound, the cutoff, the steps taken and the last factor.

    A forest solution that is feasible and beats the cutoff lowers it, and is left in `found`. `grain` is a small
    difference in cost, which keeps the steps independent of the unit.
    """
    count = packed.size[MULTIPLIERS]
    center, trial = vectors.center, vectors.trial
    for index in range(count):
        multiplier = packed.multiplier[index]
        center[index] = trial[index] = state.dual[0, multiplier]
        vectors.forest_share[index], vectors.knapsack_share[index] = (
            state.dual[1, multiplier],
            state.dual[2, multiplier],
        )
    best, factor, failures, steps = -np.inf, pace.factor, 0, 0
    while True:
        value = solve_forest(layout, packed, solution, trial) - solve_knapsacks(packed, solution, trial, steps < 0)
        cutoff = _try_forest(layout, state, packed, solution, cutoff, found)
        if value > best:
            best, failures = value, 0
            center, trial = trial, center
            factor = min(2.0, factor * pace.grow) if steps else factor
        elif failures + 1 >= pace.patience:
            failures, factor = 0, factor * pace.shrink
        else:
            failures += 1
        steps += 1
        if steps > pace.steps or best > cutoff - 1 + 1e-3 * min(1.0, grain) + 1e-9 * cutoff:
            break
        target = min(cutoff, best + max(0.05 * best, 10 * grain)) + pace.overshoot * grain
        _step(
            packed,
            solution,
            vectors,
            center,
            trial,
            np.float32(pace.averaging),
            factor * (target - best),
            1000 * grain,
            np.float32(pace.momentum),
        )
    magnitude = abs(best)
    for index in range(count):
        multiplier = packed.multiplier[index]
        vectors.center[index] = state.dual[0, multiplier] = center[index]
        magnitude += abs(center[index])
        for side, share in ((1, vectors.forest_share[index]), (2, vectors.knapsack_share[index])):
            state.dual[side, multiplier] = share if share > 1e-6 else 0  # subnormal numbers are slow
    return best - _ROUNDING * magnitude, cutoff, steps, factor


@vectorised
def _step(
    packed: Packed,
    solution: Solution,
    vectors: Vectors,
    center: np.ndarray,
    trial: np.ndarray,
    averaging: np.float32,
    gain: float,
    longest: float,
    momentum: np.float32,
) -> None:
    """Average in the newest solution, and go from the center along the averaged disagreement of the pieces."""
    zero, tiny = np.float32(0), np.float32(1e-12)
    items, count, direction = packed.size[ITEMS], packed.size[MULTIPLIERS], vectors.direction
    for index in range(count):
        forest, knapsack = vectors.forest_share[index], vectors.knapsack_share[index]
        forest += averaging * (solution.in_forest[index] + tiny - forest)
        knapsack += averaging * (solution.in_knapsack[index] + tiny - knapsack)
        vectors.forest_share[index], vectors.knapsack_share[index] = forest, knapsack
        direction[index] = forest - knapsack + momentum * (solution.in_forest[index] - solution.in_knapsack[index])
    norm = np.float32(1e-6)
    for index in range(count):
        blocked = (index < items) & (center[index] <= zero) & (direction[index] < zero)
        norm += zero if blocked else direction[index] * direction[index]
    length = np.float32(min(gain / norm, longest))
    least = np.float32(1e-8 * longest)
    for index in range(count):
        moved = center[index] + length * direction[index]
        trial[index] = zero if (index < items) & (moved < least) else moved


@part
def _try_forest(
    layout: Layout, state: State, packed: Packed, solution: Solution, cutoff: int, found: np.ndarray
) -> int:
    """Keep the forest's solution if it fits, agrees with its copies and beats the cutoff. Return the new cutoff."""
    for number in range(packed.size[KNAPSACKS]):
        room = state.room[packed.knapsack_row[number]]
        for index in range(packed.knapsack_start[number], packed.knapsack_start[number + 1]):
            room -= (solution.in_forest[index] > 0) * layout.item_weight[packed.multiplier[index]]
        if room < 0:
            return cutoff
    for index in range(packed.size[ITEMS], packed.size[MULTIPLIERS]):
        if solution.in_forest[index] != solution.in_knapsack[index]:
            return cutoff
    cost = 0
    for slot in solution.pick:
        cost += layout.cost[packed.value_of[slot]]
    if cost < cutoff:
        for service in range(len(found)):
            found[service] = layout.node[packed.value_of[solution.pick[service]]]
    return min(cost, cutoff)


@kernel
def fix(
    layout: Layout,
    state: State,
    packed: Packed,
    solution: Solution,
    dual: np.ndarray,
    cutoff: int,
    above: np.ndarray,
    changed: np.ndarray,
) -> int:
    """Drop each pair whose use alone would lift the bound to the cutoff. Mark their relations, and count them.

    That lift is the pair's min-marginal in the forest, plus the penalties for forcing it into its knapsacks.
    `above` [slot] is scratch for the min-marginals of values.
    """
    price, penalty = solution.price, solution.penalty
    for slot in range(packed.size[SLOTS]):
        penalty[slot], above[slot] = 0.0, np.inf
    forest, refund = (
        solve_forest(layout, packed, solution, dual),
        solve_knapsacks(packed, solution, dual, len(dual) >= 0),
    )
    add_chains(packed, penalty)
    magnitude = abs(forest) + cutoff
    for index in range(packed.size[MULTIPLIERS]):
        magnitude += abs(dual[index])
    slack = cutoff - 1 - (forest - refund) + 10 * _ROUNDING * magnitude
    for service in layout.roots:
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            above[slot] = price[slot] - price[solution.pick[service]]
    dropped = 0
    for position in range(len(layout.schedule) - 1, -1, -1):
        relation = layout.schedule[position]
        parent, group = layout.parent[relation], np.int64(packed.first_group[relation])
        end = state.span[0, relation]
        for slot in range(packed.service_slot[parent], packed.service_slot[parent + 1]):
            outside, node = above[slot] - solution.message[group], layout.node[packed.value_of[slot]]
            for pair in range(packed.group_start[group], packed.group_start[group + 1]):
                child = child_of(packed, pair)
                lift = outside + price[child] + route_price(packed, price, pair)
                above[child] = min(above[child], lift)
                value = packed.value_of[child]
                own, other = penalty[packed.slot_of[value]], penalty[slot]
                lift += route_price(packed, penalty, pair) + (
                    max(own, other) if layout.node[value] == node else own + other
                )
                state.pairs[end] = state.pairs[pair]
                end += lift <= slack
            group += 1
        changed[relation] = end < state.span[1, relation]
        dropped += state.span[1, relation] - end
        state.span[1, relation] = end
    return dropped
