"""Algorithm 2 gives only feasible, cheap enough mappings, and hands over to exact pricing."""

import itertools
import math
import time

import numpy as np
import pytest

from bnp.model import Application, Instance, Network, Node, Service
from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.pricing import semi_greedy
from bnp.solver.pricing.request import Priced, Request
from bnp.solver.pricing.semi_greedy import SemiGreedyPricing
from bnp.solver.runtime.duals import Prices
from bnp.solver.runtime.run import Run
from tests.helpers.brute_force import random_instance
from tests.helpers.pricing import priced_mappings, random_request

EXACT = Priced([], 7.0, True)


class Exact:
    def price(self, request):
        return EXACT


def at_cost(node_costs, applications=1):
    """Return the pricing, and a request with zero duals for an application of one service."""
    network = Network([Node(f"n{index}", cost) for index, cost in enumerate(node_costs)])
    problem = build_problem(Instance(network, [Application(f"a{k}", [Service("s")]) for k in range(applications)]))
    prices = Prices(problem.arrays.cost.astype(float), np.zeros((0, 0)))
    request = Request(0, prices, problem.domain, problem.arrays.capacity, math.inf, True)
    return SemiGreedyPricing(Run(problem, Options()), Exact()), request


@pytest.mark.parametrize("rules", [False, True])
def test_mappings_are_feasible_distinct_sorted_and_below_the_cutoff(rules, monkeypatch):
    monkeypatch.setattr(semi_greedy, "EFFORT", 100)
    successes = 0
    for seed in range(40):
        problem, rng = build_problem(random_instance(seed, rules)), np.random.default_rng(seed)
        for _ in range(5):
            request = random_request(problem, rng)
            prices = priced_mappings(problem, request)
            request = request._replace(cutoff=rng.choice([math.inf, 1.3 * min(prices.values(), default=1)]))
            answer = SemiGreedyPricing(Run(problem, Options()), Exact()).price(request)
            if not answer.complete:
                successes += 1
                found = [prices[tuple(mapping)] for mapping in answer.mappings]
                assert 0 < len({tuple(mapping) for mapping in answer.mappings}) == len(found) <= 10
                assert found == pytest.approx(sorted(found)) and found[-1] < request.cutoff
                assert (answer.bound, answer.complete) == (0, False)
    assert successes > 20


def test_candidates_are_the_cheapest_fifth_of_the_price_range():
    pricing, request = at_cost([21, 100, 20, 0, 7])
    assert [mapping.tolist() for mapping in pricing.price(request).mappings] == [[3], [4], [2]]


def test_one_seed_repeats_however_slow_the_machine(monkeypatch):
    monkeypatch.setattr(semi_greedy, "EFFORT", 20)

    def columns():
        pricing, request = at_cost([1] * 9)
        return [mapping.tolist() for _ in range(3) for mapping in pricing.price(request).mappings]

    quick, ticks = columns(), itertools.count(time.monotonic(), 0.06)
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    assert columns() == quick


def test_ten_columns_end_the_search():
    pricing, request = at_cost([1] * 30)
    assert len(pricing.price(request).mappings) == 10


def test_an_application_is_priced_exactly_from_its_first_failure_on():
    pricing, request = at_cost([5, 9, 10], applications=2)
    assert pricing.price(request).mappings
    assert pricing.price(request._replace(cutoff=5))[:3] == EXACT[:3]
    assert pricing.price(request) is EXACT
    assert pricing.price(request._replace(application=1)).mappings
