"""Rows that count services, where a few of them miss a node's capacity by less than the knapsacks can see.

The knapsack rounds large weights down to a grid, on which three services of a third of a node plus one byte fit.
"""

from collections import Counter

import numpy as np

from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.presolve.resources import node_resources_of
from bnp.solver.forms.scaling import FINEST_GRID, GRID

_MOST_BLOCKS = 6
"""Per resource. Each adds a term to its services. The commonest capacities go first."""
_MOST_COUNTED = 8
"""With more services to a node, one more or less hardly moves a bound."""


def strengthen(draft: DenseDraft) -> None:
    switches = list(draft.switches.values())
    for resource, capacities, demands, _ in node_resources_of(draft):
        services, amounts, applies, hosts = max(demands, key=lambda demand: len(demand.services))
        added = 0
        for capacity, _ in Counter(capacities[applies & (capacities >= FINEST_GRID)].tolist()).most_common(50):
            nodes = (capacities == capacity) & applies
            users = hosts[:, nodes].any(axis=1)
            for counted, most in near_misses(amounts[users], capacity)[: _MOST_BLOCKS - added]:
                block = draft.rows.add(resource.origin, resource.kind, resource.places, most)
                draft.rows.load_services(block, services[users][counted], 1, np.arange(draft.nowhere), nodes)
                draft.rows.load_services(block, switches, most, np.arange(draft.nowhere), nodes)
                added += 1


def near_misses(weights: np.ndarray, capacity: int) -> list[tuple[np.ndarray, int]]:
    """Return sets of items, as masks, of which at most k fit although k + 1 do on the grid, each with its k.

    A set holds all items from some weight up, and its k + 1 lightest do not fit. The larger sets come first.
    """
    step, rising = capacity // GRID + 1, np.sort(weights)
    exact, rounded = (np.concatenate([[0], each.cumsum()]) for each in (rising, rising // step))
    firsts, found = np.unique(rising, return_index=True)[1], []
    for count in range(min(_MOST_COUNTED, len(rising)), 1, -1):
        starts = firsts[firsts + count <= len(rising)]
        for first in starts[exact[starts + count] - exact[starts] > capacity][:1].tolist():
            if rounded[first + count] - rounded[first] <= capacity // step:
                found.append((weights >= rising[first], count - 1))
    return found
