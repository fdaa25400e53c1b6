"""The compact model against brute force."""

import dataclasses
import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_matrix

from bnp.errors import InputError
from bnp.model import Application, Instance, Network, Node, Service
from bnp.options import Options
from bnp.solver.compact import linear
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.solve import solve_compact, solve_root_lp, solve_submip
from bnp.solver.forms.build import build_problem
from bnp.solver.runtime.run import Run
from tests.helpers.brute_force import assignment_of, feasible_placements, optimum, random_instance
from tests.helpers.operator_rules import operator_optimum, optimum_of, random_operator_instance

both = pytest.mark.parametrize("rules", [False, True])


def start(instance, method="compact", **options):
    chosen = Options(method=method, **options)
    return Run(build_problem(instance, presolve=chosen.presolves), chosen)


def solved(instance):
    run = start(instance)
    solve_compact(run, run.problem.domain)
    assert run.bounds.closed and run.bounds.finished
    return None if run.bounds.incumbent is None else run.problem.amount(run.bounds.cutoff)


def cheapest(instance):
    return min((cost for cost, _ in feasible_placements(instance)), default=None)


def packing(sizes, capacity):
    nodes = [Node("small", 1, {"ram": capacity}), Node("large", 10, {"ram": math.inf})]
    return Instance(Network(nodes), [Application(f"a{k}", [Service("s", {"ram": s})]) for k, s in enumerate(sizes)])


@both
def test_compact_equals_brute_force(rules):
    for seed in range(50):
        assert solved(random_instance(seed, rules)) == optimum(seed, rules), seed


def test_every_cost_and_rule_equals_brute_force():
    for seed in range(80):
        assert solved(random_operator_instance(seed)) == operator_optimum(seed), seed


