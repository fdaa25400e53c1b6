"""Small instances that are built to be symmetric, and ones in which a single detail spoils that."""

import dataclasses
import functools
import random

import numpy as np

from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service, Spread, Together
from tests.helpers.operator_rules import optimum_of


@functools.cache
def symmetric_instance(seed, nearly=False):
    """Two equal zones of two equal machines, and two equal applications with replicas."""
    rng = random.Random(seed)
    cpu, fixed, price = rng.randint(5, 9), rng.choice([0, 0, 17]), rng.choice([0, 0, 1])
    costs = rng.choice([(3, 3), (3, 3), (2, 7)])
    nodes = [Node(f"top-{zone}", resources={"cpu": 0}) for zone in "ab"]
    links = [Link(("top-a", "top-b"), {"mbps": rng.randint(4, 9)}, {"latency": 3}, {"mbps": price})]
    access = rng.randint(4, 10)
    for zone in "ab":
        for slot, cost in enumerate(costs):
            nodes.append(Node(f"{zone}{slot}", cost, {"cpu": cpu}, fixed_cost=fixed, labels={"zone": zone}))
            links.append(Link((f"top-{zone}", f"{zone}{slot}"), {"mbps": access}, {"latency": 1}, {"mbps": price}))
    services = [Service("web", {"cpu": rng.randint(2, 4)}, replicas=2), Service("db", {"cpu": rng.randint(2, 5)})]
    limits = rng.choice([{}, {}, {"latency": 2}])
    talks = [Dependency("web", "db", {"mbps": 2 * rng.randint(1, 4)}, limits)] if rng.random() < 0.8 else []
    rules = rng.choice([{}, {}, {"apart": [["web"]]}, {"together": [Together(["web"], "zone")]}])
    rejection = rng.choice([None, None, 30])
    applications = [Application(name, services, talks, rejection_cost=rejection, **rules) for name in ("p", "q")]
    spread = [Spread({"p": ["web"], "q": ["web"]}, "zone", 3)] if rng.random() < 0.3 else []
    instance = Instance(Network(nodes, links), applications, spread)
    return _spoiled(instance, rng) if nearly else instance


def _spoiled(instance, rng):
    nodes, links, applications = list(instance.network.nodes), list(instance.network.links), [*instance.applications]
    k, j, (web, db) = rng.randrange(2, 6), rng.randrange(2), applications[0].services
    node, link, talks = nodes[k], links[k - 1], applications[0].dependencies

    def change(items, index, **changes):
        items[index] = dataclasses.replace(items[index], **changes)

    spoilers = [
        lambda: change(nodes, k, cost=node.cost - 1),
        lambda: change(nodes, k, fixed_cost=node.fixed_cost + 2),
        lambda: change(nodes, k, resources={"cpu": node.resources["cpu"] + 2}),
        lambda: change(nodes, k, labels={"zone": "b" if node.labels["zone"] == "a" else "a"}),
        lambda: change(links, k - 1, resources={"mbps": link.resources["mbps"] + 3}),
        lambda: change(links, k - 1, properties={"latency": 2}),
        lambda: change(links, k - 1, prices={"mbps": 2}),
        lambda: links.append(Link((node.name, nodes[2 + (k - 1) % 4].name), {"mbps": 3}, {"latency": 1})),
        lambda: change(applications, j, services=[web, dataclasses.replace(db, costs={node.name: 4})]),
        lambda: change(applications, j, services=[web, dataclasses.replace(db, current=node.name, migration_cost=3)]),
        lambda: change(applications, j, services=[dataclasses.replace(web, current=[node.name], migration_cost=5), db]),
        lambda: change(applications, j, services=[web, dataclasses.replace(db, resources={"cpu": 1})]),
        lambda: change(applications, j, dependencies=[Dependency("db", "web", {"mbps": 6})]),
        lambda: change(applications, j, apart=[["web", "db"]]),
        lambda: change(applications, j, chains=[Chain(["web", "db"], {"latency": 2})] if talks else []),
        lambda: change(applications, j, rejection_cost=12),
    ]
    rng.choice(spoilers)()
    return Instance(Network(nodes, links), applications, instance.spread)


@functools.cache
def symmetric_cases(count):
    """Return (label, instance, exact optimum or None). Two in three are only nearly symmetric."""
    instances = [(("symmetric", seed), symmetric_instance(seed, seed % 3 > 0)) for seed in range(count)]
    return [(label, instance, optimum_of(instance)) for label, instance in instances]


def permutations(swaps, size):
    """Yield each swap of twins or of blocks as (kind, what pins it, array)."""
    pairs = [("twins", {a, b}, [a], [b]) for a, twins in swaps.twins.items() for b in twins if a < b]
    for a, alike in swaps.like_blocks.items():
        pairs += [("blocks", {~a, ~b}, swaps.blocks[a], swaps.blocks[b]) for b in alike if a < b]
    for kind, pins, first, second in pairs:
        swap = np.arange(size)
        swap[first + second] = second + first
        yield kind, pins, swap
