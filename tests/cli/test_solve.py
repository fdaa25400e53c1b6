"""What `solve` does around the solver: statuses, saving, signals and broken streams. The solver is scripted."""

import errno
import io
import json
import os
import re
import signal
import sys
import tempfile
import threading
import time

import pytest

import bnp
from bnp.cli import main, signals
from bnp.errors import InputError, SolverError
from bnp.model import Progress, Result
from tests.helpers.cli import PATIENCE, ROOT, launch, load, scripted_environment, wait_until, write_instance

DEAR = {"cost": 5, "bound": 0.5, "gap": 0.9, "placement": {"app": {"s": "dear"}}}
CHEAP = {"cost": 1, "bound": 1, "gap": 0.0, "placement": {"app": {"s": "cheap"}}}
OPTIMAL = Result(status="optimal", **CHEAP)


@pytest.fixture
def solve_with(tmp_path, monkeypatch):
    """Run the command with a function, or a fixed result, in place of the solver."""
    instance = write_instance(tmp_path / "instance.json")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def run(solver, *arguments):
        monkeypatch.setattr(bnp, "solve", solver if callable(solver) else lambda *_, **__: solver)
        return main(["solve", instance, *map(str, arguments)])

    return run


def fail_with(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("result", "status"),
    [
        (OPTIMAL, 0),
        (Result(status="feasible", finished=False, **DEAR), 0),
        (Result(status="unknown", method="cg", bound=0.5), 0),
        (Result(status="unknown", method="root-lp", bound=0.5), 0),
        (Result(status="unknown", method="cg", bound=0.5, finished=False), 4),
        (Result(status="unknown", method="dive", bound=0.5), 4),
        (Result(status="unknown", finished=False), 4),
        (Result(status="infeasible", reason="No room.", conflict=["app"]), 3),
    ],
)
def test_exit_status(solve_with, result, status):
    assert solve_with(result) == status


@pytest.mark.parametrize("error", [SolverError("broken"), ZeroDivisionError("broken"), MemoryError()])
def test_a_fault_exits_1_and_claims_nothing(solve_with, capsys, error):
    assert solve_with(fail_with(error), "--json") == 1
    captured = capsys.readouterr()
    assert captured.out == ""
    assert "proves nothing" in captured.err
    assert "Traceback" not in captured.err


def test_every_option_reaches_the_solver(solve_with):
    seen = {}
    arguments = (
        "--method dive --pricing submodel --time-limit inf --gap 0.1 --seed 7 --threads 3 --fix-fraction 0.5 "
        "--work-limit 4 --submip-time-limit 9 --enable dlrmp --disable cuts,lns --disable dive"
    )
    assert solve_with(lambda _, progress, stop, **options: seen.update(options) or OPTIMAL, *arguments.split()) == 0
    assert seen.pop("elapsed") > 0
    assert seen == {
        "method": "dive",
        "pricing": "submodel",
        "form": "auto",
        "time_limit": float("inf"),
        "work_limit": 4,
        "gap": 0.1,
        "seed": 7,
        "threads": 3,
        "fix_fraction": 0.5,
        "submip_time_limit": 9,
        "enable": ("dlrmp",),
        "disable": ("cuts", "lns", "dive"),
    }


def test_each_improvement_is_saved_and_survives_a_fault(solve_with, tmp_path):
    out, costs = tmp_path / "out.json", []

    def solver(_, progress, **__):
        for found in (DEAR, CHEAP):
            progress(Progress(phase="searching", **found))
            costs.append(load(out)["cost"])
        raise SolverError("broken")

    assert solve_with(solver, "-o", out) == 1
    assert costs == [5, 1]
    assert load(out)["placement"] == CHEAP["placement"]


@pytest.mark.parametrize("name", ["missing/out.json", ".", "instance.json", "link.json"])
def test_a_bad_output_is_refused_before_solving(solve_with, tmp_path, name):
    (tmp_path / "link.json").symlink_to(tmp_path / "instance.json")
    assert solve_with(fail_with(AssertionError()), "-o", tmp_path / name) == 2
    assert "network" in load(tmp_path / "instance.json")


def rescued(messages):
    return load(re.search(r"saved in (.+) instead", messages)[1])


