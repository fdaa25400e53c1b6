"""Cuts: whichever paths the flows take, those that leave a set of nodes must fit on the links that leave it.

A cut is a price of 1 on those links. As a row of the relaxation, it gets its multiplier from the solver's own bounds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.solver.routing.traffic import TrafficModel

_MOST_AT_ONCE = 6
"""For each placement, resource and direction."""


class LinkCut(NamedTuple):
    resource: int
    inside: frozenset[int]
    is_two_way: bool
    """Whether the flows that enter count too. That is stronger where both directions of a link share a row."""

    def crossing(self, node_count: int) -> np.ndarray:
        """Return the pairs of nodes whose flows cross it, each as source * node_count + target."""
        is_inside = np.zeros(node_count, bool)
        is_inside[list(self.inside)] = True
        inside, outside = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)
        ways = [(inside, outside), (outside, inside)][: 1 + self.is_two_way]
        return np.concatenate([np.add.outer(sources * node_count, targets).ravel() for sources, targets in ways])

    def capacity(self, traffic: TrafficModel) -> int:
        is_inside = np.zeros(traffic.node_count, bool)
        is_inside[list(self.inside)] = True
        tails, heads = is_inside[traffic.tails], is_inside[traffic.heads]
        rows = np.unique(traffic.resources[self.resource][tails != heads if self.is_two_way else tails > heads])
        return int(sum(traffic.capacity[rows].tolist()))


def _ways(rows: np.ndarray) -> list[bool]:
    """Return the values of `is_two_way` that are worth having."""
    return sorted(set((rows[::2] == rows[1::2]).tolist()))


def single_node_cuts(traffic: TrafficModel) -> Iterator[LinkCut]:
    """Yield the cuts around one node that the flows could overload."""
    nodes = frozenset(range(traffic.node_count))
    for resource, rows in enumerate(traffic.resources):
        total = sum(flow.demands.get(resource, 0) for flow in traffic.flows)
        for is_two_way in _ways(rows):
            for node in range(traffic.node_count):
                for inside in ({node},) if is_two_way else ({node}, nodes - {node}):
                    if (cut := LinkCut(resource, frozenset(inside), is_two_way)).capacity(traffic) < total:
                        yield cut


def violated_cuts(traffic: TrafficModel, hosts: np.ndarray) -> Iterator[LinkCut]:
    """Yield cuts that a placement overloads. They are found by growing sets of nodes greedily, so some are missed."""
    count, ends = traffic.node_count, (traffic.tails, traffic.heads)
    is_linked = np.zeros((count, count), bool)
    is_linked[ends] = True
    for resource, rows in enumerate(traffic.resources):
        demand, capacity = np.zeros((count, count)), np.zeros((count, count))
        for flow in traffic.flows:
            if hosts[flow.source] != hosts[flow.target]:
                demand[hosts[flow.source], hosts[flow.target]] += flow.demands.get(resource, 0)
        capacity[ends] = traffic.capacity[rows]
        seeds = np.flatnonzero(demand.any(axis=0) | demand.any(axis=1))
        for is_two_way in _ways(rows) if len(seeds) else ():
            if is_two_way:
                shared = np.zeros((count, count))
                shared[ends] = capacity[ends] * (rows[::2] == rows[1::2]).repeat(2)
                excess = demand + demand.T - (capacity + capacity.T - shared)
                yield from (LinkCut(resource, each, True) for each in _overloaded_sets(excess, is_linked, seeds))
                continue
            yield from (
                LinkCut(resource, each, False) for each in _overloaded_sets(demand - capacity, is_linked, seeds)
            )
            for each in _overloaded_sets((demand - capacity).T, is_linked, seeds):
                yield LinkCut(resource, frozenset(range(count)) - each, False)


def _overloaded_sets(excess: np.ndarray, is_linked: np.ndarray, seeds: np.ndarray) -> list[frozenset[int]]:
    """Return connected sets of nodes from which `excess` [from, to] adds up to more than 0, the worst first."""
    starts, both_ways = np.arange(len(seeds)), excess + excess.T
    is_inside = np.zeros((len(seeds), len(excess)), bool)
    is_near, best = is_inside.copy(), is_inside.copy()
    gain = np.tile(excess.sum(axis=1), (len(seeds), 1))  # of adding each node to each set
    value, best_value, added = np.zeros(len(seeds)), np.zeros(len(seeds)), seeds
    for _ in range(len(excess) - 1):
        value += np.where(is_inside[starts, added], -np.inf, gain[starts, added])
        is_inside[starts, added] = True
        is_better = value > best_value
        best[is_better], best_value[is_better] = is_inside[is_better], value[is_better]
        gain -= both_ways[added]
        is_near |= is_linked[added]
        added = np.where(is_near & ~is_inside, gain, -np.inf).argmax(axis=1)
    worst_first = [k for k in np.argsort(-best_value, kind="stable").tolist() if best_value[k] > 0]
    return list(dict.fromkeys(frozenset(np.flatnonzero(best[k]).tolist()) for k in worst_first))[:_MOST_AT_ONCE]
