"""What the caller sees while a solve runs."""

import threading
import time

import numpy as np

from bnp import Application, Instance, Network, Node, Service
from bnp.batch.task import result_so_far
from bnp.options import Options
from bnp.solver import answer, api, session
from tests.helpers.solving import solve


def three_on(cpu):
    nodes = [Node(f"n{cost}", cost, {"cpu": cpu}) for cost in (1, 2)]
    return Instance(Network(nodes), [Application(name, [Service("s", {"cpu": 2})]) for name in "xyz"])


def test_a_proof_of_infeasibility_is_reported_before_its_reason_and_survives_a_stop(monkeypatch):
    stop, seen = threading.Event(), []

    def endless(run):
        while not run.clock.stopped:
            time.sleep(0.001)
        yield from ()

    def progress(snapshot):
        seen.append(snapshot)
        if snapshot.phase == "explanation":
            stop.set()

    monkeypatch.setattr(session, "explain", endless)
    result = solve(three_on(3), progress=progress, stop=stop)
    assert [(each.phase, each.status) for each in seen[-2:]] == [("explanation", "infeasible"), ("done", "infeasible")]
    assert result_so_far(seen[-2], "bnp").status == "infeasible"
    assert (result.status, result.finished, result.conflict) == ("infeasible", True, ["x", "y", "z"])
    assert result.reason == "The applications cannot all be placed."


def test_the_end_of_a_solve_does_not_wait_for_a_tick(monkeypatch):
    monkeypatch.setattr(api, "_TICK", 1e5)
    assert [solve(three_on(cpu), time_limit=1e5).status for cpu in (3, 4)] == ["infeasible", "optimal"]


def test_a_slow_checker_skips_placements_but_never_the_last(monkeypatch):
    monkeypatch.setattr(answer, "_CHECKING_SHARE", 1e-12)
    watched, seen = session.Session(three_on(6), Options(), time.monotonic(), 0), []

    def method(run):
        for hosts in ([1, 1, 1], [0, 1, 1], [0, 0, 0]):
            run.bounds.offer(np.array(hosts))
            run.bounds.raise_bound(3 // run.problem.unit - run.problem.offset // run.problem.unit)
            seen.append(watched.progress())

    monkeypatch.setattr(session, "run_method", method)
    watched.work()
    assert [(each.status, each.cost, each.placement["x"]["s"]) for each in seen] == [("feasible", 6, "n2")] * 3
    result = watched.result()
    assert (result.status, result.cost, result.placement["z"]["s"]) == ("optimal", 3, "n1")
