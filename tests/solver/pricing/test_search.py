"""The compiled pricing search against brute force and the submodel."""

import math

import numpy as np
import pytest

from bnp.solver.pricing import search
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.pricing.submodel import SubmodelPricing
from tests.helpers.brute_force import random_instance
from tests.helpers.pricing import priced_mappings, random_request
from tests.helpers.solving import assert_proved, long_instance, new_run, small_cases, solve


def requests(seeds, each):
    """Yield (seed, run, request, the price of each mapping that it allows)."""
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        for instance in (random_instance(seed), random_instance(seed, rules=True), long_instance(seed)):
            run = new_run(instance)
            for _ in range(each):
                request = random_request(run.problem, rng)
                prices = priced_mappings(run.problem, request)
                best = min(prices.values(), default=math.inf)
                cutoff = rng.choice([math.inf, math.inf, best * 0.99, best * 1.01, best * 3])
                yield seed, run, request._replace(cutoff=cutoff), prices


def test_the_search_equals_brute_force():
    outcomes, pricing = set(), {}
    for seed, run, request, prices in requests(40, 5):
        answer = pricing.setdefault(run, SearchPricing(run)).search(request, 10**6)
        best, found = min(prices.values(), default=math.inf), [prices[tuple(each)] for each in answer.mappings]
        assert answer.complete
        assert found == sorted(found) and all(price < request.cutoff for price in found), seed
        assert found[:1] == ([pytest.approx(best, rel=1e-9, abs=0)] if best < request.cutoff else []), seed
        assert min(best, request.cutoff) * (1 - 1e-9) <= answer.bound <= best, seed
        outcomes.add((bool(prices), bool(found)))
    assert outcomes == {(False, False), (True, False), (True, True)}


def test_the_search_equals_the_submodel():
    for seed, run, request, prices in requests(10, 3):
        answers = SearchPricing(run).price(request), SubmodelPricing(run).price(request)
        ours, theirs = ([prices[tuple(mapping)] for mapping in answer.mappings[:1]] for answer in answers)
        assert ours == pytest.approx(theirs, rel=1e-8, abs=0), seed


def test_a_capped_search_keeps_a_valid_bound():
    capped = 0
    for seed, run, request, prices in requests(15, 3):
        for nodes in (0, 1, 2, 4):
            answer = SearchPricing(run).search(request, nodes)
            assert answer.bound <= min(prices.values(), default=math.inf), seed
            assert all(prices[tuple(mapping)] < request.cutoff for mapping in answer.mappings), seed
            capped += nodes > 0 and not answer.complete
    assert capped > 20


def test_a_capped_search_hands_over_to_the_submodel(monkeypatch):
    handed, original = [], SubmodelPricing.price
    monkeypatch.setattr(search, "QUICK_NODES", 1)
    monkeypatch.setattr(search, "THOROUGH_NODES", 1)
    monkeypatch.setattr(SubmodelPricing, "price", lambda *given: handed.append(1) or original(*given))
    for label, instance, best in small_cases(30):
        assert_proved(instance, solve(instance, disable=["subtree", "local-search"]), best, label)
    assert handed


def test_a_stopped_run_gets_no_claim():
    run = new_run(random_instance(0))
    run.clock.stop()
    assert SearchPricing(run).price(random_request(run.problem, np.random.default_rng(0)))[:3] == ([], 0, False)
