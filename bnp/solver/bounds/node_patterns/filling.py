"""The load that gains most in a single dimension, by dynamic programming. It suits many small services to a node."""

import numpy as np

from bnp.solver.bounds.node_patterns.pricing import PricedLoads

LARGEST_ROOM = 20_000
"""Round requests, such as multiples of 50 millicores, make a node's room a few hundred."""


def fill_load(gains: np.ndarray, amounts: np.ndarray, counts: np.ndarray, room: int, threshold: int) -> PricedLoads:
    """Return the best load if it gains more than `threshold`. Each shape comes in batches of 1, 2, 4, ..."""
    best, batches = np.zeros(room + 1, np.int64), []  # by the room that may be used
    for shape in np.flatnonzero(gains > 0).tolist():
        amount, batch = int(amounts[shape]), 1
        left = min(int(counts[shape]), room // amount) if amount else int(counts[shape])
        while (batch := min(batch, left)) > 0:
            with_batch = best[: room + 1 - batch * amount] + batch * gains[shape]
            batches.append((shape, batch, with_batch > best[batch * amount :]))
            np.maximum(best[batch * amount :], with_batch, out=best[batch * amount :])
            left, batch = left - batch, 2 * batch
    load, free = list[int](), room
    for shape, batch, pays in reversed(batches):
        if (rest := free - batch * int(amounts[shape])) >= 0 and pays[rest]:
            load, free = load + [shape] * batch, rest
    loads = [tuple(sorted(load))] if best[room] > threshold else []
    return PricedLoads(loads, max(threshold, int(best[room])), 20_000 + len(batches) * (6000 + 2 * room))
