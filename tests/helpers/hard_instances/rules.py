"""One function for each rule or cost. It is given the draw and the instance so far, and returns the instance with it.

A rule must hold for the hidden placement, unless `draw.oversteps()` says otherwise. The functions run in this order.
"""

import functools
import itertools
import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

from bnp import Chain, ResourcesWhere, SharedPart, Spread, Together
from tests.helpers.hard_instances.applications import ONBOARD
from tests.helpers.hard_instances.network import AGGREGATES

RULES = []


def rule(function):
    RULES.append(function)
    return function


def application_rule(function):
    """Register `function(draw, application, names)`, which returns the fields to give the equal applications `names`.

    At times each of them gets a draw of its own, so that they differ in this rule alone.
    """

    @functools.wraps(function)
    def for_all(draw, instance):
        applications = {each.name: each for each in instance.applications}
        for names in _groups(draw):
            fields = function(draw, applications[names[0]], names)
            applications |= {name: replace(applications[name], **fields) for name in names}
        return replace(instance, applications=list(applications.values()))

    return rule(for_all)


def service_rule(function):
    """Register `function(draw, service, hidden, site)` likewise. `hidden` are the nodes of all the equal replicas."""

    @functools.wraps(function)
    def for_all(draw, instance):
        services = {each.name: list(each.services) for each in instance.applications}
        for names in _groups(draw):
            site = [instance.network.node(name) for name in draw.sites[draw.site_of[names[0]]]]
            for at, service in enumerate(services[names[0]]):
                if service.name != ONBOARD:
                    hidden = [instance.network.node(node) for name in names for node in draw.hidden[name][service.name]]
                    fields = function(draw, service, hidden, site)
                    for name in names if fields else ():
                        services[name][at] = replace(services[name][at], **fields)
        return replace(instance, applications=[replace(a, services=services[a.name]) for a in instance.applications])

    return rule(for_all)


def _groups(draw):
    for family in draw.families:
        yield from [[name] for name in family] if draw.chance(0.1) else [family]


@rule
def half_duplex(draw, instance):
    """Where the hidden placement uses a link both ways, the capacity grows to what both need."""
    network = instance.network
    if not (draw.has["half_duplex"] and network.links):
        return instance
    chosen = [link for link in network.links if draw.chance(0.95 if draw.has["twins"] else 0.7)]

    def shared(link):
        alike = network.links if draw.has["twins"] else [link]
        needs = [draw.load[each.ends] + draw.load[each.ends[::-1]] for each in alike]
        resources = {name: max(room, *(math.ceil(n[name]) for n in needs)) for name, room in link.resources.items()}
        return replace(link, duplex="half", resources=link.resources if draw.oversteps() else resources)

    links = [shared(link) if link in chosen else link for link in network.links]
    return replace(instance, network=replace(network, links=links))


@service_rule
def node_properties(draw, _service, hidden, _site):
    has_gpus = all(node.properties["gpu"] for node in hidden)
    return {"properties": {"gpu": 1}} if draw.wants_rule(0.15, holds=has_gpus) else {}


@service_rule
def allowed_nodes(draw, _service, hidden, site):
    names = {node.name for node in hidden}
    if draw.has["pinned"] and len(names) == 1 and draw.chance(0.4 if len(hidden) == 1 else 0.9):
        return {"nodes": list(names)}
    if not draw.wants_rule(0.08):
        return {}
    return {"nodes": [node.name for node in site if (node.name in names and not draw.oversteps()) or draw.chance(0.5)]}


@service_rule
def selectors(draw, service, hidden, _site):
    zones = {node.labels.get("zone") for node in hidden}
    if not draw.wants_rule(0.12, holds=None not in zones):
        return {}
    zones = (zones - {None}) | {draw.rng.choice(list(draw.zone.values()))}
    return {"select": {**service.select, "zone": sorted(zones)[: 1 if draw.oversteps() else None]}}


@service_rule
def service_costs(draw, _service, _hidden, site):
    if not draw.chance(0.05 if draw.has["twins"] else 0.3):
        return {}
    return {"costs": {node.name: draw.price(12) for node in site if draw.chance(0.6)}}


@service_rule
def resources_where(draw, service, hidden, site):
    """The amounts never rise on a node of the hidden placement. Entries may overlap, and the plain amount may be 0."""
    if not (draw.has["resources_where"] and draw.chance(0.7)):
        return {}
    rng, usual = draw.rng, {"cpu": 0, "ram": 0} | service.resources
    units, entries = {"cpu": draw.core, "ram": draw.byte}, []
    for _ in range(rng.choice([1, 1, 2, 3])):
        labels = rng.choice([*site, *hidden]).labels
        select = {label: value for label, value in labels.items() if label == "zone" or draw.chance(0.3)} or labels
        is_used = any(select.items() <= node.labels.items() for node in hidden) and not draw.oversteps()
        steps = [-20, -3, -1, 0] if is_used else [-20, -2, 1, 3, 6]
        names = rng.choice([["cpu"], ["cpu"], ["ram"], ["cpu", "ram"]])
        entries.append(ResourcesWhere(select, {n: max(0, usual[n] + rng.choice(steps) * units[n]) for n in names}))
    return {"resources_where": entries}


