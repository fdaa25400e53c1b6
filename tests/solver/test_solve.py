"""The default method against brute force and the compact model, with every device on and off."""

import dataclasses
import math
from collections import Counter
from fractions import Fraction

import pytest

import bnp
from bnp import Application, Instance, Network, Node, Service
from bnp.options import DEVICES, METHODS, PRICINGS
from bnp.solver.master.branching import Branching
from bnp.solver.master.pricer import MappingPricer
from bnp.solver.tree import nodes
from tests.helpers.brute_force import feasible_placements
from tests.helpers.packing import CAMPAIGN
from tests.helpers.solving import (
    PLAIN,
    assert_proved,
    assert_valid,
    branching_cases,
    operator_cases,
    packing_cases,
    packing_instance,
    small_cases,
    solve,
    tune,
)
from tests.helpers.symmetric import symmetric_cases


@pytest.fixture
def seen(monkeypatch):
    """Count how often the solver branches, prices a Farkas ray, and expands a node. Explanations would search too."""
    counts = Counter()
    monkeypatch.setattr("bnp.solver.session.explain", lambda _: ())

    def watch(owner, name, label, amount=lambda _: 1):
        original = getattr(owner, name)

        def watched(*arguments):
            answer = original(*arguments)
            counts[label] += amount(answer)
            return answer

        monkeypatch.setattr(owner, name, watched)

    watch(Branching, "_children", "branching", len)
    watch(MappingPricer, "pricerfarkas", "farkas")
    watch(nodes.NodeSolver, "expand", "tree")
    return counts


def prove_all(cases, **options):
    counts = Counter()
    for label, instance, best in cases:
        result = solve(instance, **options)
        assert_proved(instance, result, best, label)
        counts.update(result.counts)
        counts[result.status] += 1
    return counts


def test_the_default_equals_brute_force():
    counts = prove_all(small_cases(240))
    assert counts["optimal"] > 90 and counts["infeasible"] > 30


@pytest.mark.parametrize("method", ["bnp", "compact"])
def test_all_costs_and_rules_together_equal_brute_force(method):
    counts = prove_all(operator_cases(60 * CAMPAIGN), method=method)
    assert counts["optimal"] > 30 and counts["infeasible"] > 10


@pytest.mark.parametrize("pricing", PRICINGS)
@pytest.mark.parametrize("method", METHODS[2:])
def test_the_other_methods_claim_nothing_false_about_costs_and_rules(method, pricing, monkeypatch):
    monkeypatch.setattr("bnp.solver.pricing.semi_greedy.EFFORT", 300)
    for label, instance, best in operator_cases(
        CAMPAIGN * (20 if pricing == "search" else 4), 8 * METHODS.index(method)
    ):
        assert_valid(instance, solve(instance, method=method, pricing=pricing), best, label)


def test_the_default_equals_the_compact_model(seen):
    counts = prove_all([*packing_cases(12), *packing_cases(4, 5, 6)])
    assert counts["optimal"] and counts["infeasible"]
    assert seen["tree"]


@pytest.mark.parametrize("device", DEVICES)
def test_each_device_can_be_switched(device):
    cases = [*small_cases(6 * CAMPAIGN, 15 * list(DEVICES).index(device)), *branching_cases()]
    cases += symmetric_cases(4 * CAMPAIGN)
    cases += operator_cases(6 * CAMPAIGN, 15 * list(DEVICES).index(device))
    counts = prove_all(cases, **{"disable" if DEVICES[device] else "enable": [device]})
    assert (counts["cuts"] > 0) == (device == "subtree")


def test_branching_alone_is_exact(seen):
    counts = prove_all([*small_cases(120), *operator_cases(60), *branching_cases()], disable=list(DEVICES))
    assert seen["branching"] > 50 and seen["farkas"]
    assert counts["cuts"] == seen["tree"] == 0


def test_branching_with_cuts_is_exact(seen):
    counts = prove_all([*small_cases(100, 100), *operator_cases(60, 60), *branching_cases()], disable=PLAIN)
    assert counts["cuts"] and seen["branching"]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_tree_search_needs_no_other_device(seen, threads):
    others = [device for device in DEVICES if device not in ("subtree", "fixing", "strong-branching")]
    prove_all([*small_cases(30), *operator_cases(40 * CAMPAIGN), *packing_cases(12)], disable=others, threads=threads)
    assert seen["tree"] and not seen["branching"]


