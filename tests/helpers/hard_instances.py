"""Random instances that are hard for their size: tight, mostly feasible, with rules in combination and a running state.

Rules drawn blindly mostly contradict each other, or do not bind. So a hidden placement is drawn first, and every rule
and capacity is set close to what it needs. It ignores the costs, so the optimum lies elsewhere.
"""

import itertools
import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction

from bnp.model import Application, Chain, Dependency, Instance, Link, Network, Node, Service, Spread, Together

SMALL, MEDIUM = 9, 20
"""Numbers of replicas. Brute force (`optimum_of`) settles the first, and the MIP (`mip_optimum`) both."""
TRAITS = {
    "sites": 0.5,  # groups of applications keep to nodes of their own, though one may roam
    "relations": 0.5,  # dependencies, links, chains and `together`
    "running": 0.65,  # current nodes, also for more or fewer replicas than are now asked for
    "max_moves": 0.6,  # if running
    "fixed_costs": 0.5,
    "rejection": 0.35,
    "drop_cost": 0.5,  # if rejection
    "rules": 0.6,  # apart, together, spread, chains, select, properties
    "twins": 0.35,  # equal nodes, links and applications
    "fine": 0.2,  # bytes that miss by one, and decimal costs
    "overbooked": 0.15,  # some limits fall short of the hidden placement
}
"""The chance of each."""


def hard_instance(seed, size=SMALL, *, in_place=0.7, **traits):
    """Return an instance with `size` replicas. Traits that are not given as true or false are drawn.

    `in_place` is the chance that a replica runs where the hidden placement has it. With 1, `max_moves` is at most 2.
    """
    assert set(traits) <= set(TRAITS), traits
    return _Draw(random.Random(f"hard {seed} {size}"), size, in_place, traits).instance()