@rule
def shared_parts(draw, instance):
    def part(name):
        sizes = {"vram": draw.rng.randint(2, 5), "ram": draw.rng.randint(1, 3) * draw.byte, "cpu": 2 * draw.core}
        resources = {key: size for key, size in sizes.items() if draw.chance(0.7 if key == "vram" else 0.35)}
        return SharedPart(name, resources, draw.price(25) if draw.chance(0.7) else 0)

    if not draw.has["shared"]:
        return instance
    nodes = [replace(node, resources=node.resources | {"vram": 0}) for node in instance.network.nodes]
    shared = [part(f"part{number}") for number in range(draw.rng.choice([1, 2, 2, 3]))]
    draw.parts = [each.name for each in shared]
    return replace(instance, network=replace(instance.network, nodes=nodes), shared=shared)


@service_rule
def uses(draw, _service, _hidden, _site):
    return {"uses": [name for name in draw.parts if draw.chance(0.45)]} if draw.parts else {}


@rule
def room_for_shared_parts(draw, instance):
    """Each host gets what the hidden placement's parts take there. Equal hosts stay equal."""
    if not instance.shared:
        return instance
    held = {
        (node, name)
        for application in instance.applications
        for service in application.services
        for node, name in itertools.product(draw.hidden[application.name][service.name], service.uses)
    }
    taken = {name: Counter() for name in draw.hosts}
    for name, part in itertools.product(draw.hosts, instance.shared):
        taken[name].update(part.resources if (name, part.name) in held else {})

    def with_room(node):
        more = functools.reduce(Counter.__or__, taken.values()) if draw.has["twins"] else taken[node.name]
        more = more + Counter(vram=0 if draw.has["twins"] else draw.slack(0, 0, 1, 3, 5))
        return replace(node, resources={name: room + more[name] for name, room in node.resources.items()})

    nodes = [with_room(node) if node.name in taken else node for node in instance.network.nodes]
    return replace(instance, network=replace(instance.network, nodes=nodes))


def _groups_of_services(draw, application, names):
    """Yield each one or two services that have several replicas, with their hidden nodes in each application."""
    for count in (1, 2):
        for group in itertools.combinations([service.name for service in application.services], count):
            hidden = [[node for service in group for node in draw.hidden[name][service]] for name in names]
            if len(hidden[0]) > 1:
                yield list(group), hidden


@application_rule
def apart(draw, application, names):
    groups = [
        group
        for group, hidden in _groups_of_services(draw, application, names)
        if draw.wants_rule(0.3, holds=all(len(nodes) == len(set(nodes)) for nodes in hidden))
    ]
    return {"apart": groups}


@application_rule
def together(draw, application, names):
    rules = []
    for group, hidden in _groups_of_services(draw, application, names) if draw.has["relations"] else ():
        zones = [{draw.zone.get(node) for node in nodes} for nodes in hidden]
        if draw.wants_rule(0.3, holds=all(len(each) == 1 and None not in each for each in zones)):
            on_one_node = all(len(set(nodes)) == 1 for nodes in hidden) or draw.oversteps()
            rules.append(Together(group, None if on_one_node and draw.chance(0.5) else "zone"))
    return {"together": rules}


def _along(draw, route, name):
    """Return a link property over a route."""
    values = [draw.topology.link(*arc).properties[name] for arc in itertools.pairwise(route)]
    return {"sum": sum, "min": lambda each: min(each, default=math.inf), "product": math.prod}[AGGREGATES[name]](values)


def _worst(draw, names, dependency, name):
    values = [_along(draw, route or (), name) for each in names for route in draw.routes(each, dependency)]
    return max(values) if AGGREGATES[name] == "sum" else min(values)


def _limit(draw, name, hidden, others):
    """Return a limit that the hidden value just meets, or that the next worse of the other values just misses."""
    sign, step = 1 if AGGREGATES[name] == "sum" else -1, Fraction(1, 10**draw.digits)
    hidden, *others = (sign * min(value, 1000) for value in (hidden, *others))  # now less is better, and all is finite
    met = math.ceil(hidden / step) * step
    worse = sorted({value for value in others if value > met})[:2]
    if draw.oversteps():
        limit = met - step
    elif worse and draw.has["near_limits"] and draw.chance(0.7):
        limit = (math.ceil(draw.rng.choice(worse) / step) - 1) * step
    else:
        limit = math.ceil(draw.rng.choice([met, *worse[:1]]) / step) * step
    return max(0, sign * limit) if AGGREGATES[name] != "product" else min(1, sign * limit)


