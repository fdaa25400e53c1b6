"""Who talks to whom, and what the routes between the nodes cost."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.problem import Problem


class TrafficGraph(NamedTuple):
    """A relation pays at least its `least_volume` times the distance from its source's node to its target's.

    Where one resource has prices, it pays just that, and both volumes are equal. All of it holds up to float rounding.
    """

    start: np.ndarray  # int64 [service + 1], into the next two
    relation: np.ndarray  # int64: the relations of each service
    partner: np.ndarray  # int64: the service at the other end of each
    volume: np.ndarray  # float64 [relation]: what it typically pays per distance
    least_volume: np.ndarray  # float64 [relation]
    distance: np.ndarray  # float64 [node, node]: 0 where there is no route


def traffic_graph(problem: Problem) -> TrafficGraph:
    """The problem must have costs on arcs."""
    arrays = problem.arrays
    price = arrays.arc_cost.sum(axis=0, dtype=np.float64)
    price /= price.max()
    priced = np.flatnonzero(price)
    least_volume = np.full(len(arrays.source), np.inf)
    for arcs in np.array_split(priced, 1 + len(priced) // 64):  # in slices, which bounds the memory
        least_volume = np.minimum(least_volume, (arrays.arc_cost[:, arcs] / price[arcs]).min(axis=1))
    owner = np.repeat(np.arange(problem.service_count), np.diff(arrays.incident_start))
    return TrafficGraph(
        start=arrays.incident_start,
        relation=arrays.incident,
        partner=(arrays.source + arrays.target)[arrays.incident] - owner,
        volume=arrays.arc_cost.sum(axis=1) / price.sum(),
        least_volume=least_volume,
        distance=_distances(problem, price),
    )


def _distances(problem: Problem, price: np.ndarray) -> np.ndarray:
    """Walk all routes at once."""
    distance = np.zeros(problem.node_count**2)
    pairs = steps = np.arange(len(distance))
    while len(pairs):
        arcs, steps = problem.arrays.route[steps].T
        pairs, steps = pairs[arcs >= 0], steps[arcs >= 0]
        distance[pairs] += price[arcs[arcs >= 0]]
    return distance.reshape(problem.node_count, -1)
