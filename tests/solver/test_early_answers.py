"""A first run, with a stand-in for the compiler that hands out the kernels one warm-up at a time."""

import os
import subprocess
import sys
import threading
import time
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import bnp
from bnp.solver import early_answers
from bnp.solver.kernels import compiling
from bnp.solver.warm_up import WARM_UPS
from tests.helpers.brute_force import optimum, random_instance
from tests.helpers.cli import ROOT

TINY = ROOT / "instances" / "tiny" / "instance.toml"
CASES = [(seed, rules) for seed in range(6) for rules in (False, True)]


@pytest.fixture
def first_run(monkeypatch):
    """Return a solve whose compiling is interrupted after `looks` snapshots, or once `handed_out` warm-ups are done."""
    compiling.compile_kernels(WARM_UPS, lambda: None, threading.Event())
    monkeypatch.setattr(early_answers, "_SEARCH_WORK", 2e5)
    monkeypatch.setattr(early_answers, "_SECONDS_TO_PLACE", 1e6)
    monkeypatch.setattr(early_answers, "_SECONDS_TO_IMPROVE", 1e6)

    def solve(instance, handed_out=None, looks=None, **options):
        snapshots, stop = [], threading.Event()

        def compile_in_children(warm_ups, waiting, stop):
            for warm_up in [None, *warm_ups[:handed_out]]:
                compiling._ready.add(warm_up)
                waiting()
                while any(thread.name == "bnp early answer" for thread in threading.enumerate()):
                    if stop.wait(0.002):
                        return False
                    waiting()
                waiting()
            return handed_out is None

        def watch(snapshot):
            snapshots.append(snapshot)
            if len(snapshots) == looks:
                stop.set()

        with monkeypatch.context() as patch:
            patch.setattr(compiling, "_ready", set())
            patch.setattr(compiling, "_loads", lambda _: False)
            patch.setattr(compiling, "_compile_in_children", compile_in_children)
            return bnp.solve(instance, progress=watch, stop=stop, **options), snapshots

    return solve


def assert_true(instance, answers, best):
    """Each answer is right, and none is worse than the one before."""
    for answer in answers:
        assert (answer.status == "infeasible") <= (best is None)
        if answer.placement is not None:
            verdict = bnp.check(instance, answer.placement)
            assert verdict.ok and verdict.cost == answer.cost and verdict.exact_cost >= best
            assert (answer.status == "optimal") <= (verdict.exact_cost == best)
        if answer.status != "optimal" and answer.bound is not None and best is not None:
            assert Fraction(answer.bound) <= best
    costs = [float("inf") if answer.cost is None else answer.cost for answer in answers]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"handed_out": 0}, {"optimal", "infeasible"}),
        ({"handed_out": 99, "disable": ["compact"]}, {"feasible"}),
        ({"handed_out": 99, "form": "both", "disable": ["compact", "local-search"], "time_limit": 0.03}, set()),
        ({"handed_out": 99, "looks": 3}, set()),
    ],
    ids=["SCIP", "ruin and recreate", "sparse", "cut short"],
)
def test_an_interrupted_first_run_keeps_a_true_answer(first_run, options, expected):
    statuses = Counter()
    for seed, rules in CASES:
        instance = random_instance(seed, rules)
        result, snapshots = first_run(instance, **options)
        assert_true(instance, [*snapshots, result], optimum(seed, rules))
        assert all(each.phase == "compiling" and each.seconds == 0 for each in snapshots[:-1])
        assert result.finished == (result.status in ("optimal", "infeasible"))
        statuses[result.status] += 1
    assert expected <= statuses.keys()


def test_the_sparse_form_answers_before_the_other_kernels_are_ready(first_run):
    result, _ = first_run(bnp.read(TINY), handed_out=3, form="both", disable=["compact", "local-search"], gap=1)
    assert result.placement is not None


def test_without_the_compact_model_no_bound_comes_from_scip(first_run, monkeypatch):
    monkeypatch.setattr(early_answers, "solve_compact_briefly", None)
    result, _ = first_run(bnp.read(TINY), handed_out=99, disable=["compact"])
    assert (result.status, result.bound) == ("feasible", 0)


