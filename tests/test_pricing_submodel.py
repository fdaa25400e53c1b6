"""The SCIP submodel against brute force, under random prices, domains and capacities."""

import math

import numpy as np
import pytest
from support import mappings, random_instance

from bnp.options import Options
from bnp.pricing.request import Prices, Request
from bnp.pricing.submodel import SubmodelPricing
from bnp.problem.build import build_problem
from bnp.run import Run


def random_request(problem, rng):
    """Return a request whose prices are ordinary, all zero, tiny, or spread over many magnitudes."""
    style = rng.integers(5)

    def draw(shape, share):
        values = 10.0 ** rng.uniform(-6, 9, shape) if style == 0 else rng.uniform(0, 20, shape)
        return values * (rng.random(shape) < share) * {1: 0, 2: 1e-9}.get(style, 1)

    arrays = problem.arrays
    prices = Prices(draw(problem.domain.shape, 0.9), draw((len(arrays.source), problem.arc_count), rng.random()))
    domain = problem.domain & (rng.random(problem.domain.shape) < rng.choice([0.8, 1]))
    capacity = np.maximum(0, arrays.capacity - rng.integers(0, 3, len(arrays.capacity)) * (rng.random() < 0.4))
    return Request(int(rng.integers(len(problem.applications))), prices, domain, capacity, math.inf, True)


def priced_mappings(problem, request):
    """Return the price of every mapping that the request allows."""
    arrays, services = problem.arrays, problem.services(request.application)
    index = {node.name: position for position, node in enumerate(problem.instance.network.nodes)}
    candidates = [[index[node] for node in each.values()] for each in mappings(problem.instance, request.application)]
    if problem.instance.applications[request.application].rejection_cost is not None:
        candidates.append([problem.nowhere] * (services.stop - services.start))
    prices = {}
    for hosts in candidates:
        assignment = np.full(problem.service_count, -1)
        assignment[services] = hosts
        cells = np.arange(services.start, services.stop), hosts
        if request.domain[cells].all() and (problem.load(assignment) <= request.capacity).all():
            relations = np.arange(len(arrays.source))[problem.relations(request.application)]
            pairs = assignment[arrays.source[relations]] * problem.node_count + assignment[arrays.target[relations]]
            owner, arcs = problem.steps(pairs)
            prices[tuple(hosts)] = (
                request.prices.service[cells].sum() + request.prices.arc[relations[owner], arcs].sum()
            )
    return prices


@pytest.mark.parametrize("rules", [False, True])
def test_the_submodel_equals_brute_force(rules):
    outcomes = set()
    for seed in range(30):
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


def test_a_stopped_run_gets_no_claim():
    problem = build_problem(random_instance(0))
    run = Run(problem, Options())
    run.stop()
    assert SubmodelPricing(run).price(random_request(problem, np.random.default_rng(0))) == ([], 0, False)