@pytest.mark.parametrize("threads", [1, 2])
def test_all_devices_together_are_exact(threads):
    prove_all([*small_cases(16 * CAMPAIGN, 50), *packing_cases(12)[:2]], enable=list(DEVICES), threads=threads)


@pytest.mark.parametrize("pricing", PRICINGS[1:])
def test_each_pricing_choice_is_exact(pricing, monkeypatch):
    monkeypatch.setattr("bnp.solver.pricing.semi_greedy.EFFORT", 300)
    prove_all([*small_cases(20), *operator_cases(10)], pricing=pricing)
    assert prove_all([*small_cases(16, 10), *operator_cases(10, 10)], pricing=pricing, disable=PLAIN)["cuts"]


def test_scip_branches_where_the_tree_search_does_not_fit(monkeypatch, seen):
    monkeypatch.setattr("bnp.solver.tree.size.MOST_PAIRS", 0)
    prove_all([*small_cases(30), *branching_cases()], disable=["cuts", "local-search", "dive"])
    assert seen["branching"]


def test_an_application_too_large_to_price_goes_straight_to_the_tree(monkeypatch, seen):
    tune(monkeypatch, largest_application=0)
    counts = prove_all([*small_cases(40), *operator_cases(20), *packing_cases(12)[:4]], disable=["compact"])
    assert seen["tree"] and not counts["columns"]


def test_one_thread_and_one_seed_repeat_exactly():
    def trace(seed):
        result = solve(packing_instance(seed, 5, 6), seed=5)
        steps = [step[1:] for step in result.history]
        return result.placement, result.counts, result.rounds, steps, result.reason

    for seed in range(3):
        assert trace(seed) == trace(seed)


def rescaled(instance, amount=lambda x: x, cost=lambda x: x):
    def resized(part, **changes):
        return dataclasses.replace(part, resources={k: amount(v) for k, v in part.resources.items()}, **changes)

    network = dataclasses.replace(
        instance.network,
        nodes=[resized(node, cost=cost(node.cost)) for node in instance.network.nodes],
        links=[resized(link) for link in instance.network.links],
    )
    applications = [
        dataclasses.replace(
            app,
            services=[resized(s, migration_cost=s.migration_cost and cost(s.migration_cost)) for s in app.services],
            dependencies=[resized(dependency) for dependency in app.dependencies],
            rejection_cost=app.rejection_cost and cost(app.rejection_cost),
        )
        for app in instance.applications
    ]
    return Instance(network, applications)


@pytest.mark.parametrize("factor", [2**30, Fraction(1, 2**30)])
def test_units_do_not_matter(factor):
    for label, instance, best in small_cases(30):
        scaled = rescaled(instance, lambda x: x * factor, lambda x: x * factor)
        assert_proved(scaled, solve(scaled), best and best * factor, label)


@pytest.mark.parametrize("disable", [(), ("local-search", "lns", "dive"), PLAIN])
@pytest.mark.parametrize(
    "cost",
    [lambda x: x + 10**9, lambda x: x * 10**12 + x % 7, lambda x: 10 ** (x % 15)],
    ids=["close", "huge", "spread"],
)
def test_extreme_costs_stay_exact(cost, disable):
    for label, instance, _ in small_cases(32):
        if not label[1]:
            costly = rescaled(instance, cost=cost)
            best = min((total for total, _ in feasible_placements(costly)), default=None)
            assert_proved(costly, solve(costly, disable=disable), best, label)


def test_a_feasible_current_placement_is_the_start():
    started = 0
    for label, instance, best in small_cases(30):
        if best is not None and not label[1]:
            worst, placement = max(feasible_placements(instance), key=lambda found: found[0])
            result = solve(instance, current=placement, migration_cost=0)
            assert (result.history[0][2], result.cost) == (worst, best), label
            assert solve(instance, current=placement, migration_cost=math.inf).placement == placement, label
            started += worst > best
    assert started


@pytest.mark.parametrize("method", METHODS)
def test_empty_instances_cost_nothing(method):
    network = Network([Node("only", 3)])
    result = solve(Instance(network, []), method=method)
    assert (result.status, result.cost, result.placement) == ("optimal", 0, {})


def test_a_service_that_needs_nothing_takes_the_cheapest_node():
    instance = Instance(Network([Node("dear", 3), Node("cheap", 2)]), [Application("app", [Service("s")])])
    assert bnp.solve(instance).placement == {"app": {"s": "cheap"}}
