"""Classes of equal services, nodes and rows, once the relations are left out.

Classes are numbered in order of first appearance.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.problem import Problem


class NodeRows(NamedTuple):
    """The distinct ways in which services load rows. Both are int64 [distinct term, node]."""

    row: np.ndarray
    factor: np.ndarray


def node_rows(problem: Problem) -> NodeRows:
    """Return the row and the factor at each node, for each distinct first row and pattern of the services' terms."""
    arrays = problem.arrays
    terms, size = arrays.term[: arrays.term_start[problem.service_count]], max(1, len(arrays.pattern))
    first, start = np.divmod(np.unique(terms[:, 0] * size + terms[:, 2]), size)
    entries = arrays.pattern[start[:, None] + np.arange(problem.node_count)]
    return NodeRows(first[:, None] + entries[..., 0], entries[..., 1])


def own_nodes(problem: Problem, rows: NodeRows) -> np.ndarray:
    """Return int64 [row]: the only node at which services load it, or -1."""
    row, node = rows.row[rows.factor > 0], np.nonzero(rows.factor > 0)[1]
    owner = np.full(len(problem.arrays.capacity), -1)
    owner[row] = node
    owner[row[owner[row] != node]] = -1
    return owner


def service_classes(problem: Problem, domain: np.ndarray, *, by_rows: bool = True) -> np.ndarray:
    """Return int64 [service]. Those of a class have the same hosts, the same costs there, and the same weights.

    Without `by_rows` only the amounts count, and not which rows they load.
    """
    placed = _equal_rows(problem.arrays.cost, domain).tolist()
    return classes_of(
        (s < problem.first_auxiliary, placed[s], _terms(problem, s, by_rows)) for s in range(problem.service_count)
    )


def node_classes(problem: Problem, domain: np.ndarray, *, by_shared_rows: bool = True) -> np.ndarray:
    """Return int64 [node]. Those of a class look the same to every service, and have equal capacities and switches.

    They also load the same shared rows, such as those of a zone. Without `by_shared_rows` equal ones are enough.
    """
    arrays, rows, switch = problem.arrays, node_rows(problem), problem.switch
    services = np.setdiff1d(first_members(_equal_rows(arrays.cost, domain)), switch)
    facts = [_equal_rows(arrays.cost[services].T, domain[services].T).tolist()]
    if rows.row.size:
        shared = (own_nodes(problem, rows)[rows.row] < 0) & by_shared_rows
        known_by = np.where(shared, -2 - rows.row, arrays.capacity[rows.row])
        facts += [_equal_rows(each.T, rows.factor.T > 0).tolist() for each in (known_by, rows.factor)]

    def switch_facts(node: int) -> Hashable:
        if (own := switch[node]) < 0:
            return node == problem.nowhere
        places = [node, problem.nowhere]
        return _terms(problem, own, True), *domain[own, places].tolist(), *arrays.cost[own, places].tolist()

    return classes_of(zip(*facts, map(switch_facts, range(problem.node_count)), strict=True))


def row_classes(problem: Problem, node_class: np.ndarray) -> np.ndarray:
    """Return int64 [row]: equal for the rows that one term loads on the nodes of one class, each its own."""
    rows, count, first = node_rows(problem), len(problem.arrays.capacity), first_members(node_class)
    own = (rows.factor > 0) & (own_nodes(problem, rows)[rows.row] >= 0) if rows.row.size else rows.row > 0
    linked = own & own[:, first]
    ends, label = np.array([rows.row[linked], rows.row[:, first][linked]], np.int64), np.arange(count)
    while (label[ends[0]] != label[ends[1]]).any():  # each component takes its least row's number, mostly at once
        np.minimum.at(label, ends.ravel(), np.tile(label[ends].min(axis=0), 2))
    return numbered(label)


def rough_classes(problem: Problem, domain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return classes of nodes and of services that overlook what each pays on a few nodes, and all shared rows.

    In a re-plan every service has a node of its own, so that no two are equal. No proof may rest on these classes.
    """
    arrays, count, rows = problem.arrays, problem.service_count, node_rows(problem)
    own = own_nodes(problem, rows) >= 0
    terms = arrays.term[: arrays.term_start[count]]
    some_place = {start: np.argmax(arrays.pattern[start:][: problem.node_count, 1] > 0) for start in set(terms[:, 2])}
    places = terms[:, 2] + np.array([some_place[start] for start in terms[:, 2]], np.int64)
    kept = own[terms[:, 0] + arrays.pattern[places, 0]]
    usual = arrays.cost[: problem.first_auxiliary].max(axis=0)
    cost = np.broadcast_to(usual, arrays.cost.shape)
    start = np.append(0, kept.cumsum())[arrays.term_start[: count + 1]]
    blurred = replace(problem, arrays=arrays._replace(cost=cost, term=terms[kept], term_start=start))
    nodes = numbered(node_classes(blurred, domain) * (problem.node_count + 1) + numbered(problem.opening_cost))
    return nodes, service_classes(blurred, domain)


def numbered(keys: np.ndarray) -> np.ndarray:
    """Give equal keys the same number, in order of first appearance."""
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[number])


def first_members(classes: np.ndarray) -> np.ndarray:
    """Return, for each thing, the first of its class."""
    _, first, number = np.unique(classes, return_index=True, return_inverse=True)
    return np.asarray(first[number])


def classes_of(keys: Iterable[Hashable]) -> np.ndarray:
    """Do what `numbered` does, for keys of any type."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def equal_columns(table: np.ndarray) -> np.ndarray:
    """Give the equal columns of a table the same number."""
    return classes_of(column.tobytes() for column in table.T)


def _terms(problem: Problem, service: int, by_rows: bool) -> bytes:
    terms = problem.arrays.term[problem.arrays.term_start[service] : problem.arrays.term_start[service + 1]]
    return bytes((terms if by_rows else np.sort(terms[:, 1])).tobytes())


def _equal_rows(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the first row that equals each: it counts the same entries, and has the same values there.

    A hash proposes it, and a comparison decides. Both go a few rows at a time. No value may be -1.
    """

    def entries(rows: np.ndarray) -> np.ndarray:
        return np.asarray((values[rows].astype(np.int64, copy=False) + 1) * counted[rows])

    def batches(rows: np.ndarray) -> list[np.ndarray]:
        return np.array_split(rows, 1 + len(rows) * values.shape[1] // 100_000)

    every = np.arange(len(values))
    weights = np.random.default_rng(0).integers(2**63, size=values.shape[1]) * 2 + 1
    first = first_members(np.concatenate([np.einsum("ij,j->i", entries(rows), weights) for rows in batches(every)]))
    for rows in batches(np.flatnonzero(first != every)):
        collided = rows[(entries(rows) != entries(first[rows])).any(axis=1)]
        first[collided] = collided
    return first
