import copy
import gc
import math
import os
import sys
import threading
import tracemalloc
import warnings
from dataclasses import replace
from itertools import islice

import pytest

import bnp
from benchmarks.planner.worlds import corridor, streets
from bnp import Application, Change, Instance, Network, Node, Service
from bnp.model import with_current
from bnp.simulation.greedy import greedy
from tests.helpers.operator_instances import random_operator_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_proved, solve
from tests.helpers.worlds import changing_worlds

TIMES = int(os.environ.get("BNP_CAMPAIGN", 1))


def world(costs, *names, **application):
    network = Network([Node(name, cost, {"cpu": 2}) for name, cost in costs.items()])
    return Instance(network, [Application(name, [Service("s", {"cpu": 1})], **application) for name in names])


@pytest.mark.long
def test_each_step_equals_brute_force_and_a_fresh_solve():
    handed_over = 0
    for seed in range(14 * TIMES):
        prices = {"migration_cost": [0, 3, 11, None][seed % 4], "drop_cost": [None, 25, math.inf][seed % 3]}
        planner = bnp.Planner(threads=1, work_limit=600, **prices)
        for step, now in enumerate(changing_worlds(seed, 6)):
            instance = with_current(now, planner.placement, **prices, warn=False)
            result, best = planner.replan(now), optimum_of(instance)
            assert_proved(instance, result, best, (seed, step))
            handed_over += "handovers" in result.counts
            if step == 5:
                assert solve(instance).cost == result.cost
    assert 3 < handed_over < 60 * TIMES


