"""One function for each public entry point. It is given a `Trial`, and asserts that no claim of the answer is false."""

import json
import math
import warnings
from dataclasses import replace

import pytest

import bnp
from bnp.model import with_current
from bnp.planning.server import Server
from tests.helpers.free_routing import free_optimum
from tests.helpers.operator_rules import Wish
from tests.helpers.outages import without
from tests.helpers.requests import UpdatingClient
from tests.helpers.trials import free_routes
from tests.helpers.trials.capacity import draw_questions, judge_plan, roomier
from tests.helpers.trials.setup import SIZES, THEMES, UNEVEN_PAIRS, WAYS
from tests.helpers.worlds import changing_worlds

ENTRY_POINTS = {}
_SMALLER = {5: 20, 6: 30, 7: 25, 8: 15, 9: 6, 12: 3, 20: 1}
"""The sizes for entry points that solve many times in one trial."""
_PLACING_WAYS = WAYS | {"another method": 0, "default": 6, "cut short": 4}
_CAPACITY_THEMES = [
    dict.fromkeys(["sites", "vehicles", "shared", "resources_where"], False) | theme
    for theme in (
        {},
        {"fixed_costs": True},
        {"fixed_costs": True, "relations": False},
        {"rules": True, "relations": False},
        {"shared": True, "fixed_costs": True, "relations": False},
        {"resources_where": True, "fixed_costs": True, "relations": False},
        {"shared": True, "resources_where": True},
    )
]


def entry_point(function):
    ENTRY_POINTS[function.__name__] = function
    return function


@entry_point
def solve(trial):
    instance, reports = trial.instance(), []
    options = trial.options()
    trial.judge(instance, bnp.solve(instance, progress=reports.append, **options), options, reports)


@entry_point
def first_step(trial):
    """A new planner, mostly with so little work that the answer is that of the sparse form."""
    instance, reports = trial.instance(SIZES | _SMALLER), []
    options = trial.options(WAYS | {"sparse form alone": 40, "cut short": 10})
    result = bnp.Planner(**options).replan(instance, progress=reports.append)
    trial.judge(instance, result, options, reports)
    if "way sparse form alone" in trial.reached:
        trial.reached.add(f"sparse form ends {result.status}")


@entry_point
def later_steps(trial):
    """One planner in a changing world. Some steps are cut short, and some placements are not carried out."""
    rng, first = trial.rng, trial.instance(_SMALLER)
    options = trial.options(_PLACING_WAYS | {"sparse form alone": 16})
    prices = {"migration_cost": rng.choice([0, 3, 11, None]), "drop_cost": rng.choice([None, 25, math.inf])}
    planner = bnp.Planner(**options, **prices)
    for step, world in enumerate(changing_worlds(trial.seed, 5, first)):
        before, reports = planner.placement, []
        instance = with_current(world, before, **prices, warn=False)
        limit = {"work_limit": 10 ** rng.uniform(-5, -2)} if rng.random() < 0.2 else {}
        result = planner.replan(world, progress=reports.append, **limit)
        trial.judge(instance, result, options | limit, reports)
        if step:
            trial.reached |= {f"later step {result.status}", *["moves"] * bool(result.changes and result.changes.moved)}
        if rng.random() < 0.15:
            planner.placement = before


@entry_point
def serve(trial):
    """Lines of JSON with a whole world or only its changes. The truth is that of the client's account of the world."""
    rng, first, client = trial.rng, trial.instance(_SMALLER), UpdatingClient()
    options = trial.options(_PLACING_WAYS | {"sparse form alone": 10})
    prices = {"migration_cost": rng.choice([0, 3, 11, None]), "drop_cost": rng.choice([None, 25])}
    server, running = Server(bnp.Planner(**options, **prices)), None
    for world in changing_worlds(trial.seed, 5, first):
        request = client.request(world)
        request = {"instance": client.whole} if rng.random() < 0.2 else request
        with warnings.catch_warnings(action="ignore", category=bnp.InputWarning):
            instance = with_current(client.world(), running, **prices)
            answer = json.loads(server.answer(json.dumps(request).encode()))
        assert "error" not in answer, answer
        result = bnp.Result(**{key: value for key, value in answer.items() if key not in ("format_version", "changes")})
        trial.judge(instance, result, options)
        trial.reached.add(f"{'whole world' if 'instance' in request else 'update'} {result.status}")
        running = running if result.placement is None else result.placement


