"""A chain's service keeps every node on which some mapping has it, and loses those that are too far out of the way."""

import itertools
import random
from collections import Counter

import pytest

from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.forms import detours
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.detours import exclude_detours
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_proved, solve

STOPS = (["a", "b", "c", "d"], ["d", "b", "a", "c"], ["a", "b", "c", "a"], ["a", "b", "c", "b", "d"], ["b", "a", "c"])


def small_chain(seed, is_loose=False):
    """Routes go by hops, so a detour may beat the direct route. Some chains loop or visit a service twice."""
    rng = random.Random(seed)
    names, scale = [f"n{k}" for k in range(5)], rng.choice([1, 1, 0.5, 2**40 + 1])
    nodes = [Node(name, rng.randint(1, 5), {"cpu": 9 if is_loose else rng.randint(2, 6)}) for name in names]
    links = [
        Link(ends, properties={"latency": rng.randint(0, 6) * scale})
        for ends in itertools.combinations(names, 2)
        if names.index(ends[1]) == names.index(ends[0]) + 1 or rng.random() < 0.25
    ]
    stops = STOPS[seed % 2] if is_loose else rng.choice(STOPS)
    services = [
        Service(name, {"cpu": rng.randint(1, 2)}, nodes=rng.sample(names, rng.choice([1, 1, 3, 5, 5])))
        for name in "abcd"
    ]
    dependencies = [Dependency(*leg) for leg in rng.sample(list(itertools.pairwise(stops)), len(stops) - 1)]
    chains = [Chain(stops, {"latency": rng.randint(3, 10) * scale})]
    application = Application("app", services, dependencies, rejection_cost=rng.choice([None, 30]), chains=chains)
    return Instance(Network(nodes, links), [application])


def hosts_in_mappings(instance, problem):
    mappings = [placement["app"] for _, placement in operator_placements(instance) if placement["app"]]
    return {(k, problem.node_number[mapping[name]]) for mapping in mappings for k, name in enumerate("abcd")}


@pytest.mark.parametrize("steps", [3e8, 40])
def test_no_mapping_is_lost(monkeypatch, steps):
    monkeypatch.setattr(detours, "_MOST_STEPS", steps)
    seen = Counter()
    for seed in range(150):
        instance = small_chain(seed)
        problem = build_problem(instance, presolve=seed % 2 == 0)
        domain = problem.domain.copy()
        if exclude_detours(problem, domain):
            used = hosts_in_mappings(instance, problem)
            assert all(domain[each] for each in used), seed
            assert (domain[:, -1] == problem.domain[:, -1]).all(), seed
            seen["some left" if used else "none left"] += 1
            if seed < 20:
                result = solve(instance, disable=["local-search", "lns"])
                assert_proved(instance, result, optimum_of(instance), seed)
                seen["in a solve"] += result.counts.get("detours", 0) > 0
    assert min(seen["some left"], seen["none left"], seen["in a solve"]) >= 5, seen


def test_only_nodes_of_mappings_are_left_where_the_chain_is_the_only_rule():
    narrowed = 0
    for seed in range(40):
        instance = small_chain(seed, is_loose=True)
        problem = build_problem(instance)
        domain = problem.domain.copy()
        narrowed += exclude_detours(problem, domain) > 0
        if used := hosts_in_mappings(instance, problem):
            assert set(zip(*domain[:, :-1].nonzero(), strict=True)) == used, seed
    assert narrowed > 20
