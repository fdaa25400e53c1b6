import dataclasses
import math
import pickle
import unicodedata
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from bnp.errors import InputError, InputWarning
from bnp.model import Application, Dependency, Instance, Link, Network, Node, Service, with_current
from bnp.model.amounts import amount_text

NODES = [Node("edge", 5, {"cpu": 4}, {"gpu": True}), Node("cloud", 1, {"cpu": math.inf}), Node("car")]
LINKS = [Link(("edge", "cloud"), {"bandwidth": 9}, {"latency": 2}), Link(("car", "edge"), {}, {"latency": 1})]
NETWORK = Network(NODES, LINKS)
PAIR = [Service("a"), Service("b")]


def instance(*services, dependencies=(), network=NETWORK):
    return Instance(network, [Application("app", services or PAIR, dependencies)])


def needing(*amounts, network=NETWORK):
    return instance(dependencies=[Dependency("a", "b", *amounts)], network=network)


@pytest.mark.parametrize(
    ("given", "exact", "text"),
    [
        (0.1, Fraction(1, 10), "0.1"),
        (np.float32(0.1), Fraction(1, 10), "0.1"),
        (Decimal("22.50"), Fraction(45, 2), "22.5"),
        (1e23, 10**23, "1" + "0" * 23),
        (1e-7, Fraction(1, 10**7), "0.0000001"),
        (np.int64(2**60 + 1), 2**60 + 1, "1152921504606846977"),
        (True, 1, "1"),
        (-0.0, 0, "0"),
        (Fraction(4, 2), 2, "2"),
        (Fraction(1, 3), Fraction(1, 3), "1/3"),
        ("inf", math.inf, "inf"),
    ],
)
def test_amounts_are_exact(given, exact, text):
    amount = Node("n", resources={"cpu": given}).resources["cpu"]
    assert (amount, type(amount), amount_text(amount)) == (exact, type(exact), text)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Node("n", -1), 'node "n": cost is negative'),
        (lambda: Node("n", math.inf), "cost must be finite"),
        (lambda: Node("n", 0, {"cpu": -math.inf}), 'resource "cpu" is negative'),
        (lambda: Node("n", 0, {"cpu": math.nan}), 'resource "cpu" is NaN'),
        (lambda: Node("n", "1,5"), "decimal comma"),
        (lambda: Node("n", Decimal("1e999999999")), "limit is 30 digits"),
        (lambda: Node("n", Decimal("1e-999999999")), "limit is 60 digits"),
        (lambda: Node("n", 0, [1]), "expected a table of resource names"),
        (lambda: Node(" "), "not blank"),
        (lambda: Node("\ud800"), "not valid Unicode"),
        (lambda: Link(("a", "a")), "to itself"),
        (lambda: Link("ab"), "must be a list"),
        (lambda: Link(("a", "b", "c")), "two nodes"),
        (lambda: Network([]), "at least one node"),
        (lambda: Network(["a"]), "must hold Node objects"),
        (lambda: Network([Node("é"), Node("e\u0301")]), 'duplicate node "é"'),
        (lambda: Network([Node("a")] * 30_001), "limit is 30,000 nodes"),
        (lambda: Network(NODES, [Link(("edge", "clod"))]), 'unknown node "clod". Did you mean "cloud"?'),
        (lambda: Network(NODES, [*LINKS, Link(("cloud", "edge"))]), "duplicate link"),
        (lambda: Network(NODES, [Link(("car", "edge"), {}, {"latency": math.inf})]), "must be finite"),
        (lambda: Network(NODES, LINKS, [["car", "edge"], ["edge", "car", "cloud"]]), 'between "car" and "cloud"'),
        (lambda: Network(NODES, LINKS, [["car", "edge", "car"]]), 'visits node "car" twice'),
        (lambda: Network(NODES, LINKS, [["car", "edge"]] * 2), "duplicate route"),
        (lambda: Network(NODES, LINKS, [[]]), "route 1 is empty"),
        (lambda: Network(NODES, LINKS, ["car", "edge"]), "must be a list"),
        (lambda: Network(NODES, LINKS, [["car", "egde"]]), 'route 1: unknown node "egde". Did you mean "edge"?'),
        (lambda: Network(NODES, LINKS, route_by="latncy"), 'Did you mean "latency"?'),
        (lambda: Network(NODES, LINKS, route_by="latency", aggregate={"latency": "min"}), "is not a sum"),
        (lambda: Network(NODES, LINKS, aggregate={"latency": "max"}), 'unknown rule "max"'),
        (lambda: Network(NODES, LINKS, aggregate={"safety": "min"}), 'unknown link property "safety"'),
        (lambda: Service("s", {"cpu": math.inf}), 'service "s": resource "cpu" must be finite'),
        (lambda: Service("s", nodes="edge"), "nodes must be a list"),
        (lambda: Service("s", nodes=["edge", "edge"]), 'duplicate node "edge"'),
        (lambda: Dependency("a", "a"), "cannot depend on itself"),
        (lambda: Application("app", []), "at least one service"),
        (lambda: Application("app", PAIR * 2), 'application "app": duplicate service "a"'),
        (lambda: Application("app", PAIR, [Dependency("a", "c")]), 'unknown service "c"'),
        (lambda: Application("app", PAIR, [Dependency("a", "b")] * 2), "duplicate dependency"),
        (lambda: Application("app", PAIR, apart=["a", "b"]), "each group of apart must be a list"),
        (lambda: Application("app", PAIR, apart=[["a", "c"]]), 'apart: unknown service "c"'),
        (lambda: Application("app", PAIR, rejection_cost=-1), "rejection_cost is negative"),
        (lambda: Instance(NETWORK, [Application("app", PAIR)] * 2), 'duplicate application "app"'),
        (
            lambda: instance(Service("s", {"cpus": 1})),
            'application "app", service "s": unknown resource "cpus". Did you mean "cpu"?',
        ),
        (lambda: instance(Service("s", {}, {"GPU": 1})), 'Did you mean "gpu"?'),
        (lambda: instance(Service("s", nodes=["cars"])), 'Did you mean "car"?'),
        (lambda: needing({"bandwidth": 1}), 'link between "car" and "edge" does not give resource "bandwidth"'),
        (lambda: needing({}, {"delay": 1}), 'unknown link property "delay"'),
        (
            lambda: needing({}, {"latency": math.inf}, network=Network(NODES, LINKS, aggregate={"latency": "min"})),
            "lower limit",
        ),
    ],
)
def test_bad_input_names_the_place_and_cause(build, message):
    with pytest.raises(InputError) as error:
        build()
    assert message in str(error.value)


