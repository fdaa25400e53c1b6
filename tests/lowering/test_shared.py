"""Shared parts, from the file to the answer."""

import json
from dataclasses import replace

import pytest

import bnp
from bnp import Application, InputError, Instance, Network, Node, Service, SharedPart
from bnp.model import Checker, usage
from bnp.simulation.greedy import greedy

NETWORK = Network(
    [
        Node("small", 1, {"gpu": 9, "vram": 8}),
        Node("large", 3, {"gpu": 9, "vram": 12}, prices={"vram": 1}),
        Node("mast"),
    ]
)
MODELS = (SharedPart("cars", {"vram": 6}, cost=10), SharedPart("people", {"vram": 6}, cost=20))
WAYS = [{}, {"form": "sparse", "work_limit": 0.02}, {"method": "compact"}]


def detectors(*models, shared=MODELS):
    """One application for each entry, whose service uses the models that the entry lists."""
    services = [Service("detect", {"gpu": 3}, uses=each.split()) for each in models]
    return Instance(NETWORK, [Application(f"v{k}", [each]) for k, each in enumerate(services)], shared=shared)


def on(*nodes):
    return {f"v{k}": {"detect": node} for k, node in enumerate(nodes)}


@pytest.mark.parametrize("options", WAYS)
@pytest.mark.parametrize(
    ("models", "cost", "held"),
    [
        (["cars"] * 3, 13, {"small": ["cars"]}),
        (["cars"] * 4, 32, {"small": ["cars"], "large": ["cars"]}),
        (["cars", "cars", "people"], 41, {"small": ["cars"], "large": ["people"]}),
        (["people cars", "cars"], 48, {"large": ["cars", "people"]}),
    ],
)
def test_a_node_takes_and_pays_for_each_part_once(models, cost, held, options):
    result = bnp.solve(detectors(*models), **options)
    assert (result.cost, result.shared) == (cost, held)
    assert result.status == "optimal" or "form" in options


def test_the_greedy_baseline_counts_a_part_once():
    instance = detectors("cars", "cars", "people")
    assert greedy(instance) == on("small", "small", "large")


def test_the_checker_names_the_parts_and_prices_them():
    instance = detectors("cars", "people", "cars")
    assert bnp.check(instance, on("small", "small", "small")).violations == (
        'node "small", with the shared parts "cars" and "people": 12 of resource "vram" is used, '
        "above the capacity of 8",
    )
    costs = bnp.check(instance, on("large", "large", "large")).costs
    assert {kind: cost for kind, cost in costs.items() if cost} == {"node": 9, "resources": 12, "shared": 30}
    assert usage(instance, on("large", "large", "large")).nodes["large"]["vram"].used == 12


def test_one_checker_follows_the_users_and_the_parts():
    instance, checker = detectors("cars", "cars"), Checker()
    dearer = replace(instance, shared=[SharedPart("cars", {"vram": 9}, cost=11)])
    for world in (instance, dearer, instance):
        for placement in (on("small", "small"), on("small", "large"), on("large", "large"), on("small", "small")):
            assert checker.check(world, placement) == bnp.check(world, placement)


def test_reasons_name_the_parts():
    huge = [SharedPart("cars", {"vram": 13})]
    assert '12 of "vram" (it needs 13 with its shared parts)' in bnp.solve(detectors("cars", shared=huge)).reason
    three = [SharedPart(name, {"vram": 7}) for name in "abc"]
    reason = bnp.solve(detectors("a", "b", "c", shared=three)).reason
    assert 'the shared part "c"' in reason and 'out of "vram"' in reason
    answer = bnp.why(detectors("cars people"), on("large"), "v0", "detect", "small")
    assert answer.reason == 'Service "detect" needs 12 of "vram" with its shared parts, but node "small" has 8.'


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_instances_and_results_read_back_equal(tmp_path, suffix):
    instance = detectors("cars people", shared=[*MODELS, SharedPart("unused")])
    bnp.write(instance, tmp_path / f"site.{suffix}")
    assert bnp.read(tmp_path / f"site.{suffix}") == instance
    bnp.write(result := bnp.solve(instance), tmp_path / "plan.json")
    assert bnp.read_result(tmp_path / "plan.json").shared == result.shared == {"large": ["cars", "people"]}


def test_a_result_without_parts_does_not_mention_them(tmp_path):
    bnp.write(bnp.solve(detectors("", shared=())), tmp_path / "plan.json")
    assert "shared" not in json.dumps(json.loads((tmp_path / "plan.json").read_text()))


@pytest.mark.parametrize(
    ("uses", "shared", "message"),
    [
        ("car", MODELS, 'service "detect": unknown shared part "car". Did you mean "cars"?'),
        ("cars cars", MODELS, 'duplicate shared part "cars"'),
        ("cars", MODELS * 2, 'duplicate shared part "cars"'),
        ("cars", [SharedPart("cars", {"ram": 1})], 'shared part "cars": unknown resource "ram"'),
    ],
)
def test_wrong_names_are_refused(uses, shared, message):
    with pytest.raises(InputError) as refusal:
        detectors(uses, shared=shared)
    assert message in str(refusal.value)
