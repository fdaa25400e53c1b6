"""What the solver's tests share: harder instances, enumerated assignments and random duals."""

import functools
import itertools
import math
import random

import numpy as np
import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.variables import row_items, variables_of
from bnp.solver.runtime import run
from bnp.solver.runtime.cut import Cut
from bnp.solver.runtime.duals import Duals
from bnp.solver.runtime.run import Run
from tests.helpers.brute_force import assignment_of, feasible_placements, optimum, random_instance
from tests.helpers.operator_rules import operator_optimum, operator_placements, random_operator_instance

PLAIN = ("subtree", "local-search", "lns", "dive", "compact")
"""Without these devices, column generation, cuts and branching do all the work."""


def small_cases(count, first=0):
    """Yield (label, instance, exact optimum or None), with and without operating rules."""
    for seed, rules in itertools.product(range(first, first + count // 2), (False, True)):
        yield (seed, rules), random_instance(seed, rules), optimum(seed, rules)


def operator_cases(count, first=0):
    """Yield the same for instances that mix all costs and rules."""
    for seed in range(first, first + count):
        yield ("operator", seed), random_operator_instance(seed), operator_optimum(seed)


def solve(instance, **options):
    return bnp.solve(instance, **({"threads": 1, "time_limit": 600} | options))


def new_run(instance, **options):
    return Run(build_problem(instance), Options(**({"threads": 1, "time_limit": 600} | options)))


def tune(monkeypatch, **values):
    """Give every later run these tuning values."""
    monkeypatch.setattr(run, "Tuning", functools.partial(run.Tuning, **values))


def start_compact_at_once(monkeypatch):
    """Have SCIP work beside the default method from its first step, in the smallest slices."""
    tune(monkeypatch, compact_delay=0, turn=1)


def price_pairs_out(monkeypatch):
    """Have every problem count as too large for the tree search, until a pool's bound has narrowed it."""
    monkeypatch.setattr("bnp.solver.default_method.is_searchable", lambda *_: False)


def assert_proved(instance, result, best, label):
    if best is None:
        assert (result.status, result.placement) == ("infeasible", None), label
    else:
        assert result.status == "optimal", label
        assert bnp.check(instance, result.placement).exact_cost == best, label
        assert result.bound == result.cost == pytest.approx(float(best)), label


def assert_valid(instance, result, best, label):
    """Nothing that a result claims may be false, however little it claims."""
    if result.status in ("optimal", "infeasible"):
        assert_proved(instance, result, best, label)
    if result.placement is not None:
        assert bnp.check(instance, result.placement).exact_cost >= best, label
    if best is not None:
        assert all(bound <= float(best) for bound in [result.bound, *(step[1] for step in result.history)]), label


@functools.cache
def packing_instance(seed, nodes=5, applications=4):
    """Return a bin-packing-like instance on a ring. Its LP is weak, so the root seldom settles it."""
    rng = random.Random(seed)
    apps = []
    for number in range(applications):
        services = [Service(f"s{k}", {"cpu": rng.randint(4, 13)}) for k in range(rng.randint(1, 3))]
        pairs = list(itertools.combinations([service.name for service in services], 2))
        dependencies = [Dependency(*pair, {"bandwidth": rng.randint(2, 5)}) for pair in pairs if rng.random() < 0.7]
        apps.append(Application(f"app{number}", services, dependencies))
    mean = sum(service.resources["cpu"] for app in apps for service in app.services) / nodes
    hosts = [Node(f"n{k}", rng.randint(1, 40), {"cpu": round(mean * rng.uniform(0.85, 1.4))}) for k in range(nodes)]
    links = [Link((f"n{k}", f"n{(k + 1) % nodes}"), {"bandwidth": rng.randint(4, 8)}) for k in range(nodes)]
    return Instance(Network(hosts, links), apps)


@functools.cache
def packing_cases(count, nodes=5, applications=4):
    """Return packings, with the answers of the compact model."""
    cases = []
    for seed in range(count):
        instance = packing_instance(seed, nodes, applications)
        result = solve(instance, method="compact")
        assert result.status in ("optimal", "infeasible")
        cases.append((("packing", seed), instance, result.cost))
    return cases


def branching_cases():
    """Return packings so small that the master's own branching settles them quickly."""
    return packing_cases(8, 4)[1:]


@functools.cache
def long_instance(seed):
    """Return a path of 10 to 13 nodes of which four can host, so routes are long. Some amounts are in bytes."""
    rng = random.Random(seed)
    count, unit = rng.randint(10, 13), rng.choice([1, 1, 2**30])

    def size(low, high):
        return rng.randint(low, high) * unit + (rng.randint(0, 1) if unit > 1 else 0)

    hosts = {0, count - 1, *rng.sample(range(1, count - 1), 2)}
    nodes = [Node(f"n{k}", rng.randint(1, 30), {"cpu": size(5, 9)}, {"host": int(k in hosts)}) for k in range(count)]
    links = [
        Link((f"n{k}", f"n{k + 1}"), {"bandwidth": size(5, 9), "flows": rng.randint(3, 5)}) for k in range(count - 1)
    ]
    apps = []
    for number, services in enumerate(rng.choice([(3, 2, 2), (4, 3), (3, 3)])):
        names = [f"s{k}" for k in range(services)]
        pairs = [pair[:: rng.choice([1, -1])] for pair in itertools.combinations(names, 2) if rng.random() < 0.8]
        dependencies = [Dependency(*pair, {"bandwidth": size(1, 4), "flows": rng.randint(0, 2)}) for pair in pairs]
        apps.append(
            Application(f"app{number}", [Service(n, {"cpu": size(2, 4)}, {"host": 1}) for n in names], dependencies)
        )
    return Instance(Network(nodes, links), apps)


def enumerated(count, most=4000):
    """Yield (label, problem, every feasible assignment as rows, their costs) for instances of all four kinds."""
    for seed, kind in itertools.product(range(count), ("plain", "rules", "long", "operator")):
        if (found := _enumerate(seed, kind, most)) is not None:
            yield (seed, kind), *found


@functools.cache
def _enumerate(seed, kind, most):
    makers = {"long": long_instance, "operator": random_operator_instance}
    instance = makers[kind](seed) if kind in makers else random_instance(seed, kind == "rules")
    found = operator_placements(instance) if kind == "operator" else feasible_placements(instance)
    placements = list(itertools.islice(found, most + 1))
    if len(placements) > most:
        return None
    problem = build_problem(instance)
    rows = np.array([assignment_of(problem, placement) for _, placement in placements], np.int64)
    costs = np.array([int((cost - problem.offset) / problem.unit) for cost, _ in placements], np.int64)
    return problem, rows.reshape(-1, problem.service_count), costs


def variables_in(problem, assignment):
    """Return the original variables that an assignment sets to 1."""
    return variables_of(problem.arrays, assignment)


def random_duals(problem, rng):
    """Return duals on the scale of the costs, on capacities and on cuts that bound how many users a row can hold."""
    capacity = problem.arrays.capacity
    scale = max(1, problem.arrays.cost.max()) * rng.choice([0.1, 1, 10])
    cuts, items = {}, row_items(problem.arrays, problem.domain, np.arange(len(capacity)))
    for row in np.flatnonzero(rng.random(len(capacity)) < 0.2).tolist():
        users, weights = items.of(row)
        most = int((np.sort(weights).cumsum() <= capacity[row]).sum())
        if most:
            cuts[Cut(row, users, np.ones(len(users), np.int64), most)] = scale * rng.random() / 4
    paid = scale * rng.random(len(capacity)) * (rng.random(len(capacity)) < 0.4) / np.maximum(1, capacity)
    return Duals(paid, cuts, np.full(problem.application_count, math.inf))