@pytest.mark.parametrize("options", [{}, {"work_limit": 0.002}])
def test_one_thread_ends_with_the_result_of_a_later_run(first_run, options):
    for seed, rules in CASES[:3]:
        instance = random_instance(seed, rules)
        later = bnp.solve(instance, threads=1, **options)
        first, snapshots = first_run(instance, threads=1, **options)
        assert_true(instance, [*snapshots, first], optimum(seed, rules))
        unclocked = {"seconds": 0, "timings": {}, "history": []}
        assert replace(first, **unclocked) == replace(later, **unclocked)


def test_an_early_answer_stands_if_the_solve_finds_none(first_run, monkeypatch):
    instance = bnp.read(TINY)
    best = bnp.solve(instance).cost
    monkeypatch.setattr("bnp.solver.session.run_method", lambda _: None)
    result, _ = first_run(instance)
    assert (result.status, result.cost, result.history) == ("optimal", best, [(0, best, best)])


def test_no_time_means_no_early_answer(first_run):
    result, snapshots = first_run(bnp.read(TINY), handed_out=99, time_limit=0)
    assert all(each.placement is None for each in [*snapshots, result])


def test_an_exception_in_the_callback_ends_the_stage(monkeypatch):
    instance, runs = bnp.read(TINY), []

    def endless(run, _):
        runs.append(run)
        while not run.clock.stopped:
            time.sleep(0.001)

    def fail(snapshot):
        if runs:
            raise KeyboardInterrupt

    def compile_for_ever(_, waiting, stop):
        while not stop.wait(0.001):
            waiting()

    monkeypatch.setattr(early_answers, "solve_compact_briefly", endless)
    monkeypatch.setattr(compiling, "_ready", set())
    monkeypatch.setattr(compiling, "compile_kernels", compile_for_ever)
    with pytest.raises(KeyboardInterrupt):
        bnp.solve(instance, progress=fail)
    assert runs[0].clock.halt[0]


STAGES = """
import sys, threading, bnp
from bnp.options import Options
from bnp.solver.early_answers import EarlyAnswers, stages_for
from bnp.solver.kernels import compiling, kernel_cache

load, unexpected = kernel_cache._KernelCache.load_overload, []
def noting(cache, *arguments):
    if not getattr(kernel_cache._thread, "loading_only", False):
        unexpected.append(cache._dispatcher.__name__)
    return load(cache, *arguments)
kernel_cache._KernelCache.load_overload = noting

fresh = bnp.read(sys.argv[1])
def run(instance, **given):
    options = Options(gap=1, **given)
    stage = stages_for(instance, options)[0]
    compiling.load_kernels(stage.needs)
    early = EarlyAnswers(instance, options, None, [stage])
    while early.findings is None:
        early.advance()
        threading.Event().wait(0.005)
    return early.findings.answer.placement
placement = run(fresh)
assert run(fresh, disable=["compact"]) and run(bnp.model.with_current(fresh, placement, 1, None, None))
assert run(fresh, form="sparse")
print(*unexpected)
"""


def test_a_stage_calls_only_the_kernels_that_it_waits_for(first_run):
    """Any other would be compiled a second time, in a thread that cannot be stopped. These two take a moment."""
    called = subprocess.check_output([sys.executable, "-c", STAGES, TINY], cwd=ROOT, text=True)
    assert set(called.split()) <= {"_walk", "_scan"}


def quick():
    """A warm-up for a real child process."""


def endless():
    Path(os.environ["BNP_TEST_PID_FILE"]).write_text(str(os.getpid()))
    time.sleep(600)


def test_kernels_are_loaded_as_they_are_finished_and_a_stop_ends_the_children(tmp_path, monkeypatch):
    monkeypatch.setenv("BNP_TEST_PID_FILE", str(pid_file := tmp_path / "pid"))
    monkeypatch.setattr(compiling, "_ready", set())
    monkeypatch.setattr(compiling, "available_cores", lambda: 1)
    attempts, stop = Counter(), threading.Event()

    def loads(warm_up):
        attempts[warm_up] += 1
        return attempts[warm_up] > 1

    def waiting():
        if compiling.are_loaded([quick]) and pid_file.exists() and pid_file.read_text():
            stop.set()

    monkeypatch.setattr(compiling, "_loads", loads)
    assert not compiling.compile_kernels([quick, endless], waiting, stop)
    assert not compiling.are_loaded([endless])
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)