def test_a_full_disk_does_not_stop_the_solve_or_lose_its_result(solve_with, tmp_path, monkeypatch, capsys):
    def solver(_, progress, **__):
        progress(Progress(phase="searching", **DEAR))
        progress(Progress(phase="searching", **CHEAP))
        return OPTIMAL

    monkeypatch.setattr("bnp.cli.saving.write_atomic", fail_with(InputError("out.json: No space left on device")))
    assert solve_with(solver, "-o", tmp_path / "out.json") == 2
    messages = capsys.readouterr().err
    assert messages.count("warning: out.json: No space") == messages.count("error: out.json: No space") == 1
    assert rescued(messages)["cost"] == 1

    monkeypatch.setattr(tempfile, "mkstemp", fail_with(OSError(errno.ENOSPC, "No space left on device")))
    assert solve_with(solver, "-o", tmp_path / "out.json") == 2
    assert json.loads(capsys.readouterr().err.splitlines()[-1])["cost"] == 1


class Broken(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, text):
        raise OSError(self.code, os.strerror(self.code))


@pytest.mark.parametrize(("code", "message"), [(errno.EPIPE, "closed the pipe"), (errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("arguments", [[], ["--json"]])
def test_broken_standard_output_keeps_the_result(solve_with, monkeypatch, capsys, code, message, arguments):
    monkeypatch.setattr(sys, "stdout", Broken(code))
    assert solve_with(OPTIMAL, *arguments) == 2
    messages = capsys.readouterr().err
    assert message in messages
    assert rescued(messages)["placement"] == CHEAP["placement"]


@pytest.mark.parametrize("stream", [Broken(errno.EPIPE), None])
def test_broken_standard_error_changes_nothing(solve_with, monkeypatch, capsys, stream):
    monkeypatch.setattr(sys, "stderr", stream)
    assert solve_with(OPTIMAL, "--json") == 0
    assert json.loads(capsys.readouterr().out)["cost"] == 1


def test_quiet_prints_only_the_answer(solve_with, capsys):
    assert solve_with(lambda _, progress, **__: progress(Progress(phase="compiling")) or OPTIMAL, "--quiet") == 0
    assert capsys.readouterr() == ("optimal: cost 1, bound 1, gap 0.00%, 0.0 s\n", "")


@pytest.mark.parametrize("interrupt", [True, False])
def test_reading_ends_at_an_interrupt_or_the_time_limit(solve_with, monkeypatch, capsys, interrupt):
    release = threading.Event()

    def read(*_, **__):
        if interrupt:
            os.kill(os.getpid(), signal.SIGINT)
        release.wait(PATIENCE)

    monkeypatch.setattr("bnp.cli.inputs.read_with_origin", read)
    monkeypatch.setattr("bnp.cli.solve._READING_GRACE_SECONDS", 0)
    status = solve_with(fail_with(AssertionError()), "--json", "--time-limit", "inf" if interrupt else "0")
    release.set()
    result = json.loads(capsys.readouterr().out)
    assert (status, result["status"], result["bound"]) == (4, "unknown", None)


def test_a_second_interrupt_leaves_a_solver_that_does_not_stop(solve_with, monkeypatch, capsys):
    def solver(_, progress, **__):
        progress(Progress(phase="searching", **DEAR))
        for _ in range(100):
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.01)

    monkeypatch.setattr(signals, "_SECONDS_BEFORE_INSISTING", 0)
    before = signal.getsignal(signal.SIGINT)
    assert solve_with(solver, "--json") == 0
    assert json.loads(capsys.readouterr().out)["cost"] == 5
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_prints_and_saves_the_best_placement(tmp_path, number):
    out = tmp_path / "out.json"
    environment = {**os.environ, **scripted_environment(tmp_path)}
    process = launch("solve", write_instance(tmp_path / "i.json", "slow"), "--json", "-o", out, env=environment)
    wait_until(out.exists)
    process.send_signal(number)
    printed, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    assert json.loads(printed) == load(out)
    assert (load(out)["cost"], load(out)["bound"]) == (5, 0.5)
    assert "Interrupted" in messages


def test_the_real_solver_stops_on_sigterm_with_a_placement_that_checks(tmp_path):
    out, instance = tmp_path / "out.json", str(ROOT / "instances" / "hard" / "instance.toml")
    process = launch("solve", instance, "--time-limit", PATIENCE, "--threads", 1, "-q", "-o", out)
    wait_until(lambda: out.exists() and load(out)["placement"])
    process.terminate()
    printed, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    assert f"cost {load(out)['cost']}" in printed
    assert main(["check", instance, str(out)]) == 0
