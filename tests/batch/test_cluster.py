"""Batches and solves on a real Dask scheduler and workers, all bound to the loopback address."""

import json
import os
import pickle
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

import bnp
from bnp.batch.slots import DaskSlots, run_job
from bnp.cli import main
from bnp.options import METHODS
from bnp.solver.distributed.jobs import Explore
from tests.helpers.cli import PATIENCE, launch, load, scripted_environment, started, table, wait_until, write_instance
from tests.helpers.cluster import begin_with_ready_slots
from tests.helpers.solving import packing_instance, solve, tune

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
BRANCHING = (2, 10, 11)
"""A packing whose proof takes hundreds of search nodes."""
REMOTELY = ["--method", "compact", "--scheduler"]


@contextmanager
def dask(folder, environment, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with open(folder / "dask.log", "a") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def cluster(folder, environment, workers):
    """Yield the scheduler's address. Everything runs in a folder of its own, away from the instances."""
    folder.mkdir()
    file = folder / "scheduler.json"
    with ExitStack() as stack:
        stack.enter_context(dask(folder, environment, "scheduler", "--port", 0, "--scheduler-file", file))
        for _ in range(workers):
            options = ["--nthreads", 1, "--no-nanny", "--local-directory", folder]
            stack.enter_context(dask(folder, environment, "worker", "--scheduler-file", file, *options))
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = load(file)["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=PATIENCE)
        yield address


@pytest.mark.long
def test_remote_solves_and_a_batch_that_loses_a_worker(tmp_path, capsys):
    """One test, since starting a cluster takes seconds and the last step ends a worker."""
    cues = tmp_path / "cues"
    with cluster(tmp_path / "cluster", {**os.environ, **scripted_environment(tmp_path)}, workers=2) as address:
        interrupt_a_solve(tmp_path, cues, address)
        kill_a_solve(tmp_path, cues, address)
        lose_a_worker(tmp_path, cues, address)
        assert main(["solve", write_instance(tmp_path / "fault.json", "fault"), *REMOTELY, address]) == 1
        assert "scripted fault" in capsys.readouterr().err


def start_solve(folder, cues, address, name):
    out = folder / f"{name}-out.json"
    process = launch("solve", write_instance(folder / f"{name}.json", name), *REMOTELY, address, "-o", out)
    wait_until(lambda: started(cues, name) and out.exists())
    return process, out


def interrupt_a_solve(folder, cues, address):
    process, out = start_solve(folder, cues, address, "slow_interrupted")
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=PATIENCE)
    assert (process.returncode, load(out)["cost"], load(out)["bound"]) == (0, 5, 0.5)
    wait_until((cues / "stopped-slow_interrupted-0").exists)


def kill_a_solve(folder, cues, address):
    process, out = start_solve(folder, cues, address, "slow_killed")
    process.kill()
    process.communicate(timeout=PATIENCE)
    assert load(out)["cost"] == 5
    wait_until((cues / "stopped-slow_killed-0").exists)


def lose_a_worker(folder, cues, address):
    names = ["quick", "slow1", "slow2", "slow3"]
    for name in names:
        write_instance(folder / "in" / f"{name}.json", name)
    process = launch("batch", folder / "in", "-o", folder / "out", "--scheduler", address)
    wait_until(lambda: started(cues, "slow1") and started(cues, "slow2"))
    os.kill(started(cues, "slow1")[0], signal.SIGKILL)
    (cues / "finish-0").touch()
    _, messages = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, messages
    assert {name: row["status"] for name, row in table(folder / "out").items()} == dict.fromkeys(names, "optimal")
    assert [len(started(cues, name)) for name in names] == [1, 2, 1, 1]


def test_the_real_solver_runs_on_workers_that_see_no_file(tmp_path, monkeypatch, capsys):
    """One test, since each worker takes seconds to start, and the last steps end the cluster."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    monkeypatch.chdir(tmp_path)
    write_instance("in/fits.json")
    write_instance("in/full.json", cpu=3)
    with cluster(tmp_path / "cluster", environment, workers=2) as address:
        assert main(["batch", "in", "-o", "out", "--scheduler", address, "--json"]) == 0
        assert [row["status"] for row in json.loads(capsys.readouterr().out)] == ["optimal", "infeasible"]
        assert main(["solve", "in/fits.json", "--scheduler", address, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["placement"] == {"app": {"s": "cheap"}}
        assert main(["solve", "in/full.json", "--scheduler", address, "--json"]) == 3
        assert json.loads(capsys.readouterr().out)["reason"]
        for method in METHODS[1:]:
            main(["solve", "in/fits.json", "--method", method, "--scheduler", address, "--json"])
            result = json.loads(capsys.readouterr().out)
            assert (result["method"], result["finished"], result["bound"]) == (method, True, pytest.approx(1))

        tune(monkeypatch, lease=2e7, cluster_delay=0)
        instance = packing_instance(*BRANCHING)
        bnp.write(instance, "packing.json")
        best = solve(instance).cost
        with distributed.Client(address, set_as_default=False) as client:
            workers, scheduler = client.run(os.getpid), client.run_on_scheduler(os.getpid)

        counts, _ = prove_despite_a_kill(monkeypatch, capsys, address, best, workers, job=3)
        assert counts["racers"] == 2 and counts["repeated jobs"] >= 1 and counts["subtree jobs"] > 3
        _, messages = prove_despite_a_kill(monkeypatch, capsys, address, best, dict.fromkeys(workers, scheduler), job=1)
        assert "lost the scheduler" in messages


def prove_despite_a_kill(monkeypatch, capsys, address, best, victims, job):
    """Kill the process that a worker's `job`-th subtree job depends on, before it can reply."""
    submit, jobs = DaskSlots.submit, []

    def submit_and_kill(cluster, slot, ticket, sent):
        jobs.extend([sent] * isinstance(sent, Explore))
        if fatal := isinstance(sent, Explore) and len(jobs) == job:
            os.kill(victim := victims[slot.rpartition("/")[0]], signal.SIGSTOP)
        submit(cluster, slot, ticket, sent)
        if fatal:
            os.kill(victim, signal.SIGKILL)

    with monkeypatch.context() as patch:
        patch.setattr(DaskSlots, "submit", submit_and_kill)
        begin_with_ready_slots(patch, len(set(victims.values())))
        options = ["--threads", "1", "--time-limit", str(PATIENCE), "--disable", "local-search", "--disable", "lns"]
        assert main(["solve", "packing.json", "--scheduler", address, "--json", *options]) == 0
    output, messages = capsys.readouterr()
    result = json.loads(output)
    assert (result["status"], result["cost"], result["bound"]) == ("optimal", best, best)
    assert len(jobs) >= job
    return result["counts"], messages


def test_a_worker_with_other_source_code_refuses():
    assert "another version of bnp" in pickle.loads(run_job("another digest", "slot", b"")).reason


@pytest.mark.parametrize("command", [["solve"], ["solve", "--method", "dive"], ["batch", "-o", "out"]])
def test_a_scheduler_that_is_not_there_exits_2(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bnp.batch.dask_client.CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening, so the connection is refused
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main([*command, write_instance("i.json"), "--scheduler", address]) == 2
    assert f"cannot connect to {address}" in capsys.readouterr().err


def test_a_missing_dask_is_explained(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["solve", write_instance(tmp_path / "i.json"), "--scheduler", "unused"]) == 2
    assert "Dask is not installed" in capsys.readouterr().err