@pytest.mark.parametrize("factor", [10**7, 10**13])
def test_huge_fixed_costs_and_link_prices_are_exact(factor):
    for seed in range(12):
        instance, rng = random_operator_instance(seed), random.Random(seed)
        network = instance.network
        nodes = [
            dataclasses.replace(n, fixed_cost=rng.randint(0, 2) * factor + rng.randint(0, 3)) for n in network.nodes
        ]
        links = [
            dataclasses.replace(k, prices={r: factor // 100 * p + 1 for r, p in k.prices.items()})
            for k in network.links
        ]
        instance = dataclasses.replace(instance, network=dataclasses.replace(network, nodes=nodes, links=links))
        assert solved(instance) == optimum_of(instance), seed


@pytest.mark.parametrize(("replicas", "apart", "expected"), [(1, (), 10), (3, [["s"]], 30)])
def test_the_lp_pays_whole_fixed_costs(replicas, apart, expected):
    nodes = [Node(f"n{k}", 0, {"cpu": 50}, fixed_cost=10) for k in range(4)]
    services = [Service("s", {"cpu": 1}, replicas=replicas), Service("t", {"cpu": 20})]
    problem = build_problem(Instance(Network(nodes), [Application("a", services, apart=apart)]))
    compact = CompactModel(problem, problem.domain)
    matrix = compact.program.matrix()
    rows = csr_matrix((matrix.values, matrix.columns, matrix.start))
    limits = LinearConstraint(rows, np.where(matrix.is_equation, matrix.limits, -np.inf), matrix.limits)
    assert float(problem.amount(milp(compact.costs, constraints=limits).fun)) == pytest.approx(expected)


@both
def test_root_lp_is_a_lower_bound(rules):
    below = 0
    for seed in range(50):
        run = start(random_instance(seed, rules), "root-lp")
        solve_root_lp(run, run.problem.domain)
        assert run.bounds.finished and run.bounds.incumbent is None
        if optimum(seed, rules) is not None:
            assert run.problem.amount(run.bounds.lower) <= optimum(seed, rules), seed
            below += 0 < run.problem.amount(run.bounds.lower) < optimum(seed, rules) - 0.01
    assert below


def test_the_rows_accept_exactly_the_feasible_assignments():
    verdicts = set()
    for seed in range(40):
        problem, rng = build_problem(random_instance(seed)), random.Random(seed)
        if not problem.domain.any(axis=1).all():
            continue
        compact = CompactModel(problem, problem.domain)
        samples = [assignment_of(problem, p) for _, p in itertools.islice(feasible_placements(problem.instance), 10)]
        samples += [np.array([rng.choice(np.flatnonzero(row)) for row in problem.domain]) for _ in range(10)]
        for assignment in samples:
            values = compact.values(assignment).astype(int)
            rows = (row for batch in compact.program.batches for row in batch.rows())
            accepted = all(values[columns] @ weights <= limit for columns, weights, limit in rows)
            verdicts.add(accepted)
            assert accepted == problem.is_feasible(assignment), seed
    assert verdicts == {False, True}


@pytest.mark.parametrize("size", [2**20, 2**30, 10**12, 2**55])
def test_one_byte_decides(size):
    for seed in range(12):
        rng = random.Random(seed)
        sizes = [size + rng.randint(-3, 3) if seed % 2 else rng.randint(size // 2, size) for _ in range(7)]
        for spare in (0, -1):
            instance = packing(sizes, sum(sorted(sizes)[:4]) + spare)
            assert solved(instance) == (34 if spare == 0 else 43), seed


def test_a_cover_cut_answers_what_the_tolerance_lets_through(monkeypatch):
    add_row = linear.IntegerProgram.add_row

    def lenient(self, kind, subject, columns, values, limit):
        add_row(self, kind, subject, columns, values, limit + (kind == "node"))

    monkeypatch.setattr(linear.IntegerProgram, "add_row", lenient)
    assert solved(packing([10, 11, 12, 14], 32)) == 22


@pytest.mark.parametrize("factor", [10**7, 10**15])
def test_huge_costs_that_differ_by_one_are_told_apart(factor):
    for seed in range(15):
        instance, rng = random_instance(seed), random.Random(seed)
        nodes = [
            dataclasses.replace(n, cost=rng.randint(0, 2) * factor + rng.randint(0, 3)) for n in instance.network.nodes
        ]
        instance = Instance(dataclasses.replace(instance.network, nodes=nodes), instance.applications)
        assert solved(instance) == cheapest(instance), seed


def test_a_prohibitive_rejection_cost_is_paid_only_when_it_must_be():
    for seed in range(15):
        instance = random_instance(seed)
        applications = [dataclasses.replace(a, rejection_cost=10**12 + k) for k, a in enumerate(instance.applications)]
        instance = Instance(instance.network, applications)
        assert solved(instance) == cheapest(instance), seed


@both
def test_a_starting_solution_is_improved_to_the_optimum(rules):
    for seed in range(25):
        run = start(random_instance(seed, rules))
        for _, placement in list(itertools.islice(feasible_placements(run.problem.instance), 50))[-1:]:
            run.bounds.offer(assignment_of(run.problem, placement))
            solve_compact(run, run.problem.domain)
            assert run.bounds.closed and run.problem.amount(run.bounds.cutoff) == optimum(seed, rules), seed


def test_the_submip_finds_the_best_in_its_domain_and_proves_nothing():
    for seed in range(25):
        run = start(random_instance(seed, True), "round-submip")
        problem = run.problem
        domain = problem.domain & (np.random.default_rng(seed).random(problem.domain.shape) < 0.8)
        assignments = [assignment_of(problem, placement) for _, placement in feasible_placements(problem.instance)]
        if assignments and seed % 2:
            run.bounds.offer(max(assignments, key=problem.cost_of))
        inside = [problem.cost_of(a) for a in assignments if domain[np.arange(len(a)), a].all()]
        expected = min([*inside, run.bounds.cutoff])
        solve_submip(run, domain, 60)
        assert (run.bounds.cutoff, run.bounds.lower) == (expected, 0), seed


@pytest.mark.parametrize("solve", [solve_compact, solve_root_lp])
def test_a_run_without_time_proves_nothing(solve):
    run = start(random_instance(1), time_limit=0)
    solve(run, run.problem.domain)
    assert (run.bounds.finished, run.bounds.lower, run.bounds.incumbent) == (False, 0, None)


def test_a_model_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(linear, "MOST_NONZEROS", 5)
    run = start(packing([1, 2, 3, 4], 5))
    with pytest.raises(InputError, match="more than 5 nonzeros"):
        solve_compact(run, run.problem.domain)
    solve_submip(run, run.problem.domain, 60)
    assert run.bounds.incumbent is None
