"""Small random instances and their brute-force answers, which share nothing with the solver's arrays."""

import functools
import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np

from bnp.model import Application, Dependency, Instance, Link, Network, Node, Service
from tests.helpers.operator_rules import rejection_price

GIGABYTE = 2**30


@functools.cache
def random_instance(seed, rules=False):
    """Return a tight instance of 3 to 5 nodes. `rules` adds operating rules, decimals, bytes and non-ASCII names."""
    rng = random.Random(2 * seed + rules)
    sizes = [rng.choice([1, 2, 3, 3, 4]) for _ in range(rng.randint(2, 4))]
    while sum(sizes) > 9:
        sizes[sizes.index(max(sizes))] -= 1
    prefix = rng.choice(["n", "nœud ", "节点-"]) if rules else "n"
    names = [f"{prefix}{index}" for index in range(rng.randint(3, 5))]
    in_bytes = rules and rng.random() < 0.4
    tenths = Fraction(1, 10) if rules and rng.random() < 0.3 else 1

    def size(amount):
        return amount * GIGABYTE + rng.choice([0, 0, 1]) if in_bytes else amount

    applications = [
        _application(rng, f"{'appli-é' if rules else 'app'}{index}", count, names, rules, size, tenths)
        for index, count in enumerate(sizes)
    ]
    demand = Counter()
    for application in applications:
        for service in application.services:
            demand.update(service.resources)
    cpu = demand["cpu"] / tenths / len(names)
    ram = demand["ram"] / (GIGABYTE if in_bytes else 1) / len(names)
    nodes = [
        Node(
            name,
            _cost(rng, rules),
            {
                "cpu": math.inf
                if rng.random() < 0.04
                else max(5, round(cpu * rng.uniform(0.9, 1.8 if rules else 1.5))) * tenths,
                "ram": size(max(3, round(ram * rng.uniform(1.0, 2.2)))),
            },
            {"gpu": int(index == 0 or rng.random() < 0.6), "level": 2 if index == 1 else rng.randint(1, 3)},
        )
        for index, name in enumerate(names)
    ]
    return Instance(_network(rng, nodes, rules, size), applications)


def _cost(rng, rules):
    if rules and rng.random() < 0.3:
        return rng.choice([0, Fraction(rng.randint(1, 200), 10), Fraction(rng.randint(1, 80), 4)])
    return rng.randint(1, 30)


def _application(rng, name, count, nodes, rules, size, tenths):
    names = [f"{'śluzba' if rules else 's'}{index}" for index in range(count)]
    services = []
    for service in names:
        extra = {}
        if rules and rng.random() < 0.15:
            extra["nodes"] = rng.sample(nodes, rng.randint(1, len(nodes) - 1))
        if rules and rng.random() < 0.25:
            extra |= {"current": rng.choice(nodes), "migration_cost": rng.choice([0, 3, 11, Fraction(5, 2), math.inf])}
        resources = {"cpu": rng.randint(1, 5) * tenths} | (
            {"ram": size(rng.randint(1, 3))} if rng.random() < 0.6 else {}
        )
        services.append(Service(service, resources, rng.choice([{}, {}, {}, {}, {"gpu": 1}, {"level": 2}]), **extra))
    pairs = [(rng.randrange(index), index)[:: rng.choice([1, -1])] for index in range(1, count) if rng.random() < 0.9]
    pairs += [pair for pair in itertools.permutations(range(count), 2) if pair not in pairs and rng.random() < 0.15]
    dependencies = [_dependency(rng, names[source], names[target], rules, size) for source, target in pairs]
    apart = []
    if rules and count > 1 and rng.random() < 0.3:
        apart.append(rng.sample(names, rng.randint(2, min(3, count))))
    rejection_cost = rng.choice([0, 15, 40, 90, Fraction(121, 2)]) if rules and rng.random() < 0.3 else None
    return Application(name, services, dependencies, apart, rejection_cost)


def _dependency(rng, source, target, rules, size):
    resources = {"bandwidth": size(rng.randint(1, 4))} if rng.random() < 0.9 else {}
    if rng.random() < 0.3:
        resources["flows"] = rng.randint(1, 2)
    properties = {"latency": rng.randint(2, 9)} if rng.random() < 0.6 else {}
    if rng.random() < 0.15:
        properties["jitter"] = rng.randint(1, 4)
    if rules and rng.random() < 0.2:
        properties["security"] = rng.randint(1, 3)
    if rules and rng.random() < 0.2:
        properties["availability"] = Fraction(rng.choice(["0.81", "0.891", "0.9", "0.99"]))
    return Dependency(source, target, resources, properties)


def _network(rng, nodes, rules, size):
    names = [node.name for node in nodes]
    pairs = [(rng.randrange(index), index) for index in range(1, len(names)) if index == 1 or rng.random() < 0.93]
    pairs += [pair for pair in itertools.combinations(range(len(names)), 2) if pair not in pairs and rng.random() < 0.3]
    links = []
    for pair in pairs:
        properties = {"latency": rng.randint(1, 4), "jitter": rng.randint(0, 2)}
        if rules:
            properties |= {"security": rng.randint(1, 3), "availability": Fraction(rng.choice(["0.9", "0.99", "1"]))}
        resources = {
            "bandwidth": math.inf if rng.random() < 0.05 else size(rng.randint(3, 6)),
            "flows": rng.randint(1, 3),
        }
        links.append(Link(tuple(names[end] for end in pair[:: rng.choice([1, -1])]), resources, properties))
    routes = {}
    for _ in range(rng.randint(0, 3)):
        walk = [rng.randrange(len(names))]
        for _ in range(rng.randint(2, 3)):
            onward = [sum(pair) - walk[-1] for pair in pairs if walk[-1] in pair and sum(pair) - walk[-1] not in walk]
            walk += rng.sample(onward, min(1, len(onward)))
        if len(walk) > 2:
            routes[walk[0], walk[-1]] = [names[step] for step in walk]
    aggregate = {"security": "min", "availability": "product"} if rules else {}
    return Network(nodes, links, list(routes.values()), rng.choice([None, "latency"]), aggregate)


