"""The patterns that gain most: a knapsack in several dimensions, by depth-first branch-and-bound."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import kernel

_DEPTH = 64
"""Patterns of more services are not searched, and only bounded."""
_SLACK = 1e-9
"""Added to the share that is left, this is far more than all rounding of shares and ratios."""


class PatternItems(NamedTuple):
    """By falling ratio. A pattern's shares add up to at most 1, since they are a mean of its dimensions' fills."""

    gain: np.ndarray  # int64, positive
    share: np.ndarray  # float64, positive
    ratio: np.ndarray  # float64: gain per share
    amounts: np.ndarray  # int64 [item, dimension]
    available: np.ndarray  # int64


class PatternStack(NamedTuple):
    """By the number of items in the pattern."""

    candidates: np.ndarray  # int64 [depth, item]: those that may come next
    cursor: np.ndarray  # int64 [depth, 2]: the next candidate to try, and their number
    chosen: np.ndarray  # int64 [depth]
    gain: np.ndarray  # int64 [depth]
    left: np.ndarray  # float64 [depth]: of the share
    room: np.ndarray  # int64 [depth, dimension]


class PricedPatterns(NamedTuple):
    patterns: list[tuple[int, ...]]
    """The items of each, in rising order and with repeats."""
    max_gain: int | None
    """No pattern gains more. It is at least the threshold. None where the search cannot tell."""
    work: int


def price_patterns(
    gains: np.ndarray,
    amounts: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
    threshold: int,
    *,
    steps: int,
    disjoint: bool,
) -> PricedPatterns:
    """Find patterns that gain more than `threshold`, which is not negative, in at most `steps` for each first item.

    With `disjoint` they could all be used at once, which is what the master needs most. Otherwise each is better
    than the one before, which proves `max_gain` soonest.
    """
    kept = np.flatnonzero((gains > 0) & (counts > 0) & (amounts <= room).all(axis=1))
    if not len(kept):
        return PricedPatterns([], threshold, 1000)
    fills, gain = amounts[kept] / np.maximum(1, room), gains[kept]
    weights = np.maximum(0, np.linalg.lstsq(fills, gain / gain.max(), rcond=None)[0]) + 1e-12
    share = np.maximum(1e-12, fills @ (weights / weights.sum()))
    order = np.argsort(-gain / share, kind="stable")
    kept, gain, share = kept[order], gain[order], share[order]
    items = PatternItems(gain, share, gain / share, np.ascontiguousarray(amounts[kept]), counts[kept])
    chosen, gained = np.zeros((2, _DEPTH + 1), np.int64)
    stack = PatternStack(
        np.empty((_DEPTH + 1, len(kept)), np.int64),
        np.zeros((_DEPTH + 1, 2), np.int64),
        chosen,
        gained,
        np.full(_DEPTH + 1, 1 + _SLACK),
        np.tile(room, (_DEPTH + 1, 1)),
    )
    found = np.full((len(kept), _DEPTH + 1), -1)
    max_gain, count, taken = _search(items, stack, threshold, steps, disjoint, found)
    patterns = [tuple(sorted(kept[pattern[: pattern.argmin()]].tolist())) for pattern in found[:count]]
    is_known = max_gain < 2**53 and not (disjoint and patterns)
    return PricedPatterns(patterns, int(max_gain) if is_known else None, 150_000 + 300 * len(kept) + 4 * taken)


@kernel
def _search(
    items: PatternItems, stack: PatternStack, threshold: int, most_steps: int, disjoint: bool, found: np.ndarray
) -> tuple[float, int, int]:
    """List for each first item its best pattern in `found`. Return `max_gain`, their number, and the steps.

    Patterns are built in the items' order, so what is still to come has at most the ratio of the next candidate, and
    gains at most that times the share left. Gains are whole, so a branch ends when this is below the best plus a half.
    A branch that ends for lack of steps or depth raises `max_gain` to that bound instead.
    """
    count, steps, best, max_gain = 0, 0, threshold, float(threshold)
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
                bound = stack.gain[depth] + items.ratio[candidates[depth, at]] * stack.left[depth]
                is_over = bound < best + 0.5
                if not is_over and depth > 0 and (steps > last_step or depth == _DEPTH):
                    max_gain, is_over = max(max_gain, bound + 0.5), True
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
                best, length, max_gain = gain, depth + 1, max(max_gain, float(gain))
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
    return max_gain, count, steps
