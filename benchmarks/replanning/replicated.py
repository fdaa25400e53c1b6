"""Seeded instances in which one service has many replicas, on nodes that all differ in price."""

import random
from collections import Counter

from bnp import Application, Instance, Network, Node, Service, Spread


def one_replica_fewer(seed: int) -> Instance:
    """A service that runs 101 times on 50 nodes is to run 100 times. A move costs about a fifth of a node."""
    draw = random.Random(seed)
    nodes = [Node(f"n{k}", draw.randint(1, 9), {"cpu": 8}, fixed_cost=draw.randint(50, 200)) for k in range(50)]
    places = list(Counter({node.name: 8 for node in nodes}).elements())
    web = Service("web", {"cpu": 1}, replicas=100, current=draw.sample(places, 101), migration_cost=25)
    return Instance(Network(nodes), [Application("web", [web])])


def agent_on_every_node(seed: int) -> Instance:
    """65 agents, of which each of 60 nodes needs one, and 30 other services."""
    draw = random.Random(seed)
    nodes = [
        Node(f"n{k}", draw.randint(1, 9), {"cpu": draw.randint(16, 32)}, fixed_cost=draw.randint(100, 500))
        for k in range(60)
    ]
    others = [Application(f"app{k}", [Service("s", {"cpu": draw.randint(2, 9)})]) for k in range(30)]
    agents = Application("agent", [Service("s", {"cpu": 1}, replicas=65)])
    return Instance(Network(nodes), [agents, *others], [Spread({"agent": ["s"]}, at_least=1)])
