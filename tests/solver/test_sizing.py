"""Which form an instance gets, and what happens where the dense one cannot be built."""

from fractions import Fraction

import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.sizing import Size
from tests.helpers.solving import solve


@pytest.fixture(scope="module")
def star():
    vehicles = [Node(f"v{k}", 9, {"cpu": 1}) for k in range(20_000)]
    links = [Link((each.name, "hub"), properties={"delay": 1}) for each in vehicles]
    return Network([Node("hub", 1, {"cpu": 3}), *vehicles], links)


def dashcam(number, cpu=1):
    services = [Service("film", nodes=[f"v{19_999 - number}"]), Service("detect", {"cpu": cpu})]
    return Application(f"app{number}", services, [Dependency("film", "detect", properties={"delay": 1})])


def test_twenty_thousand_nodes_get_a_proved_placement(star):
    result = solve(Instance(star, [dashcam(k) for k in range(5)]), work_limit=2)
    assert (result.status, result.cost) == ("optimal", 5 * 9 + 3 * 1 + 2 * 9)


def test_an_application_without_a_host_is_named_without_the_dense_form(star):
    result = solve(Instance(star, [dashcam(0), dashcam(1, cpu=4)]))
    assert (result.status, result.conflict) == ("infeasible", ["app1"])


def test_a_method_that_needs_the_dense_form_refuses_them(star):
    with pytest.raises(bnp.InputError, match="too many for the dense form, whose limit is 6,000 nodes"):
        solve(Instance(star, [dashcam(0)]), method="compact")


def test_amounts_that_only_the_sparse_form_can_round_still_get_an_answer():
    nodes = [Node(f"n{k}", 1 + k, {"cpu": 1}) for k in range(3)]
    demands = [Fraction(3, 5) + Fraction(k, 10**24) for k in range(3)]
    instance = Instance(
        Network(nodes), [Application(f"a{k}", [Service("s", {"cpu": d})]) for k, d in enumerate(demands)]
    )
    assert solve(instance, form="both", work_limit=0.1, disable=["counts"]).cost == 6


@pytest.mark.parametrize(
    ("size", "seconds", "is_sparse"),
    [
        (Size(70, 400, 15, True, False), 60, False),
        (Size(400, 2000, 15, True, False), 60, False),
        (Size(400, 2000, 15, True, False), 2, True),
        (Size(5000, 15_000, 4, True, False), 600, True),
        (Size(400, 6000, 1, False, False), 60, True),
        (Size(400, 6000, 1, False, True), 60, False),
        (Size(5000, 15_000, 15_000, True, False), 60, False),
    ],
)
def test_a_solve_starts_sparse_where_the_dense_form_is_slow_or_counts_may_help(size, seconds, is_sparse):
    assert size.starts_sparse(Options(time_limit=seconds), is_one_of_many=False) == is_sparse
