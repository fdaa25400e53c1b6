"""Small, tight random instances that mix every cost and rule."""

import functools
import itertools
import math
import random
from fractions import Fraction

from bnp.model import Application, Chain, Dependency, Instance, Link, Network, Node, Service, Spread, Together


@functools.cache
def random_operator_instance(seed):
    """Return 3 to 5 nodes and at most 8 services, counting replicas. Each seed draws its own mix of features."""
    return _Draw(seed).instance()


class _Draw:
    def __init__(self, seed):
        self.rng = rng = random.Random(f"operator rules {seed}")
        self.names = [f"n{index}" for index in range(rng.choice([3, 4, 4, 5]))]
        self.unit = rng.choice([1, 1, 1, Fraction(1, 10)])
        self.decimal = self.chance(0.35)
        kinds = ("cost", "fixed", "node prices", "link prices", "service costs")
        self.priced = {kind for kind in kinds if self.chance(0.6)} or {"fixed"}
        self.replanning = self.chance(0.45)
        zones = ["a", "b", *(rng.choice(["a", "b", "b", "c", None]) for _ in self.names[2:])]
        tiers = ["edge", *(rng.choice(["edge", "cloud"]) for _ in self.names[1:])]
        self.labels = [{"tier": tier} | ({"zone": z} if z else {}) for z, tier in zip(zones, tiers, strict=True)]
        rng.shuffle(self.labels)

    def chance(self, probability):
        return self.rng.random() < probability

    def price(self, kind, most):
        if kind not in self.priced or self.chance(0.15):
            return 0
        if self.decimal and self.chance(0.5):
            scale = self.rng.choice([4, 10])
            return Fraction(self.rng.randint(1, most * scale), scale)
        return self.rng.randint(1, most)

    def instance(self):
        rng = self.rng
        room, applications = rng.randint(5, 7 if len(self.names) == 5 else 8), []
        while room and len(applications) < 3:
            size = min(room, rng.choice([1, 2, 3, 4, 4, 5] if len(self.names) == 5 else [1, 2, 3, 4, 5, 5, 6]))
            applications.append(self.application(f"app{len(applications)}", size))
            room -= size
        spread = [self.spread(applications) for _ in range(rng.choice([0, 0, 1, 1, 1, 2]))]
        max_moves = rng.choice([0, 1, 1, 2, 2, 3]) if self.replanning and self.chance(0.65) else None
        return Instance(self.network(applications), applications, spread, max_moves)

    def application(self, name, size):
        rng, services = self.rng, []
        while size:
            count = min(size, rng.choice([1, 1, 1, 2, 2, 3]))
            services.append(self.service(f"s{len(services)}", count if count > 1 or self.chance(0.15) else None))
            size -= count
        names = [service.name for service in services]
        ends = [
            (names[index - 1], names[index]) if self.chance(0.7) else (names[index], rng.choice(names[:index]))
            for index in range(1, len(names))
            if self.chance(0.92)
        ]
        ends += [pair for pair in itertools.permutations(names, 2) if pair not in ends and self.chance(0.12)]
        apart, together = [], []
        if self.chance(0.3):
            group = self.some(services, 2)
            if 1 < sum(each.replicas or 1 for each in group) <= len(self.names):
                apart.append([each.name for each in group])
        for _ in range(rng.choice([0, 0, 0, 0, 1, 1, 2])):
            group = [each.name for each in self.some(services, 2)]
            clashes = apart and set(group) & set(apart[0]) and self.chance(0.9)
            together.append(Together(group, rng.choice(["zone", "tier"] + [None] * (not clashes))))
        chains = [self.chain(ends) for _ in range(rng.choice([0, 1, 1, 2]) if ends else 0)]
        rejection_cost = rng.choice([0, 40, 90, 150, 300, Fraction(241, 2)]) if self.chance(0.25) else None
        return Application(
            name, services, [self.dependency(*pair) for pair in ends], apart, rejection_cost, together, chains
        )

    def some(self, items, most):
        return self.rng.sample(items, min(len(items), self.rng.choice([1, most, most])))

    def service(self, name, replicas):
        rng, extra = self.rng, {}
        resources = {"cpu": rng.randint(1, 4) * self.unit} | ({"ram": rng.randint(1, 3)} if self.chance(0.4) else {})
        if self.chance(0.1):
            resources = rng.choice([{}, {"cpu": 0}])
        if self.chance(0.08):
            extra["nodes"] = rng.sample(self.names, len(self.names) - rng.choice([1, 1, 2]))
        if self.chance(0.08):
            extra["properties"] = {"gpu": 1}
        if self.chance(0.15):
            extra["select"] = rng.choice(
                [{"zone": "b"}, {"zone": ["a", "b"]}, {"zone": ["a", "c"]}, {"tier": "edge", "zone": ["a", "b", "c"]}]
            )
        if "service costs" in self.priced and self.chance(0.6):
            extra["costs"] = {node: self.price("service costs", 15) for node in self.names if self.chance(0.6)}
        if self.replanning and self.chance(0.75):
            before = max(1, (replicas or 1) + rng.choice([0, 0, 0, -1, 1, 2]))
            running = [None if self.chance(0.1) else rng.choice(self.names) for _ in range(before)]
            extra["current"] = running if replicas else running[0]
            extra["migration_cost"] = math.inf if self.chance(0.08) else rng.choice([0, 0, 3, 11, Fraction(5, 2)])
        return Service(name, resources, replicas=replicas, **extra)

    def dependency(self, source, target):
        rng = self.rng
        resources = {"bandwidth": rng.randint(1, 5) * self.unit} if self.chance(0.85) else {}
        if self.chance(0.2):
            resources["flows"] = rng.randint(1, 2)
        properties = {"latency": rng.randint(2, 8)} if self.chance(0.3) else {}
        if self.chance(0.08):
            properties["security"] = rng.randint(1, 3)
        if self.chance(0.08):
            properties["availability"] = Fraction(rng.choice(["0.81", "0.891", "0.9"]))
        return Dependency(source, target, resources, properties, rng.choice(["all", "matched"]))

    def chain(self, ends):
        """Walk along dependencies, at times back to a service that was already visited."""
        rng = self.rng
        steps = [ends[0] if self.chance(0.6) else rng.choice(ends)]
        while len(steps) < 3 and (onward := [pair for pair in ends if pair[0] == steps[-1][1] and pair not in steps]):
            steps.append(rng.choice(onward))
        limit = rng.randint(1, 3 + len(steps)) + (Fraction(1, 2) if self.decimal and self.chance(0.3) else 0)
        properties = {"latency": math.inf if self.chance(0.03) else limit}
        if self.chance(0.2):
            properties["jitter"] = rng.randint(1, 3)
        return Chain([steps[0][0], *(target for _, target in steps)], properties)

    def spread(self, applications):
        rng = self.rng
        chosen = self.some(applications, 2)
        members = {each.name: self.some(each.services, 2) for each in chosen}
        count = sum(service.replicas or 1 for services in members.values() for service in services)
        over = rng.choice([None, "zone", "zone", "tier"])
        places = len({labels[over] for labels in self.labels if over in labels}) if over else len(self.names)
        at_most, at_least = max(0, math.ceil(count / places) + rng.choice([0] * 12 + [1, 1, -1])), None
        may_require = all(each.rejection_cost is None for each in chosen) and (count >= places or self.chance(0.05))
        if may_require and self.chance(0.6):
            at_least = 2 if count >= 2 * places and self.chance(0.5) else 1
            at_most = max(at_most, at_least) if self.chance(0.5) else None
        services = {name: [service.name for service in listed] for name, listed in members.items()}
        return Spread(services, over, at_most, at_least)

    def network(self, applications):
        rng, names = self.rng, self.names
        services = [service for each in applications for service in each.services for _ in range(service.replicas or 1)]
        cpu = sum(service.resources.get("cpu", 0) for service in services) / self.unit / len(names)
        ram = sum(service.resources.get("ram", 0) for service in services) / len(names)
        nodes = [
            Node(
                name,
                self.price("cost", 20),
                {
                    "cpu": math.inf if self.chance(0.07) else max(4, round(cpu * rng.uniform(1.1, 2.6))) * self.unit,
                    "ram": max(3, round(ram * rng.uniform(1.3, 3))),
                },
                {"gpu": int(name == "n0" or self.chance(0.6))},
                self.price("fixed", 60),
                {key: price for key in ("cpu", "ram") if self.chance(0.7) and (price := self.price("node prices", 5))},
                labels,
            )
            for name, labels in zip(names, self.labels, strict=True)
        ]
        ends = [(rng.choice(names[:at]), names[at]) for at in range(1, len(names)) if at == 1 or self.chance(0.95)]
        ends += [pair for pair in itertools.combinations(names, 2) if pair not in ends and self.chance(0.4)]
        links = [self.link(pair[:: rng.choice([1, -1])]) for pair in ends]
        joined = {*ends, *(pair[::-1] for pair in ends)}
        detours = [path for path in itertools.permutations(names, 3) if set(itertools.pairwise(path)) <= joined]
        routes = rng.sample(detours, min(len(detours), rng.randint(0, 1)))
        aggregate = {"security": "min", "availability": "product"}
        return Network(nodes, links, routes, rng.choice([None, "latency"]), aggregate)

    def link(self, ends):
        rng = self.rng
        resources = {
            "bandwidth": math.inf if self.chance(0.1) else rng.randint(3, 7) * self.unit,
            "flows": rng.randint(1, 3),
        }
        properties = {
            "latency": rng.randint(1, 3) + (Fraction(1, 4) if self.decimal and self.chance(0.3) else 0),
            "jitter": rng.randint(0, 2),
            "security": rng.randint(1, 3),
            "availability": Fraction(rng.choice(["0.9", "0.99", "1"])),
        }
        prices = {key: price for key in resources if self.chance(0.75) and (price := self.price("link prices", 6))}
        return Link(ends, resources, properties, prices)
