"""Small worlds that change at random, in every way that a planner's world can."""

import itertools
import random
from dataclasses import MISSING, fields, replace
from fractions import Fraction
from functools import partial

from bnp import InputError, Service
from tests.helpers.hard_instances import hard_instance


def without_listed_routes(instance):
    return replace(instance, network=replace(instance.network, routes=()))


def changing_worlds(seed, steps, first=None):
    """Yield worlds that each differ from the one before by up to three changes. What has not changed is shared."""
    rng = random.Random(f"changes {seed}")
    first = world = first or hard_instance(seed, 6 + seed % 4, running=seed % 4 == 0)
    for _ in range(steps):
        yield world
        for change in rng.sample(_CHANGES, rng.choice([0, 1, 1, 1, 2, 2, 3])):
            try:
                world = change(rng, world, first)
            except (InputError, IndexError, ValueError):  # this world has nothing of the kind to change
                continue


def _one_changed(rng, parts, change):
    at = rng.randrange(len(parts))
    return [*parts[:at], *change(parts[at]), *parts[at + 1 :]]


def _scaled(rng, amounts):
    return {name: amount * rng.choice([1, 1, 2]) / rng.choice([1, 1, 2]) for name, amount in amounts.items()}


def _network_with(network, **parts):
    """Listed routes go with their links."""
    joined = {frozenset(link.ends) for link in parts.get("links", network.links)}
    routes = [route for route in network.routes if joined.issuperset(map(frozenset, itertools.pairwise(route)))]
    return replace(network, **{"routes": routes} | parts)


def _with_network(world, **parts):
    return replace(world, network=_network_with(world.network, **parts))


def _node_changes(rng, world, _):
    def change(node):
        return [replace(node, cost=rng.randint(0, 30), resources=_scaled(rng, node.resources))]

    return _with_network(world, nodes=_one_changed(rng, world.network.nodes, change))


def _node_relabels(rng, world, _):
    other = rng.choice(world.network.nodes)

    def change(node):
        return [replace(node, labels=other.labels, properties=other.properties, fixed_cost=other.fixed_cost)]

    return _with_network(world, nodes=_one_changed(rng, world.network.nodes, change))


def _node_goes(rng, world, _):
    gone = rng.choice(world.network.nodes).name
    applications = [
        replace(
            each,
            services=[
                replace(
                    service,
                    current=None,
                    nodes=service.nodes and [name for name in service.nodes if name != gone],
                    costs={name: cost for name, cost in service.costs.items() if name != gone},
                )
                for service in each.services
            ],
        )
        for each in world.applications
    ]
    nodes = [node for node in world.network.nodes if node.name != gone]
    links = [link for link in world.network.links if gone not in link.ends]
    return replace(world, network=_network_with(world.network, nodes=nodes, links=links), applications=applications)


def _nodes_return(_, world, first):
    return replace(world, network=first.network)


def _order_changes(rng, world, _):
    def shuffled(parts):
        return rng.sample(parts, len(parts))

    applications = [replace(each, services=shuffled(each.services)) for each in shuffled(world.applications)]
    world = _with_network(world, nodes=shuffled(world.network.nodes), links=shuffled(world.network.links))
    return replace(world, applications=applications)


def _link_changes(rng, world, _):
    def change(link):
        other, name = rng.choice(world.network.links), rng.choice(list(link.properties))
        properties = link.properties | {name: other.properties[name] * rng.choice([1, Fraction(9, 10)])}
        resources = _scaled(rng, link.resources)
        return [
            rng.choice(
                [
                    replace(link, properties=properties),
                    replace(link, resources=resources),
                    replace(link, prices=other.prices),
                    replace(link, duplex="full" if link.duplex == "half" else "half"),
                ]
            )
        ]

    return _with_network(world, links=_one_changed(rng, world.network.links, change))


def _link_moves(rng, world, _):
    ends = rng.choice(list(itertools.permutations([node.name for node in world.network.nodes], 2)))

    def change(link):
        return [replace(link, ends=ends), *[link] * rng.randint(0, 1)]

    return _with_network(world, links=_one_changed(rng, world.network.links, change))


def _vehicle_moves(rng, world, _):
    links = list(world.network.links)
    at = rng.choice([at for at, link in enumerate(links) if any(end.startswith("vehicle") for end in link.ends)])
    mast = rng.choice([node.name for node in world.network.nodes if node.labels])
    links[at] = replace(links[at], ends=(max(links[at].ends), mast))
    return _with_network(world, links=links)


def _routing_changes(rng, world, _):
    by = None if world.network.route_by else "latency"
    return _with_network(world, **rng.choice([{"route_by": by}, {"routes": list(world.network.routes)[1:]}]))


def _one_field_changes(rng, world, _):
    """Put any one optional field of any part back to its default, which also covers rules that are added later."""
    return rng.choice(list(_with_one_default(world)))()


def _with_one_default(part):
    """Yield functions that each return the part with one field, of itself or of a part within it, at its default."""
    for field in fields(part):
        value = getattr(part, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.name in ("applications", "services", "dependencies") and value:
            for at, inner in enumerate(value):
                for change in _with_one_default(inner):
                    yield partial(_with_changed_entry, part, field.name, at, change)
        elif field.init and default is not MISSING and value and value != default:
            yield partial(replace, part, **{field.name: default})


def _with_changed_entry(part, name, at, change):
    entries = getattr(part, name)
    return replace(part, **{name: [*entries[:at], change(), *entries[at + 1 :]]})


def _equal_application_comes(rng, world, _):
    smallest = min(rng.sample(world.applications, 2), key=lambda each: sum(s.count for s in each.services))
    return replace(world, applications=[*world.applications, replace(smallest, name=f"{smallest.name}-again")])


def _application_goes(rng, world, _):
    return replace(world, applications=_one_changed(rng, world.applications, lambda _: []), spread=())


def _applications_return(_, __, first):
    return first


def _application_changes(rng, world, _):
    def service(each):
        replicas = rng.choice([each.replicas, each.replicas, None, 2])
        return [replace(each, resources=_scaled(rng, each.resources), replicas=replicas, current=None)]

    def change(each):
        dependencies = [replace(one, resources=_scaled(rng, one.resources)) for one in each.dependencies]
        return [replace(each, services=_one_changed(rng, each.services, service), dependencies=dependencies)]

    return replace(world, applications=_one_changed(rng, world.applications, change))


def _service_comes(rng, world, _):
    def change(each):
        return [
            replace(each, services=[*each.services, Service("extra", {"cpu": 1})], rejection_cost=rng.randint(0, 200))
        ]

    return replace(world, applications=_one_changed(rng, world.applications, change))


def _shared_part_changes(rng, world, _):
    def change(part):
        return [replace(part, cost=rng.randint(0, 30), resources=_scaled(rng, part.resources))]

    return replace(world, shared=_one_changed(rng, world.shared, change))


def _limit_on_moves_changes(rng, world, _):
    return replace(world, max_moves=rng.choice([None, None, 0, 1, 2]))


_CHANGES = [
    _node_changes,
    _node_relabels,
    _node_goes,
    _nodes_return,
    _order_changes,
    _link_changes,
    _link_moves,
    _vehicle_moves,
    _vehicle_moves,
    _routing_changes,
    _one_field_changes,
    _one_field_changes,
    _equal_application_comes,
    _application_goes,
    _applications_return,
    _application_changes,
    _service_comes,
    _shared_part_changes,
    _limit_on_moves_changes,
]
