"""The bound on priced traffic and the moves of groups, against brute force."""

import math
import random
from collections import Counter
from itertools import combinations, islice

import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.bounds.traffic.bounding import raise_traffic_bound
from bnp.solver.forms.build import build_problem
from bnp.solver.runtime.run import Run
from bnp.solver.search.annealing.group_annealer import anneal_groups
from bnp.solver.search.space import SearchSpace
from tests.helpers.brute_force import assignment_of
from tests.helpers.cluster import weaken_bounds
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_proved, solve, tune


def talkative(seed):
    """Six replicas that no node can hold. Some links are free, some have two prices, and one may be missing."""
    rng = random.Random(seed)
    nodes = [
        Node(name, rng.choice([0, 0, 3]), {"cpu": rng.randint(4, 7), "ram": 9}, fixed_cost=rng.choice([0, 0, 5]))
        for name in "abcd"
    ]
    links = [
        Link(ends, {"mbps": 40, "calls": 99}, prices={"mbps": rng.choice([0, 1, 2, 2, 3]), "calls": rng.randint(0, 1)})
        for ends in [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")][: rng.randint(2, 4)]
    ]
    services = [
        Service(f"s{k}", {"cpu": rng.randint(1, 3), "ram": rng.randint(1, 5)}, replicas=count)
        for k, count in enumerate(rng.choice([(1,) * 6, (2, 2, 1, 1), (3, 2, 1)]))
    ]
    talks = [
        Dependency(one.name, other.name, {"mbps": rng.randint(1, 9), "calls": rng.randint(0, 2)}, pairing=pairing)
        for one, other in combinations(services, 2)
        if (pairing := rng.choice(["all", "matched", None]))
    ]
    application = Application("app", services, talks, rejection_cost=rng.choice([None] * 5 + [4]))
    return Instance(Network(nodes, links), [application])


def priced_problems(count, **traits):
    for seed in range(count):
        for instance in (talkative(seed), hard_instance(seed, 8, relations=True, **traits)):
            problem = build_problem(instance, presolve=True)
            if problem.has_arc_costs and problem.domain.any(axis=1).all():
                yield seed, problem


def test_the_bound_never_exceeds_what_a_placement_pays_for_traffic():
    shares = []
    for seed, problem in priced_problems(40):
        run = Run(problem, Options())
        sum(islice(raise_traffic_bound(run, problem.domain, 0.0), 40))
        least = math.inf
        for _, placement in operator_placements(problem.instance) if run.bounds.lower else ():
            assignment = assignment_of(problem, placement)
            on_nodes = problem.arrays.cost[range(len(assignment)), assignment].sum()
            least = min(least, problem.cost_of(assignment) - on_nodes)
        assert run.bounds.lower <= least, seed
        shares += [run.bounds.lower / least] if least < math.inf else []
    assert len(shares) > 10 and max(shares) > 0.9, shares


def test_a_star_keeps_only_the_heaviest_partners_that_fit():
    network = Network(
        [*(Node(f"n{k}", 0, {"cpu": 4}) for k in range(4)), Node("switch")],
        [Link((f"n{k}", "switch"), {"mbps": 999}, prices={"mbps": 0.5}) for k in range(4)],
    )
    services = [Service(f"s{k}", {"cpu": 1}) for k in range(10)]
    talks = [Dependency("s0", f"s{k}", {"mbps": k}) for k in range(1, 10)]
    run = Run(problem := build_problem(Instance(network, [Application("app", services, talks)])), Options())
    sum(islice(raise_traffic_bound(run, problem.domain, 0.0), 300))
    assert 19 <= problem.amount(run.bounds.lower) <= 1 + 2 + 3 + 4 + 5 + 6


@pytest.mark.long
def test_groups_lead_from_the_first_placement_to_the_optimum():
    """`offer` refuses any assignment that is not feasible."""
    seen = Counter()
    for _, problem in priced_problems(50, shared=False):  # a group moves without its parts
        if first := next(operator_placements(problem.instance), None):
            run = Run(problem, Options())
            run.bounds.offer(assignment_of(problem, first[1]))
            (space := SearchSpace(run, problem.domain, 0)).refresh(None, 0)
            if problem.amount(run.bounds.cutoff) > (best := optimum_of(problem.instance)):
                sum(islice(anneal_groups(space), 20))
                seen[problem.amount(run.bounds.cutoff) == best] += 1
    assert seen[True] > max(6, seen[False]), seen


@pytest.mark.parametrize("disable", [["compact"], ["compact", "assignment-lp", "lns"], ["traffic"]])
def test_whole_solves_equal_brute_force(monkeypatch, disable):
    tune(monkeypatch, turn=1, step=1)
    weaken_bounds(monkeypatch)
    reached = 0
    for seed in range(12):
        result = solve(instance := talkative(seed), disable=disable)
        assert_proved(instance, result, optimum_of(instance), seed)
        reached += result.counts.get("traffic bounds", 0) > 0
    assert bool(reached) == ("traffic" not in disable)
