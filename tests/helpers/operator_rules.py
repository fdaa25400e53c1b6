"""Brute force over every cost and rule. It reads the classes' plain fields, and shares no logic with the package."""

import functools
import itertools
import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bnp.model import Application, Instance, Service
from tests.helpers.operator_instances import random_operator_instance


def operator_placements(instance, below=math.inf):
    """Yield (exact cost, placement) for every feasible placement below a cost, in every numbering of the replicas."""
    return _placements(instance, [below])


@functools.cache
def operator_optimum(seed):
    """Return the exact optimal cost of `random_operator_instance(seed)`, or None where it is infeasible."""
    return optimum_of(random_operator_instance(seed))


def optimum_of(instance):
    """Return the exact optimal cost of any small instance, or None where it is infeasible."""
    return enumerated_solution(instance)[0]


def enumerated_solution(instance, wish=None):
    """Return the optimal cost and a placement that has it, or None twice. With a `Wish`, only those that grant it."""
    below, best = [math.inf], (None, None)
    for best in _placements(instance, below, wish):
        below[0] = best[0]
    return best


class Wish(NamedTuple):
    """What `why` is asked: that an application is placed, that its service is on a node, or that a node is empty."""

    application: str | None = None
    service: str | None = None
    node: str | None = None

    def allows(self, application, hosts):
        """Tell whether one application's part of a placement agrees with the wish."""
        if self.application is None:
            return self.node not in (hosts or {}).values()
        if application != self.application:
            return True
        if hosts is None or self.service is None:
            return hosts is not None
        return any(name.partition("#")[0] == self.service and node == self.node for name, node in hosts.items())

    def is_granted_by(self, placement):
        return all(self.allows(application, hosts) for application, hosts in placement.items())


def conflict_fits(instance, names, exact=optimum_of):
    """Tell whether some applications fit. Of the others, only what helps to fill a spread stays, and fits anywhere."""
    spreads = []
    for rule in instance.spread:
        own = {owner: services for owner, services in rule.services.items() if owner in names}
        spreads += [replace(rule, services=own, at_least=None)] if own and rule.at_most is not None else []
        spreads += [replace(rule, at_most=None)] if own and rule.at_least else []
    applications = [app for app in instance.applications if app.name in names]
    for app in instance.applications:
        helping = {name for rule in spreads for name in rule.services.get(app.name, ())}
        if helping and app.name not in names:
            free = [Service(each.name, replicas=each.replicas) for each in app.services if each.name in helping]
            applications.append(Application(app.name, free))
    return (
        exact(Instance(instance.network, applications, spreads, instance.max_moves, shared=instance.shared)) is not None
    )


def replica_names(service):
    if service.replicas is None:
        return [service.name]
    return [f"{service.name}#{index + 1}" for index in range(service.replicas)]


def rejection_price(application):
    """Return what it costs to leave an application out, which is infinite where that is forbidden."""
    if application.rejection_cost is None:
        return math.inf
    runs = any(service.current is not None for service in application.services)
    return application.rejection_cost + (application.drop_cost if runs else 0)


class _Choice(NamedTuple):
    """One application on the empty network. It leaves out fixed costs and shared parts. A rejection has no mapping."""

    cost: Fraction
    mapping: dict | None
    use: dict


