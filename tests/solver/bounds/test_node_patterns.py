"""Column generation over whole patterns: its pricing, its bound and its dives."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.solver.bounds.counts.solving import solve_counts
from bnp.solver.bounds.node_patterns import pricing
from bnp.solver.bounds.node_patterns.bin_packing import TICKS, BinPacking
from bnp.solver.bounds.node_patterns.filling import fill_one_dimension
from bnp.solver.bounds.node_patterns.generation import PatternGeneration
from bnp.solver.bounds.node_patterns.pricing import price_patterns
from bnp.solver.forms.build import build_problem
from bnp.solver.search.packing.pattern_search import hosts_of
from tests.helpers.operator_rules import optimum_of
from tests.helpers.packing import CAMPAIGN, finish, hard_cases, run_and_types, strange_cases, vector_packing


def packing_cases(count):
    for seed in range(count * CAMPAIGN):
        problem, best = build_problem(instance := vector_packing(seed, 7, 4), presolve=True), optimum_of(instance)
        yield seed, problem, math.inf if best is None else int((best - problem.offset) / problem.unit)


def with_packing(cases):
    for seed, problem, best in cases:
        made = run_and_types(problem)
        if made and made[1].amounts and any(each.required for each in made[1].all):
            packing = BinPacking(made[1], 1 if seed % 4 == 0 else 12)
            packing.is_crowded = seed % 4 == 0  # so these are priced by dynamic programming
            yield seed, made[0], packing, best


def best_gain(gains, amounts, counts, room):
    patterns = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    return int((patterns @ gains)[(patterns @ amounts <= room).all(axis=1)].max())


@pytest.mark.parametrize("steps", [1, 12, 10**6])
def test_pricing_never_understates_the_best_pattern(steps):
    random, outcomes = np.random.default_rng(steps), Counter()
    for _ in range(200 * CAMPAIGN):
        unit, dimensions = random.choice([1, 2**40]), random.integers(1, 4)
        amounts = random.integers(0, 7, (6, dimensions)) * unit + random.integers(0, 2, (6, dimensions))
        counts, room = random.integers(0, 4, 6), random.integers(0, 16, dimensions) * unit
        gains = (amounts / unit).sum(axis=1).astype(np.int64) * random.choice([1, TICKS]) + random.integers(-3, 4, 6)
        best = best_gain(gains, amounts, counts, room)
        threshold, disjoint = int(best * random.choice([0, 0.9, 1, 1.1])), random.random() < 0.3
        priced = price_patterns(gains, amounts, counts.copy(), room, threshold, steps=steps, disjoint=disjoint)
        patterns = [np.bincount(pattern, minlength=6) for pattern in priced.patterns]
        for pattern in patterns:
            assert pattern @ gains > threshold
            assert (pattern @ amounts <= room).all()
            assert ((sum(patterns) if disjoint else pattern) <= counts).all()
        if priced.max_gain is not None:
            assert priced.max_gain >= best
            outcomes[priced.max_gain == max(best, threshold)] += 1
    assert outcomes[True] > 40
    assert (outcomes[False] == 0) == (steps == 10**6)


def test_filling_one_dimension_is_exact():
    random = np.random.default_rng(0)
    for _ in range(150 * CAMPAIGN):
        gains, amounts, counts = random.integers(-2, 20, 4), random.integers(0, 7, 4), random.integers(0, 7, 4)
        room = int(random.integers(30))
        best = best_gain(gains, amounts[:, None], counts, room)
        priced = fill_one_dimension(gains, amounts, counts, room, 0)
        pattern = np.bincount(np.array(sum(priced.patterns, ()), np.int64), minlength=4)
        assert priced.max_gain == pattern @ gains == best
        assert pattern @ amounts <= room
        assert (pattern <= counts).all()


def test_round_amounts_prove_a_node_more_than_the_total_room_does():
    """Twelve nodes have room for all 1,209, but only one of them can fill its last unit."""
    nodes = [Node(f"n{k}", 0, {"cpu": 101}, fixed_cost=1) for k in range(14)]
    services = [Service("even", {"cpu": 2}, replicas=603), Service("odd", {"cpu": 3})]
    run, types = run_and_types(build_problem(Instance(Network(nodes), [Application("app", services)])))
    packing = BinPacking(types, 1)
    assert packing.is_crowded
    finish(PatternGeneration(run, packing).solve_root())
    assert (solve_counts(run, types, np.zeros(14, np.int64)).bound, run.bounds.lower) == (12, 13)


def test_a_pattern_that_is_too_long_to_search_is_still_bounded():
    many, one = 3 * pricing._DEPTH, np.ones(1, np.int64)
    assert price_patterns(one, one[:, None], many * one, many * one, 0, steps=10**6, disjoint=False).max_gain >= many


@pytest.mark.parametrize(
    "cases",
    [lambda: hard_cases(50), lambda: strange_cases(15), lambda: packing_cases(30)],
    ids=["rules", "unknown", "packing"],
)
def test_no_bound_is_above_the_optimum_nor_the_knapsack_with_its_prices(cases, monkeypatch):
    monkeypatch.setattr("bnp.solver.bounds.node_patterns.generation._QUICK_STEPS", 1)
    proved = 0
    for seed, run, packing, best in with_packing(cases()):
        if seed % 3 == 0:
            run.tuning = replace(run.tuning, pattern_steps=30, pattern_proving=100.0)
        generation = PatternGeneration(run, packing)
        finish(generation.solve_root())
        assert generation.bound <= best, seed
        if generation.dimension is not None:
            group = np.zeros(run.problem.nowhere, np.int64)
            assert solve_counts(run, packing.types, group, implied=[generation.dimension]).bound <= best, seed
            proved += generation.bound > 0
    assert proved >= 5


def test_any_prices_give_a_valid_bound():
    positive = 0
    for seed, _, packing, best in with_packing(itertools.chain(hard_cases(30), packing_cases(30))):
        prices = (np.random.default_rng(seed).random(len(packing.counts)) * TICKS * (seed % 4 + 1) / 3).astype(np.int64)
        max_gain = [
            best_gain((prices - cost) * allowed, packing.amounts, packing.counts, room)
            for cost, allowed, room in zip(packing.cost, packing.allowed, packing.room, strict=True)
        ]
        assert packing.bound(prices, max_gain) <= best, seed
        positive += packing.bound(prices, max_gain) > 0
    assert positive >= 30


def test_patterns_see_what_the_knapsack_does_not_and_dives_pack_them():
    stronger = optimal = 0
    for seed, run, packing, best in with_packing(packing_cases(40)):
        generation, group = PatternGeneration(run, packing), np.zeros(run.problem.nowhere, np.int64)
        finish(generation.solve_root())
        if best == math.inf or generation.dimension is None:
            continue
        with_patterns = solve_counts(run, packing.types, group, implied=[generation.dimension]).bound
        stronger += with_patterns > solve_counts(run, packing.types, group).bound
        hosts = hosts_of(packing, finish(generation.dive(seed % 4, 0.0)))
        if (hosts >= 0).all() and run.problem.is_feasible(assignment := run.problem.tidied(hosts)):
            assert run.problem.cost_of(assignment) >= best, seed
            optimal += run.problem.cost_of(assignment) == best
    assert stronger >= 2
    assert optimal >= 10
