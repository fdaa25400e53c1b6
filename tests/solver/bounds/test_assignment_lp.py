"""The merged LP's bound is valid wherever it is left, and merging does not weaken it."""

import itertools
import math

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.solver.bounds import assignment_lp
from bnp.solver.bounds.assignment_lp import AssignmentLp
from bnp.solver.forms.build import build_problem
from tests.helpers.solving import operator_cases, small_cases
from tests.helpers.symmetric import symmetric_cases


def problems(cases):
    for number, (label, instance, best) in enumerate(cases):
        problem = build_problem(instance, presolve=number % 2 == 0)
        if problem.domain.any(axis=1).all():
            yield label, problem, math.inf if best is None else best


def test_the_bound_is_valid_whatever_the_budget(monkeypatch):
    monkeypatch.setattr("bnp.solver.bounds.sifting._COLUMNS", 1)
    budgets = itertools.cycle([3e5, 1e9, 1e9])
    raised = refuted = 0
    for label, problem, best in problems([*small_cases(60), *operator_cases(100), *symmetric_cases(60)]):
        lp = AssignmentLp(problem, problem.domain)
        before = lp.estimate().bound
        list(lp.solve(next(budgets)))
        bounds = [before, lp.estimate().bound]
        assert all(best == math.inf or problem.amount(bound) <= best for bound in bounds), label
        raised += bounds[0] < bounds[-1] < math.inf
        refuted += bounds[-1] == math.inf
    assert raised > 50 and refuted


def test_rough_classes_bound_a_large_re_plan(monkeypatch):
    """Twenty services of 3 need six nodes of 10, wherever each runs now."""
    monkeypatch.setattr(assignment_lp, "MOST_COLUMNS", 30)
    nodes = [Node(f"n{k}", resources={"cpu": 10}, fixed_cost=100) for k in range(20)]
    services = [Service(f"s{k}", {"cpu": 3}, current=f"n{k}", migration_cost=1) for k in range(20)]
    problem = build_problem(Instance(Network(nodes), [Application("app", services)], max_moves=19))
    lp = AssignmentLp(problem, problem.domain)
    list(lp.solve())
    assert 590 <= problem.amount(lp.estimate().bound) <= 713
    for label, problem, best in problems(operator_cases(60)):
        lp = AssignmentLp(problem, problem.domain)
        list(lp.solve())
        assert best == math.inf or problem.amount(lp.estimate().bound) <= best, label


def test_merging_is_exact(monkeypatch):
    def solved(problem):
        lp = AssignmentLp(problem, problem.domain)
        list(lp.solve())
        return lp.estimate().bound, lp._solution.size

    merged = [(label, problem, *solved(problem)) for label, problem, _ in problems(symmetric_cases(60))]
    monkeypatch.setattr(assignment_lp, "node_classes", lambda problem, _: np.arange(problem.node_count))
    monkeypatch.setattr(assignment_lp, "service_classes", lambda problem, _: np.arange(problem.service_count))
    for label, problem, bound, size in merged:
        plain, whole = solved(problem)
        assert bound == pytest.approx(plain, rel=1e-6, abs=1e-6) and size < whole, label
