"""Knapsack-hull cuts hold for every feasible placement, and cut off the point that they were made for."""

import itertools

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.solver.forms.build import build_problem
from bnp.solver.master.hull import LARGEST_SUPPORT, hull_cuts
from bnp.solver.master.master import Master
from tests.helpers.solving import enumerated, solve, variables_in


def one_knapsack(weights, capacity):
    """Return a problem in which variable 3k puts item k on the only node with a limit."""
    network = Network([Node("small", 1, {"ram": capacity}), Node("large", 9, {"ram": sum(weights)})])
    apps = [Application(f"app{k}", [Service("s", {"ram": weight})]) for k, weight in enumerate(weights)]
    return build_problem(Instance(network, apps))


def test_a_cut_on_paper():
    """Only one of three items of size 2 fits into 3, although half of each does. The third joins by lifting."""
    problem = one_knapsack([2, 2, 2, 1], 3)
    (cut,) = hull_cuts(problem, problem.domain, np.array([0, 3]), np.array([0.75, 0.75]))
    assert dict(zip(cut.variables.tolist(), cut.coefficients / cut.limit, strict=True)) == {0: 1, 3: 1, 6: 1}


@pytest.mark.parametrize("unit", [1, 37, 2**30])
def test_cuts_hold_for_every_packing(unit):
    rng, made = np.random.default_rng(unit), 0
    packings = np.array(list(itertools.product([0, 1], repeat=9)))
    for _ in range(100):
        weights = rng.integers(1, 20, 9) * unit + rng.integers(0, 2, 9)
        capacity = int(weights[:3].sum() + rng.integers(-1, 2))
        problem = one_knapsack(weights.tolist(), capacity)
        items = np.flatnonzero((rng.random(9) < 0.7) & (weights <= capacity))
        share = np.zeros(9)
        share[items] = rng.uniform(0.1, 1, len(items))
        for cut in hull_cuts(problem, problem.domain, 3 * items, share[items]):
            assert (
                packings[packings @ weights <= capacity][:, cut.variables // 3] @ cut.coefficients
            ).max() <= cut.limit
            assert share[cut.variables // 3] @ cut.coefficients > cut.limit
            made += 1
    assert made > 30


def test_a_point_with_more_items_than_the_support_gets_a_valid_cut():
    count = LARGEST_SUPPORT + 20
    problem = one_knapsack([10 + k % 2 for k in range(count)], 29)
    (cut,) = hull_cuts(problem, problem.domain, 3 * np.arange(count), np.full(count, 0.06))
    assert np.sort(cut.coefficients)[-2:].sum() <= cut.limit


def test_the_masters_cuts_hold_for_every_feasible_placement_of_their_region(monkeypatch):
    made, original, kinds = [], Master.add_cuts, set()

    def add_cuts(master, cuts):
        made.extend((cut, master.region.domain) for cut in cuts)
        original(master, cuts)

    monkeypatch.setattr(Master, "add_cuts", add_cuts)
    for label, problem, assignments, _ in enumerated(40):
        made.clear()
        solve(problem.instance, method="branch-and-price", disable=["presolve", "local-search", "fixing"])
        if made and len(assignments):
            chosen = np.zeros((len(assignments), problem.domain.size + len(problem.arrays.source) * problem.arc_count))
            for row, assignment in zip(chosen, assignments, strict=True):
                row[variables_in(problem, assignment)] = 1
            for cut, domain in made:
                inside = domain[np.arange(problem.service_count), assignments].all(axis=1)
                assert (chosen[inside][:, cut.variables] @ cut.coefficients <= cut.limit).all(), label
                kinds.add(problem.block_of(cut.row).kind)
    assert kinds >= {"node", "link"}
