"""Bottlenecks: the flows that have no path within their limits around some links must fit on those links.

A cut cannot say this where other links leave the same nodes, but are too thin or lead too far round.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bnp.solver.routing.lengths import distances
from bnp.solver.routing.router import PathFinder
from bnp.solver.routing.traffic import Arcs, TrafficModel

_MOST_ROWS = 8
"""The rows with the highest prices are tried: each alone, and the first few together."""


class Bottleneck(NamedTuple):
    resource: int
    rows: frozenset[int]

    def arcs(self, traffic: TrafficModel) -> np.ndarray:
        """Return bool [arc]."""
        return np.isin(traffic.resources[self.resource], list(self.rows))

    def capacity(self, traffic: TrafficModel) -> int:
        return int(sum(traffic.capacity[list(self.rows)].tolist()))


def violated_bottlenecks(router: PathFinder, hosts: np.ndarray, paths: Mapping[int, Arcs]) -> Iterator[Bottleneck]:
    """Yield some that a placement overloads. The router has just found `paths` for only some of its flows."""
    traffic, prices = router.traffic, router.last_prices
    for resource, rows in enumerate(traffic.resources):
        priced = np.unique(rows[prices[rows] > 0])
        dearest = priced[np.argsort(-prices[priced], kind="stable")][:_MOST_ROWS].tolist()
        overloaded: set[int] = set()
        for chosen in (*([row] for row in dearest), *(dearest[:count] for count in range(2, len(dearest) + 1))):
            bottleneck = Bottleneck(resource, frozenset(chosen))
            if overloaded.isdisjoint(chosen) and _forced(router, bottleneck, hosts, paths) > bottleneck.capacity(
                traffic
            ):
                overloaded.update(chosen)
                yield bottleneck


def _forced(router: PathFinder, bottleneck: Bottleneck, hosts: np.ndarray, paths: Mapping[int, Arcs]) -> int:
    """Add up the demands of the flows that cannot avoid it."""
    traffic, total = router.traffic, 0
    is_inside = bottleneck.arcs(traffic)
    for number, flow in enumerate(traffic.flows):
        source, target = hosts[flow.source], hosts[flow.target]
        if source == target or (number in paths and not is_inside[list(paths[number])].any()):
            continue
        around = traffic.usable[flow.usable] & ~is_inside
        limits = [
            (each.on_arcs, each.most(flow.limits[key])) for key, each in router.lengths.items() if key in flow.limits
        ]
        for on_arcs, most in limits or [(np.ones(len(around)), traffic.node_count)]:
            if distances(traffic, on_arcs, around, source)[target] > most:
                total += flow.demands.get(bottleneck.resource, 0)
                break
    return total
