"""`--with`: generated instances that have operators' costs and rules."""

from dataclasses import replace

import pytest

import bnp
from bnp.formats.versions import ADDED, additions
from generator.cli import main
from generator.operating import FEATURES

KEYS = {
    "fixed-costs": {(bnp.Node, "fixed_cost")},
    "prices": {(bnp.Node, "prices")},
    "traffic-prices": {(bnp.Link, "prices")},
    "service-costs": {(bnp.Service, "costs")},
    "select": {(bnp.Service, "select")},
    "replicas": {(bnp.Service, "replicas"), (bnp.Dependency, "pairing")},
    "together": {(bnp.Application, "together")},
    "chains": {(bnp.Application, "chains")},
    "spread": {(bnp.Instance, "spread")},
}


def generate(folder, options):
    assert main(["instance", *f"--nodes 12 --apps 4 {options}".split(), "-o", str(folder)]) == 0
    return bnp.read(folder / "instance.toml")


def keys_used(instance):
    parts = [instance, *instance.network.nodes, *instance.network.links]
    parts += [part for each in instance.applications for part in (each, *each.services, *each.dependencies)]
    return {(type(part), key) for part in parts for key in additions(part)}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_adds_its_keys_and_no_others(tmp_path, feature):
    instance = generate(tmp_path, f"--with {feature} --rule-share 0.6")
    assert keys_used(instance) == {(bnp.Node, "labels"), *KEYS[feature]}
    assert [path.name for path in tmp_path.iterdir()] == ["instance.toml"]


def test_the_rest_of_the_instance_is_the_one_drawn_without(tmp_path):
    plain, priced = (
        generate(tmp_path / "plain", "--load 0.6"),
        generate(tmp_path / "priced", "--load 0.6 --with prices"),
    )
    nodes = [replace(node, **ADDED[bnp.Node]) for node in priced.network.nodes]
    assert bnp.Instance(replace(priced.network, nodes=nodes), priced.applications) == plain


@pytest.mark.parametrize("seed", range(10))
def test_the_planted_placement_keeps_every_rule(tmp_path, seed):
    instance = generate(tmp_path, f"--with all --load 0.8 --seed {seed} --nodes {3 + 2 * seed} --rule-share 0.5")
    planted = bnp.read_result(tmp_path / "planted.json")
    verdict = bnp.check(instance, planted.placement)
    assert (verdict.violations, verdict.cost) == ((), planted.cost)


def test_a_data_set_is_self_contained_and_repeatable(tmp_path):
    def files(folder):
        options = "--nodes 8 --apps 2 3 --copies 1 --load 0.5 --service-counts 3 5 --with replicas,spread --with chains"
        assert main(["dataset", *options.split(), "-o", str(folder)]) == 0
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}

    first = files(tmp_path / "first")
    assert first == files(tmp_path / "second")
    assert set(first) == {
        "index.csv",
        "instances/000.toml",
        "instances/001.toml",
        "planted/000.json",
        "planted/001.json",
    }
    planted = bnp.read_result(tmp_path / "first/planted/001.json")
    assert bnp.check(bnp.read(tmp_path / "first/instances/001.toml"), planted.placement).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--with chain", 'unknown feature "chain". Did you mean "chains"?'),
        ("--zones 5", "--zones has an effect only beside --with"),
        ("--with all --replicas 0 2", "--replicas: expected a value from 1"),
    ],
)
def test_bad_options_write_nothing(tmp_path, capsys, options, message):
    assert main(["instance", *f"--nodes 5 --apps 1 {options}".split(), "-o", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
