"""Limits on link properties that are no sums, where floating point and ranks can mislead."""

from fractions import Fraction
from itertools import pairwise

import pytest

import bnp
from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service


def plan(instance):
    return bnp.Planner(threads=1).replan(instance)


@pytest.mark.parametrize(("rejection_cost", "aggregate"), [(70, "min"), (None, "min"), (70, "product")])
def test_a_chain_is_not_limited_by_a_property_that_it_does_not_name(rejection_cost, aggregate):
    link = Link(("left", "right"), properties={"delay": 2, "grade": Fraction(1, 5)})
    network = Network([Node("left", 1), Node("right", 2)], [link], aggregate={"grade": aggregate})
    echo = Application(
        "echo",
        [Service("client", nodes=["left"]), Service("server", nodes=["right"])],
        [Dependency("client", "server"), Dependency("server", "client")],
        rejection_cost=rejection_cost,
        chains=[Chain(["client", "server", "client"], {"delay": 4})],
    )
    strict = Application("strict", [Service("a"), Service("b")], [Dependency("a", "b", properties={"grade": 1})])
    result = plan(Instance(network, [echo, strict]))
    assert (result.status, result.cost, result.bound) == ("optimal", 5, 5)


@pytest.mark.parametrize(("limit", "cost"), [("0.9999800001", 9), ("0.999980000100001", 14), ("0.9999700003", 9)])
def test_a_product_meets_its_limit_exactly_or_not_at_all(limit, cost):
    """Two links give 0.9999800001, and three give 0.999970000299999."""
    nodes = [Node("n0", 7), Node("n1", 7), Node("n2", 2), Node("n3", 0)]
    links = [Link((a.name, b.name), properties={"up": Fraction("0.99999")}) for a, b in pairwise(nodes)]
    dependency = Dependency("probe", "store", properties={"up": Fraction(limit)})
    application = Application("log", [Service("probe", nodes=["n0"]), Service("store")], [dependency])
    result = plan(Instance(Network(nodes, links, aggregate={"up": "product"}), [application]))
    assert (result.status, result.cost) == ("optimal", cost)