@application_rule
def route_limits(draw, application, names):
    ends = {node for name in names for nodes in draw.hidden[name].values() for node in nodes}
    pairs = itertools.product(sorted(ends), draw.sites[draw.site_of[names[0]]]) if application.dependencies else ()
    routes = [route for pair in pairs if (route := draw.topology.route(*pair))]
    chances = {"latency": 0.3, "jitter": 0.08, "security": 0.25, "uptime": 0.6 if draw.has["near_limits"] else 0.15}

    def limited(dependency):
        limits = {
            name: _limit(draw, name, _worst(draw, names, dependency, name), [_along(draw, r, name) for r in routes])
            for name, chance in chances.items()
            if draw.chance(chance)
        }
        return replace(dependency, properties=limits)

    return {"dependencies": list(map(limited, application.dependencies))}


@application_rule
def chains(draw, application, names):
    """Walk along one to three dependencies, at times back to a service that was already visited."""
    found = []
    for first in application.dependencies[:2]:
        legs = [first]
        while len(legs) < 3 and (
            onward := [each for each in application.dependencies if each.source == legs[-1].target and each not in legs]
        ):
            legs.append(draw.rng.choice(onward))
        if draw.wants_rule(0.7 if len(legs) > 1 else 0.15):
            limits = {}
            for name in draw.rng.choice([["latency"], ["latency"], ["jitter"], ["latency", "jitter"]]):
                hidden = sum(_worst(draw, names, leg, name) for leg in legs)
                longer = [hidden + link.properties[name] for link in draw.topology.links]
                limits[name] = math.inf if draw.chance(0.03) else _limit(draw, name, hidden, longer)
            found.append(Chain([first.source, *(leg.target for leg in legs)], limits))
    return {"chains": found}


@application_rule
def rejection(draw, application, _names):
    if not (draw.has["rejection"] and draw.chance(0.6)):
        return {}
    price = 0 if draw.chance(0.04) else draw.price(30 * sum(service.count for service in application.services))
    if not (draw.has["drop_cost"] and draw.chance(0.6)):
        return {"rejection_cost": price}
    return {"rejection_cost": price, "drop_cost": math.inf if draw.chance(0.3) else draw.price(40)}


@rule
def spread(draw, instance):
    return replace(instance, spread=[_spread(draw, instance) for _ in range(2) if draw.wants_rule(0.3)])


def _spread(draw, instance):
    rng, over = draw.rng, draw.rng.choice([None, "zone", "zone", "site"])
    chosen = rng.sample(instance.applications, min(len(instance.applications), rng.choice([1, 2, 3])))
    members = {each.name: [s.name for s in rng.sample(each.services, min(2, len(each.services)))] for each in chosen}
    hidden = [node for name, services in members.items() for each in services for node in draw.hidden[name][each]]
    if any(over not in instance.network.node(node).labels for node in hidden) and not draw.oversteps():
        over = None
    place = {node.name: node.labels.get(over) if over else node.name for node in instance.network.nodes}
    counts = [sum(place[node] == value for node in hidden) for value in set(place.values()) - {None}]
    at_most = max(1, max(counts) + draw.slack(0))
    at_least = min(min(counts) - draw.slack(0), at_most)
    if at_least and all(each.rejection_cost is None for each in chosen):
        return Spread(members, over, rng.choice([None, at_most]), at_least)
    return Spread(members, over, at_most)


def _moves(current, hidden):
    running = Counter(filter(None, current))
    return min(running.total(), len(hidden)) - (running & Counter(hidden)).total()


@rule
def current_nodes(draw, instance):
    """Equal applications have the same cost of moving, and half of them also run on the same nodes."""
    rng, applications = draw.rng, {each.name: each for each in instance.applications}

    def current(name, service):
        site = draw.sites[draw.site_of[name]]
        nodes = [
            n if draw.chance(draw.in_place) else rng.choice([*site, None]) for n in draw.hidden[name][service.name]
        ]
        nodes = (nodes + rng.choices(site, k=2))[: max(1, service.count + rng.choice([0, 0, 0, -1, 1, 1, 2]))]
        return rng.sample(nodes, len(nodes))

    for names in _groups(draw) if draw.has["running"] else ():
        services = {name: list(applications[name].services) for name in names}
        for at, service in enumerate(applications[names[0]].services):
            if service.name == ONBOARD or draw.chance(0.15):
                continue
            nodes = {name: current(name, service) for name in names}
            nodes |= {name: nodes[names[0]] for name in names if draw.in_place < 1 and draw.chance(0.5)}
            may_stay = not any(_moves(nodes[name], draw.hidden[name][service.name]) for name in names)
            is_fixed = draw.chance(0.08) and (may_stay or draw.oversteps())
            cost = math.inf if is_fixed else rng.choice([0, 1, draw.price(10)])
            for name in names:
                services[name][at] = replace(services[name][at], current=nodes[name], migration_cost=cost)
        applications |= {name: replace(applications[name], services=services[name]) for name in names}
    return replace(instance, applications=list(applications.values()))


@rule
def max_moves(draw, instance):
    if not (draw.has["running"] and draw.has["max_moves"]):
        return instance
    moves = sum(
        _moves(service.current_nodes, draw.hidden[application.name][service.name])
        for application in instance.applications
        for service in application.services
    )
    return replace(instance, max_moves=max(0, moves + draw.slack(0, 0, 0, 1, 2)))
