"""Tiny random scenarios, and the cheapest whole run by brute force."""

import math
import random

import bnp
from bnp.formats.traces import moments
from bnp.model import with_current
from bnp.simulation.scenario import read_scenario
from bnp.simulation.worlds import Worlds
from tests.helpers.operator_rules import operator_placements
from tests.helpers.scenarios import OFFERS, write_scenario


def random_scenario(folder, seed, cars="ab", steps=4, shared=False):
    """Return a scenario and its options. Cars come, go and return, and may host each other's services.

    With `shared`, the services that work need shared parts, which cost something and may take room. The cars then
    often drive together and are dearer to reject, so that they do share a node.
    """
    rng = random.Random(seed)
    unit = rng.choice([1, 1, 0.25, 1000.001])

    def price(*choices):
        return "inf" if (drawn := rng.choice(choices)) == math.inf else round(drawn * unit, 3)

    def node(name, x):
        costs = {"cost": price(1, 4, 9, 15), "fixed_cost": price(0, 0, 6)}
        return {"name": name, "resources": {"cpu": rng.choice([2, 2, 3, 4])}, "position": {"x": x, "y": 0}, **costs}

    def application(name, anchor, may_reject):
        replicas = rng.choice([None, None, 2])
        work = {"name": "work", "resources": {"cpu": 1 if replicas else 2}, "replicas": replicas}
        work["migration_cost"] = price(0, 3, 8, 20, *[math.inf] * may_reject)
        if shared:
            work["uses"] = rng.choice([["model"], ["model"], ["model", "licence"], ["licence"]])
        flow = {"from": "sense", "to": "work", "resources": {"mbps": 30}, "properties": {"ms": rng.choice([3, 3, 6])}}
        return {
            "name": name,
            "services": [{"name": "sense", "nodes": [anchor]}, work] if anchor else [work],
            "dependencies": [flow] if anchor else [],
            "rejection_cost": price(12, 40, 60, 90) if may_reject else None,
            "drop_cost": price(0, 5, 30, 30, math.inf),
        }

    link = {"ends": ["west", "east"], **OFFERS, "prices": {"mbps": price(0, 0, 0.5)}}
    kind = {"cost": price(0, 2, 7), "resources": {"cpu": rng.choice([0, 0, 2])}}
    kind["applications"] = [application("see", "vehicle", may_reject=rng.random() < 0.9)]
    drives = [
        {car: rng.choice([0, 0, 0, 0, 200, 200, 200, 200, 900, 900]) for car in cars if rng.random() < 0.8}
        or {cars[0]: 0}
        for _ in range(steps)
    ]
    standing = [application("base", None, may_reject=rng.random() < 0.7)] * (rng.random() < 0.5)
    options = {"max_moves": rng.choice([None, None, 0, 1]), "migration_cost": rng.choice([None, None, None, 5 * unit])}
    if standing and rng.random() < 0.5:
        options["current"] = {"base": {"work": "east"}}
    network = {"nodes": [node("west", 0), node("east", 200)], "links": [link]}
    keys = {"network": network, "vehicles": kind, "applications": standing}
    if shared:
        keys["shared"] = [
            {"name": "model", "resources": {"cpu": rng.choice([0, 1])}, "cost": price(0, 3, 11)},
            {"name": "licence", "cost": price(2, 7)},
        ]
        for each in network["nodes"]:
            each["resources"]["cpu"] += rng.choice([1, 2, 3])
            each["prices"] = {"cpu": price(0, 0, 1)}
        kind["applications"][0]["rejection_cost"] = price(40, 90, 90)
        drives = [dict.fromkeys(cars, min(step.values())) if rng.random() < 0.5 else step for step in drives]
    return write_scenario(folder, drives, **keys), options


def cheapest_run(path, current=None, **prices):
    """Return the placements of the cheapest run that places every step, or None.

    It keeps the cheapest way to each placement of a step. The checker prices each way that could be that one.
    """
    scenario = read_scenario(path)
    runs = [(0, [current or {}])]
    for scene in Worlds(scenario).scenes(moments(scenario.trace)):
        placements = [each for each in operator_placements(scene.world) if _has_sorted_replicas(each[1])]
        extended = {}
        for cost, history in runs:
            world = None
            for number, (without_moves, placement) in enumerate(placements):
                if cost + without_moves < (best := extended.get(number, [math.inf])[0]):
                    world = world or with_current(scene.world, history[-1], **prices, warn=False)
                    if (verdict := bnp.check(world, placement)).ok and cost + verdict.exact_cost < best:
                        extended[number] = cost + verdict.exact_cost, [*history, placement]
        runs = sorted(extended.values(), key=lambda run: run[0])
    return runs[0][1][1:] if runs else None


def _has_sorted_replicas(placement):
    """The numbers of these replicas change no cost."""
    return all(hosts.get("work#1", "") <= hosts.get("work#2", "") for hosts in placement.values() if hosts)
