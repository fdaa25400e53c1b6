"""The arrays that describe a problem, and the questions that kernels ask of them."""

from typing import Any, NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, signed, unsigned


class Arrays(NamedTuple):
    """Services and relations are numbered application by application. An arc is one direction of a link.

    x[service, node] says that the service runs on the node. A *relation* ties two services of one application, and
    y[relation, arc] says that the route between their nodes uses the arc.

    A *row* limits a weighted sum of x and y to its capacity. The weights are stored in factors. Each *consumer*
    (the services, then the relations) has a few *terms*, and each term names a *pattern* that many terms share. At a
    *place* (a node for a service, an arc for a relation) a term loads row `first row + offset` with `amount * factor`.
    A weight may be 0, and no variable has two positive weights in one row.
    """

    cost: np.ndarray  # int64 [service, node]
    arc_cost: np.ndarray  # int64 [relation, arc]
    capacity: np.ndarray  # int64 [row]
    term_start: np.ndarray  # int64 [consumer + 1]
    term: np.ndarray  # int64 [term, 3]: the first row, the amount, and where its pattern starts
    pattern: np.ndarray  # int64 [start + place, 2]: the offset and the factor
    source: np.ndarray  # int64 [relation]
    target: np.ndarray  # int64 [relation]
    measure: np.ndarray  # int32 [pair, criterion], where a pair is source node * nodes + target node
    limit: np.ndarray  # int32 [relation, criterion]: a pair of nodes is allowed if no measure exceeds its limit
    route: np.ndarray  # int32 [step, 2]: an arc, or -1 at the end, and the next step. A pair's route starts at `pair`
    service_start: np.ndarray  # int64 [application + 1]
    relation_start: np.ndarray  # int64 [application + 1]
    incident_start: np.ndarray  # int64 [service + 1], into `incident`
    incident: np.ndarray  # int64, the relations of each service
    order: np.ndarray  # int64 [service]: each application's services, parents of the spanning forest first
    parent_relation: np.ndarray  # int64 [service]: the forest's relation towards the root, or -1
    in_forest: np.ndarray  # bool [relation]


@inline
def service_terms(arrays: Arrays, service: int) -> Any:
    """Return the range of a service's terms."""
    return range(unsigned(arrays.term_start[service]), arrays.term_start[service + 1])


@inline
def relation_terms(arrays: Arrays, relation: int) -> Any:
    """Return the range of a relation's terms."""
    consumer = arrays.cost.shape[0] + relation
    return range(unsigned(arrays.term_start[consumer]), arrays.term_start[consumer + 1])


@inline
def item(arrays: Arrays, term: int, place: int) -> tuple[int, int]:
    """Return the row that a term loads at a place, and the weight."""
    term = unsigned(term)
    at = unsigned(arrays.term[term, 2] + place)
    return unsigned(arrays.term[term, 0] + arrays.pattern[at, 0]), arrays.term[term, 1] * arrays.pattern[at, 1]


@inline
def route_step(arrays: Arrays, step: int) -> tuple[int, int]:
    """Return a step's arc, which is negative once the route has ended, and the next step. Routes run backwards."""
    return signed(arrays.route[unsigned(step), 0]), signed(arrays.route[unsigned(step), 1])


@inline
def allowed(arrays: Arrays, relation: int, pair: int) -> bool:
    """Tell whether a relation may have its ends on a pair of nodes (b in thesis §3.1)."""
    good = True
    for criterion in range(arrays.limit.shape[1]):
        good &= arrays.measure[pair, criterion] <= arrays.limit[relation, criterion]
    return good


@inline
def pair_of(arrays: Arrays, relation: int, service: int, node: int, other_node: int) -> int:
    """Return the index of the node pair with `service` on `node` and the relation's other end on `other_node`."""
    nodes = arrays.cost.shape[1]
    return node * nodes + other_node if arrays.source[relation] == service else other_node * nodes + node


@inline
def other_end(arrays: Arrays, relation: int, service: int) -> int:
    """Return the service at the other end of a relation."""
    return arrays.source[relation] + arrays.target[relation] - service


@inline
def fits(arrays: Arrays, service: int, node: int, room: np.ndarray) -> bool:
    """Tell whether a service on a node fits into `room`, which is int64 [row] and not negative."""
    good = True
    for term in service_terms(arrays, service):
        row, weight = item(arrays, term, node)
        good &= weight <= room[row]
    return good


@inline
def fit_together(arrays: Arrays, relation: int, node: int, room: np.ndarray) -> bool:
    """Tell whether the rows that both ends of a relation load on one node have room for both."""
    good = True
    for term in service_terms(arrays, arrays.source[relation]):
        row, weight = item(arrays, term, node)
        for other_term in service_terms(arrays, arrays.target[relation]):
            other_row, other_weight = item(arrays, other_term, node)
            good &= (row != other_row) | (weight + other_weight <= room[row])
    return good