def _placements(instance, below, wish=None):
    """Yield the placements cheaper than `below[0]`, which the caller may lower on the way."""
    applications, nodes = instance.applications, instance.network.nodes
    room = _capacities(instance)
    choices = [sorted(_choices(instance, each, room), key=lambda choice: choice.cost) for each in applications]
    if wish is not None:
        by_name = zip((each.name for each in applications), choices, strict=True)
        choices = [[choice for choice in own if wish.allows(name, choice.mapping)] for name, own in by_name]
    if not all(choices):
        return
    required = {
        ("spread", number, place): rule.at_least
        for number, rule in enumerate(instance.spread)
        for place in _places(nodes, rule.over)
        if rule.at_least
    }

    holding = {
        ("part", node.name, part.name): (
            part.cost + sum(node.prices.get(name, 0) * amount for name, amount in part.resources.items()),
            {("node", node.name, name): amount for name, amount in part.resources.items()},
        )
        for node, part in itertools.product(nodes, instance.shared)
    }

    def extend(cost, used, in_use, chosen):
        depth, with_parts = len(chosen), used
        fixed = sum(node.fixed_cost for node in nodes if node.name in in_use)
        for key, (price, use) in holding.items():
            if key in used:
                fixed += price
                if (with_parts := _added(with_parts, use, room)) is None:
                    return
        if depth == len(applications):
            if cost + fixed < below[0] and all(used.get(key, 0) >= least for key, least in required.items()):
                yield cost + fixed, {each.name: mapping for each, mapping in zip(applications, chosen, strict=True)}
            return
        certain = cost + fixed + sum(later[0].cost for later in choices[depth + 1 :])
        for price, mapping, use in choices[depth]:
            if certain + price >= below[0]:
                return
            if (total := _added(used, use, room)) is not None:
                yield from extend(cost + price, total, in_use.union((mapping or {}).values()), [*chosen, mapping])

    yield from extend(0, {}, frozenset(), [])


def _added(used, use, room):
    """Return the sum of two uses, or None where it is past a capacity."""
    total = dict(used)
    for key, amount in use.items():
        total[key] = total[key] + amount if key in total else amount
        if total[key] > room.get(key, 0):
            return None
    return total


def _place(node, label):
    return node.labels.get(label) if label else node.name


def _places(nodes, label):
    return {_place(node, label) for node in nodes} - {None}


def _capacities(instance):
    """Return everything that applications compete for: nodes, links, places of spread rules, and moves."""
    network = instance.network
    room = {"moves": math.inf if instance.max_moves is None else instance.max_moves}
    for node in network.nodes:
        room |= {("node", node.name, name): amount for name, amount in node.resources.items()}
        room |= {("part", node.name, part.name): math.inf for part in instance.shared}
    for link in network.links:
        for ends in (link.ends, link.ends[::-1]):
            room |= {("link", ends, name): amount for name, amount in link.resources.items()}
    for number, rule in enumerate(instance.spread):
        most = math.inf if rule.at_most is None else rule.at_most
        room |= {("spread", number, place): most for place in _places(network.nodes, rule.over)}
    return room


def _choices(instance, application, room):
    if (price := rejection_price(application)) != math.inf:
        yield _Choice(price, None, {})
    network = instance.network
    names = {service.name: replica_names(service) for service in application.services}
    order = [(name, service) for service in application.services for name in names[service.name]]
    hosting = {service.name: _hosting(instance, application, service) for service in application.services}
    joined = {(d.source, d.target): joined_pairs(d, names[d.source], names[d.target]) for d in application.dependencies}
    ways = {(d.source, d.target): _ways(network, d, len(joined[d.source, d.target])) for d in application.dependencies}
    paths = [(chain, path) for chain in application.chains for path in replica_paths(chain, names, joined)]
    apart = [[name for member in group for name in names[member]] for group in application.apart]
    together = [(rule, [name for member in rule.services for name in names[member]]) for rule in application.together]
    length = functools.cache(lambda ends, key: sum(link.properties[key] for _, link in route_hops(network, *ends)))

    def rules_hold(at):
        """Judge the rules on the replicas that are placed so far."""
        for group in apart:
            taken = [at[name] for name in group if name in at]
            if len(set(taken)) < len(taken):
                return False
        for rule, group in together:
            taken = {_place(network.node(at[name]), rule.within) for name in group if name in at}
            if None in taken or len(taken) > 1:
                return False
        return len(at) < len(order) or all(
            sum(length((at[one], at[other]), key) for one, other in itertools.pairwise(path)) <= limit
            for chain, path in paths
            for key, limit in chain.properties.items()
        )

    def extend(at, cost, used):
        if len(at) == len(order):
            moves = [(s, _moves(s, [at[name] for name in names[s.name]])) for s in application.services]
            cost += sum(service.migration_cost * count for service, count in moves if count)
            used = _added(used, {"moves": sum(count for _, count in moves)}, room)
            if used is not None and cost != math.inf:
                yield _Choice(cost, at, used)
            return
        name, service = order[len(at)]
        closing = [
            (ways[ends], pair)
            for ends, pairs in joined.items()
            for pair in pairs
            if name in pair and set(pair) <= {name, *at}
        ]
        for node, hosted in hosting[service.name].items():
            now, price, total = at | {name: node}, cost, used
            for part in [hosted, *(way.get((now[source], now[target])) for way, (source, target) in closing)]:
                if part is None or (total := _added(total, part[1], room)) is None:
                    break
                price += part[0]
            else:
                if rules_hold(now):
                    yield from extend(now, price, total)

    yield from extend({}, 0, {})


