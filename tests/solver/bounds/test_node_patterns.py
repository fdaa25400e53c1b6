"""Column generation over whole loads: its pricing, its bound and its dives."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.solver.bounds.counts.solving import choose
from bnp.solver.bounds.node_patterns import pricing
from bnp.solver.bounds.node_patterns.filling import fill_load
from bnp.solver.bounds.node_patterns.generation import GenerationSettings, LoadGeneration
from bnp.solver.bounds.node_patterns.pricing import price_loads
from bnp.solver.bounds.node_patterns.relaxation import TICKS, Shapes
from bnp.solver.forms.build import build_problem
from bnp.solver.search.packing.dealing import deal
from tests.helpers.operator_rules import optimum_of
from tests.helpers.packing import CAMPAIGN, finish, hard_cases, run_and_kinds, strange_cases, vector_packing


def packing_cases(count):
    for seed in range(count * CAMPAIGN):
        problem, best = build_problem(instance := vector_packing(seed, 7, 4), presolve=True), optimum_of(instance)
        yield seed, problem, math.inf if best is None else int((best - problem.offset) / problem.unit)


def with_shapes(cases):
    for seed, problem, best in cases:
        made = run_and_kinds(problem)
        if made and made[1].users and any(kind.required for kind in made[1].all):
            shapes = Shapes(made[1], 1 if seed % 4 == 0 else 12)
            shapes.is_crowded = seed % 4 == 0  # so these are priced by dynamic programming
            yield seed, made[0], shapes, best


def best_gain(gains, amounts, counts, room):
    loads = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    return int((loads @ gains)[(loads @ amounts <= room).all(axis=1)].max())


@pytest.mark.parametrize("steps", [1, 12, 10**6])
def test_pricing_never_understates_the_best_load(steps):
    random, outcomes = np.random.default_rng(steps), Counter()
    for _ in range(200 * CAMPAIGN):
        unit, dimensions = random.choice([1, 2**40]), random.integers(1, 4)
        amounts = random.integers(0, 7, (6, dimensions)) * unit + random.integers(0, 2, (6, dimensions))
        counts, room = random.integers(0, 4, 6), random.integers(0, 16, dimensions) * unit
        gains = (amounts / unit).sum(axis=1).astype(np.int64) * random.choice([1, TICKS]) + random.integers(-3, 4, 6)
        best = best_gain(gains, amounts, counts, room)
        threshold, disjoint = int(best * random.choice([0, 0.9, 1, 1.1])), random.random() < 0.3
        priced = price_loads(gains, amounts, counts.copy(), room, threshold, steps=steps, disjoint=disjoint)
        loads = [np.bincount(load, minlength=6) for load in priced.loads]
        for load in loads:
            assert load @ gains > threshold
            assert (load @ amounts <= room).all()
            assert ((sum(loads) if disjoint else load) <= counts).all()
        if priced.worth is not None:
            assert priced.worth >= best
            outcomes[priced.worth == max(best, threshold)] += 1
    assert outcomes[True] > 40
    assert (outcomes[False] == 0) == (steps == 10**6)


def test_filling_one_dimension_is_exact():
    random = np.random.default_rng(0)
    for _ in range(150 * CAMPAIGN):
        gains, amounts, counts = random.integers(-2, 20, 4), random.integers(0, 7, 4), random.integers(0, 7, 4)
        room = int(random.integers(30))
        best = best_gain(gains, amounts[:, None], counts, room)
        priced = fill_load(gains, amounts, counts, room, 0)
        load = np.bincount(np.array(sum(priced.loads, ()), np.int64), minlength=4)
        assert priced.worth == load @ gains == best
        assert load @ amounts <= room
        assert (load <= counts).all()


def test_round_amounts_prove_a_node_more_than_sand_does():
    """Twelve nodes have room for all 1,209, but only one of them can fill its last unit."""
    nodes = [Node(f"n{k}", 0, {"cpu": 101}, fixed_cost=1) for k in range(14)]
    services = [Service("even", {"cpu": 2}, replicas=603), Service("odd", {"cpu": 3})]
    run, kinds = run_and_kinds(build_problem(Instance(Network(nodes), [Application("app", services)])))
    shapes = Shapes(kinds, 1)
    assert shapes.is_crowded
    finish(LoadGeneration(run, shapes, GenerationSettings()).solve_root())
    assert (choose(run, kinds, np.zeros(14, np.int64)).bound, run.bounds.lower) == (12, 13)


def test_a_load_that_is_too_long_to_search_is_still_bounded():
    many, one = 3 * pricing._DEPTH, np.ones(1, np.int64)
    assert price_loads(one, one[:, None], many * one, many * one, 0, steps=10**6, disjoint=False).worth >= many


@pytest.mark.parametrize(
    "cases",
    [lambda: hard_cases(50), lambda: strange_cases(15), lambda: packing_cases(30)],
    ids=["rules", "unknown", "packing"],
)
def test_no_bound_is_above_the_optimum_nor_the_knapsack_with_its_prices(cases):
    proved = 0
    for seed, run, shapes, best in with_shapes(cases()):
        cut_short = GenerationSettings(quick_steps=1, most_steps=30, proving_share=100.0)
        generation = LoadGeneration(run, shapes, GenerationSettings() if seed % 3 else cut_short)
        finish(generation.solve_root())
        assert generation.bound <= best, seed
        if generation.dimension is not None:
            pool = np.zeros(run.problem.nowhere, np.int64)
            assert choose(run, shapes.kinds, pool, implied=[generation.dimension]).bound <= best, seed
            proved += generation.bound > 0
    assert proved >= 5


def test_any_prices_give_a_valid_bound():
    positive = 0
    for seed, _, shapes, best in with_shapes(itertools.chain(hard_cases(30), packing_cases(30))):
        prices = (np.random.default_rng(seed).random(len(shapes.counts)) * TICKS * (seed % 4 + 1) / 3).astype(np.int64)
        worth = [
            best_gain((prices - cost) * allowed, shapes.amounts, shapes.counts, room)
            for cost, allowed, room in zip(shapes.cost, shapes.allowed, shapes.room, strict=True)
        ]
        assert shapes.bound(prices, worth) <= best, seed
        positive += shapes.bound(prices, worth) > 0
    assert positive >= 30


def test_loads_see_what_sand_does_not_and_dives_pack_them():
    stronger = optimal = 0
    for seed, run, shapes, best in with_shapes(packing_cases(40)):
        generation, pool = LoadGeneration(run, shapes, GenerationSettings()), np.zeros(run.problem.nowhere, np.int64)
        finish(generation.solve_root())
        if best == math.inf or generation.dimension is None:
            continue
        with_loads = choose(run, shapes.kinds, pool, implied=[generation.dimension]).bound
        stronger += with_loads > choose(run, shapes.kinds, pool).bound
        hosts = deal(shapes, finish(generation.dive(seed % 4, 0.0)))
        if (hosts >= 0).all() and run.problem.is_feasible(assignment := run.problem.tidied(hosts)):
            assert run.problem.cost_of(assignment) >= best, seed
            optimal += run.problem.cost_of(assignment) == best
    assert stronger >= 3
    assert optimal >= 10