@entry_point
def free_solve(trial):
    instance, options, reports = free_routes.free_instance(trial), free_routes.free_options(trial), []
    free_routes.judge(trial, instance, bnp.solve(instance, progress=reports.append, **options), options, reports)


@entry_point
def free_steps(trial):
    """One planner with free routing in a changing world. A step that can keep what runs at no loss changes nothing."""
    rng, first, options = trial.rng, free_routes.free_instance(trial, crowded=0), free_routes.free_options(trial)
    prices = {"migration_cost": rng.choice([0, 3, 11, None]), "drop_cost": rng.choice([None, 25, math.inf])}
    planner, last = bnp.Planner(**options, **prices), None
    for world in changing_worlds(trial.seed, 3, first):
        instance, reports = with_current(world, last, **prices, warn=False), []
        result = planner.replan(world, progress=reports.append)
        free_routes.judge(trial, instance, result, options, reports)
        if last and (kept := bnp.check(instance, last.placement, paths=last.paths)) and kept.cost == result.cost:
            assert not result.changes.moved and not result.changes.rerouted
            trial.reached.add("kept")
        trial.reached |= {"rerouted"} if result.changes and result.changes.rerouted else set()
        last = last if result.placement is None else result


@entry_point
def free_failures(trial):
    instance, options = free_routes.free_instance(trial), {"threads": 1, "time_limit": 6000}
    if (plan := bnp.solve(instance, **options)).placement is None or not instance.network.links:
        return
    cases = trial.rng.choice([{"links": True}, {"nodes": [trial.rng.choice(instance.network.nodes).name]}])
    for outage in bnp.failures(instance, plan, jobs=1, **cases, **options):
        if (remains := without(with_current(instance, plan), outage)) is None:
            continue
        trial.reached.add(f"recovery {outage.recovery}")
        if outage.recovery == "unaffected":
            verdict = bnp.check(remains, plan.placement, paths=plan.paths)
            assert verdict.ok and verdict.cost == outage.cost
            continue
        kept = [replace(a, rejection_cost=None) if plan.placement[a.name] else a for a in remains.applications]
        optimum = free_optimum(replace(remains, applications=kept))
        assert outage.recovery == ("impossible" if optimum is None else "possible")
        assert optimum is None or outage.bound == outage.cost == pytest.approx(float(optimum))
        trial.reached |= {"rerouted"} if outage.changes and outage.changes.rerouted else set()


def _plan(trial, instance):
    """Return an optimal placement, or the hidden one, which is seldom optimal. None means that there is none."""
    if trial.rng.random() < 0.5 and bnp.check(instance, trial.hidden).ok:
        return trial.hidden
    return trial.truth(instance).placement


@entry_point
def why(trial):
    """Two wishes are answered in full. Others get no work, so that only the proofs without a search can answer."""
    instance = trial.instance(_SMALLER, THEMES + (UNEVEN_PAIRS,) * 8)
    options = trial.options(_PLACING_WAYS)
    if (plan := _plan(trial, instance)) is None:
        return
    nodes = [node.name for node in instance.network.nodes]
    wishes = [Wish(node=node) for node in nodes] + [Wish(name) for name, hosts in plan.items() if hosts is None] * 3
    wishes += [Wish(a.name, s.name, node) for a in instance.applications for s in a.services for node in nodes]
    wishes = [wish for wish in wishes if not wish.is_granted_by(plan) or trial.rng.random() < 0.2]
    for number, wish in enumerate(trial.rng.sample(wishes, min(len(wishes), 10))):
        _judge_answer(trial, instance, plan, wish, options if number < 2 else options | {"work_limit": 0})


