"""Random pricing requests, and their answers by brute force."""

import math

import numpy as np

from bnp.solver.forms.variables import route_steps
from bnp.solver.pricing.request import Request
from bnp.solver.runtime.duals import Prices
from tests.helpers.brute_force import mappings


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
    return Request(int(rng.integers(problem.application_count)), prices, domain, capacity, math.inf, True)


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
            owner, arcs = route_steps(arrays, pairs)
            prices[tuple(hosts)] = (
                request.prices.service[cells].sum() + request.prices.arc[relations[owner], arcs].sum()
            )
    return prices
