"""A restriction has exactly the assignments that agree with the whole one outside it, at the same relative cost."""

import itertools

import numpy as np

from bnp.solver.forms.restriction import restricted
from tests.helpers.solving import enumerated


def test_a_restriction_agrees_with_the_whole_problem():
    random, feasible, infeasible = np.random.default_rng(0), 0, 0
    for label, problem, assignments, _ in enumerated(20):
        if not assignments.size:
            continue
        start, free = random.choice(assignments), np.zeros(problem.service_count, bool)
        free[random.permutation(len(free))[:3]] = True
        part = restricted(problem, problem.domain, start, free)
        outside = problem.cost_of(start) - part.problem.cost_of(part.start)
        for hosts in itertools.islice(itertools.product(*map(np.flatnonzero, part.problem.domain)), 30):
            small = np.array(hosts)
            whole = part.extended(small)
            assert (whole == start)[~free].all(), label
            assert part.problem.cost_of(small) + outside == problem.cost_of(whole), label
            assert part.problem.is_feasible(small) == problem.is_feasible(whole), label
            feasible, infeasible = feasible + problem.is_feasible(whole), infeasible + (not problem.is_feasible(whole))
    assert min(feasible, infeasible) > 50


def test_there_is_no_restriction_where_the_fixed_services_break_a_rule():
    random, refused = np.random.default_rng(0), 0
    for label, problem, assignments, _ in enumerated(20):
        if assignments.size:
            start = np.array([random.choice(np.flatnonzero(hosts)) for hosts in problem.domain])
            if not problem.is_feasible(start):
                assert restricted(problem, problem.domain, start, np.zeros(len(start), bool)) is None, label
                refused += 1
    assert refused > 10
