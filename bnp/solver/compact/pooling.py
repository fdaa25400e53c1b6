"""Which services and which nodes are equal, once the relations are left out."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bnp.solver.encoding.likeness import node_rows
from bnp.solver.encoding.problem import Problem


class Pooling(NamedTuple):
    """A *group* of services shares its domain, costs and terms. The nodes of a *pool* look alike to every service.

    Groups and pools are named by their first member. The switches of a pool's nodes are one group.
    """

    group: np.ndarray  # int64 [service]
    pool: np.ndarray  # int64 [node]
    row_class: np.ndarray  # int64 [row]: equal for the rows that a term loads on the nodes of one pool
    domain: np.ndarray  # bool [service, node], without nowhere for applications of several services
    rejectable: list[int]
    """The applications of several services that may be rejected, which happens to all of their services or none."""

    @property
    def variable_count(self) -> int:
        return int(self.domain[np.ix_(np.unique(self.group), np.unique(self.pool))].sum())


def find_pooling(problem: Problem, domain: np.ndarray, *, pool_nodes: bool) -> Pooling:
    """Group the equal services. Unless `pool_nodes` is set, each node is a pool of its own."""
    arrays, domain = problem.arrays, domain.copy()
    sizes = np.diff(arrays.service_start)
    staying = np.bincount(problem.application_of, ~domain[:, problem.nowhere], len(sizes))
    rejectable = np.flatnonzero((sizes > 1) & (staying == 0)).tolist()
    domain[sizes[problem.application_of] > 1, problem.nowhere] = False

    group = _first_equal(
        (s < problem.first_auxiliary, _terms(problem, s), hosts.tobytes(), arrays.cost[s, hosts].tobytes())
        for s, hosts in enumerate(domain)
    )
    pool, row_class = np.arange(problem.node_count), np.arange(len(arrays.capacity))
    if pool_nodes:
        rows, factors = node_rows(problem)
        pool = _pools(problem, domain, np.setdiff1d(group, problem.switch), rows, factors)
        if (loaded := factors > 0).any():
            ends = np.array([rows[loaded], rows[:, pool][loaded]], np.int32)  # scipy 1.11 mislabels with wider indices
            links = coo_array((np.ones(loaded.sum()), tuple(ends)), (len(row_class),) * 2)
            row_class = connected_components(links, directed=False)[1]
    switched = problem.switch >= 0
    group[problem.switch[switched]] = problem.switch[pool[switched]]
    return Pooling(group, pool, row_class, domain, rejectable)


def _terms(problem: Problem, service: int) -> bytes:
    return problem.arrays.term[slice(*problem.arrays.term_start[service : service + 2])].tobytes()


def _pools(
    problem: Problem, domain: np.ndarray, services: np.ndarray, rows: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """Nodes that load different shared rows, such as those of two zones, stay apart: pooling would add those up."""
    arrays, loaded = problem.arrays, factors > 0
    shared = np.full(rows.shape, -1)
    for kind, (own, used) in enumerate(zip(rows, loaded, strict=True)):
        _, position, users = np.unique(own[used], return_inverse=True, return_counts=True)
        shared[kind, used] = np.where(users[position] > 1, own[used], -1)
    costs = np.where(domain[services], arrays.cost[services], -1)
    facts = np.vstack([costs, factors, shared, np.where(loaded, arrays.capacity[rows], 0)]).T

    def switch_facts(node: int) -> Hashable:
        if (switch := problem.switch[node]) < 0:
            return node == problem.nowhere
        places = [node, problem.nowhere]
        return _terms(problem, switch), *domain[switch, places].tolist(), *arrays.cost[switch, places].tolist()

    return _first_equal((column.tobytes(), switch_facts(node)) for node, column in enumerate(facts))


def _first_equal(keys: Iterable[Hashable]) -> np.ndarray:
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, index) for index, key in enumerate(keys)], np.int64)
