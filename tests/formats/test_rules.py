"""Operators' costs and rules in instance files, and the version that a file is written in."""

import json
from dataclasses import replace

import pytest

from bnp import InputWarning, Instance, Result, Together, read, read_result, write
from bnp.formats.versions import _ADDED, additions
from tests.helpers.brute_force import random_instance
from tests.helpers.operator_rules import random_operator_instance
from tests.helpers.samples import SAMPLES, load, refusal


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_instances_read_back_equal(tmp_path, suffix, recwarn):
    for seed in range(60):
        write(random_operator_instance(seed), tmp_path / f"instance.{suffix}")
        assert read(tmp_path / f"instance.{suffix}") == random_operator_instance(seed)
    assert all("no node has the value" in str(warning.message) for warning in recwarn)


def test_only_a_file_that_needs_it_has_a_later_version(tmp_path):
    def version(instance):
        write(instance, tmp_path / "out.json")
        return json.loads((tmp_path / "out.json").read_bytes())["format_version"]

    old = random_instance(3, rules=True)
    first, *others = old.applications
    replicated = replace(first, services=[replace(each, replicas=1) for each in first.services])
    assert version(old) == 1
    assert version(replace(old, max_moves=0)) == 2
    assert version(Instance(old.network, [replicated, *others])) == 2
    assert version(Instance(old.network, [replace(first, drop_cost=1), *others])) == 3


def test_the_sample_uses_every_key_of_version_2(tmp_path):
    instance = load(tmp_path, "rules.json")
    (shop,) = instance.applications
    parts = (instance, shop, *instance.network.nodes, *instance.network.links, *shop.services, *shop.dependencies)
    used = {(type(part), key) for part in parts for key in additions(part)}
    assert used == {(kind, key) for kind, keys in _ADDED[2].items() for key in keys}


def test_a_solution_with_costs_is_still_version_1(tmp_path):
    result = Result(status="feasible", cost=3, costs={"node": 1, "fixed": 2}, placement={"shop": {"web#1": "rack"}})
    write(result, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_bytes())["format_version"] == 1
    assert read_result(tmp_path / "plan.json") == result


def test_an_application_in_thesis_format_takes_rules(tmp_path):
    instance = load(tmp_path, "thesis.toml", SAMPLES["thesis.toml"] + 'together = [{ services = ["0", "1"] }]\n')
    assert instance.applications[0].together == (Together(["0", "1"]),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"within"', '"inside"', 'application "shop", together number 1: unknown key "inside"'),
        ('[{"services": ["db"], "within": "zone"}]', '[["db"]]', "together number 1: expected a table"),
        (', "properties": {"ms": 12}', "", 'application "shop", chain number 1: the key "properties" is missing'),
        ('"ms": 12', '"ms": -1', 'application "shop", chain from "web" to "db": property "ms" is negative'),
        ('"at_most": 1', '"at_most": 1.5', "spread 1: at_most must be a whole number, 0 or more, not 1.5"),
        ('{"shop": ["web"]}', '["web"]', "spread 1: services must be a table of application names and lists"),
        ('"replicas": 2', '"replicas": 1e9', 'service "web": 1,000,000,000 replicas are too many'),
        ('{"cpu": 2}', '{"gpu": 2}', 'network: node "rack": prices: unknown resource "gpu"'),
        ('"format_version": 2', '"format_version": 99', "Upgrade bnp"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(tmp_path, old, new, message):
    error = refusal(tmp_path, "rules.json", old, new)
    assert error.startswith(str(tmp_path / "rules.json")) and message in error


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"cost": 1', '"cost": null', 'node "cloud": cost is null, and is read as 0'),
        ('"migration_cost": 5', '"migration_cost": null', 'application "shop", service "db": migration_cost is null'),
        ('{"mbps": 30}', "null", 'dependency from "web" to "db": resources is null, and is read as empty'),
        ('["a", "b"]', '["a", "B"]', 'service "web": select: no node has the value "B" for label "zone"'),
    ],
)
def test_what_may_be_a_slip_gets_a_warning(tmp_path, old, new, message):
    with pytest.warns(InputWarning, match=message):
        load(tmp_path, "rules.json", SAMPLES["rules.json"].replace(old, new))
