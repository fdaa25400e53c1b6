"""Instances with free routing, and brute force over their placements and all simple paths."""

import functools
import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx

from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service
from tests.helpers.operator_rules import (
    channels,
    joined_pairs,
    operator_placements,
    replica_names,
    replica_paths,
    route_meets,
)


def with_free_routing(instance, hidden, seed):
    """Free the routes, and make them matter: add links that close cycles, and make some others thinner or dearer.

    Most services are kept near their nodes in the `hidden` placement, since they would otherwise avoid all traffic.
    """
    rng, network = random.Random(f"free routing {seed}"), instance.network
    if not network.links:
        return replace(instance, network=replace(network, routing="free"))
    names = [node.name for node in network.nodes]
    unjoined = [ends for ends in itertools.combinations(names, 2) if network.link(*ends) is None]
    count = min(len(unjoined), max(0, len(names) + rng.choice([0, 1, 2, 2]) - len(network.links)))
    added = [replace(rng.choice(network.links), ends=ends) for ends in rng.sample(unjoined, count)]
    widest = {name: max(link.resources[name] for link in network.links) for name in network.links[0].resources}
    has_prices, has_gain = rng.random() < 0.6, rng.random() < 0.15

    def varied(link):
        sizes = {
            name: rng.choice([own, own, widest[name], Fraction(1, 2) * own]) for name, own in link.resources.items()
        }
        prices = (
            {name: rng.choice([0, 1, 1, 2, 7, 20]) for name in sizes if rng.random() < 0.8}
            if has_prices
            else link.prices
        )
        gain = (
            {"uptime": rng.choice([0, Fraction(11, 10), Fraction(11, 10)])} if has_gain and rng.random() < 0.4 else {}
        )
        return replace(link, resources=sizes, prices=prices, properties={**link.properties, **gain})

    links = [varied(link) for link in (*network.links, *added)]

    def held(application, service):
        nodes = {hidden[application.name][name] for name in service.names} | set(rng.sample(names, rng.choice([0, 1])))
        return replace(service, nodes=sorted(nodes)) if rng.random() < 0.7 else service

    applications = [replace(a, services=[held(a, each) for each in a.services]) for a in instance.applications]
    return replace(instance, network=replace(network, links=links, routing="free"), applications=applications)


def crowded_ring(seed):
    """Return an instance in which flows compete for the links of a ring with chords, and limits bar long detours."""
    rng = random.Random(f"crowded ring {seed}")
    names = [f"n{k}" for k in range(rng.choice([5, 6]))]
    ring = list(itertools.pairwise([*names, names[0]]))
    chords = rng.sample([(names[k], names[k + 2]) for k in range(3)], rng.choice([0, 1, 2]))
    price, duplexes = rng.choice([0, 1]), rng.choice([["full"], ["half"], ["full", "half"]])
    links = [
        Link(ends, {"bandwidth": rng.randint(5, 11)}, {"latency": rng.choice([1, 1, 2])}, {"bandwidth": price}, duplex)
        for ends, duplex in zip(ring + chords, rng.choices(duplexes, k=9), strict=False)
    ]
    nodes = [Node(name, 1 + 6 * k, {"cpu": rng.choice([3, 4])}) for k, name in enumerate(names)]

    def application(number, size):
        own = [f"s{k}" for k in range(size)]
        services = [Service(name, {"cpu": 1}, nodes=rng.sample(names, rng.choice([1, 2, 2]))) for name in own]
        services[0] = Service("s0", nodes=rng.sample(names[:2], rng.choice([1, 2])))
        needs = [
            Dependency(*ends, {"bandwidth": rng.randint(3, 6)}, {"latency": rng.choice([2, 3, 3, 9])})
            for ends in itertools.pairwise(own)
        ]
        chains = [Chain(own, {"latency": rng.randint(3, 5)})] * (size > 2)
        return Application(f"app{number}", services, needs, [own], rng.choice([None, 90]), chains=chains)

    applications = [application(*each) for each in enumerate(rng.choice([(2, 2, 2, 2), (3, 2, 2), (3, 3, 2)]))]
    return Instance(Network(nodes, links, [names[:3]] * (rng.random() < 0.2), routing="free"), applications)


