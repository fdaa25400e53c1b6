"""A quick estimate of a small move, which turns most of them down before they are priced exactly.

It sees the nodes' costs and a few resources of each node, and assumes the best of everything else. It has no branch
that depends on the data, since a processor guesses those wrong. An error here only wastes or misses a move.
"""

from typing import NamedTuple

import numpy as np

from bnp.lowering.rules import node_resources
from bnp.solver.kernels.jit import inline, unsigned
from bnp.solver.search.annealing.penalised import Penalised
from bnp.solver.search.space import SearchSpace

NEIGHBOURS = 16
"""The entries of a service's sample of neighbours. A fixed number needs no branch."""
_MOST_RESOURCES = 3
"""Of one node. Those that services need most of are screened."""


class Screen(NamedTuple):
    row: np.ndarray  # uint32 [lane, node]: the row of one of its resources
    resource: np.ndarray  # uint32 [lane, node]. Lanes that a node does not need have the last, which nobody demands
    demand: np.ndarray  # float64 [service, resource]
    is_screened: np.ndarray  # bool [row]
    neighbour: np.ndarray  # uint32 [service, NEIGHBOURS]: a sample of those that it has a relation with, or itself
    max_unscreened_saving: np.ndarray  # float64 [service]: what moving it could save that the screen does not see


def screen_of(space: SearchSpace) -> Screen:
    problem, arrays, services = space.problem, space.arrays, space.problem.service_count
    firsts = [block.first for block in problem.row_blocks if block.origin.rule == node_resources.RULE]
    terms = arrays.term[: arrays.term_start[services]]
    consumer = np.repeat(np.arange(services), np.diff(arrays.term_start[: services + 1]))
    demand, need = np.zeros((services, len(firsts) + 1)), np.zeros((len(firsts) + 1, problem.node_count))
    for resource, first in enumerate(firsts):
        own = np.flatnonzero(terms[:, 0] == first)
        if len(own) and np.ptp(terms[own, 2]) == 0:  # amounts that differ by node are left to the exact price
            demand[consumer[own], resource], start = terms[own, 1], terms[own[0], 2]
            is_limited = arrays.pattern[start : start + problem.nowhere, 1] > 0
            room = np.maximum(1, arrays.capacity[first : first + problem.nowhere])
            need[resource, :-1] = is_limited * demand[:, resource].sum() / room
    lanes = min(_MOST_RESOURCES, int((need > 0).sum(axis=0).max()))
    in_use = need.any(axis=1, keepdims=True)  # if there are lanes for all, each keeps to one resource
    lanes = int(in_use.sum()) if in_use.sum() <= _MOST_RESOURCES else lanes
    rank = np.broadcast_to(in_use * 1.0, need.shape) if lanes == in_use.sum() else need
    chosen = np.argsort(-rank, axis=0, kind="stable")[:lanes]
    is_used = np.take_along_axis(need, chosen, axis=0) > 0
    row = (np.array([*firsts, 0])[chosen] + np.arange(problem.node_count)) * is_used
    is_screened = np.zeros(len(arrays.capacity), bool)
    is_screened[row[is_used]] = True
    resource_of = np.where(is_used, chosen, len(firsts)).astype(np.uint32)
    return Screen(row.astype(np.uint32), resource_of, demand, is_screened, _neighbours(space), np.zeros(services))


def _neighbours(space: SearchSpace) -> np.ndarray:
    arrays, own = space.arrays, np.arange(space.problem.service_count)[:, None]
    degree = np.diff(arrays.incident_start)[:, None]
    spaced = (np.arange(NEIGHBOURS) + space.random.random(own.shape)) / NEIGHBOURS * degree
    ends = np.append((arrays.source + arrays.target)[arrays.incident], 0)
    sampled = ends[arrays.incident_start[:-1, None] + spaced.astype(int)] - own
    return np.where(degree > 0, sampled, own).astype(np.uint32)


@inline
def demand_at(screen: Screen, lane: int, service: int, node: int) -> float:
    return float(screen.demand[service, screen.resource[lane, node]])


@inline
def penalty_change(state: Penalised, screen: Screen, lane: int, node: int, added: float) -> float:
    """Return the change in a node's penalty for one resource, when its load changes by `added`."""
    row, penalties = unsigned(screen.row[lane, node]), state.penalties
    before = np.float64(state.load[row] - state.arrays.capacity[row])
    after = before + added
    jumps = np.float64(np.int32(after > 0) - np.int32(before > 0))
    grown = 0.5 * (added + abs(after) - abs(before))
    return float(penalties.row_weight[row] * (penalties.jump * jumps + penalties.slope[row] * grown))
