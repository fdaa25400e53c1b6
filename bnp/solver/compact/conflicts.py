"""Rows that forbid pairs of nodes, or charge them to a link, a whole rectangle of pairs at a time.

A service is on exactly one node. So if every pair in S × T is forbidden, then x[source, S] + x[target, T] <= 1, and
if each is forbidden or routed over an arc, the left side less y[relation, arc] is at most 1. Each node of either end
starts one rectangle, which is then grown as far as it goes. These rows imply the thesis's and the usual support rows.
For an arc, only the end with fewer rectangles is used: it is enough to be exact, and both together solve more slowly.
"""

import numpy as np

from bnp.solver.compact.linear import RowBatch


def conflict_rows(
    family: str, relation: int, marked: np.ndarray, sources: np.ndarray, targets: np.ndarray, uses: np.ndarray | None
) -> RowBatch:
    """Return rows for the rectangles of layers of pairs.

    `marked` is int8 [layer, source node, target node]: 1 where the pair needs a row, and 2 where a rectangle may
    cover it at no loss. `sources` and `targets` are the two ends' variables, and `uses` is each layer's y, if any.
    """
    layer, left, right = _rectangles(marked)
    other_layer, other_right, other_left = _rectangles(marked.transpose(0, 2, 1))
    wanted = np.ones(len(layer) + len(other_layer), bool)
    if uses is not None:
        fewer = np.bincount(layer, minlength=len(uses)) <= np.bincount(other_layer, minlength=len(uses))
        wanted = np.concatenate([fewer[layer], ~fewer[other_layer]])
    layer, left, right = (
        np.concatenate(both)[wanted] for both in ((layer, other_layer), (left, other_left), (right, other_right))
    )
    kept = _distinct(layer, _packed(left))
    layer, sides = layer[kept], [left[kept], right[kept]]

    limits = np.ones(len(layer), np.int64)
    parts = []
    everything = sides[0].all(axis=1) & sides[1].all(axis=1) & (uses is None)
    for side in sides:
        # x[S] = 1 - x[the other nodes], which may be shorter, but must leave something in the row
        flip = (2 * side.sum(axis=1) > side.shape[1] + 1) & ~everything
        parts.append(np.where(flip[:, None], -(~side).astype(np.int8), side))
        limits -= flip
    parts.append(np.full((len(layer), int(uses is not None)), -1, np.int8))
    dense = np.hstack(parts)
    row, position = np.nonzero(dense)
    columns = np.concatenate([sources, targets, [-1]]).astype(np.int32)[position]
    if uses is not None:
        columns[columns < 0] = uses[layer]
    return RowBatch(
        family, relation, np.searchsorted(row, np.arange(len(layer) + 1)), columns, dense[row, position], limits
    )


def _rectangles(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the layer, rows and columns of each largest rectangle that holds all that is marked in some row."""
    bits = _packed(marked > 0)
    layer, seed = np.nonzero((marked == 1).any(axis=2))
    kept = _distinct(layer, bits[layer, seed])
    layer, seed = layer[kept], seed[kept]
    rows = ~(bits[layer, seed][:, None] & ~bits[layer]).any(axis=2)
    return layer, rows, marked[layer, seed] > 0


def _packed(mask: np.ndarray) -> np.ndarray:
    """Pack the last axis into 64-bit words."""
    octets = np.packbits(mask, axis=-1)
    words = np.zeros((*mask.shape[:-1], 8 * -(-mask.shape[-1] // 64)), np.uint8)
    words[..., : octets.shape[-1]] = octets
    return words.view(np.int64)


def _distinct(layer: np.ndarray, words: np.ndarray) -> np.ndarray:
    """Return one index for each different (layer, words)."""
    keys = np.column_stack([words, layer])
    order = np.lexsort(keys.T)
    first = np.ones(len(order), bool)
    first[1:] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    return order[first]
