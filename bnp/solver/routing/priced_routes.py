"""Other fixed routes for the same network: the paths that work, and elsewhere those that avoid congested links."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from bnp.lowering.origin import Origin
from bnp.model import Network, RouteTrees
from bnp.model.names import altered
from bnp.solver.compact.linear import TooLargeError
from bnp.solver.forms.build import dense_problem
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.problem import Problem
from bnp.solver.routing.router import PathFinder
from bnp.solver.routing.traffic import ROUTE_VERBS, Arcs, TrafficModel


def priced_network(router: PathFinder, waiting: TrafficModel, load: np.ndarray, paths: Mapping[int, Arcs]) -> Network:
    """Return the network with fixed routes that suit the `waiting` flows. Each is a valid path under free routing.

    `load` is by row. `paths` become routes, and where several join the same nodes, that of the largest flow does.
    """
    traffic, network, name = router.traffic, router.traffic.lowered.instance.network, "price"
    while any(name in link.properties for link in network.links):
        name += "'"
    links = [
        altered(link, properties={**link.properties, name: price})
        for link, price in zip(network.links, _link_prices(router, waiting, load), strict=True)
    ]
    by_size = sorted(paths, key=lambda number: sum(traffic.flows[number].demands.values()))
    chosen = {(traffic.tails[paths[k][0]], traffic.heads[paths[k][-1]]): paths[k] for k in by_size} | traffic.listed
    routes = [
        [traffic.node_names[node] for node in (source, *traffic.heads[list(arcs)])]
        for (source, _), arcs in chosen.items()
    ]
    return replace(network, links=links, routes=routes, route_by=name, routing="fixed")


def _link_prices(router: PathFinder, waiting: TrafficModel, load: np.ndarray) -> list[int]:
    """A link's usual weight rises with its congestion. How steeply is drawn, so that each call gives other routes."""
    traffic, random = router.traffic, router.random
    fullness = (load.astype(float) / np.maximum(1, traffic.capacity.astype(float))) ** 2
    by_row = fullness + 0.5 * router.congestion / max(1e-9, router.congestion.max())
    congestion = sum((by_row[rows] for rows in traffic.resources), np.zeros(len(traffic.tails)))
    barred = np.mean([~waiting.usable[flow.usable] for flow in waiting.flows[:1000]] or [congestion * 0], axis=0)
    surcharge = (random.uniform(0, 1.5) * congestion + random.uniform(1, 6) * barred).reshape(-1, 2).max(axis=1)

    usual = [weights[::2] for weights in router.weights[:-1]]
    usual += [each.on_arcs[::2] / max(1, each.on_arcs.mean()) for each in router.lengths.values()]
    weight = np.mean(usual, axis=0) + 0.01 if usual else np.ones(len(surcharge))
    noise = [random.uniform(1, 1.1) for _ in surcharge]
    return list(np.ceil(1000 * weight * (1 + surcharge) * noise).astype(int).tolist())


def problem_on_routes(traffic: TrafficModel, routes: RouteTrees, kept: np.ndarray, poll: Callable[[], None]) -> Problem:
    """Return the problem of some flows on fixed routes. Each replica stays on its node in `kept`, unless that is -1."""
    if traffic.capacity.dtype == object:
        raise TooLargeError("the links' capacities have too many digits")

    def add_routes(draft: DenseDraft) -> None:
        flows, pairs = traffic.flows, draft.pairs
        draft.domain[kept >= 0] &= np.arange(draft.nowhere + 1) == kept[kept >= 0, None]
        pairs.routes = routes
        pairs.restrict(routes.hops < 0, {flow.relation: 0 for flow in flows})
        for key, (_, aggregate, values) in traffic.measures.items():
            if limits := {flow.relation: flow.limits[key] for flow in flows if key in flow.limits}:
                pairs.limit_measure(aggregate, [value for value in values for _ in range(2)], limits)
        for number, tariff in enumerate(traffic.tariffs):
            volumes = {flow.relation: flow.volume for flow in flows if flow.tariff == number}
            draft.costs.charge_relations(volumes, dict(enumerate(tariff)))
        for resource, rows in enumerate(traffic.resources):
            if demands := {flow.relation: flow.demands[resource] for flow in flows if resource in flow.demands}:
                used, row = np.unique(rows, return_inverse=True)
                capacity = np.minimum(traffic.capacity[used], sum(demands.values()))
                block = draft.rows.add(Origin("paths", "the links"), "link", ["a link"] * len(used), capacity)
                can_overflow = capacity[row] < sum(demands.values())
                draft.rows.load_relations(block, list(demands), list(demands.values()), row, can_overflow)
                pairs.limit_routes(np.maximum, -capacity[row], {key: -each for key, each in demands.items()})

    return dense_problem(traffic.lowered.without(ROUTE_VERBS), poll, presolve=True, first=add_routes)
