"""Lower each capacity to the largest load that its possible users can add up to."""

import numpy as np

from bnp.lowering.rules import link_resources
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.presolve.resources import node_resources_of

_LARGEST = 2**17
"""Larger capacities are only lowered to a multiple of the weights' common divisor."""


def strengthen(draft: DenseDraft) -> None:
    for resource in node_resources_of(draft):
        block, capacity, demands, switch_loads = resource
        amounts = np.concatenate([each.amounts for each in demands])
        hosts = np.vstack([each.hosts & each.applies for each in demands])
        known: dict[tuple[int, bytes], int] = {}
        users, tight = np.ascontiguousarray(hosts.T), capacity.copy()
        for node in np.flatnonzero(resource.limited).tolist():
            key = int(capacity[node]), users[node].tobytes()
            if key not in known:
                known[key] = fullest(amounts[users[node]], key[0])
            tight[node] = known[key]
        draft.rows.capacities[block.first] = tight
        for load in switch_loads:  # a switch takes all that there is
            load.factor[:-1] = tight * (load.factor[:-1] > 0)
    for block, _, amounts, _, limited in draft.rows.on_arcs:
        if block.origin.rule == link_resources.RULE:
            capacity = draft.rows.capacities[block.first]
            distinct, position = np.unique(capacity, return_inverse=True)
            tight = np.array([fullest(amounts, each) for each in distinct.tolist()])[position]
            draft.rows.capacities[block.first] = np.where(limited > 0, tight, capacity)


def fullest(weights: np.ndarray, capacity: int) -> int:
    """Return a capacity, no larger than this one, that the same subsets of the weights fit into."""
    weights = weights[weights <= capacity]
    if not len(weights):
        return capacity
    unit = int(np.gcd.reduce(weights))
    room = capacity // unit
    if room <= _LARGEST:
        sums, mask = 1, (2 << room) - 1  # bit k says that some subset weighs k
        distinct, counts = np.unique(weights // unit, return_counts=True)
        for weight, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            count, batch = min(count, room // weight), 1
            while count:
                sums |= (sums << weight * batch) & mask
                count -= batch
                batch = min(2 * batch, count)
            if sums >> room:
                break
        room = sums.bit_length() - 1
    return room * unit
