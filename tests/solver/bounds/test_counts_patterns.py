"""With patterns, the counts on groups of equal nodes are exact for a packing, and still a relaxation under any rule."""

import itertools
import math
from collections import Counter

import numpy as np

from bnp.solver.bounds.counts.node_groups import groups_of_equal_nodes
from bnp.solver.bounds.counts.patterns import maximal_patterns
from bnp.solver.bounds.counts.solving import solve_counts
from bnp.solver.forms.build import build_problem
from tests.helpers.operator_rules import optimum_of
from tests.helpers.packing import CAMPAIGN, competing_jobs, hard_cases, run_and_types, strange_cases, vector_packing


def test_each_pattern_that_fits_has_a_slot_for_each_item_in_a_maximal_one():
    rng, dropped = np.random.default_rng(0), 0
    for _ in range(40):
        sizes = np.unique(rng.integers(1, 6, (4, 2)), axis=0)
        counts, room = rng.integers(1, 4, len(sizes)), rng.integers(4, 11, 2)
        fitting = [each for each in itertools.product(*map(range, counts + 1)) if (each @ sizes <= room).all()]
        maximal = maximal_patterns(sizes, counts, room, len(fitting))
        assert maximal_patterns(sizes, counts, room, len(fitting) - 1) is None
        assert set(map(tuple, maximal)) <= set(fitting)
        dropped += len(fitting) - len(maximal)
        for pattern in fitting:
            items = sizes.repeat(pattern, axis=0)
            ways = (way for each in maximal for way in itertools.permutations(sizes.repeat(each, axis=0), len(items)))
            assert not len(items) or any((items <= np.array(way)).all() for way in ways)
    assert dropped > 100


def cases_of(instances):
    for seed, instance in enumerate(instances):
        problem, best = build_problem(instance, presolve=seed % 2 > 0), optimum_of(instance)
        yield seed, problem, math.inf if best is None else int((best - problem.offset) / problem.unit)


def bounds_of(problem):
    """Return the bounds without and with patterns."""
    if not (made := run_and_types(problem)):
        return math.inf, math.inf
    return [solve_counts(*made, groups_of_equal_nodes(made[1]), patterns=each).bound for each in (False, True)]


def test_without_links_that_bind_the_bound_is_the_optimum():
    raised = 0
    for seed, problem, best in cases_of(competing_jobs(seed) for seed in range(25 * CAMPAIGN)):
        without, bound = bounds_of(problem)
        assert math.ceil(bound) == best, seed
        raised += without < best
    assert raised >= 3


def test_no_bound_is_above_the_optimum():
    seen = Counter()
    packings = cases_of(vector_packing(seed, items=7, nodes=4) for seed in range(15 * CAMPAIGN))
    for seed, problem, best in itertools.chain(hard_cases(20, twins=True), strange_cases(8), packings):
        without, bound = bounds_of(problem)
        assert bound <= best, seed
        seen[bound > without] += 1
    assert seen[True]
