"""The local search as a whole, on instances whose answers are known by construction."""

import itertools
import random

import numpy as np
import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.search import portfolio, table
from bnp.solver.search.portfolio import Portfolio
from tests.helpers.solving import new_run, tune


def cut_bins(bins, spare):
    """Return equal machines with a fixed cost of 10, and services that fill `bins` of them nearly to the brim."""
    rng, services = random.Random(0), []
    for _ in range(bins):
        cuts = [[0, *sorted(rng.sample(range(1, 97), 3)), 97] for _ in range(2)]
        for (cpu, more_cpu), (ram, more_ram) in zip(*map(itertools.pairwise, cuts), strict=True):
            services.append(Service(f"s{len(services)}", {"cpu": more_cpu - cpu, "ram": more_ram - ram}))
    nodes = [Node(f"n{k}", 0, {"cpu": 100, "ram": 100}, fixed_cost=10) for k in range(bins + spare)]
    return Instance(Network(nodes, []), [Application(each.name, [each], []) for each in services])


def searched(instance, work):
    run = new_run(instance)
    search = Portfolio(run, run.problem.domain, 0)
    work -= search.improve(None)
    while work > 0:
        work -= search.improve(None)
    return run


def cost(run):
    return run.problem.amount(run.bounds.cutoff)


def test_the_first_step_builds_a_placement():
    assert searched(cut_bins(100, 30), 0).bounds.incumbent is not None


def test_the_first_step_rejects_what_does_not_fit():
    network = Network([Node(name, 1, {"cpu": 4}) for name in "ab"], [Link(("a", "b"))])
    services = [Service(name, {"cpu": 3}) for name in "uv"]
    applications = [Application(f"app{k}", services, [Dependency("u", "v")], rejection_cost=50) for k in range(3)]
    assert cost(searched(Instance(network, applications), 0)) == 2 + 2 * 50


def test_the_first_step_keeps_what_runs_and_adds_what_is_new():
    nodes = [Node("cheap", 1, {"cpu": 9}), Node("dear", 5, {"cpu": 9})]
    services = [Service("old", {"cpu": 1}, current="dear"), Service("new", {"cpu": 1})]
    run = searched(Instance(Network(nodes, []), [Application("app", services, [])]), 0)
    assert run.problem.placement(run.bounds.incumbent)["app"] == {"old": "dear", "new": "cheap"}


def test_machines_are_emptied():
    instance = cut_bins(12, 8)
    assert cost(searched(instance, 0)) > cost(searched(instance, 2e8)) == 120


def test_one_seed_repeats_itself_also_with_a_merged_table(monkeypatch):
    nodes = [Node(f"n{k}", 1 + k % 5, {"cpu": 20}) for k in range(12)]
    services = [Service(f"s{k}", {"cpu": 2 + k % 7}, nodes=["n0", "n1"] if k < 3 else None) for k in range(40)]
    instance = Instance(Network(nodes, []), [Application("app", services, [])])
    first = searched(instance, 1e8)
    monkeypatch.setattr(table, "CACHED_ENTRIES", 0)
    assert len(table.table_of(first.problem.arrays.cost, first.problem.domain, np.arange(40)).cost) == 2
    second = searched(instance, 1e8)
    assert [step[2] for step in first.bounds.history] == [step[2] for step in second.bounds.history]
    assert (first.bounds.incumbent == second.bounds.incumbent).all()


@pytest.mark.parametrize(("largest", "expected"), [(5, 0), (6, 1)])
def test_an_application_that_is_too_large_for_pricing_is_not_inserted(monkeypatch, largest, expected):
    tune(monkeypatch, first_cycle=1e3, step=1e5, largest_application=largest)
    started, insertion = [], portfolio.Insertion
    monkeypatch.setattr(portfolio, "Insertion", lambda space: started.append(space) or insertion(space))
    network = Network([Node(name, 1, {"cpu": 4}) for name in "ab"], [Link(("a", "b"))])
    calls = [Dependency(*pair) for pair in itertools.pairwise("uvwxyz")]
    searched(Instance(network, [Application("app", [Service(name, {"cpu": 1}) for name in "uvwxyz"], calls)]), 1e7)
    assert len(started) == expected