def _judge_answer(trial, instance, plan, wish, options):
    answer, truth = bnp.why(instance, plan, *wish, **options), trial.truth(instance, wish)
    trial.reached.add(f"answer {answer.status}{' without work' * (options.get('work_limit') == 0)}")
    assert answer.proved or "work_limit" in options, wish
    assert (answer.status == "granted") == wish.is_granted_by(plan), wish
    assert answer.plan_cost == pytest.approx(bnp.check(instance, plan).cost)
    if answer.status == "infeasible":
        assert answer.reason
        truth.assert_infeasible()
    elif answer.status != "granted":
        truth.assert_bound(answer.plan_cost + answer.least_price, tolerance=1e-9)
        assert answer.status != "optimal" or answer.least_price == answer.price
        if answer.status != "unknown":
            truth.assert_placement(answer.result.placement, answer.plan_cost + answer.price)


@entry_point
def failures(trial):
    instance = trial.instance(_SMALLER, [{"sites": False} | theme for theme in THEMES])
    options = trial.options(_PLACING_WAYS)
    options["time_limit"] *= 10  # the cases share it. Where it is infinite, a finite one would be used up
    if (plan := _plan(trial, instance)) is None:
        return
    nodes = trial.rng.sample([node.name for node in instance.network.nodes], 3)
    cases = trial.rng.choice([{"nodes": nodes}, {"nodes": nodes}, {"by": "zone"}, {"links": True}])
    if "links" in cases and not instance.network.links:
        cases = {}
    for outage in bnp.failures(instance, plan, jobs=1, **cases, **options):
        if (remains := without(with_current(instance, plan), outage)) is not None:
            trial.reached |= {"tied"} if outage.tied else set()
            trial.reached |= {f"recovery {outage.recovery}", f"lost {outage.kind}"}
            _judge_outage(trial, remains, plan, outage, is_limited="work_limit" in options)


def _judge_outage(trial, remains, plan, outage, is_limited):
    kept = [replace(each, rejection_cost=None) if plan[each.name] else each for each in remains.applications]
    truth = trial.truth(replace(remains, applications=kept))
    if outage.recovery == "unaffected":
        assert bnp.check(remains, plan).cost == outage.cost and not outage.stopped
        return
    if outage.recovery == "impossible":
        assert outage.reason and bool(outage.dropped) == (outage.cost is not None)
        truth.assert_infeasible()
        truth = trial.truth(remains)  # the cost is that of going on without some applications
        trial.reached |= {"drops"} if outage.dropped else set()
    elif outage.recovery == "possible":
        assert outage.cost is not None and not outage.dropped
    truth.assert_bound(outage.bound)
    if outage.cost is not None:
        truth.assert_cost(outage.cost)
    if not is_limited:
        assert outage.recovery != "unknown" and outage.bound == outage.cost
        assert outage.cost is not None or truth.cost is None


@entry_point
def start(trial):
    """The hidden placement is the start, and is passed over where the instance is overbooked."""
    instance, reports = trial.instance(_SMALLER), []
    options, verdict = trial.options(_PLACING_WAYS | {"cut short": 20}), bnp.check(instance, trial.hidden)
    with warnings.catch_warnings(record=True, action="always") as warned:
        result = bnp.solve(instance, start=trial.hidden, progress=reports.append, **options)
    trial.judge(instance, result, options, reports)
    assert any("the start is passed over" in str(each.message) for each in warned) != verdict.ok
    if verdict.ok:
        assert result.cost <= verdict.cost
        trial.reached.add("start kept" if result.cost == verdict.cost else "start improved")


def _capacity(trial, key):
    instance = trial.instance({4: 2, 5: 1}, _CAPACITY_THEMES)
    asked = draw_questions(trial.rng, instance, key)
    if "survive" in asked:
        instance = roomier(instance, trial.rng.choice([1, 2, 2, 3]))
    judge_plan(trial, instance, asked, trial.options({"default": 6, "some devices off": 1, "cut short": 2}))


@entry_point
def max_utilisation(trial):
    _capacity(trial, "max_utilisation")


@entry_point
def balance(trial):
    _capacity(trial, "balance")


@entry_point
def offers(trial):
    _capacity(trial, "offers")


@entry_point
def survive(trial):
    _capacity(trial, "survive")
