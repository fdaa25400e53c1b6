"""The network: first its links and routes, and then capacities close to what the hidden placement needs."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

from bnp import Instance, Link, Network, Node

AGGREGATES = {"latency": "sum", "jitter": "sum", "security": "min", "uptime": "product"}


def draw_topology(draw):
    draw.reseed("topology")
    rng, ends = draw.rng, []
    if draw.has["relations"] and draw.has["twins"]:
        ends = [(name, f"hub-{name[0]}") for name in draw.hosts]
        ends += itertools.pairwise(f"hub-{site}" for site in draw.sites)
    elif draw.has["relations"]:
        for own in draw.sites.values():
            ends += [(rng.choice(own[:at]), own[at]) for at in range(1, len(own))]
            chance = 0.6 if draw.has["listed_routes"] else 0.25
            ends += [pair for pair in itertools.combinations(own, 2) if pair not in ends and draw.chance(chance)]
        ends += itertools.pairwise(own[0] for own in draw.sites.values())
        if draw.has["irregular"] and draw.chance(0.3):
            ends.remove(rng.choice(ends))
    ends += draw.masts.items()
    nodes = [Node(name) for name in dict.fromkeys(itertools.chain(draw.hosts, *ends))]
    if not ends:
        return Network(nodes)
    common = _link_properties(draw)
    links = [
        Link(pair[:: rng.choice([1, -1])], properties=common if draw.has["twins"] else _link_properties(draw))
        for pair in ends
    ]
    routes = _listed_routes(draw, ends) if draw.has["listed_routes"] else []
    return Network(nodes, links, routes, rng.choice([None, "latency"]), AGGREGATES)


def _link_properties(draw):
    rng = draw.rng
    latency, uptime = rng.randint(1, 3), Fraction(rng.choice(["0.9", "0.99", "1"]))
    if draw.has["near_limits"]:
        latency = Fraction(latency, 10) + Fraction(rng.choice([0, 0, 1, -1]), 10**draw.digits)
        uptime = 1 if draw.chance(0.1) else Fraction("0.99999001")  # its powers are about 1e-12 short of ten digits
    security = math.inf if draw.has["irregular"] and draw.chance(0.1) else rng.choice([1, 1, 2, 3])
    return {"latency": latency, "jitter": rng.randint(0, 2), "security": security, "uptime": uptime}


def _listed_routes(draw, ends):
    """Return random walks, which are often detours."""
    routes = {}
    for _ in range(draw.rng.randint(2, 6)):
        walk = [draw.rng.choice(draw.rng.choice(ends))]
        for _ in range(draw.rng.randint(2, 3)):
            onward = [node for pair in ends if walk[-1] in pair for node in pair if node not in walk]
            walk += draw.rng.sample(onward, min(1, len(onward)))
        routes[walk[0], walk[-1]] = walk
    return list(routes.values())


def with_capacities(draw, applications):
    """Return the instance without its rules."""
    draw.reseed("capacities")
    applications = _carried(draw, applications)
    nodes = [_host(draw, name) for name in draw.hosts]
    links = [_link(draw, link) for link in draw.topology.links]
    if draw.has["twins"]:
        nodes, links = _equal_hosts(draw, nodes), _equal_links(links)
    on_board = {"cpu": 6 * draw.core} if draw.chance(0.3) else {}
    for node in draw.topology.nodes[len(draw.hosts) :]:
        nodes.append(replace(node, resources=on_board) if node.name in draw.masts else replace(node, cost=50))
    return Instance(replace(draw.topology, nodes=nodes, links=links), applications)


def _carried(draw, applications):
    """Add the hidden placement's traffic to the load, and leave out the dependencies for which it has no route."""
    by_name = {application.name: application for application in applications}
    for family in draw.families:
        kept = [
            dependency
            for dependency in by_name[family[0]].dependencies
            if all(None not in draw.routes(name, dependency) for name in family) or draw.oversteps()
        ]
        for name, dependency in itertools.product(family, kept):
            routes = draw.routes(name, dependency)
            share = {resource: Fraction(amount, len(routes)) for resource, amount in dependency.resources.items()}
            draw.shares += share.values()
            for route in filter(None, routes):
                for arc in itertools.pairwise(route):
                    draw.load[arc].update(share)
        by_name |= {name: replace(by_name[name], dependencies=kept) for name in family}
    return list(by_name.values())


def _host(draw, name):
    load, fixed_costs = draw.load[name], draw.has["fixed_costs"]
    roomy = not draw.has["tight"] and draw.chance(0.9 if draw.has["replicated"] else 0.5 * fixed_costs)
    cpu = max(4, load["cpu"] // draw.core + draw.slack(0, 1, 2, 3, 5, 8) + 12 * roomy) * draw.core
    ram = max(2, math.ceil(load["ram"] / draw.byte) + draw.slack(0, 1, 2, 4, 6) + 4 * roomy) * draw.byte
    return Node(
        name,
        0 if fixed_costs and draw.chance(0.5) else draw.price(25),
        {"cpu": _or_unlimited(draw, cpu), "ram": math.inf if draw.chance(0.05) else ram},
        {"gpu": int(draw.has["twins"] or draw.chance(0.7))},
        20 + draw.price(60) if fixed_costs and draw.chance(0.9) else 0,
        {resource: draw.price(3) for resource in ("cpu", "ram")[: 1 + (draw.byte == 1)] if draw.chance(0.2)},
        {"site": name[0]} | ({"zone": draw.zone[name]} if name in draw.zone else {}),
    )


def _link(draw, link):
    def capacity(resource):
        need = max(draw.load[link.ends][resource], draw.load[link.ends[::-1]][resource])
        if draw.has["replicated"] and resource == "mbps" and draw.shares:  # room for just one more pair of replicas
            need += draw.rng.choice(draw.shares)
            return Fraction(math.ceil(10 * need), 10)
        return _or_unlimited(draw, max(1, math.ceil(need) + draw.slack(0, 1, 3, 6)))

    resources = {resource: capacity(resource) for resource in ("mbps", "flows")[: 1 + draw.has["irregular"]]}
    prices = {resource: draw.price(4) for resource in resources if draw.chance(0.6)}
    return replace(link, resources=resources, prices=prices)


def _or_unlimited(draw, capacity):
    return math.inf if draw.has["irregular"] and draw.chance(0.08) else capacity


def _largest(parts):
    return {resource: max(part.resources[resource] for part in parts) for resource in parts[0].resources}


def _equal_hosts(draw, nodes):
    """Make the hosts of each site of one or two sorts."""
    sorts, equal = draw.rng.choice([1, 2, 2]), {}
    for site, first in itertools.product(draw.sites, range(sorts)):
        sort = [node for node in nodes if node.labels["site"] == site][first::sorts]
        for node in sort:
            equal[node.name] = replace(sort[0], name=node.name, labels=node.labels, resources=_largest(sort))
    return [equal[node.name] for node in nodes]


def _equal_links(links):
    return [replace(link, resources=_largest(links), prices=links[0].prices) for link in links]
