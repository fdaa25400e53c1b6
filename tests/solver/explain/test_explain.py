"""Reasons for infeasibility: their wording, and that each conflict is infeasible by brute force."""

import dataclasses
import math
from fractions import Fraction

import numpy as np
import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.explain import explain, proofs, shrinking, whole_instance
from bnp.solver.runtime.tuning import Tuning
from tests.helpers.brute_force import feasible_placements
from tests.helpers.solving import new_run, packing_instance, small_cases, solve, tune


def infeasible_cases(count):
    return [(label, instance) for label, instance, best in small_cases(count) if best is None]


def fit(instance, names):
    applications = [application for application in instance.applications if application.name in names]
    return any(True for _ in feasible_placements(Instance(instance.network, applications)))


def reason(nodes, *applications, links=(), **network):
    return solve(Instance(Network(nodes, links, **network), applications)).reason


def single(name, cpu, **fields):
    return Application(name, [Service("s", {"cpu": cpu}, {"gpu": 1})], **fields)


@pytest.mark.parametrize("method", ["bnp", "compact"])
def test_conflicts_are_infeasible_and_minimal(method):
    sizes = set()
    for label, instance in infeasible_cases(400 if method == "bnp" else 120):
        conflict = set(solve(instance, method=method).conflict)
        assert not fit(instance, conflict), label
        assert all(fit(instance, conflict - {name}) for name in conflict), label
        assert all(app.rejection_cost is None for app in instance.applications if app.name in conflict), label
        sizes.add(len(conflict))
    assert sizes >= {1, 2, 3}


def test_the_capacities_named_are_enough_to_rule_out_a_placement():
    """Lift every other node's and link's limits. Applications stay held to the mappings that they have alone."""
    checked = 0
    for label, instance in infeasible_cases(200):
        if len(solve(instance).conflict) > 1:
            run = new_run(instance)
            *_, finding = shrinking.findings(run)
            if finding.problem is not run.problem:
                continue
            conflict = finding.conflict
            alone = [
                [
                    placement
                    for _, placement in feasible_placements(Instance(instance.network, [instance.applications[k]]))
                ]
                for k in conflict.applications
            ]
            loads = {(0,) * len(conflict.rows)}
            for k, placements in zip(conflict.applications, alone, strict=True):
                own = {load_on(run.problem, k, placement, conflict.rows) for placement in placements}
                sums = {tuple(map(sum, zip(a, b, strict=True))) for a in loads for b in own}
                loads = {load for load in sums if (run.problem.arrays.capacity[conflict.rows] >= load).all()}
            assert conflict.rows and not loads, label
            checked += 1
    assert checked > 5


def load_on(problem, application, placement, rows):
    names = [node.name for node in problem.instance.network.nodes]
    assignment = np.full(problem.service_count, -1)
    (hosts,) = placement.values()
    assignment[problem.services(application)] = [names.index(node) for node in hosts.values()]
    return tuple(problem.load(assignment)[rows].tolist())


@pytest.mark.parametrize("budget", [0, 2e6, 1e7])
def test_every_explanation_on_the_way_is_proved_whatever_the_budget(monkeypatch, budget):
    tune(monkeypatch, explanation=budget)
    for label, instance in infeasible_cases(120):
        explanations = [whole_instance(instance), *explain(new_run(instance))]
        assert len(explanations) > 1, label
        assert not any(fit(instance, names) for names in {tuple(each.conflict) for each in explanations}), label


def test_the_budget_bounds_the_attempts(monkeypatch):
    attempts, original = [], proofs.Prover.prove
    monkeypatch.setattr(proofs.Prover, "prove", lambda *given: attempts.append(given[2].work) or original(*given))
    instance = packing_instance(0, 12, 40)
    nodes = [dataclasses.replace(node, resources={"cpu": 40}) for node in instance.network.nodes]
    result = solve(Instance(Network(nodes, instance.network.links), instance.applications))
    assert len(result.conflict) < 40
    assert attempts and max(attempts) < Tuning.explanation


def test_a_stopped_run_explains_nothing():
    run = new_run(infeasible_cases(40)[0][1])
    run.clock.stop()
    assert list(explain(run)) == []


def test_a_service_without_a_host_gets_what_each_node_lacks():
    nodes = [
        Node("agv", 1, {"cpu": 0.5}),
        Node("edge", 1, {"cpu": 2}, {"gpu": 1}),
        Node("cloud", 1, {"cpu": 9}, {"gpu": 1}),
    ]
    service = Service("detect", {"cpu": 2.5}, {"gpu": 1}, nodes=["agv", "edge"])
    assert reason(nodes, Application("tracking", [service])) == (
        'No node can host service "detect" of application "tracking": node "edge" has 2 of "cpu" (it needs 2.5); '
        'node "agv" has 0.5 of "cpu" (it needs 2.5) and 0 of "gpu" (it needs 1); '
        'node "cloud" is not among its allowed nodes.'
    )


