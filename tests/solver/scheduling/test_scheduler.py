"""Work goes to what gains, nothing is starved, and tasks keep to their share."""

import numpy as np
import pytest

from bnp.solver.scheduling.activity import Activity, FixedShareTask
from bnp.solver.scheduling.credits import CreditScheduler
from bnp.solver.scheduling.scheduler import Scheduler
from tests.helpers.solving import new_run, packing_instance


@pytest.fixture
def scheduler():
    run = new_run(packing_instance(1, 4, 4))
    run.bounds.incumbent, run.bounds.cutoff = np.zeros(1), 10**6
    return Scheduler(run)


def added(scheduler, step, improves="cost"):
    scheduler.add(activity := Activity("test", step, improves))
    return activity


def prove_for(scheduler, steps):
    for _ in range(steps):
        scheduler.take_turns(5e6)


def test_credits_divide_work_by_weight_whatever_the_steps():
    weights, steps, work = {"a": 1, "b": 3, "c": 0.2}, {"a": 70, "b": 3, "c": 500}, dict.fromkeys("abc", 0)
    credits = CreditScheduler(weights.get)
    for party in weights:
        credits.add(party)
    for _ in range(20_000):
        credits.charge(party := credits.by_credit()[0], steps[party])
        work[party] += steps[party]
    assert [work[party] / work["a"] for party in weights] == pytest.approx(list(weights.values()), rel=0.1)


@pytest.mark.parametrize("improves", ["cost", "bound"])
def test_only_the_activity_that_gains_gets_more_work(scheduler, improves):
    bounds = scheduler.run.bounds
    bounds.lower = scheduler._credited["bound"] = bounds.cutoff - 10**5

    def gain():
        if improves == "cost":
            bounds.cutoff -= 5
        else:
            bounds.lower += 5
        return 3_000_000

    gaining, idle = added(scheduler, gain, improves), added(scheduler, lambda: 7_000_000, improves)
    prove_for(scheduler, 600)
    assert 3 < gaining.work / idle.work < 13
    assert idle.work == pytest.approx(scheduler.proof.work, rel=0.1)
    assert scheduler.run.clock.work == gaining.work + idle.work + scheduler.proof.work


def test_an_activity_with_nothing_to_do_changes_no_ratio_and_is_asked_again(scheduler):
    work = [0]
    resting, steady = added(scheduler, lambda: work[0]), added(scheduler, lambda: 7_000_000)
    prove_for(scheduler, 1000)
    assert steady.work == pytest.approx(scheduler.proof.work, rel=0.05) and not resting.work
    work[0] = 2_000_000
    prove_for(scheduler, 1000)
    assert resting.work == pytest.approx(scheduler.proof.work / 2, rel=0.15)


def test_a_task_waits_for_its_delay_and_keeps_to_its_share(scheduler):
    added(scheduler, lambda: 5_000_000)
    scheduler.add_task(task := FixedShareTask(lambda: 10_000_000, lambda: 0.25, delay=2e9))
    prove_for(scheduler, 200)
    assert not task.work
    prove_for(scheduler, 1000)
    assert task.work == pytest.approx(0.25 * (scheduler.work - 2e9), rel=0.06)


def test_the_proof_is_credited_only_with_what_it_adds_to_a_tasks_bound(scheduler):
    bounds, steps = scheduler.run.bounds, iter([10_000_000])

    def step():
        bounds.lower = 900_000
        return next(steps, 0)

    scheduler.add_task(FixedShareTask(step, lambda: 1.0, delay=0, proved=lambda: min(bounds.lower, 900_000)))
    added(scheduler, lambda: 5_000_000)
    prove_for(scheduler, 50)
    assert bounds.lower == 900_000 and not scheduler.proof.recent_gain
    bounds.lower += 7
    prove_for(scheduler, 2)
    assert scheduler.proof.recent_gain == 7
