"""The *patterns* of one node, where there are few enough to list: how many items of each size it holds together."""

import numpy as np

from bnp.model.routes import spans


def size_pairs(sizes: np.ndarray) -> list[tuple[int, int]]:
    """Return the pairs of items of which the first fits into the place of the second, with no third in between.

    `sizes` is int64 [item, dimension], and no two are equal.
    """
    fits = (sizes[:, None] <= sizes).all(axis=2) & ~np.eye(len(sizes), dtype=bool)
    return [(small, large) for small, large in np.argwhere(fits & ~(fits @ fits)).tolist()]


def maximal_patterns(sizes: np.ndarray, counts: np.ndarray, room: np.ndarray, most: int) -> np.ndarray | None:
    """Return int64 [pattern, item]: those to which no item can be added, and in which none can give way to a larger.

    Every pattern becomes one of these by such steps. `counts` has how many there are of each item. None means that
    more than `most` patterns fit, maximal or not.
    """
    patterns, left = np.zeros((1, 0), np.int64), room[None, :]
    for size, count in zip(sizes, counts.tolist(), strict=True):
        choices = 1 + (left[:, size > 0] // size[size > 0]).min(axis=1, initial=min(count, most))
        if choices.sum() > most:
            return None
        parent = np.repeat(np.arange(len(left)), choices)
        taken = spans(0, choices)
        patterns, left = np.column_stack([patterns[parent], taken]), left[parent] - taken[:, None] * size
    is_full = ~((sizes <= left[:, None, :]).all(axis=2) & (patterns < counts)).any(axis=1)
    patterns, left = patterns[is_full], left[is_full]
    can_grow = np.zeros(len(patterns), bool)
    for small, large in size_pairs(sizes):
        has_both = (patterns[:, small] > 0) & (patterns[:, large] < counts[large])
        can_grow |= has_both & (sizes[large] - sizes[small] <= left).all(axis=1)
    return np.asarray(patterns[~can_grow])