def test_fields_are_normalised_copies():
    resources = {"cpu": 1}
    service = Service(unicodedata.normalize("NFD", "é"), resources, nodes=["edge"])
    resources["cpu"] = 2
    application = Application("app", [service, Service(7)], apart=[["é", "7"]], rejection_cost=math.inf)
    assert service == Service("é", {"cpu": 1}, nodes=("edge",))
    assert (application.apart, application.rejection_cost) == ((("é", "7"),), None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        service.name = "other"


def test_a_pickle_is_equal_and_leaves_the_route_table_out():
    original = instance(network=Network(NODES, LINKS, [["car", "edge", "cloud"]]))
    size = len(pickle.dumps(original))
    assert pickle.loads(pickle.dumps(original)) == original
    assert len(pickle.dumps(original)) == size


def test_a_current_node_that_has_gone_warns_and_is_dropped():
    with pytest.warns(InputWarning, match='"old"'):
        built = instance(Service("a", current="old", migration_cost=math.inf), Service("b", current="car"))
    assert [service.current for service in built.applications[0].services] == [None, "car"]


def test_with_current():
    base = instance(Service("a", current="car", migration_cost=3), Service("b", current="car"))

    def state(*arguments):
        return [(each.current, each.migration_cost) for each in with_current(base, *arguments).applications[0].services]

    assert state({"app": {"a": "edge"}}) == [("edge", 3), ("car", 0)]
    assert state({"app": None}, 0.5) == [(None, 0.5), (None, 0.5)]
    assert state(None, math.inf) == [("car", math.inf), ("car", math.inf)]
    with pytest.warns(InputWarning) as caught:
        assert state({"app": {"a": "old", "z": "car"}, "left": None}) == [(None, 3), ("car", 0)]
    assert all(name in " ".join(str(each.message) for each in caught) for name in ('"old"', '"z"', '"left"'))
    with pytest.raises(InputError, match="migration cost is negative"):
        state(None, -1)
