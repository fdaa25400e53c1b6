"""Files that earlier releases wrote open whole."""

import csv
import dataclasses
import json
import shutil

import pytest

import bnp
from bnp.batch.records import stamp_of
from bnp.cli import main
from bnp.formats import read_result, result_json
from bnp.formats.answers import outages_json, read_outages
from bnp.options import Options
from tests.helpers.cli import ROOT, load, table

pytestmark = pytest.mark.filterwarnings("error::bnp.errors.InputWarning")
SAVED = ROOT / "tests" / "data" / "format-1"
SECOND = SAVED.with_name("format-2")
THIRD = SAVED.with_name("format-3")
FOURTH = SAVED.with_name("format-4")
SOURCES = {
    "format-1/instances/factory.toml": SAVED / "factory-source.toml",
    "format-1/instances/tiny.json": ROOT / "instances" / "tiny" / "instance.toml",
    "format-1/instances/infeasible.json": ROOT / "instances" / "infeasible" / "instance.toml",
    "format-2/instances/factory.toml": SECOND / "factory-source.toml",
    "format-2/instances/rules.json": SECOND / "rules-source.json",
    "format-2/instances/infeasible.json": ROOT / "instances" / "infeasible" / "instance.toml",
    "format-3/instances/depot.toml": THIRD / "depot-source.toml",
    "format-3/depot.json": THIRD / "depot-source.toml",
    "format-3/instances/infeasible.json": ROOT / "instances" / "infeasible" / "instance.toml",
    "format-4/instances/harbour.toml": FOURTH / "harbour-source.toml",
    "format-4/shop.json": FOURTH / "shop-source.toml",
}
RESULTS = sorted([*SAVED.parent.glob("*/*-solution.json"), *SAVED.parent.glob("*/batch*/*.json")])


@pytest.mark.parametrize("name", SOURCES)
def test_an_instance_equals_its_source(name):
    assert bnp.read(SAVED.parent / name) == bnp.read(SOURCES[name])


@pytest.mark.parametrize("path", RESULTS)
def test_a_result_keeps_every_field(path):
    saved = {key: value for key, value in load(path).items() if key != "batch"}
    again = json.loads(result_json(read_result(path)))
    assert {key: again[key] for key in saved} == saved


@pytest.mark.parametrize(
    ("folder", "name", "cost"),
    [
        (SAVED, "factory.toml", 1570),
        (SECOND, "factory.toml", 1767),
        (SECOND, "bookshop.json", 6),
        (THIRD, "depot.toml", 17.7),
    ],
)
def test_a_solution_passes_the_check_at_its_cost(folder, name, cost):
    result = read_result(folder / f"{name.partition('.')[0]}-solution.json")
    verdict = bnp.check(bnp.read(folder / "instances" / name), result.placement)
    assert verdict.ok and verdict.cost == result.cost == cost


def resume(folder, name, *options, saved=SAVED):
    """Resume a copy of a batch, and return the names of the results that were written again."""
    out = shutil.copytree(saved / name, folder / name, dirs_exist_ok=True)
    assert main(["batch", str(saved / "instances"), "-o", str(out), *options]) == 0
    return {path.stem for path in out.glob("*.json") if load(path) != load(saved / name / path.name)}


def test_a_batch_resumes_without_solving(tmp_path):
    assert resume(tmp_path, "batch") == set()
    for name, row in table(SAVED / "batch").items():
        assert row.items() <= table(tmp_path / "batch")[name].items()


def test_a_batch_with_a_device_that_no_longer_exists_resumes(tmp_path):
    assert resume(tmp_path, "batch", "--threads", "1", "--disable", "couples,learning", saved=SECOND) == {
        "rules"
    }  # it has max_moves


@pytest.mark.parametrize("saved", [THIRD, FOURTH])
def test_a_batch_of_a_later_release_resumes_without_solving(tmp_path, saved):
    assert resume(tmp_path, "batch", "--threads", "1", saved=saved) == set()


@pytest.mark.parametrize("name", ["instances/harbour.toml", "shop.json"])
def test_a_solution_with_paths_or_bought_nodes_passes_the_check(name):
    assert main(["check", str(FOURTH / name), str(FOURTH / f"{(FOURTH / name).stem}-solution.json")]) == 0


DEPOT = [str(THIRD / "instances" / "depot.toml"), str(THIRD / "depot-solution.json")]


def test_saved_failures_keep_every_field_and_go_into_a_report(tmp_path):
    saved = load(THIRD / "failures.json")["failures"]
    again = json.loads(outages_json(read_outages(THIRD / "failures.json")))["failures"]
    assert [{key: new[key] for key in old} for old, new in zip(saved, again, strict=True)] == saved
    assert main(["report", *DEPOT, "--failures", str(THIRD / "failures.json"), "-o", str(tmp_path / "page.html")]) == 0
    assert "gate - shed" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_an_answer_of_why_is_given_again_with_the_same_keys(capsys):
    saved = load(THIRD / "why.json")
    assert main(["why", *DEPOT, "plates", "log", "shed", "--threads", "1", "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert saved.keys() <= again.keys()
    assert all(again[key] == saved[key] for key in ("status", "proved", "plan_cost", "price", "least_price", "cost"))
    assert main(["check", DEPOT[0], str(THIRD / "why-solution.json")]) == 0


@pytest.mark.parametrize("release", [THIRD, FOURTH])
def test_a_scenario_runs_again_and_writes_the_same_columns(tmp_path, release):
    """After the first step, the costs depend on which of several optimal placements runs."""
    saved = release / "scenario" / "run"
    bnp.simulate(release / "scenario" / "scenario.toml", tmp_path, threads=1, time_limit=600)
    old, new = (list(csv.DictReader((each / "steps.csv").read_text().splitlines())) for each in (saved, tmp_path))
    assert list(new[0])[: len(old[0])] == list(old[0]) and new[0]["cost"] == old[0]["cost"]
    for column in ("time", "vehicles", "unreached", "handovers", "applications", "status"):
        assert [row[column] for row in new] == [row[column] for row in old], column
    assert load(saved / "summary.json").keys() <= load(tmp_path / "summary.json").keys()
    old, new = (json.loads((each / "changes.jsonl").read_text().splitlines()[0]) for each in (saved, tmp_path))
    assert old.keys() <= new.keys()


def test_the_placements_of_compact_are_proved_again_once(tmp_path, capsys):
    assert resume(tmp_path, "batch-compact", "--method", "compact") == {"factory", "tiny"}
    assert "solved again" in capsys.readouterr().err
    before = load(tmp_path / "batch-compact" / "tiny.json")
    main(["batch", str(SAVED / "instances"), "-o", str(tmp_path / "batch-compact"), "--method", "compact"])
    assert load(tmp_path / "batch-compact" / "tiny.json") == before


def test_a_field_of_a_later_release_changes_the_stamp_when_used():
    instance = bnp.read(SAVED / "instances" / "tiny.json")
    assert stamp_of(dataclasses.replace(instance, max_moves=0), Options()) != stamp_of(instance, Options())