def free_optimum(instance):
    """Return the exact least cost over all placements and paths, or None where there is none."""
    without_traffic = [replace(each, dependencies=(), chains=()) for each in instance.applications]
    placements = sorted(operator_placements(replace(instance, applications=without_traffic)), key=lambda each: each[0])
    routing, best = Routing(instance), math.inf
    for cost, placement in placements:
        if cost >= best:
            break
        best = min(best, cost + routing.cheapest(placement, best - cost))
    return None if best == math.inf else best


class Routing:
    def __init__(self, instance):
        self._network = network = instance.network
        self._graph = nx.Graph([link.ends for link in network.links])
        self._graph.add_nodes_from(node.name for node in network.nodes)
        self._listed = {(route[0], route[-1]): route for route in network.routes}
        self._flows, self._chains = [], []
        for application in instance.applications:
            names, joined = {service.name: replica_names(service) for service in application.services}, {}
            for each in application.dependencies:
                joined[each.source, each.target] = pairs = joined_pairs(each, names[each.source], names[each.target])
                share = {name: Fraction(amount, len(pairs)) for name, amount in each.resources.items()}
                self._flows += [((application.name, *pair), share, each.properties) for pair in pairs]
            for chain in application.chains:
                for path in replica_paths(chain, names, joined):
                    legs = [(application.name, *pair) for pair in itertools.pairwise(path)]
                    self._chains += [(legs, *limit) for limit in chain.properties.items()]
        self._ways = functools.cache(self._ways)

    def _ways(self, flow, ends):
        """Return (cost, use, room) of each path that meets a flow's limits, the cheapest first."""
        (name, share, limits), ways = self._flows[flow], []
        for path in [self._listed[ends]] if ends in self._listed else nx.all_simple_paths(self._graph, *ends):
            hops = [(hop, self._network.link(*hop)) for hop in itertools.pairwise(path)]
            if route_meets(self._network, hops, limits):
                cost = sum(link.prices.get(key, 0) * amount for _, link in hops for key, amount in share.items())
                use = [
                    ((channel, key), amount, link.resources[key])
                    for channel, (_, link) in zip(channels(hops), hops, strict=True)
                    for key, amount in share.items()
                ]
                for number, (legs, key, limit) in enumerate(self._chains):
                    use += [(number, sum(link.properties[key] for _, link in hops), limit)] * legs.count(name)
                if _with_use({}, use) is not None:
                    ways.append((cost, use))
        return sorted(ways, key=lambda way: way[0])

    def cheapest(self, placement, below):
        """Return the least cost of a placement's traffic, if that is below a limit, and otherwise infinity."""
        choices = []
        for number, ((application, source, target), _, _) in enumerate(self._flows):
            if (hosts := placement[application]) is not None and hosts[source] != hosts[target]:
                choices.append(self._ways(number, (hosts[source], hosts[target])))
        if not all(choices):
            return math.inf
        choices.sort(key=len)
        best, seen = below, set()

        def extend(depth, cost, used):
            nonlocal best
            if cost + sum(ways[0][0] for ways in choices[depth:]) >= best:
                return
            if depth == len(choices):
                best = cost
            elif (state := (depth, cost, frozenset(used.items()))) not in seen:
                seen.add(state)
                for price, use in choices[depth]:
                    if (total := _with_use(used, use)) is not None:
                        extend(depth + 1, cost + price, total)

        extend(0, 0, {})
        return best if best < below else math.inf


def _with_use(used, use):
    total = dict(used)
    for key, amount, room in use:
        total[key] = total.get(key, 0) + amount
        if total[key] > room:
            return None
    return total
