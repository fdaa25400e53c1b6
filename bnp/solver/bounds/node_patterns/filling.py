"""The pattern that gains most in a single dimension, by dynamic programming. It suits many small services to a node."""

import numpy as np

from bnp.solver.bounds.node_patterns.pricing import PricedPatterns

LARGEST_ROOM = 20_000
"""Round requests, such as multiples of 50 millicores, make a node's room a few hundred."""


def fill_one_dimension(
    gains: np.ndarray, amounts: np.ndarray, counts: np.ndarray, room: int, threshold: int
) -> PricedPatterns:
    """Return the best pattern if it gains more than `threshold`. Each item comes in batches of 1, 2, 4, ..."""
    best, batches = np.zeros(room + 1, np.int64), []  # by the room that may be used
    for item in np.flatnonzero(gains > 0).tolist():
        amount, batch = int(amounts[item]), 1
        left = min(int(counts[item]), room // amount) if amount else int(counts[item])
        while (batch := min(batch, left)) > 0:
            with_batch = best[: room + 1 - batch * amount] + batch * gains[item]
            batches.append((item, batch, with_batch > best[batch * amount :]))
            np.maximum(best[batch * amount :], with_batch, out=best[batch * amount :])
            left, batch = left - batch, 2 * batch
    pattern, free = list[int](), room
    for item, batch, pays in reversed(batches):
        if (rest := free - batch * int(amounts[item])) >= 0 and pays[rest]:
            pattern, free = pattern + [item] * batch, rest
    patterns = [tuple(sorted(pattern))] if best[room] > threshold else []
    return PricedPatterns(patterns, max(threshold, int(best[room])), 20_000 + len(batches) * (6000 + 2 * room))
