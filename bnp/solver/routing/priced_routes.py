"""Other fixed routes for the same network: the paths that work, and elsewhere those that avoid congested links."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bnp.model import Instance
from bnp.model.names import altered
from bnp.solver.routing.router import PathFinder
from bnp.solver.routing.traffic import Arcs


def on_priced_routes(instance: Instance, router: PathFinder, paths: Mapping[int, Arcs]) -> Instance:
    """Return an instance with fixed routes, whose placements are valid in this one on those routes.

    Where flows join two nodes by several `paths`, the largest flow sets the route.
    """
    traffic, network, name = router.traffic, instance.network, "price"
    while any(name in link.properties for link in network.links):
        name += "'"
    links = [
        altered(link, properties={**link.properties, name: price})
        for link, price in zip(network.links, _link_prices(instance, router, paths), strict=True)
    ]
    by_size = sorted(paths, key=lambda number: sum(traffic.flows[number].demands.values()))
    chosen = {(traffic.tails[paths[k][0]], traffic.heads[paths[k][-1]]): paths[k] for k in by_size} | traffic.listed
    routes = [
        [traffic.node_names[node] for node in (source, *traffic.heads[list(arcs)])]
        for (source, _), arcs in chosen.items()
    ]
    priced = replace(network, links=links, routes=routes, route_by=name, routing="fixed")
    return altered(instance, network=priced, origin=None)


def _link_prices(instance: Instance, router: PathFinder, paths: Mapping[int, Arcs]) -> list[int]:
    """A link's usual weight rises with its congestion. How steeply is drawn, so that each call gives other routes."""
    traffic, network = router.traffic, instance.network
    load = np.zeros(len(traffic.capacity))
    for number, arcs in paths.items():
        for resource, demand in traffic.flows[number].demands.items():
            load[traffic.resources[resource][list(arcs)]] += demand
    fullness = (load / np.maximum(1, traffic.capacity.astype(float))) ** 4
    by_row = fullness + router.congestion / max(1e-9, router.congestion.max())
    congestion = sum((by_row[rows] for rows in traffic.resources), np.zeros(len(traffic.tails)))
    barred = np.bincount([flow.usable for flow in traffic.flows]) @ ~np.array(traffic.usable) / len(traffic.flows)
    surcharge = (router.random.uniform(0, 2) * congestion + 4 * barred).reshape(-1, 2).max(axis=1)

    usual = [weights[::2] for weights in router.weights[:-1]]
    usual += [each.on_arcs[::2] / max(1, each.on_arcs.mean()) for each in router.lengths.values()]
    weight = np.mean(usual, axis=0) + 0.01 if usual else np.ones(len(network.links))
    noise = [router.random.uniform(1, 1.05) for _ in network.links]
    return list(np.ceil(1000 * weight * (1 + surcharge) * noise).astype(int).tolist())
