"""What runs is the first answer, repaired if need be."""

import threading
from dataclasses import replace

import pytest

import bnp
from bnp import Application, Change, Changes, Dependency, Instance, Link, Network, Node, Service
from bnp.options import BOUND_ONLY_METHODS, METHODS, Options
from bnp.solver.forms.build import build_problem
from bnp.solver.replanning.repair import repair
from bnp.solver.runtime.run import Run
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_valid, solve

PLACING = [method for method in METHODS if method not in BOUND_ONLY_METHODS]
NETWORK = Network(
    [Node(name, cost, {"cpu": 4}) for name, cost in (("a", 9), ("b", 5), ("c", 1))],
    [Link(ends, properties={"latency": 1}) for ends in (("a", "b"), ("b", "c"))],
)


def web(replicas, *nodes):
    return Application("web", [Service("s", {"cpu": 2}, replicas=replicas, current=nodes)])


def repaired(problem):
    repair(run := Run(problem, Options()))
    return run.bounds.incumbent


def first_answer(*applications, method="bnp"):
    problem = build_problem(Instance(NETWORK, applications), presolve=method == "bnp")
    return problem.placement(repaired(problem))


@pytest.mark.parametrize("method", PLACING)
def test_a_valid_running_placement_is_the_answer_without_any_time(method):
    new = Application("new", [Service("s", {"cpu": 1})], rejection_cost=50)
    stop, seen = threading.Event(), []
    stop.set()
    for cut_short in ({"time_limit": 0}, {"stop": stop}):
        result = solve(
            Instance(NETWORK, [web(2, "a", "a", "b"), new]), method=method, progress=seen.append, **cut_short
        )
        assert result.status in ("feasible", "optimal") and result.cost <= 68
    assert all(each.placement is not None for each in seen)


@pytest.mark.parametrize("method", PLACING)
def test_more_replicas_are_placed_without_any_time(method, monkeypatch):
    monkeypatch.setattr("bnp.solver.api._GRACE", 600)
    result = solve(Instance(NETWORK, [web(3, "a", "a")]), method=method, time_limit=0)
    assert result.changes == Changes(started=[Change("web", "s#3", None, "c")])


@pytest.mark.parametrize("method", BOUND_ONLY_METHODS)
def test_a_method_that_only_bounds_does_not_return_what_runs(method):
    assert solve(Instance(NETWORK, [web(2, "a", "a")]), method=method, time_limit=0).placement is None


def test_only_what_no_longer_fits_moves():
    assert sorted(first_answer(web(3, "a", "a", "a"))["web"].values()) == ["a", "a", "c"]


def test_the_replicas_that_stop_are_those_that_no_longer_fit():
    service = Service("s", {"cpu": 2}, replicas=3, current=["a", "a", "a", "b"], migration_cost=9)
    assert sorted(first_answer(Application("web", [service]))["web"].values()) == ["a", "a", "b"]


def test_a_partner_follows_a_service_that_has_to_move():
    services = [Service("cam", nodes=["c"], current="a"), Service("detect", {"cpu": 1}, current="a")]
    car = Application("car", services, [Dependency("cam", "detect", properties={"latency": 1})])
    assert first_answer(car)["car"] == {"cam": "c", "detect": "c"}


def test_what_may_be_rejected_yields_only_to_what_may_not():
    running = Application("running", [Service("s", {"cpu": 4}, nodes=["a"], current="a")], rejection_cost=20)
    new = Application("new", [Service("s", {"cpu": 4}, nodes=["a", "b"])])
    blocker = Application("blocker", [Service("s", {"cpu": 4}, nodes=["b"])])
    assert first_answer(running, new, blocker)["running"] is None
    assert first_answer(running, replace(new, rejection_cost=90), blocker)["new"] is None


def test_repairs_hold_all_rules_and_mostly_succeed():
    feasible = mended = 0
    for seed in range(200):
        instance = hard_instance(seed, running=True)
        problem = build_problem(instance, presolve=seed % 2 == 0)
        assignment = repaired(problem)
        assert assignment is None or bnp.check(instance, problem.placement(assignment)).ok, seed
        feasible, mended = feasible + (optimum_of(instance) is not None), mended + (assignment is not None)
    assert mended >= 0.6 * feasible > 0


def test_nothing_false_is_claimed_without_any_time():
    for seed in range(60):
        instance = hard_instance(seed, running=True)
        assert_valid(instance, solve(instance, time_limit=0), optimum_of(instance), seed)
