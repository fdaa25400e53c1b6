"""Branching on the dearest counts and rejections first."""

import itertools
import random
from functools import partial

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.options import Options
from bnp.solver.bounds.counts.model import CountsModel
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.linear import IntegerProgram
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.compact.price_counts import add_price_counts, priorities_by_cost
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.tuning import Tuning


def test_a_count_costs_the_step_from_the_next_lower_price():
    program = IntegerProgram()
    columns = program.add_variables(5)
    assert add_price_counts(program, columns, np.array([0, 3, 10, 10, 1000])) == {5: 990, 6: 7, 7: 3}
    assert program.upper[5:] == [1, 3, 4]


def test_similar_costs_share_a_priority_and_dearer_ones_come_first():
    assert priorities_by_cost({0: 3, 1: 5, 2: 9}) == {0: 1, 1: 1, 2: 1}
    assert priorities_by_cost({0: 1000, 1: 900, 2: 100, 3: 1, 4: 0}) == {0: 5, 1: 5, 2: 4, 3: 1}
    assert priorities_by_cost({}) == {}


def wide_costs(seed):
    """Return a tight packing in two dimensions, and its optimum by enumeration."""
    rng = random.Random(seed)
    prices, rooms = [int(10 ** rng.uniform(0, 4)) for _ in range(3)], [rng.choices(range(9, 15), k=2) for _ in range(3)]
    demands = rng.sample(list(itertools.product(range(2, 9), repeat=2)), 8)
    rejections = [int(10 ** rng.uniform(2, 5)) for _ in demands]
    nodes = [Node(f"n{k}", prices[k], {"cpu": cpu, "ram": ram}) for k, (cpu, ram) in enumerate(rooms)]
    applications = [
        Application(f"a{k}", [Service("s", {"cpu": cpu, "ram": ram})], rejection_cost=rejections[k])
        for k, (cpu, ram) in enumerate(demands)
    ]
    hosts = np.indices([4] * 8).reshape(8, -1).T
    fits = np.all([((hosts == k) @ np.array(demands) <= rooms[k]).all(axis=1) for k in range(3)], axis=0)
    costs = np.where(hosts == 3, rejections, np.array([*prices, 0])[hosts]).sum(axis=1)
    return Instance(Network(nodes), applications), costs[fits].min()


@pytest.mark.parametrize("disable", [[], ["cost-priorities"]])
def test_every_bound_on_the_way_holds_and_the_last_is_the_optimum(disable):
    tiers = set()
    for seed in range(8):
        instance, best = wide_costs(seed)
        problem = build_problem(instance, presolve=True)
        counts = partial(CountsModel, ServiceTypes(problem, problem.domain), np.arange(3))
        run = Run(problem, Options(disable=disable), tuning=Tuning(turn=1e5))
        solve = PacedSolve(run, counts if seed % 2 else partial(CompactModel, problem, problem.domain), heuristics=True)
        while solve.step():
            assert problem.amount(run.bounds.lower) <= best, seed
        solve.close()
        assert run.clock.fault is None, seed
        assert problem.amount(run.bounds.lower) == problem.amount(run.bounds.cutoff) == best, seed
        tiers |= set(solve._priorities.values())
    assert len(tiers) == 1 if disable else len(tiers) > 4