def test_many_nodes_that_lack_the_same_are_grouped():
    nodes = [Node(f"n{k}", 1, {"cpu": k}, {"gpu": 1}) for k in range(50)]
    assert reason(nodes, single("big", 64)).endswith(
        'nodes "n0", "n1", "n2" and 47 more have at most 49 of "cpu" (it needs 64).'
    )


def test_a_service_that_may_not_move_says_so():
    service = Service("s", {"cpu": 2}, current="old", migration_cost=math.inf)
    text = reason([Node("old", 1, {"cpu": 1}), Node("new", 1, {"cpu": 4})], Application("app", [service]))
    assert 'node "new" is ruled out, as it may not move from "old"' in text


@pytest.mark.parametrize(
    ("resources", "properties", "ending"),
    [
        (
            {},
            {"latency": 4},
            '"latency" of at most 4, but the best route between their possible hosts, from "a" to "b", has 4.5.',
        ),
        (
            {"bandwidth": 9},
            {},
            '"bandwidth" of at least 9, but the best route between their possible hosts, from "a" to "c", has 8.',
        ),
        (
            {},
            {"uptime": 0.95},
            'at least 0.95, but the best route between their possible hosts, from "a" to "b", has 0.891.',
        ),
        ({"bandwidth": 8}, {"latency": 5}, 'has "latency" of at most 5 and "bandwidth" of at least 8 at once.'),
    ],
)
def test_a_dependency_without_a_route_gets_the_best_on_offer(resources, properties, ending):
    links = [
        Link(("a", "hub"), {"bandwidth": 10}, {"latency": 2, "uptime": 0.9}),
        Link(("hub", "b"), {"bandwidth": 3}, {"latency": 2.5, "uptime": 0.99}),
        Link(("hub", "c"), {"bandwidth": 8}, {"latency": 7, "uptime": 0.5}),
    ]
    services = [Service("camera", nodes=["a"]), Service("store", nodes=["b", "c"])]
    application = Application("app", services, [Dependency("camera", "store", resources, properties)])
    text = reason(
        [Node(name) for name in ("a", "hub", "b", "c")], application, links=links, aggregate={"uptime": "product"}
    )
    assert text.startswith('No route serves the dependency from "camera" to "store" of application "app"')
    assert text.endswith(ending)


def test_hosts_without_a_path_are_named_as_the_cause():
    application = Application("app", [Service("u"), Service("v")], [Dependency("u", "v")], [["u", "v"]])
    assert reason([Node("a"), Node("b")], application).endswith(
        'no path joins the nodes that can host them, given the rule that "u" and "v" are apart.'
    )


def test_rules_that_contradict_each_other_are_named():
    services = [Service(name) for name in "uvwx"]
    application = Application(
        "app", services, [Dependency("u", "v"), Dependency("v", "w"), Dependency("w", "x")], [["u", "w"]]
    )
    assert reason([Node("a"), Node("b")], application).endswith(
        'satisfies the rule that "u" and "w" are apart, the dependency from "u" to "v" '
        'and the dependency from "v" to "w".'
    )


def test_a_shortage_is_given_in_the_users_units():
    nodes = [Node(name, 1, {"cpu": Fraction(3, 2)}, {"gpu": 1}) for name in "ab"] + [
        Node("cloud", 1, {"cpu": math.inf})
    ]
    applications = [single(name, 1.1) for name in "xyz"]
    others = [single("optional", 99, rejection_cost=5), Application("web", [Service("s", {"cpu": 1})])]
    assert reason(nodes, *others, *applications) == (
        'Applications "x", "y" and "z" cannot be placed together: they run out of "cpu" on nodes "a" and "b" '
        "(services that can run nowhere else need 3.3, and there is 3)."
    )


def test_a_full_link_is_named_with_its_direction():
    services = [Service("u", nodes=["b"]), Service("v", nodes=["a"])]
    applications = [Application(name, services, [Dependency("u", "v", {"bandwidth": 2})]) for name in "xy"]
    assert reason([Node("a"), Node("b")], *applications, links=[Link(("a", "b"), {"bandwidth": 3})]) == (
        'Applications "x" and "y" cannot be placed together: they run out of "bandwidth" on link "b" -> "a".'
    )
