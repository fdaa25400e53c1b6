"""A work limit stops every method, and with one thread at the same point on every run."""

import math

import pytest

import bnp
from bnp.options import METHODS, Options
from bnp.solver.forms.build import build_problem
from bnp.solver.methods import run_method
from bnp.solver.runtime.run import Run
from tests.helpers.solving import assert_valid, packing_cases, packing_instance, start_compact_at_once

HARD = (2, 12, 16)


def trace(result):
    steps = [step[1:] for step in result.history]
    return result.status, result.cost, result.bound, result.placement, result.counts, result.rounds, steps


@pytest.mark.parametrize("method", METHODS)
def test_each_method_stops_at_the_limit_and_repeats_whatever_the_time_limit(method):
    instance = packing_instance(*HARD)
    limit = 0.1 if method in ("bnp", "branch-and-price", "compact") else 0.01
    first, second = (
        bnp.solve(instance, method=method, threads=1, work_limit=limit, **more) for more in ({}, {"time_limit": 900})
    )
    assert not first.finished
    assert trace(first) == trace(second)


def test_tasks_repeat_too(monkeypatch):
    start_compact_at_once(monkeypatch)
    first, second = (bnp.solve(packing_instance(*HARD), threads=1, work_limit=0.2) for _ in range(2))
    assert first.counts["compact steps"] and not first.finished
    assert trace(first) == trace(second)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_work_of_all_threads_counts(threads):
    run = Run(build_problem(packing_instance(*HARD)), Options(threads=threads, work_limit=0.1))
    run_method(run)
    assert run.clock.is_out_of_work and 1e8 <= run.clock.work < 3e8


@pytest.mark.parametrize("method", ["bnp", "compact"])
def test_no_limit_makes_a_result_false(method):
    for label, instance, best in packing_cases(12)[:4]:
        for limit in (0, 0.002, 0.02):
            assert_valid(instance, bnp.solve(instance, method=method, threads=1, work_limit=limit), best, label)


def test_it_lifts_only_the_default_time_limit():
    assert Options().time_limit == Options(work_limit=1, time_limit=60).time_limit == 60
    assert Options(work_limit=1).time_limit == math.inf
    with pytest.raises(bnp.InputError, match="option work_limit: expected a number"):
        Options(work_limit=-1)
