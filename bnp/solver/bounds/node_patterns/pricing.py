"""The loads that gain most: a knapsack in several dimensions, by depth-first branch-and-bound."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import kernel

_DEPTH = 64
"""Loads of more services are not searched, and only bounded."""
_SLACK = 1e-9
"""Added to the share that is left, this is far more than all rounding of shares and ratios."""
_STEP_WORK, _CALL_WORK = 4, 150_000


class LoadItems(NamedTuple):
    """By falling ratio. The shares of a load add up to at most 1, since they are a mean of its dimensions' fills."""

    gain: np.ndarray  # int64, positive
    share: np.ndarray  # float64, positive
    ratio: np.ndarray  # float64: gain per share
    amounts: np.ndarray  # int64 [item, dimension]
    available: np.ndarray  # int64


class LoadStack(NamedTuple):
    """By the number of items in the load."""

    candidates: np.ndarray  # int64 [depth, item]: those that may come next
    cursor: np.ndarray  # int64 [depth, 2]: the next candidate to try, and their number
    chosen: np.ndarray  # int64 [depth]
    gain: np.ndarray  # int64 [depth]
    left: np.ndarray  # float64 [depth]: of the share
    room: np.ndarray  # int64 [depth, dimension]


class PricedLoads(NamedTuple):
    loads: list[tuple[int, ...]]
    """The shapes of each, in rising order and with repeats."""
    worth: int | None
    """No load gains more. It is at least the threshold. None where the search cannot tell."""
    work: int


def price_loads(
    gains: np.ndarray,
    amounts: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
    threshold: int,
    *,
    steps: int,
    disjoint: bool,
) -> PricedLoads:
    """Find loads that gain more than `threshold`, which is not negative, in at most `steps` for each first item.

    With `disjoint` they could all be used at once, which is what the master needs most. Otherwise each is better
    than the one before, which proves the worth soonest.
    """
    shapes = np.flatnonzero((gains > 0) & (counts > 0) & (amounts <= room).all(axis=1))
    if not len(shapes):
        return PricedLoads([], threshold, 1000)
    fills, gain = amounts[shapes] / np.maximum(1, room), gains[shapes]
    weights = np.maximum(0, np.linalg.lstsq(fills, gain / gain.max(), rcond=None)[0]) + 1e-12
    share = np.maximum(1e-12, fills @ (weights / weights.sum()))
    order = np.argsort(-gain / share, kind="stable")
    shapes, gain, share = shapes[order], gain[order], share[order]
    items = LoadItems(gain, share, gain / share, np.ascontiguousarray(amounts[shapes]), counts[shapes])
    chosen, gained = np.zeros((2, _DEPTH + 1), np.int64)
    stack = LoadStack(
        np.empty((_DEPTH + 1, len(shapes)), np.int64),
        np.zeros((_DEPTH + 1, 2), np.int64),
        chosen,
        gained,
        np.full(_DEPTH + 1, 1 + _SLACK),
        np.tile(room, (_DEPTH + 1, 1)),
    )
    found = np.full((len(shapes), _DEPTH + 1), -1)
    worth, count, taken = _search(items, stack, threshold, steps, disjoint, found)
    loads = [tuple(sorted(shapes[load[: load.argmin()]].tolist())) for load in found[:count]]
    is_known = worth < 2**53 and not (disjoint and loads)
    return PricedLoads(loads, int(worth) if is_known else None, _CALL_WORK + 300 * len(shapes) + _STEP_WORK * taken)


@kernel
def _search(
    items: LoadItems, stack: LoadStack, threshold: int, most_steps: int, disjoint: bool, found: np.ndarray
) -> tuple[float, int, int]:
    """List for each first item its best load in `found`. Return the worth, the number of loads, and the steps.

    Loads are built in the items' order, so what is still to come has at most the ratio of the next candidate, and gains
    at most that times the share left. Gains are whole, so a branch ends when this is below the best plus a half. A
    branch that ends for lack of steps or depth raises the worth to that bound instead.
    """
    count, steps, best, worth = 0, 0, threshold, float(threshold)
    candidates, cursor, total = stack.candidates, stack.cursor, len(items.gain)
    for index in range(total):
        candidates[0, index] = index
    for first in range(total):
        best = threshold if disjoint else best
        if items.ratio[first] * stack.left[0] < best + 0.5:
            break
        depth, last_step, length = 0, steps + most_steps, 0
        cursor[0, 0], cursor[0, 1] = first, total
        while items.available[first] > 0 or depth > 0:
            at = cursor[depth, 0]
            is_over = at >= cursor[depth, 1]
            if not is_over:
                hope = stack.gain[depth] + items.ratio[candidates[depth, at]] * stack.left[depth]
                is_over = hope < best + 0.5
                if not is_over and depth > 0 and (steps > last_step or depth == _DEPTH):
                    worth, is_over = max(worth, hope + 0.5), True
            if is_over:
                if depth > 0:
                    items.available[stack.chosen[depth - 1]] += 1
                if depth <= 1:
                    break
                depth -= 1
                continue
            item = candidates[depth, at]
            cursor[depth, 0], stack.chosen[depth] = at + 1, item
            items.available[item] -= 1
            gain, left = stack.gain[depth] + items.gain[item], stack.left[depth] - items.share[item]
            for dimension in range(stack.room.shape[1]):
                stack.room[depth + 1, dimension] = stack.room[depth, dimension] - items.amounts[item, dimension]
            if gain > best:
                best, length, worth = gain, depth + 1, max(worth, float(gain))
                for index in range(length):
                    found[count, index] = stack.chosen[index]
                found[count, length] = -1
            listed, top = 0, 0.0
            for position in range(at, cursor[depth, 1]):
                other = candidates[depth, position]
                steps += 1
                if listed == 0:
                    top = items.ratio[other]
                    if gain + top * left < best + 0.5:
                        break
                elif gain + items.gain[other] + top * (left - items.share[other]) < best + 0.5:
                    continue
                fits = items.available[other] > 0
                for dimension in range(stack.room.shape[1]):
                    fits &= items.amounts[other, dimension] <= stack.room[depth + 1, dimension]
                candidates[depth + 1, listed] = other
                listed += fits
            depth, steps = depth + 1, steps + 4
            stack.gain[depth], stack.left[depth], cursor[depth, 0], cursor[depth, 1] = gain, left, 0, listed
        for index in range(length if disjoint else 0):
            items.available[found[count, index]] -= 1
        count += length > 0
    return worth, count, steps
