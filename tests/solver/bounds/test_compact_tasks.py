"""The counts model and the compact model's share of the default method, against brute force."""

import dataclasses
import random
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import bnp
from bnp import Application, Instance, Network, Node, Service, Spread
from bnp.options import DEVICES, Options
from bnp.solver.bounds.compact_tasks import CompactTasks
from bnp.solver.bounds.counts.model import CountsModel
from bnp.solver.bounds.counts.node_groups import groups_of_equal_nodes
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.linear import IntegerProgram
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime import scip
from bnp.solver.runtime.run import Run
from tests.helpers.operator_rules import operator_optimum, optimum_of, random_operator_instance
from tests.helpers.solving import assert_proved, packing_instance, solve, start_compact_at_once, tune
from tests.helpers.symmetric import symmetric_cases


def machines(seed, unit=1):
    """Equal machines of two kinds, and equal services without relations. In two of three, one detail differs."""
    rng = random.Random(seed)
    kinds = [(rng.randint(1, 9), rng.randint(6, 11) * unit, rng.choice([0, 13, 20])) for _ in range(2)]
    nodes = [
        Node(f"n{k}", cost, {"cpu": cpu}, fixed_cost=fixed, labels={"zone": "ab"[k // 3]})
        for k, (cost, cpu, fixed) in enumerate(kinds[k % 2] for k in range(5))
    ]
    sizes = [rng.randint(2, 7) * unit + rng.randint(0, unit > 1) for _ in range(2)]
    services = [Service("s", {"cpu": rng.choice(sizes)}) for _ in range(4)]
    k, j = rng.randrange(5), rng.randrange(4)
    spoilers = [
        (nodes, k, {"cost": nodes[k].cost - 1}),
        (nodes, k, {"fixed_cost": nodes[k].fixed_cost + 1}),
        (nodes, k, {"resources": {"cpu": nodes[k].resources["cpu"] + unit}}),
        (services, j, {"costs": {f"n{k}": 3}}),
        (services, j, {"nodes": [f"n{k}", f"n{(k + 1) % 5}"]}),
        (services, j, {"current": f"n{k}", "migration_cost": 4}),
    ]
    if seed % 3:
        items, index, changes = rng.choice(spoilers)
        items[index] = dataclasses.replace(items[index], **changes)
    rejection = rng.choice([None, None, 18])
    applications = [Application(f"a{k}", [each], rejection_cost=rejection) for k, each in enumerate(services)]
    web = Service("web", {"cpu": rng.choice(sizes)}, replicas=2)
    applications.append(Application("w", [web], apart=rng.choice([[], [["web"]]])))
    spread = rng.choice([[], [], [Spread({"w": ["web"], "a0": ["s"]}, "zone", 2)]])
    return Instance(Network(nodes), applications, spread)


def new_run(instance, presolve=True):
    return Run(build_problem(instance, presolve=presolve), Options(time_limit=600))


def finish(solver):
    """Step to the end."""
    try:
        while solver.step():
            pass
    finally:
        solver.close()


class Alone:
    """Stands in for a scheduler, and steps the tasks in turn with nothing beside them."""

    def __init__(self, run):
        self.run, self._due = run, []
        self.add_task = self._due.append
        self.close = CompactTasks(self, run.problem.domain).close

    def step(self):
        while self._due:
            task = self._due.pop(0)
            if work := task.step():
                self._due.append(task)
                return work
        return 0


def grouped_bound(instance, presolve=True):
    run = new_run(instance, presolve)
    types = ServiceTypes(run.problem, run.problem.domain)
    finish(PacedSolve(run, partial(CountsModel, types, groups_of_equal_nodes(types)), heuristics=True))
    assert run.clock.fault is None
    return None if run.bounds.lower > run.problem.ceiling else run.problem.amount(run.bounds.lower)


@pytest.fixture(scope="module")
def cases():
    packings = [(("machines", seed), machines(seed)) for seed in range(30)]
    mixed = [(("mixed", seed), random_operator_instance(seed), operator_optimum(seed)) for seed in range(18)]
    return [*symmetric_cases(18), *mixed, *((label, each, optimum_of(each)) for label, each in packings)]


@pytest.fixture
def smallest_slices(monkeypatch):
    tune(monkeypatch, turn=1)


def test_the_model_on_groups_is_a_relaxation_and_often_tight(cases):
    tight = 0
    for number, (label, instance, best) in enumerate(cases):
        if best is not None:
            bound = grouped_bound(instance, presolve=number % 2)
            assert bound is not None and bound <= best, label
            tight += bound == best
    assert tight > 20


def test_the_tasks_alone_equal_brute_force(cases, smallest_slices):
    for label, instance, best in cases:
        run = new_run(instance)
        if run.problem.domain.any(axis=1).all():
            finish(Alone(run))
            assert run.clock.fault is None and run.bounds.closed, label
            assert best == (None if run.bounds.incumbent is None else run.problem.amount(run.bounds.cutoff)), label


def test_rounded_amounts_and_costs_still_give_bounds():
    for seed in range(12):
        instance = machines(seed, 2**30)
        nodes = [dataclasses.replace(n, cost=n.cost * 10**9 + k % 2) for k, n in enumerate(instance.network.nodes)]
        instance = dataclasses.replace(instance, network=Network(nodes))
        run, best = new_run(instance), optimum_of(instance)
        finish(Alone(run))
        assert run.clock.fault is None, seed
        assert best is None or run.problem.amount(run.bounds.lower) <= best, seed


def test_equal_nodes_and_services_become_few_counts():
    nodes = [Node(f"n{k}", 0, {"cpu": 10}, fixed_cost=7) for k in range(200)]
    instance = Instance(Network(nodes), [Application("a", [Service("s", {"cpu": 4}, replicas=301)])])
    types = ServiceTypes(problem := build_problem(instance), problem.domain)
    assert len(types.all) == 1 and not groups_of_equal_nodes(types).any()
    assert grouped_bound(instance, presolve=False) == 7 * 151


def test_equal_applications_are_rejected_by_one_count():
    applications = [Application(f"a{k}", [Service("s", {"cpu": 6})], rejection_cost=5) for k in range(50)]
    instance = Instance(Network([Node(f"n{k}", 0, {"cpu": 10}) for k in range(20)]), applications)
    types = ServiceTypes(problem := build_problem(instance), problem.domain)
    CountsModel(types, groups_of_equal_nodes(types), program := IntegerProgram(exact=False))
    assert program.upper == [50]
    assert grouped_bound(instance, presolve=False) == 30 * 5


def test_cutoffs_that_arrive_between_steps_lose_no_optimum(smallest_slices):
    for seed in (4, 5, 7):
        instance = packing_instance(seed, 6, 6)
        history, scout = [], new_run(instance)
        scout.bounds.offer = lambda each, offer=scout.bounds.offer, history=history: history.append(each) or offer(each)
        finish(PacedSolve(scout, partial(CompactModel, scout.problem, scout.problem.domain), heuristics=True))
        run = new_run(instance)
        solver = PacedSolve(run, partial(CompactModel, run.problem, run.problem.domain), heuristics=False)
        for assignment in history[:-1]:
            for _ in range(4):
                solver.step()
            run.bounds.offer(assignment)
        finish(solver)
        assert run.clock.fault is None and run.bounds.closed
        assert run.bounds.cutoff == scout.bounds.cutoff, seed


@pytest.mark.parametrize(("name", "seed", "best"), [("false-bound", 16181, 291), ("false-optimal", 17087, 131)])
def test_scip_keeps_the_optimum_when_it_branches_on_price_counts(name, seed, best):
    """If SCIP may not aggregate those counts, its presolving cuts off these optima. They are in the problem's unit."""
    problem = build_problem(bnp.read(Path(__file__).parents[2] / "data" / "tallies" / f"{name}.toml"), presolve=True)
    run, domain = Run(problem, Options(seed=seed)), problem.domain.copy()
    assert propagate(problem.arrays, domain, shared=True)
    run.bounds.cutoff = best + 1
    finish(PacedSolve(run, partial(CompactModel, problem, domain), heuristics=False))
    assert run.clock.fault is None and run.bounds.lower == run.bounds.cutoff == best


def test_steps_repeat_and_can_be_abandoned_anywhere(smallest_slices):
    def steps(count, end):
        run = new_run(packing_instance(3))
        solver = Alone(run)
        taken = [(solver.step(), run.bounds.lower, run.bounds.cutoff) for _ in range(count)]
        end(run, solver)
        assert solver.step() == 0 and run.clock.fault is None
        for thread in set(threading.enumerate()) - before:
            thread.join()
        return taken, run.bounds.lower

    before = set(threading.enumerate())
    whole, optimum = steps(2000, lambda run, solver: solver.close())
    length = np.count_nonzero([work for work, _, _ in whole])
    assert 10 < length < 2000
    for count in range(1, length, length // 6):
        for end in (lambda run, solver: solver.close(), lambda run, solver: run.clock.stop()):
            taken, lower = steps(count, end)
            assert taken == whole[:count] and lower <= optimum


def test_trouble_inside_scip_ends_only_the_tasks(monkeypatch):
    class Failing(scip.Model):
        def optimizeNogil(self):
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(scip, "Model", Failing)
    run = new_run(packing_instance(3))
    finish(Alone(run))
    assert not run.clock.stopped and run.bounds.lower == 0


@pytest.mark.parametrize("threads", [1, 2])
def test_the_default_method_is_exact_with_early_tasks(monkeypatch, cases, threads):
    start_compact_at_once(monkeypatch)
    bounds = 0
    for label, instance, best in cases[threads::5]:
        result = solve(instance, threads=threads, disable=set(DEVICES) - {"compact", "subtree"})
        assert_proved(instance, result, best, label)
        bounds += result.counts.get("compact bounds", 0)
    assert bounds or threads > 1
