"""Amounts that floats or 64 bits cannot hold do not lead free routing to a false claim."""

from dataclasses import replace
from fractions import Fraction

import pytest

import bnp
from tests.helpers.free_routing import crowded_ring, free_optimum


@pytest.mark.parametrize(("factor", "extra"), [(2**30, 1), (10**15, 1), (1, Fraction(1, 10**12))])
def test_demands_that_differ_in_the_last_digit(factor, extra):
    for seed in range(5):
        instance = crowded_ring(seed)

        def scaled(part, more=0):
            return replace(part, resources={"bandwidth": part.resources["bandwidth"] * factor + more})

        links = [replace(scaled(link), prices={}) for link in instance.network.links]
        applications = [
            replace(application, dependencies=[scaled(each, extra * (k % 2)) for each in application.dependencies])
            for k, application in enumerate(instance.applications)
        ]
        instance = bnp.Instance(replace(instance.network, links=links), applications)
        result, optimum = bnp.solve(instance, threads=1, time_limit=600), free_optimum(instance)
        assert (result.status, result.cost) == ("infeasible" if optimum is None else "optimal", optimum), seed
