"""Two recipes for a world with vehicles. Each yields an instance for every step, and reuses what has not changed."""

import functools
import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service

_BLOCK, _STRIDE = 200, 50
"""In metres: the distance between crossings, and that which a vehicle drives in a step."""
_STAY = 30
"""The steps that a vehicle stays, on average."""


@dataclass
class _Vehicle:
    node: Node
    application: Application
    place: complex
    heading: complex = 1


def _link(one: str, other: str, mbps: float, latency: float, price: float = 0) -> Link:
    return Link((one, other), {"mbps": mbps}, {"latency": latency}, {"mbps": price} if price else {})


def _flow(source: str, target: str, mbps: float, latency: float) -> Dependency:
    return Dependency(source, target, {"mbps": mbps}, {"latency": latency})


def streets(sites: int, vehicles: int, seed: int) -> Iterator[Instance]:
    """A grid of streets under a tree: vehicle, nearest site, nearest hub, cloud. Each vehicle runs one pipeline."""
    rng, numbers = random.Random(seed), itertools.count()
    blocks = math.ceil(1.5 * math.sqrt(sites))
    side = blocks * _BLOCK
    spots = np.array([complex(rng.uniform(0, side), rng.uniform(0, side)) for _ in range(sites)])
    centres = spots[rng.sample(range(sites), max(2, sites // 10))]
    nodes = [Node("cloud", 5, {"cpu": 10**6})]
    nodes += [Node(f"hub-{k}", rng.randint(12, 20), {"cpu": 40}) for k in range(len(centres))]
    nodes += [Node(f"site-{k}", rng.randint(25, 40), {"cpu": rng.choice([8, 12, 16])}) for k in range(sites)]
    wires = [_link(f"hub-{k}", "cloud", 150, 20) for k in range(len(centres))]
    wires += [_link(f"site-{k}", f"hub-{abs(centres - spot).argmin()}", 60, 3) for k, spot in enumerate(spots)]
    radio = functools.lru_cache(2 * vehicles)(lambda name, site: _link(name, f"site-{site}", 50, 3))

    def newcomer() -> _Vehicle:
        name = f"car-{next(numbers)}"
        sizes = {"detect": rng.randint(1, 5), "track": rng.randint(1, 3), "store": rng.randint(1, 2)}
        services = [Service("film", {"cpu": 1}, nodes=[name]), *(Service(k, {"cpu": v}) for k, v in sizes.items())]
        flows = [
            _flow("film", "detect", rng.randint(10, 30), rng.choice([6, 10])),
            _flow("detect", "track", rng.randint(4, 12), rng.choice([4, 8, 30])),
            _flow("track", "store", rng.randint(1, 4), 60),
        ]
        application = Application(f"app-{name}", services, flows, rejection_cost=rng.randint(400, 800))
        crossing = _BLOCK * complex(rng.randint(0, blocks), rng.randint(0, blocks))
        return _Vehicle(Node(name, 100, {"cpu": rng.choice([1, 2, 4])}), application, crossing)

    def is_in_town(place: complex) -> bool:
        return 0 <= place.real <= side and 0 <= place.imag <= side

    fleet = [newcomer() for _ in range(vehicles)]
    while True:
        links = [radio(each.node.name, int(abs(spots - each.place).argmin())) for each in fleet]
        network = Network(nodes + [each.node for each in fleet], wires + links)
        yield Instance(network, [each.application for each in fleet])
        fleet = [newcomer() if rng.random() < 1 / _STAY else each for each in fleet]
        for each in fleet:
            if not each.place.real % _BLOCK and not each.place.imag % _BLOCK:
                each.heading = rng.choice([way for way in (1, -1, 1j, -1j) if is_in_town(each.place + way)])
            each.place += _STRIDE * each.heading


def corridor(sites: int, vehicles: int, seed: int) -> Iterator[Instance]:
    """A ring road, with much that `streets` lacks.

    Sites are wired to their neighbours, vehicles reach two sites, and routes go by a latency with decimals. There are
    two resources, fixed costs, prices, replicas, chains, applications that must be placed, and demands that change.
    """
    rng, numbers, depots = random.Random(seed), itertools.count(), max(2, sites // 8)
    nodes = [Node("cloud", 2, {"cpu": math.inf, "ram": math.inf}, prices={"cpu": 1.5})]
    nodes += [Node(f"depot-{k}", 8, {"cpu": 48, "ram": 96}, {"gpu": 1}, 60, {"cpu": 1}) for k in range(depots)]
    nodes += [
        Node(f"site-{k}", rng.randint(15, 30), {"cpu": rng.choice([8, 16]), "ram": 24}, {"gpu": k % 2}, 20)
        for k in range(sites)
    ]
    wires = [_link(f"site-{k}", f"site-{(k + 1) % sites}", 100, round(rng.uniform(1, 2), 2)) for k in range(sites)]
    wires += [_link(f"site-{k}", f"depot-{k * depots // sites}", 120, 2.5) for k in range(0, sites, 3)]
    wires += [_link(f"depot-{k}", "cloud", 200, 15, price=0.25) for k in range(depots)]
    radio = functools.lru_cache(4 * vehicles)(lambda name, site, lag: _link(name, f"site-{site}", 60, lag))
    standing = [
        Application(
            f"map-{k}",
            [Service("feed", {"cpu": 1}, nodes=[f"depot-{k}"]), Service("tiles", {"cpu": 2, "ram": 6}, replicas=2)],
            [_flow("feed", "tiles", 10, 6)],
            apart=[["tiles"]],
        )
        for k in range(depots)
    ]

    def workload(name: str) -> Application:
        def demand(most: int) -> dict[str, int]:
            return {"cpu": rng.randint(1, most), "ram": rng.randint(1, 2 * most)}

        services = [
            Service("sense", {"cpu": 1}, nodes=[name]),
            Service("fuse", demand(4), {"gpu": 1}),
            Service("plan", demand(3)),
            Service("log", demand(2)),
            Service("learn", demand(3)),
        ]
        flows = [
            _flow("sense", "fuse", rng.randint(8, 25), 8),
            _flow("fuse", "plan", rng.randint(2, 8), 6),
            _flow("plan", "sense", 1, 9),
            _flow("fuse", "log", rng.randint(1, 5), 40),
            Dependency("log", "learn", {"mbps": 2}),
        ]
        loop = Chain(["sense", "fuse", "plan", "sense"], {"latency": rng.choice([12, 16])})
        return Application(f"app-{name}", services, flows, rejection_cost=rng.randint(300, 900), chains=[loop])

    def newcomer() -> _Vehicle:
        name = f"truck-{next(numbers)}"
        node = Node(name, 60, {"cpu": rng.choice([2, 4]), "ram": 4})
        return _Vehicle(node, workload(name), rng.uniform(0, sites), rng.choice([-1, 1]) * rng.uniform(0.05, 0.2))

    def reach(vehicle: _Vehicle) -> list[Link]:
        behind, part = divmod(vehicle.place.real, 1)
        lags = (2, 3.5) if part < 0.5 else (3.5, 2)
        return [radio(vehicle.node.name, int(behind + k) % sites, lag) for k, lag in enumerate(lags)]

    fleet = [newcomer() for _ in range(vehicles)]
    while True:
        links = wires + [link for each in fleet for link in reach(each)]
        network = Network(nodes + [each.node for each in fleet], links, route_by="latency")
        yield Instance(network, standing + [each.application for each in fleet])
        fleet = [newcomer() if rng.random() < 1 / _STAY else each for each in fleet]
        fleet = [replace(each, application=workload(each.node.name)) if rng.random() < 0.02 else each for each in fleet]
        for each in fleet:
            each.place += each.heading


RECIPES = {"streets": streets, "corridor": corridor}
