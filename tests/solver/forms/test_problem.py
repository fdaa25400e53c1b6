"""The integer arrays say the same as the instance that they were built from."""

import dataclasses
import random

import numpy as np
import pytest

from bnp.model import Instance, check
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.propagation import propagate
from tests.helpers.brute_force import assignment_of, feasible_placements, mappings, optimum, random_instance

both = pytest.mark.parametrize("rules", [False, True])


@both
def test_the_random_instances_are_infeasible_in_both_ways(rules):
    infeasible = [random_instance(seed, rules) for seed in range(100) if optimum(seed, rules) is None]
    shared = [each for each in infeasible if all(mappings(each, index) for index in range(len(each.applications)))]
    assert 0 < len(shared) < len(infeasible) < 40


@both
def test_arrays_checker_and_brute_force_agree(rules):
    verdicts = set()
    for seed in range(80):
        instance, rng = random_instance(seed, rules), random.Random(seed)
        problem = build_problem(instance)
        feasible = {tuple(assignment_of(problem, p)): cost for cost, p in _some(feasible_placements(instance), 3000)}
        samples = [np.array(hosts) for hosts in rng.sample(list(feasible), min(8, len(feasible)))]
        for assignment in list(samples) or [np.zeros(problem.service_count, np.int64)]:
            for _ in range(3):
                moved = assignment.copy()
                service = rng.randrange(len(moved))
                if moved[service] != problem.nowhere:
                    moved[service] = rng.randrange(len(instance.network.nodes))
                    samples.append(moved)
        for assignment in samples:
            verdict = check(instance, problem.placement(assignment))
            verdicts.add(verdict.ok)
            assert problem.is_feasible(assignment) == verdict.ok, seed
            assert verdict.ok == (tuple(assignment) in feasible) or (verdict.ok and len(feasible) == 3000), seed
            if verdict.ok:
                cost = problem.amount(problem.cost_of(assignment))
                assert cost == verdict.exact_cost == feasible.get(tuple(assignment), cost), seed
                assert problem.cost_of(assignment) <= problem.ceiling
    assert verdicts == {False, True}


def test_an_application_is_rejected_whole_or_not_at_all():
    tried = 0
    for seed in range(60):
        problem = build_problem(random_instance(seed, True))
        for _, placement in _some(feasible_placements(problem.instance), 5):
            for service in np.flatnonzero(np.diff(problem.arrays.service_start)[problem.application_of] > 1):
                assignment = assignment_of(problem, placement)
                if assignment[service] != problem.nowhere:
                    assignment[service] = problem.nowhere
                    tried += 1
                    assert not problem.is_feasible(assignment), seed
    assert tried


@both
def test_propagation_removes_no_feasible_placement(rules):
    removed = 0
    for seed in range(80):
        problem = build_problem(random_instance(seed, rules))
        domain = problem.domain.copy()
        domain[seed % len(domain)] &= np.arange(problem.node_count) % 3 == seed % 3
        before = domain.copy()
        possible = propagate(problem.arrays, domain)
        removed += (before != domain).any()
        services = np.arange(len(domain))
        for _, placement in _some(feasible_placements(problem.instance), 2000):
            assignment = assignment_of(problem, placement)
            if before[services, assignment].all():
                assert possible and domain[services, assignment].all(), seed
    assert removed


@both
def test_the_unit_of_measure_does_not_change_the_arrays(rules):
    for seed in range(40):
        instance = random_instance(seed, rules)
        plain, scaled = build_problem(instance), build_problem(_scaled(instance, 2**30))
        assert scaled.unit == plain.unit * 2**30 or not plain.arrays.cost.any()
        assert np.array_equal(scaled.domain, plain.domain)
        for name, left, right in zip(plain.arrays._fields, plain.arrays, scaled.arrays, strict=True):
            assert np.array_equal(left, right), (seed, name)


def _some(items, count):
    return [item for _, item in zip(range(count), items, strict=False)]


def _scaled(instance, factor):
    def scale(item, **changes):
        for name in ("cost", "migration_cost", "rejection_cost"):
            if getattr(item, name, None) is not None:
                changes[name] = getattr(item, name) * factor
        if hasattr(item, "resources"):
            changes["resources"] = {name: amount * factor for name, amount in item.resources.items()}
            changes["properties"] = {k: v * factor if k == "latency" else v for k, v in item.properties.items()}
        return dataclasses.replace(item, **changes)

    network = instance.network
    return Instance(
        scale(network, nodes=list(map(scale, network.nodes)), links=list(map(scale, network.links))),
        [
            scale(each, services=list(map(scale, each.services)), dependencies=list(map(scale, each.dependencies)))
            for each in instance.applications
        ],
    )
