"""Of equally cheap placements, a solve returns the one with the fewest moves."""

import functools
import random
from dataclasses import replace

import numpy as np
import pytest

import bnp
from bnp import Application, Instance, Network, Node, Service
from bnp.model import changes_of, with_current
from bnp.solver.forms.build import build_problem
from bnp.solver.replanning.editing import move_count
from bnp.solver.replanning.repair import assignment_of
from bnp.solver.replanning.undo_moves import with_fewer_moves
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_proved, solve


@functools.cache
def tied(seed):
    """Return a running instance, its optimum, and its optimal placements from the fewest moves to the most."""
    instance = hard_instance(seed, size=7, running=True, twins=seed % 3 > 0, overbooked=False)
    instance = with_current(instance, None, migration_cost=0) if seed % 2 else instance
    best = optimum_of(instance)
    found = [] if best is None else [each for cost, each in operator_placements(instance, best + 1) if cost == best]
    return instance, best, sorted(found, key=lambda placement: moves(instance, placement))


def moves(instance, placement):
    return len(changes_of(instance, placement).moved)


@pytest.mark.parametrize(("method", "count"), [("bnp", 40), ("compact", 30), ("branch-and-price", 30)])
def test_the_optimum_with_the_fewest_moves_is_returned(method, count):
    choices = 0
    for seed in range(count):
        instance, best, placements = tied(seed)
        result = solve(instance, method=method)
        assert_proved(instance, result, best, seed)
        if placements:
            assert len(result.changes.moved) == moves(instance, placements[0]), seed
            choices += moves(instance, placements[-1]) > moves(instance, placements[0])
    assert choices >= count // 5


def test_taking_moves_back_never_costs_and_mostly_finds_the_fewest():
    cases = fewest = 0
    for seed in range(120):
        instance, _, placements = tied(seed)
        if placements and moves(instance, placements[-1]) > moves(instance, placements[0]):
            problem = build_problem(instance, presolve=True)
            worst = problem.tidied(assignment_of(problem, placements[-1]))
            assert move_count(problem, worst) == moves(instance, placements[-1]), seed
            better = problem.placement(with_fewer_moves(problem, worst))
            assert bnp.check(instance, better).ok, seed
            assert bnp.check(instance, better).exact_cost == bnp.check(instance, placements[0]).exact_cost, seed
            assert moves(instance, better) <= moves(instance, placements[-1]), seed
            cases, fewest = cases + 1, fewest + (moves(instance, better) == moves(instance, placements[0]))
    assert cases >= 25 and fewest > cases / 2


def full_cluster(nodes):
    """Every node is full, so no pod can go back without another leaving."""
    network = Network([Node(f"n{k}", resources={"cpu": 6}, fixed_cost=10) for k in range(nodes)])
    pods = [Service(f"p{k}", {"cpu": 1 + k % 3}, current=f"n{k // 3}") for k in range(3 * nodes)]
    return Instance(network, [Application(pod.name, [pod]) for pod in pods])


def test_a_shuffled_full_cluster_is_put_back():
    instance = full_cluster(40)
    problem = build_problem(instance)
    shuffled = problem.current[: problem.first_auxiliary].copy()
    for size in range(3):
        shuffled[size::3] = random.Random(size).sample(range(40), 40)
    assert move_count(problem, with_fewer_moves(problem, problem.tidied(shuffled))) == 0


def test_only_the_pods_of_emptied_nodes_move():
    instance = full_cluster(12)
    roomy = Network([replace(node, resources={"cpu": 12}) for node in instance.network.nodes])
    result = solve(replace(instance, network=roomy))
    assert (result.status, result.cost, len(result.changes.moved)) == ("optimal", 60, 18)


def test_replicas_are_not_renumbered_where_a_search_has_fixed_one():
    """The neighbourhoods of free routing narrow the domains of single replicas."""
    network = Network([Node(name, 1) for name in "abc"])
    web = Service("web", replicas=2, current=["a", "b"], migration_cost=5)
    problem = build_problem(Instance(network, [Application("shop", [web])]))
    assert problem.tidied(np.array([2, 0])).tolist() == [0, 2]
    problem.domain[1] = [True, False, False, False]
    assert problem.tidied(np.array([2, 0])).tolist() == [2, 0]
