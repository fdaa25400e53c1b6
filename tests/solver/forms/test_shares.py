"""Traffic between many different numbers of replicas, whose shares have no common unit within 64 bits."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest

import bnp
from bnp import Application, Dependency, InputError, Instance, Link, Network, Node, Service
from bnp.solver.forms import scaling
from bnp.solver.forms.build import build_problem
from tests.helpers.brute_force import assignment_of
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_valid, solve

PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53)


def fan_outs(room, mbps=math.inf, price=1, traffic=100):
    """Each application has a gateway on the edge, which talks to a prime number of workers. The edge takes `room`."""
    nodes = [Node("edge", 0, {"cpu": room}), Node("cloud", 0, {"cpu": math.inf})]
    applications = [
        Application(
            f"app{count}",
            [Service("gate", nodes=["edge"]), Service("work", {"cpu": 1}, replicas=count)],
            [Dependency("gate", "work", {"mbps": traffic})],
        )
        for count in PRIMES
    ]
    return Instance(Network(nodes, [Link(("edge", "cloud"), {"mbps": mbps}, prices={"mbps": price})]), applications)


def test_the_bound_is_true_and_the_cost_exact():
    instance, best = fan_outs(sum(PRIMES) - 60), 100 + Fraction(700, 47)  # the 60 lightest pairs cross
    result = solve(instance, work_limit=1)
    assert bnp.check(instance, result.placement).exact_cost == best and result.cost == float(best)
    assert result.status == "feasible" and best * (1 - 1e-9) < result.bound <= float(best)


def test_optimal_is_claimed_where_rounding_has_lost_nothing():
    result = solve(fan_outs(sum(PRIMES)))
    assert (result.status, result.cost) == ("optimal", 0)


def test_a_link_takes_shares_that_fill_it_exactly_and_no_more():
    assert solve(fan_outs(0, 100 * len(PRIMES), price=0)).status == "optimal"
    assert solve(fan_outs(sum(PRIMES) - 53, 100, price=0)).status == "optimal"
    assert solve(fan_outs(sum(PRIMES) - 54, 100, price=0)).status == "infeasible"


def test_an_overload_below_the_rounding_is_not_returned():
    result = solve(fan_outs(0, 100 * len(PRIMES) - Fraction(1, 10**18), price=0))
    assert (result.status, result.placement) == ("unknown", None)


def test_amounts_that_the_user_can_round_are_still_refused():
    instance = fan_outs(0, traffic=10**10)
    first = replace(instance.applications[0], dependencies=[Dependency("gate", "work", {"mbps": Fraction(1, 10**9)})])
    with pytest.raises(InputError, match="Round them"):
        build_problem(replace(instance, applications=[first, *instance.applications[1:]]))


@pytest.mark.parametrize("seed", range(5))
def test_a_subdivision_fits_and_is_exact_where_it_can_be(seed):
    rng = random.Random(seed)
    for _ in range(100):
        denominators, total = rng.sample(range(1, 90), rng.randint(0, 25)), rng.randint(0, 2 ** rng.randint(1, 61))
        steps, exact = scaling.subdivision(denominators, total), math.lcm(*denominators)
        assert 1 <= steps <= scaling.LARGEST_TOTAL // max(1, total)
        assert steps == exact if exact * max(1, total) <= scaling.LARGEST_TOTAL else 2 * steps * max(1, total) > 2**61


def test_rounding_only_relaxes(monkeypatch):
    """With no subdivision at all, small instances are rounded, and so coarsely that it matters."""
    for module in ("scaling", "costs"):
        monkeypatch.setattr(f"bnp.solver.forms.{module}.subdivision", lambda *_: 1)
    rounded = 0
    for seed in range(40):
        instance = hard_instance(seed, 7, relations=True)
        problem = build_problem(instance, presolve=True)
        if problem.rounding or problem.has_rounded_rows:
            rounded += 1
            for _, (cost, placement) in zip(range(50), operator_placements(instance), strict=False):
                assignment = assignment_of(problem, placement)
                assert problem.is_feasible(assignment), seed
                assert 0 <= cost - problem.amount(problem.cost_of(assignment)) <= problem.rounding, seed
            assert_valid(instance, solve(instance), optimum_of(instance), seed)
    assert rounded > 10
