"""Runs of stand-in programs, which answer at once."""

import json

import pytest

from benchmarks.running import Command, first_solution, measure
from tests.helpers.records import record

ANSWER = f"print({json.dumps(record('optimal', 5, 5, 1))!r})"


def program(folder, code):
    (folder / "program.py").write_text(code, encoding="utf-8")
    return Command(["program"], folder)


def test_a_run_is_kept_until_its_command_changes(tmp_path):
    command, path = program(tmp_path, ANSWER), tmp_path / "run.json"
    first = measure(command, path)
    assert first["cost"] == 5 and first["megabytes"] > 1
    program(tmp_path, ANSWER.replace("5", "66"))  # of another length, or its bytecode would pass for new
    assert measure(command, path) == first
    assert measure(Command(["program", "--other"], tmp_path), path)["cost"] == 66


def test_a_failure_is_recorded_and_tried_again(tmp_path):
    failed = measure(program(tmp_path, "raise ValueError('no good')"), tmp_path / "run.json")
    assert (failed["status"], failed["reason"]) == ("failed", "exit status 1: ValueError: no good")
    assert measure(program(tmp_path, ANSWER), tmp_path / "run.json")["status"] == "optimal"


def test_a_run_that_overruns_is_killed(tmp_path):
    program(tmp_path, "import time; time.sleep(600)")
    assert Command(["program"], tmp_path, patience=0.1).run()["reason"] == "killed for overrunning"


@pytest.mark.parametrize(
    ("cost", "history", "first"), [(5, [(1, 0, None), (2, 0, 5)], 2), (5, [], 9), (None, [], None)]
)
def test_the_first_placement(cost, history, first):
    assert first_solution(record("feasible", cost, 0, 9) | {"history": history}) == first
