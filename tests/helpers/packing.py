"""Instances for the packing devices, with their optima, also under rules that the solver has never seen."""

import functools
import itertools
import math
import os
import random
from unittest import mock

import numpy as np

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.lowering.origin import Origin
from bnp.options import Options
from bnp.solver.forms import build
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime.run import Run
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of

CAMPAIGN = int(os.environ.get("BNP_CAMPAIGN", "1"))
"""Multiplies the numbers of instances."""


def run_and_types(problem, **options):
    """Return None if propagation alone refutes the problem."""
    domain = problem.domain.copy()
    if not propagate(problem.arrays, domain):
        return None
    return Run(problem, Options(**({"threads": 1, "time_limit": 600} | options))), ServiceTypes(problem, domain)


def hard_cases(count, **traits):
    """Yield (seed, problem, optimum in the problem's unit or infinity)."""
    for seed in range(count * CAMPAIGN):
        instance = hard_instance(seed, **({"fixed_costs": seed % 5 > 0} | traits))
        problem, best = build.build_problem(instance, presolve=seed % 2 > 0), optimum_of(instance)
        yield seed, problem, math.inf if best is None else int((best - problem.offset) / problem.unit)


def strange_cases(count):
    """Yield the same for problems with random further rows, costs and an auxiliary service, by enumeration."""
    for seed in range(count * CAMPAIGN):
        instance = hard_instance(seed, 5, sites=False, fixed_costs=True, relations=False, twins=seed % 2 > 0)
        with mock.patch.object(build, "_STEPS", (*build._STEPS, functools.partial(_strange_rule, seed=seed))):
            problem = build.build_problem(instance, presolve=seed % 3 > 0)
        extra = problem.first_auxiliary + [origin.rule for origin in problem.auxiliaries].index("strange")
        best = math.inf
        for hosts in itertools.product(*map(np.flatnonzero, problem.domain[: problem.first_auxiliary])):
            assignment = problem.tidied(np.array(hosts))
            for node in np.flatnonzero(problem.domain[extra]):
                assignment[extra] = node
                if problem.cost_of(assignment) < best and problem.is_feasible(assignment):
                    best = problem.cost_of(assignment)
        yield seed, problem, best


def _strange_rule(draft, seed):
    """Replicas of one service are treated alike, as the tidiers expect."""
    random = np.random.default_rng(seed)
    nodes, origin = draft.nowhere, Origin("strange", "a strange rule")
    extra = draft.add_auxiliary(origin, [0, nodes - 1, nodes])
    draft.costs.charge_services({extra: 1}, {node: int(random.integers(9)) for node in range(nodes + 1)})
    same = itertools.groupby(
        range(len(draft.replicas)), lambda k: (draft.replicas[k].application.name, draft.replicas[k].service.name)
    )
    groups = [[extra], *(list(replicas) for _, replicas in same)]
    for _ in range(2):
        block = draft.rows.add(origin, "place", draft.node_names, random.integers(2, 9, nodes))
        for group in groups:
            offset, factor = [
                (np.arange(nodes), random.integers(0, 3, nodes)),
                (random.integers(nodes), np.arange(nodes) != random.integers(nodes)),
                (random.integers(0, 2, nodes + 1), random.integers(0, 3, nodes + 1)),
                (0, 0),
            ][random.integers(4)]
            draft.rows.load_services(block, group, random.integers(1, 3), offset, factor)


def vector_packing(seed, items=8, nodes=5):
    """Return a packing of two or three items to a node, on one or two sizes of node. Some run, and have prices."""
    rng = random.Random(f"vectors {seed}")
    sizes = [(rng.randint(5, 9), {name: rng.randint(9, 12) for name in "xy"}) for _ in range(rng.randint(1, 2))]
    priced, running = rng.random() < 0.3, rng.random() < 0.4
    hosts = [
        Node(f"n{k}", priced * (k % 2), sizes[k % len(sizes)][1], fixed_cost=10 * sizes[k % len(sizes)][0])
        for k in range(nodes)
    ]
    applications = []
    while items:
        count, needs = min(items, rng.choice([1, 1, 2, 3])), {name: rng.randint(1, 7) for name in "xy"}
        current = [rng.choice(hosts).name for _ in range(count)] if running else None
        service = Service("s", needs, replicas=count, current=current, migration_cost=rng.choice([0, 1, 2]))
        applications.append(Application(f"a{items}", [service], apart=[["s"]] * (rng.random() < 0.2)))
        items -= count
    return Instance(Network(hosts), applications)


def competing_jobs(seed, mbps=math.inf):
    """Return five jobs that may be rejected, on three equal nodes in a row. Some jobs are equal."""
    rng = random.Random(f"jobs {seed}")
    nodes = [Node(f"n{k}", 1, {"x": 12, "y": 12}) for k in range(3)]
    links = [Link((f"n{k}", f"n{k + 1}"), {"mbps": mbps}) for k in range(2)]
    applications = []
    for job in range(5):
        if not job or rng.random() < 0.75:
            needs, count = {name: rng.randint(2, 8) for name in "xy"}, rng.choice([1, 2, 2, 3])
            price = count * sum(needs.values()) + rng.randint(0, 5)
        services = [Service(f"s{k}", needs) for k in range(count)]
        dependencies = [Dependency(f"s{k}", "s0", {"mbps": 1}) for k in range(1, count)]
        applications.append(Application(f"job{job}", services, dependencies, rejection_cost=price))
    return Instance(Network(nodes, links), applications)


def finish(steps):
    """Run a generator of work to its end, and return its result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
