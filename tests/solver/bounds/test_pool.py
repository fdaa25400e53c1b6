"""What only large instances need, on small ones where brute force knows the answer."""

import math
from collections import Counter
from itertools import islice

import numpy as np
import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.bounds.pool.bounding import PoolBound
from bnp.solver.bounds.pool.mappings import ITEMS
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.variables import variables_of
from bnp.solver.runtime.run import Run
from bnp.solver.search import portfolio
from bnp.solver.search.recombination import Recombination
from bnp.solver.search.space import SearchSpace
from tests.helpers.solving import (
    assert_proved,
    enumerated,
    operator_cases,
    packing_cases,
    price_pairs_out,
    solve,
    tune,
)


def pool_bound(problem):
    return PoolBound(Run(problem, Options(time_limit=math.inf)), problem.domain, None)


def proved(pool):
    sum(pool.prove())
    return pool.bound


@pytest.mark.parametrize("largest", [1, 60])
def test_both_stages_raise_a_bound_that_stays_valid(monkeypatch, largest):
    tune(monkeypatch, largest_application=largest)
    monkeypatch.setattr("bnp.solver.bounds.pool.bounding._CORE", 1)
    seen = Counter()
    for label, problem, assignments, costs in enumerated(12):
        pool = pool_bound(problem)
        bounds = [proved(pool)]
        for step in [None] * 6 + [30, 10, 3, 1]:
            sum(pool.choose_core())
            sum(pool.balance() if step is None else pool.ascend(step))
            bounds.append(proved(pool))
            for cutoff in (np.unique(costs)[:2] + 1).tolist():
                surviving, _ = pool.surviving(cutoff)
                assert surviving[np.arange(len(surviving)), assignments[costs < cutoff]].all(), label
                seen["fixed"] += (surviving != problem.domain).any()
        assert max(bounds) <= min(costs, default=math.inf), label
        seen["balancing"] += max(bounds[:7]) > bounds[0]
        seen["knapsacks"] += max(bounds) > max(bounds[:7])
    assert min(seen.values()) > 3, seen


def test_no_assignment_pays_more_for_the_rows_than_the_bound_takes_off():
    """With any surcharges, on any of the items. The others are lifted."""
    lifted = 0
    for label, problem, assignments, costs in enumerated(12):
        pool, rng = pool_bound(problem), np.random.default_rng(0)
        sum(pool.balance())
        sum(pool.ascend(1))
        count = pool.pool.used[ITEMS]
        pool.pool.items.multiplier[:count] = rng.exponential(problem.arrays.cost.max(), count) * rng.integers(
            2, size=count
        )
        if len(costs) and math.isfinite(bound := proved(pool)):
            prices, income = np.append(*pool.prices), pool._least.sum() - bound
            for assignment, cost in islice(zip(assignments, costs, strict=True), 60):
                assert prices[variables_of(problem.arrays, assignment)].sum() - cost <= income * (1 + 1e-9), label
            lifted += pool.pool.lift[:, 1].any()
    assert lifted > 10


def test_the_knapsacks_see_that_two_large_services_cannot_share_a_node():
    """The LP fills the cheap node with the smallest and 4/7 of the next."""
    network = Network([Node("cheap", 0, {"cpu": 10}), Node("dear", 100, {"cpu": 99})])
    problem = build_problem(Instance(network, [Application(f"a{k}", [Service("s", {"cpu": k})]) for k in (6, 7, 8)]))
    pool = pool_bound(problem)
    for _ in range(60):
        sum(pool.balance())
    assert problem.amount(proved(pool)) == pytest.approx(100 * (2 - 4 / 7), abs=1)
    for step in np.geomspace(10, 0.1, 20).tolist():
        sum(pool.ascend(step))
    assert 195 < problem.amount(proved(pool)) <= 200


def test_the_tree_search_finishes_what_pricing_out_leaves(monkeypatch):
    price_pairs_out(monkeypatch)
    narrowed = 0
    for label, instance, best in [*operator_cases(30), *packing_cases(8, 4)]:
        result = solve(instance, disable=["assignment-lp", "compact"], time_limit=math.inf)
        assert_proved(instance, result, best, label)
        narrowed += result.counts.get("priced out", 0) > 0
    assert narrowed > 5


def test_recombination_finds_the_optimum_from_the_dearest_assignment():
    """`offer` refuses any assignment that is not feasible."""
    seen = Counter()
    for _, problem, assignments, costs in enumerated(12):
        if len(np.unique(costs)) > 1:
            run = Run(problem, Options())
            run.bounds.offer(assignments[costs.argmax()])
            for _ in islice(Recombination(SearchSpace(run, problem.domain, 0)).cycles(), 400):
                pass
            seen[run.bounds.cutoff == costs.min()] += 1
    assert seen[True] > max(15, 5 * seen[False]), seen


def test_a_solve_recombines_where_it_must_reject(monkeypatch):
    tune(monkeypatch, turn=1)
    started = []
    monkeypatch.setattr(portfolio, "Recombination", lambda space: started.append(space) or Recombination(space))
    network = Network([Node(name, 1, {"cpu": 10}) for name in "ab"], [Link(("a", "b"), {"mbps": 7})])
    pipelines = [
        Application(
            f"app{k}",
            [Service("in", {"cpu": 2 + k % 3}, nodes=["a"]), Service("out", {"cpu": 1 + k % 4})],
            [Dependency("in", "out", {"mbps": 2 + k % 2})],
            rejection_cost=20 + 3 * k,
        )
        for k in range(7)
    ]
    instance, off = Instance(network, pipelines), ["subtree", "compact", "assignment-lp", "cuts"]
    without = solve(instance, disable=[*off, "recombination"])
    assert not started
    assert (solve(instance, disable=off).cost, len(started)) == (without.cost, 1)
