"""The SCIP submodel against brute force, under random prices, domains and capacities."""

import math

import numpy as np
import pytest

from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.pricing.submodel import SubmodelPricing
from bnp.solver.runtime.run import Run
from tests.helpers.brute_force import random_instance
from tests.helpers.operator_rules import operator_optimum, random_operator_instance
from tests.helpers.pricing import priced_mappings, random_request
from tests.helpers.solving import PLAIN, assert_proved, solve


@pytest.mark.parametrize("rules", [False, True])
def test_the_submodel_equals_brute_force(rules):
    outcomes = set()
    for seed in range(20):
        problem, rng = build_problem(random_instance(seed, rules)), np.random.default_rng(seed)
        pricing = SubmodelPricing(Run(problem, Options()))
        for _ in range(8):
            request = random_request(problem, rng)
            prices = priced_mappings(problem, request)
            best = min(prices.values(), default=math.inf)
            request = request._replace(cutoff=rng.choice([math.inf, best * 0.99, best * 1.01, best * 3]))
            answer = pricing.price(request)
            found = [prices[tuple(mapping)] for mapping in answer.mappings]
            outcomes.add((bool(prices), bool(found)))
            assert answer.complete
            assert found == pytest.approx(sorted(found)) and all(price < request.cutoff for price in found), seed
            assert found[:1] == ([pytest.approx(best, rel=1e-8, abs=0)] if best < request.cutoff else []), seed
            assert min(best, request.cutoff) * (1 - 1e-8) <= answer.bound <= best * (1 + 1e-12), seed
    assert outcomes == {(False, False), (True, False), (True, True)}


def test_the_submodel_prices_every_cost_and_rule():
    for seed in range(15):
        instance = random_operator_instance(seed)
        assert_proved(instance, solve(instance, pricing="submodel", disable=PLAIN), operator_optimum(seed), seed)


def test_a_stopped_run_gets_no_claim():
    problem = build_problem(random_instance(0))
    run = Run(problem, Options())
    run.clock.stop()
    assert SubmodelPricing(run).price(random_request(problem, np.random.default_rng(0)))[:3] == ([], 0, False)
