"""The counts model is a relaxation for any pools and under any rule, and exact node by node."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.solver.bounds.counts import solving
from bnp.solver.bounds.counts.model import CountsModel
from bnp.solver.bounds.counts.node_groups import node_groups
from bnp.solver.bounds.counts.solving import solve_counts
from bnp.solver.bounds.counts.sums import ONE, _rounded
from bnp.solver.compact.linear import IntegerProgram
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.forms.build import build_problem
from tests.helpers.packing import hard_cases, run_and_types, strange_cases


def partitions(types, seed):
    nodes = types.problem.nowhere
    yield np.zeros(nodes, np.int64)
    yield node_groups(types, 2 + seed % 3)
    yield np.unique(np.random.default_rng(seed).integers(3, size=nodes), return_inverse=True)[1]


def features(types):
    problem = types.problem
    found = {
        name for each in types.all for name in ("discount", "moving", "elsewhere", "shared") if getattr(each, name)
    }
    found |= {"merged homes" for each in types.all if len(each.current_nodes) > 1}
    found |= {origin.rule for origin in problem.auxiliaries}
    return found | {
        name for name, has in [("rejection", types.rejectable), ("relations", problem.relation_origins)] if has
    }


@pytest.mark.parametrize("cases", [lambda: hard_cases(70), lambda: strange_cases(25)], ids=["rules", "unknown rules"])
def test_no_pooling_gives_a_bound_above_the_optimum(cases):
    seen, tight = Counter(), 0
    for seed, problem, best in cases():
        if made := run_and_types(problem):
            bounds = [solve_counts(*made, pool).bound for pool in partitions(made[1], seed)]
            assert max(bounds) <= best, seed
            tight += max(bounds) == best
            seen.update(features(made[1]))
    assert tight >= 5
    assert all(
        seen[name] for name in ("discount", "moving", "elsewhere", "shared", "merged homes", "migration", "rejection")
    )


def test_a_solve_that_is_cut_short_keeps_a_valid_bound(monkeypatch):
    monkeypatch.setattr(solving, "_SETTINGS", {"limits/solutions": 1, "presolving/maxrounds": 0})
    short = 0
    for seed, problem, best in hard_cases(25, relations=False):
        if made := run_and_types(problem):
            choice = solve_counts(*made, np.arange(problem.nowhere))
            assert choice.bound <= best, seed
            short += choice.bound < choice.cost
    assert short >= 3


def test_node_by_node_it_finds_and_proves_the_optimum():
    exact = 0
    for seed, problem, best in hard_cases(60, relations=False, fine=False):
        if made := run_and_types(problem):
            run, types = made
            solve = PacedSolve(run, lambda p, k=types: CountsModel(k, np.arange(k.problem.nowhere), p), heuristics=True)
            while solve.step():
                pass
            solve.close()
            assert run.clock.fault is None, seed
            if best == math.inf:
                assert run.bounds.lower > problem.ceiling, seed
            else:
                assert run.bounds.lower == run.bounds.cutoff == best, seed
                exact += 1
    assert exact >= 40


def running_cluster(replicas):
    nodes = [Node(f"n{k}", 0, {"cpu": 2 * replicas}, fixed_cost=100) for k in range(4)]
    current = [f"n{k % 4}" for k in range(replicas)]
    services = [Service(f"s{k}", {"cpu": k}, replicas=replicas, current=current, migration_cost=1) for k in (1, 2)]
    return Instance(Network(nodes), [Application("app", services)], max_moves=replicas // 2)


def test_the_size_depends_on_the_types_and_not_on_the_replicas():
    sizes = []
    for replicas in (8, 400):
        _, types = run_and_types(build_problem(running_cluster(replicas)))
        CountsModel(types, np.arange(4), program := IntegerProgram(exact=False))
        sizes.append((len(types.all), len(program.upper), program.nonzeros))
    assert sizes[0] == sizes[1]
    assert sizes[0][0] == 2


def test_the_knapsack_closes_only_as_many_nodes_as_the_moves_allow():
    run, types = run_and_types(build_problem(running_cluster(40)))
    choice = solve_counts(run, types, np.zeros(4, np.int64))
    assert (run.problem.amount(choice.bound), choice.proposal.is_open.sum()) == (3 * 100 + 20, 3)


def test_rounding_a_row_loses_no_solution():
    rng, rounded = random.Random(0), 0
    for _ in range(200):
        row = {column: rng.randint(-3, 3) * 2**30 + rng.randint(-1, 1) for column in (0, 1, 2, ONE)}
        small = _rounded(row)
        rounded += small != row
        for values in itertools.product(range(3), range(3), range(3), [1]):
            if sum(row[column] * values[column] for column in row) <= 0:
                assert sum(small[column] * values[column] for column in row) <= 0
    assert rounded > 150
