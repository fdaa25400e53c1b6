"""Latency and utilisation: what a step's placement does to its users and to the network."""

import math
from collections import Counter
from collections.abc import Iterable
from statistics import fmean

from bnp.model import Network
from bnp.model.flows import route_value
from bnp.model.load import Load, Usage
from bnp.simulation.scenario import Scenario

_DECIMALS = 6


def measures_of(scenario: Scenario, network: Network, used: Usage) -> dict[str, float | None]:
    """Return the fields of `StepFigures` that say so. Vehicles count as no nodes here, but their links do as links."""
    latencies = [] if scenario.latency is None else _latencies(network, used, scenario.latency)
    on_nodes = [used.nodes[node.name] for node in scenario.fixed.network.nodes]
    measures = {
        "mean_latency": fmean(latencies) if latencies else None,
        "max_latency": max(latencies, default=None),
        "utilisation": _overall_share(on_nodes),
        "peak_utilisation": _peak_share(on_nodes),
        "peak_link_utilisation": _peak_share(used.links.values()),
    }
    return {name: None if value is None else round(value, _DECIMALS) for name, value in measures.items()}


def _latencies(network: Network, used: Usage, name: str) -> list[float]:
    """One for each pair of services that talk. Within a node it is 0."""
    routes = Counter(flow.route for flow in used.dependencies if flow.route)
    return [value for route, count in routes.items() for value in [float(route_value(network, route, name))] * count]


def _is_limited(load: Load) -> bool:
    return 0 < load.capacity < math.inf


def _overall_share(places: Iterable[dict[str, Load]]) -> float | None:
    """Add up each resource over the places that limit it, and return the share of the one that is used most."""
    sums: dict[str, tuple[float, float]] = {}
    for loads in places:
        for resource, load in loads.items():
            if _is_limited(load):
                used, capacity = sums.get(resource, (0.0, 0.0))
                sums[resource] = used + float(load.used), capacity + float(load.capacity)
    return max((used / capacity for used, capacity in sums.values()), default=None)


def _peak_share(places: Iterable[dict[str, Load]]) -> float | None:
    return max((load.share for loads in places for load in loads.values() if _is_limited(load)), default=None)
