"""The search by closing nodes, alone and inside the default method."""

import itertools
import random
from collections import Counter

import pytest

import bnp
from bnp import Application, Instance, Network, Node, Service, Spread
from bnp.solver.search.packing import packer
from bnp.solver.search.packing.consolidation import Consolidation
from bnp.solver.search.packing.repacking import Repacker
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.packing import CAMPAIGN, hard_cases, run_and_types, vector_packing
from tests.helpers.solving import assert_valid, solve

OTHERS = ("local-search", "lns", "assignment-lp")


def scattered_cluster(seed, nodes=60, migration_cost=1, max_moves=None):
    """Return a half-empty cluster in three zones, with replicas that are apart or spread."""
    rng, used, applications, spread = random.Random(seed), Counter(), [], []
    hosts = [Node(f"n{k}", 0, {"cpu": 40 * (1 + k % 2)}, fixed_cost=1000, labels={"zone": k % 3}) for k in range(nodes)]
    for number in range(nodes * 2):
        cpu, zones = rng.randint(2, 7), [hosts[zone::3] for zone in range(3)]
        current = [rng.choice([n for n in zone if used[n.name] + cpu <= 40]).name for zone in zones]
        used.update(dict.fromkeys(current, cpu))
        service = Service("s", {"cpu": cpu}, replicas=3, current=current, migration_cost=migration_cost)
        applications.append(Application(f"a{number}", [service], apart=[["s"]] * (number % 4 == 0)))
        spread += [Spread({f"a{number}": ["s"]}, over="zone", at_most=2)] * (number % 4 == 1)
    return Instance(Network(hosts), applications, spread, max_moves)


def test_alone_it_repairs_under_all_rules_and_mostly_finds_the_optimum():
    outcomes = Counter()
    for seed, problem, best in hard_cases(30, fixed_costs=True):
        if made := run_and_types(problem):
            run, types = made
            consolidation = Consolidation(run, types, Repacker(run, types))
            for _ in itertools.chain(consolidation.first_attempt(), consolidation.search()):
                if run.clock.stopped or consolidation.rounds:
                    break
            assert consolidation.bound <= best, seed
            outcomes["placed"] += run.bounds.incumbent is not None
            outcomes["optimal", bool(problem.relation_origins)] += run.bounds.cutoff == best
    assert outcomes["placed"] >= 18
    assert min(outcomes["optimal", False], outcomes["optimal", True]) >= 3


@pytest.mark.parametrize("work_limit", [0.02, 0.15])
def test_the_default_method_claims_nothing_false_with_these_devices_first(work_limit, monkeypatch):
    monkeypatch.setattr(packer, "_SMALL", 0)
    counts = Counter()
    for seed in range(16 * CAMPAIGN):
        instance = (
            hard_instance(seed, fixed_costs=True, relations=seed % 4 == 0)
            if seed % 2 == 0
            else vector_packing(seed, 7, 4)
        )
        result = solve(instance, disable=OTHERS, work_limit=work_limit, seed=seed)
        assert_valid(instance, result, optimum_of(instance), seed)
        counts.update(result.counts)
    assert counts["closing choices"] >= 8


@pytest.mark.parametrize("max_moves", [None, 40])
def test_a_cluster_is_proved_with_no_move_beyond_those_off_the_closed_nodes(max_moves):
    instance = scattered_cluster(0, max_moves=max_moves)
    result = solve(instance, disable=OTHERS, work_limit=3)
    assert result.status == "optimal"
    assert len(result.changes.moved) == moves_off_closed_nodes(instance, result) > 30


def test_free_moves_are_not_made_for_nothing():
    instance = scattered_cluster(1, migration_cost=0)
    result = solve(instance, work_limit=3)
    assert result.status == "optimal"
    assert len(result.changes.moved) <= 1.1 * moves_off_closed_nodes(instance, result)


def moves_off_closed_nodes(instance, result):
    in_use = {node for hosts in result.placement.values() for node in hosts.values()}
    return sum(node not in in_use for each in instance.applications for node in each.services[0].current_nodes)


@pytest.mark.parametrize("device, count", [("consolidation", "closing choices"), ("node-loads", "load dives")])
def test_each_device_can_be_switched_off(device, count):
    instance, others = vector_packing(4, items=90, nodes=60), {"consolidation", "node-loads"} - {device}
    assert solve(instance, work_limit=0.4, disable=[*others, *OTHERS]).counts[count] > 0
    assert count not in solve(instance, work_limit=0.1, disable=[device]).counts


def test_without_opening_costs_nothing_is_built(monkeypatch):
    monkeypatch.setattr(packer, "Consolidation", None)
    monkeypatch.setattr(packer, "BinPacking", None)
    assert solve(hard_instance(1, fixed_costs=False)).status == "optimal"


@pytest.mark.parametrize("has_own_prices", [False, True])
def test_facility_location_is_left_to_the_tree_search(has_own_prices):
    nodes = [bnp.Node(f"n{k}", resources={"cpu": 31 + k}, fixed_cost=1000 + 37 * k) for k in range(30)]
    services = [
        bnp.Service(f"s{j}", {"cpu": 2 + j % 5}, costs={f"n{k}": (j + k) % 111 * has_own_prices for k in range(30)})
        for j in range(110)
    ]
    instance = bnp.Instance(bnp.Network(nodes), [bnp.Application(each.name, [each]) for each in services])
    result = bnp.solve(instance, work_limit=0.2, threads=1)
    assert result.placement and ("closing choices" in result.counts) != has_own_prices