def test_what_comes_and_goes_is_a_change_and_no_warning():
    planner = bnp.Planner(migration_cost=10, threads=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert planner.replan(world({"a": 1, "b": 5}, "x", "y")).cost == 2
        stays = planner.replan(world({"a": 9, "b": 5}, "x"))
        fails = planner.replan(world({"b": 5}, "x"))
        empty = planner.replan(world({"b": 5}))
    assert (stays.cost, stays.changes.moved, stays.changes.stopped) == (9, [], [Change("y", "s", "a", None)])
    assert (fails.changes.started, fails.changes.stopped) == ([("x", "s", None, "b")], [("x", "s", "a", None)])
    assert (empty.status, empty.cost, planner.placement, len(empty.changes.stopped)) == ("optimal", 0, {}, 1)


def test_the_placement_can_be_set_and_options_hold_for_one_step():
    planner, now = bnp.Planner(migration_cost=10, threads=1), world({"a": 1, "b": 5}, "x")
    planner.placement = {"x": {"s": "b"}}
    assert planner.replan(now).cost == 5
    assert planner.replan(now, migration_cost=1).changes.moved == [("x", "s", "b", "a")]
    planner.placement = {"x": {"s": "b"}}
    result = planner.replan(now)
    result.placement["x"]["s"] = "scribbled"
    assert (result.cost, planner.placement) == (5, {"x": {"s": "b"}})


def test_nothing_moves_for_nothing():
    network = Network([Node(name, 1, {"cpu": 4}) for name in "abcdef"])
    now = Instance(network, [Application(f"app{k}", [Service(name, {"cpu": 1}) for name in "uv"]) for k in range(9)])
    planner = bnp.Planner(threads=1)
    lost = planner.replan(now).placement["app0"]["u"]
    result = planner.replan(replace(now, network=Network([node for node in network.nodes if node.name != lost])))
    assert (result.status, result.changes.moved) == ("optimal", [])


@pytest.mark.parametrize(
    ("bad", "options", "message"),
    [
        ({"network": {}}, {}, "replan needs an Instance, not dict"),
        (None, {"time_limit": -1}, "option time_limit"),
        (None, {"timelimit": 1}, 'Did you mean "time_limit"'),
        (None, {"migration_cost": -1}, "negative"),
        (None, {"current": {"x": 3}}, "expected a table of services"),
    ],
)
def test_an_error_leaves_the_planner_as_it_was(bad, options, message):
    planners = [bnp.Planner(migration_cost=10, work_limit=0.005, threads=1) for _ in range(2)]
    first, second = islice(streets(6, 14, 1), 2)
    for planner in planners:
        planner.replan(first)
    with pytest.raises(bnp.InputError, match=message):
        planners[0].replan(bad or second, **options)
    with pytest.raises(ZeroDivisionError):
        planners[0].replan(second, progress=lambda progress: 1 / (progress.phase != "done"))
    assert gc.isenabled()
    assert planners[0].placement == planners[1].placement
    one, other = (planner.replan(second) for planner in planners)
    assert (one.placement, one.bound, one.counts) == (other.placement, other.bound, other.counts)


@pytest.mark.parametrize("options", [{"time_limit": "soon"}, {"max_moves": 0.5}, {"drop_cost": -1}, {"colour": 1}])
def test_a_bad_option_is_refused_at_once(options):
    with pytest.raises(bnp.InputError):
        bnp.Planner(**options)


def test_an_infeasible_step_is_explained_and_keeps_the_placement():
    planner = bnp.Planner(threads=1)
    before = copy.deepcopy(planner.replan(world({"a": 1}, "x", "y")).placement)
    result = planner.replan(world({"a": 1}, "x", "y", "z"))
    assert (result.status, planner.placement) == ("infeasible", before)
    assert "cpu" in result.reason


def test_listed_routes_and_other_methods_go_to_the_general_solver():
    instance = next(
        each for each in map(random_operator_instance, range(99)) if each.network.routes and optimum_of(each)
    )
    assert_proved(instance, bnp.Planner(threads=1).replan(instance), optimum_of(instance), "routes")
    assert bnp.Planner(method="compact", threads=1).replan(world({"a": 1}, "x")).method == "compact"


def test_the_first_answer_is_the_repaired_running_placement():
    planner, seen = bnp.Planner(migration_cost=10, work_limit=0.01, threads=1), []
    first, second = islice(streets(20, 45, 1), 2)
    running = planner.replan(first).placement
    result = planner.replan(second, progress=seen.append)
    instance = with_current(second, running, 10, warn=False)
    assert (seen[0].phase, seen[-1].phase, seen[-1].cost) == ("repair", "done", result.cost)
    assert bnp.check(instance, seen[0].placement).cost == seen[0].cost > result.cost
    assert sum(hosts == running.get(name) for name, hosts in seen[0].placement.items()) > 30


@pytest.mark.parametrize("how", ["stop", "time_limit", "work_limit", "elapsed"])
def test_a_step_without_any_time_still_answers(how):
    stop, planner = threading.Event(), bnp.Planner(migration_cost=10, work_limit=0.005, threads=1)
    first, second = islice(streets(20, 45, 2), 2)
    running = planner.replan(first).placement
    stop.set()
    none = {"stop": {"stop": stop}, "elapsed": {"elapsed": 9, "time_limit": 1}}.get(how, {how: 0})
    result = planner.replan(second, **none)
    assert (result.status, result.finished) == ("feasible", False)
    assert (
        0
        < result.bound
        < result.cost
        == bnp.check(with_current(second, running, 10, warn=False), result.placement).cost
    )


def test_a_step_ends_at_the_gap_that_is_asked_for():
    result = bnp.Planner(gap=0.1, work_limit=600, threads=1).replan(next(streets(20, 45, 2)))
    assert (result.status, result.finished, "handovers" in result.counts) == ("feasible", True, False)
    assert result.gap <= 0.1


@pytest.mark.parametrize(("recipe", "threads", "gap"), [(streets, 1, 0.03), (streets, 2, 0.2), (corridor, 1, 0.08)])
def test_a_moving_world_is_planned_with_a_small_gap_and_below_greedy(recipe, threads, gap):
    planner, gaps = bnp.Planner(migration_cost=10, work_limit=0.1, threads=threads), []
    for now in islice(recipe(40, 110, 3), 3):
        instance = with_current(now, planner.placement, 10, warn=False)
        baseline = greedy(with_current(now, None, 10), planner.placement)
        result = planner.replan(now)
        assert result.cost == bnp.check(instance, result.placement).cost <= bnp.check(instance, baseline).cost
        gaps.append(result.gap)
    assert sum(gaps) / len(gaps) < gap


def test_memory_stays_flat():
    planner, worlds, used = bnp.Planner(migration_cost=10, work_limit=5e-4, threads=1), streets(3, 6, 1), []
    tracemalloc.start()
    try:
        for steps in (40, 120 * TIMES):
            for now in islice(worlds, steps):
                planner.replan(now)
            gc.collect()
            sys._clear_type_cache()  # it holds on to a few thousand names
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[1] - used[0] < 30_000
