"""*Joints*: variables that are 1 if both ends of a relation are on one node, where they share a knapsack.

The forest knows whether related services are together, but a knapsack of single items does not. It can so take them
one at a time where the forest only ever has both. With a multiplier on their joint, it pays for what the forest does.
"""

from typing import NamedTuple

import numpy as np

from bnp.model.routes import spans


class Joints(NamedTuple):
    """By rising relation."""

    pair: np.ndarray  # the pair with both ends on the node, or -1 if that is not allowed
    relation: np.ndarray
    node: np.ndarray
    items: np.ndarray  # [joint, 2]: those of the two ends in one row


class ValueItems(NamedTuple):
    """The items that values have in plain knapsacks."""

    number: np.ndarray
    value: np.ndarray
    row: np.ndarray
    share: np.ndarray  # of the row's capacity


def find_joints(domain: np.ndarray, ends: np.ndarray, pairs: tuple[np.ndarray, ...], items: ValueItems) -> Joints:
    """Give each joint the row in which its lighter end weighs most.

    `ends` is [2, relation]. `pairs` has the relation and the two nodes of each allowed pair.
    """
    looped, loops = np.flatnonzero(pairs[1] == pairs[2]), np.full((ends.shape[1], domain.shape[1]), -1)
    loops[pairs[0][looped], pairs[1][looped]] = looped
    value_of = domain.ravel().cumsum().reshape(domain.shape) - 1
    relation, node = np.nonzero(domain[ends[0]] & domain[ends[1]])
    one_value, other_value = value_of[ends[:, relation], node]
    rows = int(items.row.max(initial=0)) + 1
    order = np.argsort(keys := items.value * rows + items.row)
    keys = keys[order]
    first, end = np.searchsorted(keys, [one_value * rows, (one_value + 1) * rows])
    joint = np.repeat(np.arange(len(node)), end - first)
    one = order[spans(first, end - first)]
    other = order[np.searchsorted(keys, other_value[joint] * rows + items.row[one]).clip(max=len(keys) - 1)]
    shared = np.flatnonzero((items.value[other] == other_value[joint]) & (items.row[other] == items.row[one]))
    shared = shared[np.lexsort((-np.minimum(items.share[one], items.share[other])[shared], joint[shared]))]
    best = shared[np.diff(joint[shared], prepend=-1) != 0]
    relation, node = relation[joint[best]], node[joint[best]]
    return Joints(loops[relation, node], relation, node, items.number[np.stack([one[best], other[best]], axis=1)])
