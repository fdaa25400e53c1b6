"""A service's `resources_where`, from the file to the answer."""

import pytest

import bnp
from bnp import Application, InputError, Instance, Network, Node, ResourcesWhere, Service
from bnp.simulation.greedy import greedy

NETWORK = Network(
    [
        Node("plain", resources={"cpu": 8, "ram": 9}, prices={"cpu": 1}, labels={"site": "a"}),
        Node("card", resources={"cpu": 2, "ram": 9, "vram": 8}, prices={"cpu": 2}, labels={"site": "a", "gpu": "yes"}),
    ]
)
BESIDE_A_GPU = ResourcesWhere({"gpu": "yes"}, {"cpu": 1, "vram": 4})


def detectors(count, entries=(BESIDE_A_GPU,)):
    service = Service("detect", {"cpu": 8, "ram": 2}, replicas=count, resources_where=entries)
    return Instance(NETWORK, [Application("vision", [service])])


@pytest.mark.parametrize(("count", "cost"), [(1, 2), (2, 4), (3, 12)])
def test_the_node_decides_the_load_and_the_price(count, cost):
    result = bnp.solve(detectors(count))
    assert (result.status, result.cost) == ("optimal", cost)
    assert bnp.check(detectors(count), greedy(detectors(count))).cost == cost


def test_only_the_first_entry_that_selects_a_node_counts():
    instance = detectors(1, [BESIDE_A_GPU, ResourcesWhere({"site": "a"}, {"cpu": 5, "ram": 10})])
    assert bnp.check(instance, {"vision": {"detect#1": "card"}}).ok
    on_plain = bnp.check(instance, {"vision": {"detect#1": "plain"}})
    assert on_plain.cost == 5
    assert on_plain.violations == ('node "plain": 10 of resource "ram" is used, above the capacity of 9',)


def test_reasons_give_the_amount_on_each_node():
    instance = detectors(1, [{"select": {"gpu": "yes"}, "resources": {"cpu": 3}}])
    answer = bnp.why(instance, {"vision": {"detect#1": "plain"}}, "vision", "detect", "card")
    assert answer.reason == 'Service "detect" needs 3 of "cpu", but node "card" has 2.'
    assert bnp.solve(detectors(4)).reason.startswith('Application "vision" cannot be placed even alone: it runs out of')


def test_a_node_can_be_emptied_of_a_service_that_needs_nothing_there():
    instance = detectors(1, [ResourcesWhere({"gpu": "yes"}, {"cpu": 0, "ram": 0})])
    assert bnp.why(instance, {"vision": {"detect#1": "card"}}, node="card").price == 8


def test_the_only_node_with_the_label_may_fail():
    outages = bnp.failures(detectors(1), {"vision": {"detect#1": "card"}}, nodes=["card"], jobs=1)
    assert [(each.recovery, each.cost) for each in outages] == [("possible", 8)]


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_it_reads_back_equal(tmp_path, suffix):
    bnp.write(detectors(2), tmp_path / f"site.{suffix}")
    assert bnp.read(tmp_path / f"site.{suffix}") == detectors(2) != detectors(2, ())


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"select": {"gpus": "yes"}, "resources": {}}, 'unknown label "gpus". Did you mean "gpu"?'),
        ({"select": {"gpu": "yes"}, "resources": {"vrm": 1}}, 'unknown resource "vrm"'),
        ({"select": {"gpu": "yes"}, "resource": {}}, 'unknown key "resource"'),
        ({"resources": {"cpu": 1}}, 'the key "select" is missing'),
        ({"select": {}, "resources": {"cpu": 1}}, "select is empty"),
        ("gpu", "expected a table"),
    ],
)
def test_a_wrong_entry_is_refused_in_its_place(entry, message):
    with pytest.raises(InputError) as refusal:
        detectors(1, [BESIDE_A_GPU, entry])
    assert f'service "detect": resources_where 2: {message}' in str(refusal.value)
