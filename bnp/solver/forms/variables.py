"""One numbering of the original variables, shared by cuts, columns and the tree search, and their weights in rows.

x[service, node] is `service * nodes + node`. After them comes y[relation, arc], at `services * nodes + relation *
arcs + arc`. An *item* is a variable's positive weight in one row.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays, item
from bnp.solver.kernels.jit import kernel

_SATURATED = 2**62


class RowItems(NamedTuple):
    """The items of row r are those from `start[r]` to `start[r + 1]`, by rising variable."""

    start: np.ndarray
    variable: np.ndarray
    weight: np.ndarray

    def of(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.start[row], self.start[row + 1])
        return self.variable[span], self.weight[span]


def route_steps(arrays: Arrays, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walk the routes of node pairs: return each step's index in `pairs`, in rising order, and its arc."""
    pairs = np.ascontiguousarray(pairs, np.int64)
    steps = np.empty((2, _walk(arrays.route, pairs, np.empty((2, 0), np.int64))), np.int64)
    _walk(arrays.route, pairs, steps)
    return steps[0], steps[1]


def variables_of(arrays: Arrays, assignment: np.ndarray) -> np.ndarray:
    """Return the variables that an assignment sets to 1. Services on node -1 are left out."""
    placed = assignment >= 0
    relations = np.flatnonzero(placed[arrays.source] & placed[arrays.target])
    ends = assignment[arrays.source[relations]], assignment[arrays.target[relations]]
    return _variables(arrays, np.flatnonzero(placed), assignment[placed], relations, *ends)


def mapping_variables(arrays: Arrays, application: int, mapping: np.ndarray) -> np.ndarray:
    """Return the variables that one application's mapping sets to 1, those of its services first."""
    first = arrays.service_start[application]
    relations = np.arange(arrays.relation_start[application], arrays.relation_start[application + 1])
    ends = mapping[arrays.source[relations] - first], mapping[arrays.target[relations] - first]
    return _variables(arrays, np.arange(first, first + len(mapping)), mapping, relations, *ends)


def _variables(
    arrays: Arrays,
    services: np.ndarray,
    hosts: np.ndarray,
    relations: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    nodes = arrays.cost.shape[1]
    owner, arcs = route_steps(arrays, sources * nodes + targets)
    on_arcs = arrays.cost.size + relations[owner] * arrays.arc_cost.shape[1] + arcs
    return np.concatenate([services * nodes + hosts, on_arcs])


def costs_of(arrays: Arrays, variables: np.ndarray) -> np.ndarray:
    """Return the cost of each variable."""
    on_arc, costs = variables >= arrays.cost.size, np.empty(len(variables), np.int64)
    costs[~on_arc] = arrays.cost.ravel()[variables[~on_arc]]
    costs[on_arc] = arrays.arc_cost.ravel()[variables[on_arc] - arrays.cost.size]
    return costs


def consumers_of(arrays: Arrays, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each variable's consumer, where relations come after services, and its node or arc."""
    (services, nodes), on_arc = arrays.cost.shape, variables >= arrays.cost.size
    width = np.where(on_arc, arrays.arc_cost.shape[1], nodes)
    consumer, place = np.divmod(variables - on_arc * arrays.cost.size, width)
    return consumer + on_arc * services, place


def items_of(arrays: Arrays, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the items of some variables: return each one's index in `variables`, its row and its weight."""
    consumer, place = consumers_of(arrays, variables)
    first = arrays.term_start[consumer]
    counts = arrays.term_start[consumer + 1] - first
    index = np.repeat(np.arange(len(variables)), counts)
    row, amount, start = arrays.term[np.arange(len(index)) + (first - counts.cumsum() + counts)[index]].T
    offset, factor = arrays.pattern[start + place[index]].T
    weight = amount * factor
    return index[weight > 0], (row + offset)[weight > 0], weight[weight > 0]


def row_sums(arrays: Arrays, domain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each row, the total weight and the number of its items. Those too heavy for it are left out."""
    total, count = np.zeros((2, len(arrays.capacity)), np.int64)
    _scan(arrays, domain, total, count, np.full(len(total), -1), np.empty((2, 0), np.int64))
    return total, count


def binding_rows(arrays: Arrays, domain: np.ndarray) -> np.ndarray:
    """Return the rows that all their possible users together would overload."""
    return np.flatnonzero(row_sums(arrays, domain)[0] > arrays.capacity)


def row_items(arrays: Arrays, domain: np.ndarray, rows: np.ndarray) -> RowItems:
    """Return the items of some rows, within a domain. Those too heavy for their row are left out."""
    total, count = row_sums(arrays, domain)
    wanted = np.zeros(len(count), bool)
    wanted[rows] = True
    start = np.concatenate([[0], (count * wanted).cumsum()])
    items = np.empty((2, start[-1]), np.int64)
    _scan(arrays, domain, total, np.zeros_like(count), np.where(wanted, start[:-1], -1), items)
    return RowItems(start, items[0], items[1])


@kernel
def _walk(route: np.ndarray, pairs: np.ndarray, steps: np.ndarray) -> int:
    """Count the steps of the pairs' routes, and list as many as `steps` has room for."""
    count = 0
    for index in range(len(pairs)):
        step = pairs[index]
        while route[step, 0] >= 0:
            if count < steps.shape[1]:
                steps[0, count], steps[1, count] = index, route[step, 0]
            count, step = count + 1, route[step, 1]
    return count


@kernel
def _scan(
    arrays: Arrays, domain: np.ndarray, total: np.ndarray, count: np.ndarray, start: np.ndarray, items: np.ndarray
) -> None:
    """Add every item to its row's total and count, and list it from `start[row]` on unless that is negative."""
    services, nodes = domain.shape
    variable = 0
    for consumer in range(len(arrays.term_start) - 1):
        places = nodes if consumer < services else arrays.arc_cost.shape[1]
        for term in range(arrays.term_start[consumer], arrays.term_start[consumer + 1]):
            for place in range(places):
                row, weight = item(arrays, term, place)
                if 0 < weight <= arrays.capacity[row] and (consumer >= services or domain[consumer, place]):
                    if start[row] >= 0:
                        items[0, start[row] + count[row]] = variable + place
                        items[1, start[row] + count[row]] = weight
                    total[row] = min(total[row] + weight, _SATURATED)
                    count[row] += 1
        variable += places
