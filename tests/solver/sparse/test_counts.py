"""Equal services as counts, across applications."""

import math
import random
from collections import Counter

import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Service, Spread
from bnp.solver.sparse.rounds import Rounds
from tests.helpers.operator_rules import optimum_of
from tests.helpers.packing import CAMPAIGN
from tests.helpers.solving import assert_proved, assert_valid, solve


def loose_services(seed):
    """Return a few kinds of service, each in several applications, with every rule that counts can state."""
    rng = random.Random(f"loose {seed}")
    names = [f"n{k}" for k in range(rng.randint(2, 4))]
    nodes = [
        Node(name, rng.randint(0, 9), {"cpu": rng.randint(6, 15)}, labels={"zone": "ab"[k % 2]}, prices={"cpu": k % 3})
        for k, name in enumerate(names)
    ]
    kinds = [
        {
            "resources": {"cpu": rng.randint(1, 4)},
            "nodes": rng.choice([None, rng.sample(names, 2)]),
            "costs": rng.choice([{}, {rng.choice(names): rng.choice([3, 0.5])}]),
            "select": rng.choice([{}, {}, {"zone": ["a"]}]),
        }
        for _ in range(rng.randint(1, 3))
    ]
    applications, left = [], 7
    while left:
        replicas = min(left, rng.choice([1, 1, 1, 2]))
        current = [rng.choice([None, *names, *names]) for _ in range(replicas)]
        moving = {"current": current, "migration_cost": rng.choice([0, 4, 4, 4, 4, 9, 9, math.inf])}
        service = Service("s", replicas=replicas, **moving, **rng.choice(kinds))
        rejection = rng.choice([None, 12, 30]) if replicas == 1 and seed % 2 else None
        applications.append(Application(f"a{left}", [service], rejection_cost=rejection, drop_cost=rng.choice([0, 7])))
        left -= replicas
    members = {each.name: ["s"] for each in applications[:3]}
    spread = [Spread(members, rng.choice([None, "zone"]), at_most=2)] * (seed % 3 == 0)
    return Instance(Network(nodes), applications, spread, rng.choice([None, None, 1, 2]))


@pytest.fixture
def without_rounds(monkeypatch):
    monkeypatch.setattr(Rounds, "improve", lambda rounds, _: rounds.clock.stop() or ())


def test_counts_alone_prove_the_optimum(without_rounds):
    outcomes = Counter()
    for seed in range(120 * CAMPAIGN):
        instance = loose_services(seed)
        best, result = optimum_of(instance), solve(instance, form="sparse")
        (assert_valid if best is None else assert_proved)(instance, result, best, seed)
        outcomes[result.status] += result.counts.get("count_models", 0)
    assert outcomes["optimal"] > 40, outcomes


def test_without_the_compact_device_no_bound_comes_from_a_mip_solver(without_rounds):
    results = [solve(loose_services(seed), form="sparse", disable=["compact"]) for seed in range(20)]
    assert sum(each.status == "feasible" and "count_models" in each.counts for each in results) > 5


def full_tree(talking):
    """Return a world that is exactly full. Its cheapest node is the only one for the services that are listed last."""
    leaves = [f"leaf{k}" for k in range(12)]
    nodes = [Node("root", 1, {"cpu": 240 + talking}), *(Node(name, 9, {"cpu": 35}) for name in leaves)]
    applications = [
        Application(f"{kind}-{leaf}-{k}", [Service("s", {"cpu": cpu}, nodes=[leaf, "root"] if cpu > 4 else ["root"])])
        for kind, cpu in (("large", 7), ("small", 4))
        for leaf in leaves
        for k in range(5)
    ]
    pair = [Service("a", {"cpu": 1}), Service("b")]
    applications += [Application(f"pair{k}", pair, [Dependency("a", "b")]) for k in range(talking)]
    return Instance(Network(nodes, [Link((name, "root")) for name in leaves]), applications)


@pytest.mark.parametrize("talking", [0, 2])
def test_a_tight_world_gets_its_placement(talking):
    result = bnp.Planner(form="sparse", work_limit=0.05, threads=1).replan(full_tree(talking))
    assert result.cost == 60 * 9 + 60 + 2 * talking


def test_amounts_that_a_mip_solver_cannot_tell_apart_prove_nothing_false():
    nodes = [Node("small", 1, {"ram": 3 * 2**40}), Node("large", 5, {"ram": 2**50})]
    applications = [Application(f"a{k}", [Service("s", {"ram": 2**40 + (k == 0)})]) for k in range(3)]
    instance = Instance(Network(nodes), applications)
    assert_valid(instance, solve(instance, form="sparse", work_limit=0.01), 7, "bytes")