def mappings(instance, application_index):
    """Return every way to place one application on the empty network, as {service: node}. Rejection is not one."""
    return [mapping for _, mapping, _ in _choices(instance, application_index) if mapping is not None]


def feasible_placements(instance):
    """Yield (exact cost, placement) for every feasible placement."""
    return _placements(instance, [math.inf])


@functools.cache
def optimum(seed, rules=False):
    """Return the exact optimal cost of `random_instance(seed, rules)`, or None where it is infeasible."""
    below = [math.inf]
    for cost, _ in _placements(random_instance(seed, rules), below):
        below[0] = cost
    return None if below[0] == math.inf else below[0]


def assignment_of(problem, placement):
    """Return a placement as the solver's array of nodes."""
    index = {node.name: position for position, node in enumerate(problem.instance.network.nodes)}
    hosts = [
        problem.nowhere if placement[application.name] is None else index[placement[application.name][name]]
        for application, _, name in problem.replicas
    ]
    return problem.tidied(np.array(hosts, np.int64))


def _placements(instance, below):
    """Yield the placements cheaper than `below[0]`, which the caller may lower on the way."""
    applications = instance.applications
    choices = [sorted(_choices(instance, index), key=lambda choice: choice[0]) for index in range(len(applications))]
    if not all(choices):
        return
    room = _capacities(instance.network)

    def extend(depth, cost, chosen):
        if depth == len(applications):
            yield cost, {application.name: mapping for application, mapping in zip(applications, chosen, strict=True)}
            return
        rest = sum(later[0][0] for later in choices[depth + 1 :])
        for price, mapping, use in choices[depth]:
            if cost + price + rest >= below[0]:
                return
            if all(amount <= room[key] for key, amount in use.items()):
                room.subtract(use)
                yield from extend(depth + 1, cost + price, [*chosen, mapping])
                room.update(use)

    yield from extend(0, 0, [])


def _capacities(network):
    """Return the capacity of each (node, resource) and (from node, to node, resource)."""
    room = Counter({(node.name, name): amount for node in network.nodes for name, amount in node.resources.items()})
    for link in network.links:
        for name, amount in link.resources.items():
            room[(*link.ends, name)] = room[(*link.ends[::-1], name)] = amount
    return room


def _choices(instance, application_index):
    """Yield (cost, mapping, use of each capacity) for one application alone; a rejection has the mapping None."""
    network, application = instance.network, instance.applications[application_index]
    services, room = application.services, _capacities(network)
    if (price := rejection_price(application)) != math.inf:
        yield price, None, {}
    ways = [_ways(network, dependency) for dependency in application.dependencies]
    for hosts in itertools.product(*([node for node in network.nodes if _may_host(node, s)] for s in services)):
        mapping = {service.name: node.name for service, node in zip(services, hosts, strict=True)}
        routes = [
            way.get((mapping[d.source], mapping[d.target]))
            for way, d in zip(ways, application.dependencies, strict=True)
        ]
        if None in routes or any(len({mapping[name] for name in group}) < len(group) for group in application.apart):
            continue
        use = {}
        consumers = [((mapping[service.name],), service) for service in services]
        consumers += [(hop, d) for route, d in zip(routes, application.dependencies, strict=True) for hop in route]
        for place, consumer in consumers:
            for name, amount in consumer.resources.items():
                use[(*place, name)] = use.get((*place, name), 0) + amount
        if all(amount <= room[key] for key, amount in use.items()):
            moves = sum(s.migration_cost for s in services if s.current not in (None, mapping[s.name]))
            yield sum(node.cost for node in hosts) + moves, mapping, use


def _may_host(node, service):
    return (
        all(node.properties.get(name, 0) >= level for name, level in service.properties.items())
        and (service.nodes is None or node.name in service.nodes)
        and (service.current in (None, node.name) or service.migration_cost != math.inf)
    )


def _ways(network, dependency):
    """Return the hops between each pair of nodes whose route meets the dependency's limits."""
    links = {ends: link for link in network.links for ends in (link.ends, link.ends[::-1])}
    ways = {}
    for source, target in itertools.product([node.name for node in network.nodes], repeat=2):
        route = (source,) if source == target else network.route(source, target)
        if route is not None:
            hops = list(itertools.pairwise(route))
            if all(
                _meets(network.aggregate.get(name, "sum"), [links[hop].properties[name] for hop in hops], limit)
                for name, limit in dependency.properties.items()
            ):
                ways[source, target] = hops
    return ways


def _meets(aggregate, values, limit):
    if aggregate == "sum":
        return sum(values) <= limit
    return (min(values, default=math.inf) if aggregate == "min" else math.prod(values)) >= limit
