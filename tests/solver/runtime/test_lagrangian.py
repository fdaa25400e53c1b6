"""The Lagrangian bound, Farkas proofs, and the master LP that column generation reaches."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from bnp import Application, Instance, Network, Node, Service
from bnp.options import PRICINGS
from bnp.solver.forms.build import build_problem
from bnp.solver.pricing.request import Request
from bnp.solver.runtime.duals import Duals, lagrangian_bound, prices_of, zero_duals
from tests.helpers.pricing import priced_mappings
from tests.helpers.solving import enumerated, random_duals, small_cases, solve


def all_mappings(problem, prices):
    """Return each application's mappings with their prices, by brute force."""
    return [
        priced_mappings(problem, Request(k, prices, problem.domain, problem.arrays.capacity, math.inf, True))
        for k in range(problem.application_count)
    ]


def bound_at(problem, duals, with_costs=True):
    cheapest = all_mappings(problem, prices_of(problem, duals, with_costs=with_costs))
    return lagrangian_bound(problem, duals, [min(prices.values(), default=math.inf) for prices in cheapest])


def two_nodes(applications):
    network = Network([Node("cheap", 1, {"cpu": 1}), Node("dear", 5, {"cpu": 1})])
    apps = [Application(f"app{k}", [Service("s", {"cpu": 1})]) for k in range(applications)]
    return build_problem(Instance(network, apps))


def test_the_bound_on_paper():
    """At a price of 4 on the cheap node, both applications pay 5 anywhere, and 4 is refunded: 2 * 5 - 4."""
    problem = two_nodes(2)
    duals = Duals(np.array([4.0, 0.0]) / float(problem.unit), {}, np.zeros(2))
    assert float(problem.amount(bound_at(problem, duals))) == pytest.approx(6)


def test_a_farkas_proof_on_paper():
    """At a price of 1 per core and no costs, three applications pay 3 but only 2 is refunded. Two prove nothing."""
    duals = Duals(np.ones(2), {}, np.zeros(3))
    assert bound_at(two_nodes(3), duals, with_costs=False) == pytest.approx(1)
    assert bound_at(two_nodes(2), duals, with_costs=False) <= 0


def test_any_duals_give_a_valid_bound():
    rng = np.random.default_rng(0)
    for label, problem, _, costs in enumerated(15):
        if len(costs) and label[1] != "operator":
            duals = random_duals(problem, rng)
            assert bound_at(problem, duals) <= costs.min(), label
            assert bound_at(problem, duals, with_costs=False) <= 0, label


def full_master_value(instance):
    """Solve the LP over every mapping. None means that it is infeasible."""
    problem = build_problem(instance)
    costs, loads, owners = [], [], []
    for application, prices in enumerate(all_mappings(problem, prices_of(problem, zero_duals(problem)))):
        if not prices:
            return None
        for hosts, cost in prices.items():
            assignment = np.full(problem.service_count, -1)
            assignment[problem.services(application)] = hosts
            costs.append(cost)
            loads.append(problem.load(assignment) / np.maximum(1, problem.arrays.capacity))
            owners.append(np.arange(problem.application_count) == application)
    answer = linprog(costs, np.transpose(loads), np.ones(len(loads[0])), np.transpose(owners), np.ones(len(owners[0])))
    return float(problem.amount(answer.fun)) if answer.success else None


@pytest.mark.parametrize("pricing", PRICINGS)
def test_column_generation_reaches_the_lp_over_all_mappings(pricing, monkeypatch):
    monkeypatch.setattr("bnp.solver.pricing.semi_greedy.EFFORT", 300)
    kinds = set()
    for label, instance, best in small_cases(120 if pricing == "search" else 50):
        value, result = full_master_value(instance), solve(instance, method="cg", pricing=pricing, gap=0)
        if value is None:
            assert result.status == "infeasible", label
        elif result.status == "infeasible":
            assert best is None, label  # the bound passed the cost of the dearest assignment, or a byte decided
        else:
            assert result.bound == pytest.approx(value, rel=1e-5, abs=1e-5), label
            assert result.finished and (best is None or result.bound <= float(best)), label
        kinds.add("none" if value is None else "gap" if best is None or value < best - 0.01 else "tight")
    assert kinds == {"none", "gap", "tight"}