class _Draw:
    def __init__(self, rng, size, in_place, given):
        self.rng, self.size, self.in_place = rng, size, in_place
        self.has = {trait: self.chance(chance) for trait, chance in TRAITS.items()} | given
        sites = rng.choice([2, 2, 3] if size >= 15 else [2]) if self.has["sites"] else 1
        per_site = max(3, round((size / sites) ** 0.55) + rng.choice([0, 1]))
        self.sites = {site: [f"{site}{k}" for k in range(per_site)] for site in "abc"[:sites]}
        self.names = [name for names in self.sites.values() for name in names]
        self.zone = {name: f"{name[0]}-{int(name[1:]) % 2}" for name in self.names}
        self.gpu = {name: self.has["twins"] or self.chance(0.7) for name in self.names}
        self.byte = 2**30 if self.has["fine"] else 1
        self.wiring = self.draw_wiring()
        self.hidden = {}
        """By application and service, the node of each replica."""
        self.load = defaultdict(Counter)
        """What the hidden placement uses of each node and arc."""
        self.moves = 0

    def chance(self, probability):
        return self.rng.random() < probability

    def rule(self, probability):
        return self.has["rules"] and self.chance(probability)

    def slack(self, *usual):
        return -1 if self.has["overbooked"] and self.chance(0.25) else self.rng.choice(usual)

    def price(self, most):
        return Fraction(self.rng.randint(1, 20 * most), 20) if self.has["fine"] else self.rng.randint(1, most)

    def instance(self):
        applications = []
        for number, site in enumerate(self.sites):
            room = (self.size + number) // len(self.sites)
            while room:
                size = min(room, self.rng.choice([1, 2, 2, 3, 3, 4] + [5, 6] * (self.size >= 15)))
                application = self.application(f"app{len(applications)}", site, size)
                applications.append(application)
                room -= size
                while self.has["twins"] and room >= size and self.chance(0.5):
                    applications.append(self.twin(application, f"app{len(applications)}", site))
                    room -= size
        spread = [self.spread(applications) for _ in range(2) if self.rule(0.3)]
        limited = self.has["running"] and self.has["max_moves"]
        max_moves = max(0, self.moves + self.slack(0, 0, 0, 1, 2)) if limited else None
        return Instance(self.network(), applications, spread, max_moves)

    def draw_wiring(self):
        """Return the network without capacities and costs, which is enough to know the routes."""
        rng, names, ends = self.rng, self.names, []
        if self.has["relations"] and self.has["twins"]:
            ends = [(name, f"hub-{name[0]}") for name in names]
            ends += itertools.pairwise(f"hub-{site}" for site in self.sites)
        elif self.has["relations"]:
            for own in self.sites.values():
                ends += [(rng.choice(own[:at]), own[at]) for at in range(1, len(own))]
                ends += [pair for pair in itertools.combinations(own, 2) if pair not in ends and self.chance(0.25)]
            ends += itertools.pairwise(own[0] for own in self.sites.values())
        links = [Link(pair, properties={"latency": 1 if self.has["twins"] else rng.randint(1, 3)}) for pair in ends]
        return Network([Node(name) for name in dict.fromkeys(itertools.chain(names, *ends))], links)

    def application(self, name, site, size):
        rng, services = self.rng, []
        roams = self.chance(0.08)
        while size:
            count = min(size, rng.choice([1, 1, 2, 2, 3]))
            service = Service(f"s{len(services)}", self.demand(), replicas=count if count > 1 else None)
            if len(self.sites) > 1 and not roams:
                service = replace(service, **rng.choice([{"nodes": self.sites[site]}, {"select": {"site": site}}]))
            services.append(self.furnished(service, self.hide(name, service, site), site))
            size -= count
        hidden, names = self.hidden[name], [service.name for service in services]
        ends = [(rng.choice(names[:at]), names[at]) for at in range(1, len(names)) if self.chance(0.9)]
        ends += [pair for pair in itertools.permutations(names, 2) if pair not in ends and self.chance(0.15)]
        dependencies = [self.dependency(hidden, *pair) for pair in ends if self.has["relations"]]
        groups = [list(group) for count in (1, 2) for group in itertools.combinations(names, count)]
        hosts = [(group, [node for each in group for node in hidden[each]]) for group in groups]
        apart = [group for group, nodes in hosts if 1 < len(nodes) == len(set(nodes)) and self.rule(0.3)]
        together = [
            Together(group, None if len(set(nodes)) == 1 and self.chance(0.5) else "zone")
            for group, nodes in hosts
            if self.has["relations"] and len(nodes) > 1 and len({self.zone[n] for n in nodes}) == 1 and self.rule(0.3)
        ]
        steps = [(a, b) for a, b in itertools.permutations(dependencies, 2) if a.target == b.source]
        chains = [self.chain(hidden, *pair) for pair in steps[:2] if self.rule(0.5)]
        application = Application(name, services, dependencies, apart, None, together, chains)
        if self.has["rejection"] and self.chance(0.6):
            application = replace(application, rejection_cost=self.price(30 * sum(each.count for each in services)))
            if self.chance(0.6) and self.has["drop_cost"]:
                application = replace(application, drop_cost=math.inf if self.chance(0.3) else self.price(40))
        return application

    def twin(self, application, name, site):
        for service in application.services:
            self.hide(name, service, site)
        self.moves += self.rng.choice([0, 1, 2])
        for dependency in application.dependencies:
            self.carry(self.hidden[name], dependency)
        return replace(application, name=name)

    def demand(self):
        rng = self.rng
        if self.chance(0.04):
            return {}
        ram = rng.randint(1, 6) * self.byte + (self.has["fine"] and self.chance(0.5))
        return {"cpu": rng.randint(3, 13)} | ({"ram": ram} if self.chance(0.6) else {})

    def hide(self, application, service, site):
        """Place the replicas of a service, each on the emptier of two nodes."""
        nodes = self.hidden.setdefault(application, {})[service.name] = []
        for _ in range(service.count):
            nodes.append(min(self.rng.sample(self.sites[site], 2), key=lambda node: self.load[node]["cpu"]))
            self.load[nodes[-1]].update(service.resources)
        return nodes

    def furnished(self, service, hidden, site):
        """Add what concerns one service alone."""
        rng, own = self.rng, self.sites[site]
        if self.rule(0.15) and all(self.gpu[node] for node in hidden):
            service = replace(service, properties={"gpu": 1})
        if not self.has["twins"] and self.chance(0.3):
            service = replace(service, costs={node: self.price(12) for node in own if self.chance(0.6)})
        if not self.has["running"] or self.chance(0.15):
            return service
        before = [node if self.chance(self.in_place) else rng.choice([*own, None]) for node in hidden]
        before += rng.choices(own, k=2)
        before = before[: max(1, service.count + rng.choice([0, 0, 0, -1, 1, 1, 2]))]
        rng.shuffle(before)
        running = Counter(filter(None, before))
        moves = min(running.total(), len(hidden)) - (running & Counter(hidden)).total()
        self.moves += moves
        cost = math.inf if not moves and self.chance(0.08) else rng.choice([0, 1, self.price(10)])
        return replace(service, current=before, migration_cost=cost)

    def dependency(self, hidden, source, target):
        dependency = Dependency(
            source, target, {"mbps": self.rng.randint(1, 6)}, {}, self.rng.choice(["all", "matched"])
        )
        self.carry(hidden, dependency)
        if self.chance(0.3):
            return replace(
                dependency, properties={"latency": max(0, self.latency(hidden, dependency) + self.slack(0, 1))}
            )
        return dependency

    def routes(self, hidden, dependency):
        sources, targets = hidden[dependency.source], hidden[dependency.target]
        pairs = itertools.product(sources, targets)
        if dependency.pairing == "matched":
            pairs = [
                (sources[k % len(sources)], targets[k % len(targets)]) for k in range(max(len(sources), len(targets)))
            ]
        return [list(itertools.pairwise(self.wiring.route(*pair))) for pair in pairs]

    def carry(self, hidden, dependency):
        routes = self.routes(hidden, dependency)
        for arc in itertools.chain(*routes):
            self.load[arc]["mbps"] += Fraction(dependency.resources["mbps"], len(routes))

    def latency(self, hidden, dependency):
        routes = self.routes(hidden, dependency)
        return max(sum(self.wiring.link(*arc).properties["latency"] for arc in route) for route in routes)

    def chain(self, hidden, first, second):
        limit = self.latency(hidden, first) + self.latency(hidden, second) + self.slack(0, 0, 1)
        return Chain([first.source, first.target, second.target], {"latency": max(0, limit)})

    def spread(self, applications):
        rng, over = self.rng, self.rng.choice([None, "zone", "zone", "site"])
        chosen = rng.sample(applications, min(len(applications), rng.choice([1, 2, 3])))
        members = {
            each.name: [s.name for s in rng.sample(each.services, min(2, len(each.services)))] for each in chosen
        }
        place = {name: {None: name, "zone": self.zone[name], "site": name[0]}[over] for name in self.names}
        count = Counter(dict.fromkeys(place.values(), 0))
        count.update(place[node] for name, own in members.items() for each in own for node in self.hidden[name][each])
        at_most = max(1, max(count.values()) + self.slack(0))
        at_least = min(*count.values(), at_most) if all(each.rejection_cost is None for each in chosen) else 0
        has_hubs = over is None and len(self.wiring.nodes) > len(self.names)
        if at_least and not has_hubs:
            return Spread(members, over, rng.choice([None, at_most]), at_least)
        return Spread(members, over, at_most)

    def network(self):
        nodes = [self.node(name) for name in self.names]
        links = [self.link(link) for link in self.wiring.links]
        if self.has["twins"]:
            kinds = self.rng.choice([1, 2, 2])
            for _, own in itertools.groupby(range(len(nodes)), key=lambda at: self.names[at][0]):
                own = list(own)
                for kind in (own[first::kinds] for first in range(kinds)):
                    room = {key: max(nodes[at].resources[key] for at in kind) for key in ("cpu", "ram")}
                    for at in kind:
                        nodes[at] = replace(
                            nodes[kind[0]], name=nodes[at].name, labels=nodes[at].labels, resources=room
                        )
            room = {"mbps": max((link.resources["mbps"] for link in links), default=0)}
            links = [replace(link, resources=room, prices=links[0].prices) for link in links]
        hubs = [replace(hub, cost=50) for hub in self.wiring.nodes[len(nodes) :]]
        return Network(nodes + hubs, links)

    def node(self, name):
        load, roomy = self.load[name], self.has["fixed_costs"] and self.chance(0.5)
        cpu = max(4, load["cpu"] + self.slack(0, 1, 2, 3, 5, 8) + 12 * roomy)
        ram = max(2, math.ceil(load["ram"] / self.byte) + self.slack(0, 1, 2, 4, 6) + 4 * roomy) * self.byte
        return Node(
            name,
            0 if self.has["fixed_costs"] and self.chance(0.5) else self.price(25),
            {"cpu": cpu, "ram": math.inf if self.chance(0.05) else ram},
            {"gpu": int(self.gpu[name])},
            20 + self.price(60) if self.has["fixed_costs"] and self.chance(0.9) else 0,
            {"cpu": self.price(3)} if self.chance(0.3) else {},
            {"site": name[0], "zone": self.zone[name]},
        )

    def link(self, link):
        need = math.ceil(max(self.load[link.ends]["mbps"], self.load[link.ends[::-1]]["mbps"]))
        prices = {"mbps": self.price(4)} if self.chance(0.6) else {}
        return replace(link, resources={"mbps": max(1, need + self.slack(0, 1, 3, 6))}, prices=prices)
