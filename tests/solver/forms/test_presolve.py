"""Presolve changes neither what is feasible nor what it costs, and closes gaps that branching could not."""

import itertools
import random

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service, check
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.presolve.counting_rows import near_misses
from bnp.solver.forms.presolve.tight_capacities import fullest
from tests.helpers.brute_force import assignment_of
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_proved, operator_cases, solve
from tests.helpers.symmetric import symmetric_cases

GIGABYTE = 2**30


def singles(demands):
    return [Application(f"a{k}", [Service("s", {"ram": demand})]) for k, demand in enumerate(demands)]


def near_miss_instance(seed):
    """Halves and thirds of a node, give or take a few bytes."""
    rng = random.Random(seed)
    nodes = [Node(f"n{k}", rng.randint(0, 3), {"ram": GIGABYTE}, fixed_cost=rng.choice([0, 9, 9])) for k in range(3)]
    demands = [GIGABYTE // rng.choice([2, 3, 3, 3]) + rng.randint(-1, 3) for _ in range(rng.randint(4, 6))]
    return Instance(Network(nodes), singles(demands))


def test_the_arrays_agree_with_the_checker_with_and_without_presolve():
    near_misses = [(seed, near_miss_instance(seed), None) for seed in range(25)]
    implied, rng = set(), np.random.default_rng(0)
    for label, instance, _ in [*operator_cases(120), *symmetric_cases(15), *near_misses]:
        feasible = list(itertools.islice(operator_placements(instance), 400))[::20]
        for problem in (build_problem(instance), build_problem(instance, presolve=True)):
            implied |= {b.origin.rule for b in problem.row_blocks if b.first >= problem.first_implied_row}
            samples = [assignment_of(problem, placement) for _, placement in feasible]
            for assignment, (cost, _) in zip(samples, feasible, strict=True):
                assert problem.is_feasible(assignment), label
                verdict = check(instance, problem.placement(assignment))  # renumbering may have found a saving
                assert problem.amount(problem.cost_of(assignment)) == verdict.exact_cost <= cost, label
            for assignment in samples or [np.zeros(problem.first_auxiliary, np.int64)]:
                moved, service = assignment.copy(), rng.integers(problem.first_auxiliary)
                if moved[service] != problem.nowhere:
                    moved[service] = rng.integers(problem.nowhere)
                    moved = problem.tidied(moved)
                    assert problem.is_feasible(moved) == check(instance, problem.placement(moved)).ok, label
    assert implied == {"node_resources", "fixed_cost"}


def test_near_misses_equal_brute_force():
    for seed in range(25):
        instance = near_miss_instance(seed)
        assert_proved(instance, solve(instance, disable=["local-search", "lns"]), optimum_of(instance), seed)


def subset_sums(weights):
    return np.array(list(itertools.product([0, 1], repeat=len(weights)))) @ weights


@pytest.mark.parametrize("unit", [1, 6, GIGABYTE])
def test_a_tightened_capacity_is_the_largest_load_that_fits(unit):
    rng = np.random.default_rng(unit)
    for _ in range(200):
        weights, capacity = rng.integers(3, 12, rng.integers(1, 8)) * unit, int(rng.integers(12 * unit, 40 * unit))
        sums = subset_sums(weights)
        assert fullest(weights, capacity) == sums[sums <= capacity].max()


def test_a_counting_row_holds_for_every_packing():
    rng, found = np.random.default_rng(0), 0
    packings = np.array(list(itertools.product([0, 1], repeat=8)))
    for _ in range(200):
        weights = GIGABYTE // rng.integers(2, 6, 8) + rng.integers(-2, 4, 8)
        for counted, most in near_misses(weights, GIGABYTE):
            assert packings[packings @ weights <= GIGABYTE][:, counted].sum(axis=1).max() == most
            found += 1
    assert found > 50


def test_three_thirds_and_a_byte_do_not_fit():
    nodes = [Node(f"n{k}", 1, {"ram": GIGABYTE}) for k in range(10)]
    result = solve(Instance(Network(nodes), singles(GIGABYTE // 3 + 1 + k for k in range(21))))
    assert (result.status, result.counts.get("nodes", 0)) == ("infeasible", 0)


def test_the_cost_unit_comes_from_the_differences():
    nodes = [Node("cheap", 5, {"ram": 2}), Node("dear", 9, {"ram": 9})]
    problem = build_problem(Instance(Network(nodes), singles([1, 1, 1])))
    assert (problem.unit, problem.offset) == (4, 3)


def test_whole_nodes_are_paid_for():
    """Ten services of 3 need four nodes of 9, although the LP gets by with 3⅓."""
    nodes = [Node(f"n{k}", 0, {"ram": 9}, fixed_cost=100 + k) for k in range(12)]
    result = solve(Instance(Network(nodes), singles([3] * 10)), disable=["symmetry"])
    assert (result.status, result.cost) == ("optimal", 406)


def test_a_fixed_cost_goes_with_a_lowered_count_of_replicas():
    nodes = [Node("a", fixed_cost=2), Node("b", fixed_cost=1), Node("c")]
    instance = Instance(Network(nodes), [Application("x", [Service("w", replicas=1, current=["a", "b"])])])
    assert solve(instance, max_moves=0).placement == {"x": {"w#1": "b"}}
