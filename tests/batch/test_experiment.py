"""Batches of scenarios."""

import csv
import json
import threading

import pytest

from bnp.batch.inputs import names_scenarios
from bnp.batch.processes import ProcessPool
from bnp.batch.run_task import run_scenario
from bnp.cli import main
from tests.helpers.cli import load, write_instance
from tests.helpers.scenarios import APPLICATION, DRIVES, write_scenario


@pytest.fixture
def inputs(tmp_path):
    for name, drives in (("long", DRIVES), ("short", DRIVES[:2])):
        (tmp_path / "in" / name).mkdir(parents=True)
        write_scenario(tmp_path / "in" / name, drives)
    return tmp_path / "in"


@pytest.fixture
def ran(monkeypatch):
    """Runs take place in this process, and their folders are listed."""
    folders = []

    def submit(pool, key, task):
        folders.append(f"{task.folder.parent.parent.name}/{task.folder.name}")
        pool._inbox.put((key, run_scenario(task, lambda _: None, threading.Event())))

    monkeypatch.setattr(ProcessPool, "submit", submit)
    return folders


def batch(inputs, *options):
    return main(["batch", str(inputs), "-o", str(inputs.parent / "out"), "--time-limit", "600", *options])


def table(inputs, *columns):
    with open(inputs.parent / "out/results.csv", encoding="utf-8") as file:
        return [" ".join(row[column] for column in columns) for row in csv.DictReader(file)]


def test_one_table_for_all_scenarios_policies_and_seeds_which_resumes(inputs, ran, capsys):
    options = ["--policy", "greedy,planner", "--seeds", "1-2", "--run-bound-time-limit", "600"]
    assert batch(inputs, *options) == 0
    assert (first := table(inputs, "name", "policy", "seed", "status", "cost", "run_bound", "mean_latency")) == [
        f"{name}/scenario {policy} {seed} complete {cost} {cost} 3.0"
        for name, cost in (("long", 1567), ("short", 377))
        for policy in ("greedy", "planner")
        for seed in (1, 2)
    ]
    assert load(inputs.parent / "out/long/scenario/greedy-seed-2/summary.json")["cost"] == 1567
    ran.clear()
    assert batch(inputs, *options, "--jobs", "2") == 0 and not ran and "Skipped 8 runs" in capsys.readouterr().err
    assert table(inputs, "name", "policy", "seed", "status", "cost", "run_bound", "mean_latency") == first
    write_scenario(inputs / "short", DRIVES[:1])
    assert batch(inputs, *options) == 0 and len(ran) == 4 and table(inputs, "cost")[-1] == "120"


def test_a_bad_scenario_and_steps_without_a_placement(inputs, ran):
    write_scenario(inputs / "long", vehicles={"applications": [APPLICATION | {"rejection_cost": None}]})
    (inputs / "short/trace.csv").unlink()
    assert batch(inputs, "--policy", "greedy") == 2
    assert table(inputs, "status", "unknown") == ["incomplete 1", "error "]


def test_runs_in_processes_of_their_own(inputs, capsys):
    write_scenario(inputs / "short", [{"west": 0}])
    assert batch(inputs, "--policy", "greedy", "--json") == 0
    printed = capsys.readouterr()
    assert [row["cost"] for row in json.loads(printed.out)] == [1567, 120] and "has the name of a node" in printed.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--policy", "gredy"], 'Did you mean "greedy"'),
        (["--seeds", "5-1"], "expected seeds such as"),
        (["--seeds", "1", "--seed", "2"], "cannot be used with --seeds"),
        (["--steps", "0"], "steps must be"),
    ],
)
def test_bad_options(inputs, options, cause, capsys):
    assert batch(inputs, *options) == 2 and cause in capsys.readouterr().err


def test_a_folder_with_instances_stands_for_those(inputs, capsys):
    assert names_scenarios([inputs])
    instance = write_instance(inputs / "instance.json")
    assert not names_scenarios([inputs])
    assert batch(inputs / "long/scenario.json", instance) == 2 and "this is no scenario" in capsys.readouterr().err
