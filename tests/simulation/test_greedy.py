from dataclasses import replace

import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service, check
from bnp.simulation.greedy import greedy
from tests.helpers.brute_force import random_instance
from tests.helpers.operator_rules import random_operator_instance


@pytest.mark.parametrize("draw", [random_operator_instance, lambda seed: random_instance(seed, rules=True)])
def test_whatever_it_returns_keeps_every_rule_and_is_kept(draw):
    found = 0
    for seed in range(200):
        instance = draw(seed)
        if (placement := greedy(instance)) is not None:
            found += any(placement.values())
            assert check(instance, placement).violations == (), seed
            again = greedy(instance, placement)
            assert check(instance, again, current=placement).violations == (), seed
            assert all(again[name] == hosts for name, hosts in placement.items() if hosts), seed
    assert found > 40


def road(*cars):
    """Each car hangs on the mast, which hangs on the hub, which hangs on the cloud."""
    nodes = [Node("mast", 30, {"cpu": 4}), Node("hub", 15, {"cpu": 4}), Node("cloud", 5, {"cpu": 99})]
    wires = [("mast", "hub", 3), ("hub", "cloud", 20), *((car, "mast", 3) for car in cars)]
    network = Network([*nodes, *(Node(car, 100) for car in cars)], [Link(ends, {}, {"ms": ms}) for *ends, ms in wires])
    services = [Service("detect", {"cpu": 4}), Service("store", {"cpu": 1})]
    needs = [Dependency("film", "detect", {}, {"ms": 6}), Dependency("detect", "store", {}, {"ms": 60})]
    return Instance(
        network,
        [
            Application(car, [*services, Service("film", nodes=[car])], needs, rejection_cost=500 + k)
            for k, car in enumerate(cars)
        ],
    )


def test_the_dearest_go_first_but_nothing_that_runs_makes_way():
    def detectors(placement):
        return [hosts and (hosts["detect"], hosts["store"]) for hosts in placement.values()]

    world = road("a", "b", "c")
    assert detectors(greedy(world)) == [None, ("mast", "cloud"), ("hub", "cloud")]
    assert detectors(greedy(world, greedy(road("a")))) == [("hub", "cloud"), None, ("mast", "cloud")]
    assert (
        greedy(replace(world, applications=[replace(each, rejection_cost=None) for each in world.applications])) is None
    )
