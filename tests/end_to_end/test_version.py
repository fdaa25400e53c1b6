"""The version is written once, and every result and summary records it."""

import csv
import json
import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import yaml

import bnp
from bnp.cli import main
from bnp.planning.server import Server
from tests.helpers.cli import ROOT, load, table, write_instance
from tests.helpers.scenarios import write_scenario

THIRD = ROOT / "tests" / "data" / "format-3"


def test_the_command_the_citation_and_the_changelog_name_this_release(capsys):
    assert main(["--version"]) == 0 and capsys.readouterr().out == f"bnp {bnp.__version__}\n"
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    newest = re.search(r"^## (\S+) \((.*)\)$", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert (citation["version"], citation["date-released"]) == newest.groups()
    assert newest[1] == bnp.__version__


def test_the_json_of_every_command_has_the_version(tmp_path, capsys):
    depot, plan = str(THIRD / "instances" / "depot.toml"), str(tmp_path / "plan.json")
    for command in (
        ["solve", depot, "-o", plan],
        ["check", depot, plan],
        ["why", depot, plan, "plates", "log", "shed"],
        ["failures", depot, plan],
    ):
        main([*command, "--json"])
        assert json.loads(capsys.readouterr().out)["version"] == bnp.__version__, command
    assert bnp.read_result(plan).version == bnp.__version__
    assert main(["report", depot, plan, "-o", str(tmp_path / "page.html")]) == 0
    assert f"written by bnp {bnp.__version__}" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_an_answer_of_serve_has_the_version(tmp_path):
    write_instance(tmp_path / "world.json")
    answer = Server(bnp.Planner(threads=1)).answer(json.dumps({"instance": load(tmp_path / "world.json")}).encode())
    assert json.loads(answer)["version"] == bnp.__version__


@pytest.mark.parametrize(
    ("written", "release"),
    [("0.4.0", "0.4.0"), ("1.12.0rc1", "1.12.0rc1"), ("0.1.0", None), (2, None), ("<b>", None), (None, None)],
)
def test_a_file_keeps_the_release_that_made_it(tmp_path, written, release):
    (tmp_path / "plan.json").write_text(json.dumps({"placement": {}, "version": written}))
    bnp.write(bnp.read_result(tmp_path / "plan.json"), tmp_path / "again.json")
    assert load(tmp_path / "again.json")["version"] == release


@pytest.mark.parametrize("policy", ["planner", "greedy"])
def test_a_summary_has_the_options_that_repeat_the_run(tmp_path, policy):
    scenario = write_scenario(tmp_path)
    given = {"seed": np.int64(7), "time_limit": math.inf, "migration_cost": Fraction(1, 3), "drop_cost": Decimal("2.5")}
    first = bnp.simulate(scenario, tmp_path / "out", policy=policy, steps=2, threads=1, disable={"lns"}, **given)
    summary = load(tmp_path / "out" / "summary.json")
    assert (summary["version"], summary["seed"]) == (bnp.__version__, 7)
    expected = {"seed": 7, "time_limit": "inf", "migration_cost": "1/3", "drop_cost": 2.5, "max_moves": None}
    expected |= {"steps": 2, "disable": ["lns"], "method": "bnp", "step_bounds": True, "run_bound": False}
    assert {name: summary["options"][name] for name in expected} == expected
    again = bnp.simulate(scenario, policy=policy, **summary["options"] | {"time_limit": math.inf})
    assert (again.cost, again.options) == (first.cost, first.options)


def test_a_table_says_which_release_made_each_row(tmp_path):
    """One saved result is of 0.3.0, which did not record its version."""
    (tmp_path / "depot.json").write_bytes((THIRD / "batch" / "depot.json").read_bytes())
    assert main(["batch", str(THIRD / "instances"), "-o", str(tmp_path), "--threads", "1"]) == 0
    versions = {name: row["version"] for name, row in table(tmp_path).items()}
    assert versions == {"depot": "", "infeasible": bnp.__version__}


@pytest.mark.long
def test_a_table_of_runs_has_the_version(tmp_path):
    out = tmp_path / "out"
    assert main(["batch", str(write_scenario(tmp_path)), "-o", str(out), "--policy", "greedy", "--steps", "1"]) == 0
    assert [row["version"] for row in csv.DictReader((out / "results.csv").read_text().splitlines())] == [
        bnp.__version__
    ]