def suits(service, node):
    return (
        (service.nodes is None or node.name in service.nodes)
        and all(node.properties.get(name, 0) >= level for name, level in service.properties.items())
        and all(label in node.labels and node.labels[label] in values for label, values in service.select.items())
    )


def demand_on(service, node):
    matching = [
        entry.resources
        for entry in service.resources_where
        if all(label in node.labels and node.labels[label] in values for label, values in entry.select.items())
    ]
    return dict(service.resources) | (matching[0] if matching else {})


def _hosting(instance, application, service):
    """Return (cost, use) of one replica on each node that may host it."""
    spread = [
        (number, rule)
        for number, rule in enumerate(instance.spread)
        if service.name in rule.services.get(application.name, ())
    ]
    hosting = {}
    for node in instance.network.nodes:
        if suits(service, node) and all(_place(node, rule.over) is not None for _, rule in spread):
            cost = node.cost + service.costs.get(node.name, 0)
            demand = demand_on(service, node)
            cost += sum(node.prices.get(name, 0) * amount for name, amount in demand.items())
            use = {("node", node.name, name): amount for name, amount in demand.items()}
            use |= {("part", node.name, name): 1 for name in service.uses}
            hosting[node.name] = cost, use | {("spread", number, _place(node, rule.over)): 1 for number, rule in spread}
    return hosting


def _moves(service, nodes):
    """A replica on a node where one ran before has stayed. Each other takes over a replica that ran, if one is left."""
    if service.current is None:
        return 0
    running = Counter([service.current] if isinstance(service.current, str) else filter(None, service.current))
    arrivals = 0
    for node in nodes:
        if running[node]:
            running[node] -= 1
        else:
            arrivals += 1
    return min(arrivals, running.total())


def joined_pairs(dependency, sources, targets):
    if dependency.pairing == "all":
        return [(source, target) for source in sources for target in targets]
    both = zip(itertools.cycle(sources), itertools.cycle(targets))
    return list(itertools.islice(both, max(len(sources), len(targets))))


def replica_paths(chain, names, joined):
    steps = [joined[ends] for ends in itertools.pairwise(chain.services)]
    return [
        path
        for path in itertools.product(*(names[service] for service in chain.services))
        if all(pair in step for pair, step in zip(itertools.pairwise(path), steps, strict=True))
    ]


def route_hops(network, source, target):
    route = network.route(source, target)
    return None if route is None else [(hop, network.link(*hop)) for hop in itertools.pairwise(route)]


def _ways(network, dependency, pairs):
    """Return (cost, use) of one pair between each two nodes whose route meets the dependency's limits."""
    share = {name: amount if pairs == 1 else Fraction(amount, pairs) for name, amount in dependency.resources.items()}
    ways = {}
    for ends in itertools.product([node.name for node in network.nodes], repeat=2):
        hops = route_hops(network, *ends)
        if hops is not None and route_meets(network, hops, dependency.properties):
            cost = sum(link.prices.get(name, 0) * amount for _, link in hops for name, amount in share.items())
            ways[ends] = cost, {("link", *key): share[key[1]] for key in itertools.product(channels(hops), share)}
    return ways


def channels(hops):
    """Return the direction whose capacity each hop uses. A half-duplex link has only one."""
    return [link.ends if link.duplex == "half" else hop for hop, link in hops]


def route_meets(network, hops, limits):
    return all(
        _meets(network.aggregate.get(name, "sum"), [link.properties[name] for _, link in hops], limit)
        for name, limit in limits.items()
    )


def _meets(aggregate, values, limit):
    if aggregate == "sum":
        return sum(values) <= limit
    return (min(values, default=math.inf) if aggregate == "min" else math.prod(values)) >= limit
