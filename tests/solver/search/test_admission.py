"""The search by admission, on its own and as a method of the local search."""

from itertools import islice

import numpy as np

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.search.admission import AdmissionSearch
from bnp.solver.search.portfolio import Portfolio
from bnp.solver.search.space import SearchSpace
from tests.helpers.operator_rules import optimum_of
from tests.helpers.packing import competing_jobs
from tests.helpers.solving import new_run

QUICK = Tuning(turn=1e6, step=1e6)


def with_all_rejected(instance):
    run = new_run(instance)
    run.tuning = QUICK
    run.bounds.offer(np.full(run.problem.service_count, run.problem.nowhere))
    return run


def test_it_mostly_finds_the_optimum_also_where_the_links_refute_its_first_choices():
    found = refuted = 0
    for seed in range(14):
        instance = competing_jobs(seed, mbps=seed % 2)
        run, best = with_all_rejected(instance), optimum_of(instance)
        space = SearchSpace(run, run.problem.domain, 0)
        space.refresh(None, 0)
        for _ in islice(AdmissionSearch(space).rounds(), 200):
            if run.problem.amount(run.bounds.cutoff) == best:
                break
        assert run.problem.is_feasible(run.bounds.incumbent), seed
        found += (is_optimal := run.problem.amount(run.bounds.cutoff) == best)
        refuted += is_optimal and run.statistics.counts["admission choices"] > 1
    assert found >= 11
    assert refuted >= 3


def test_it_ends_after_one_choice_where_the_links_decide_and_the_other_methods_go_on():
    network = Network([Node(name, 1, {"cpu": 99}) for name in "ab"], [Link(("a", "b"), {"mbps": 1})])
    services = [Service("u", {"cpu": 1}, nodes=["a"]), Service("v", {"cpu": 1}, nodes=["b"])]
    talk = [Dependency("u", "v", {"mbps": 1})]
    run = with_all_rejected(
        Instance(network, [Application(f"a{k}", services, talk, rejection_cost=50) for k in range(4)])
    )
    run.bounds.raise_bound(float((140 - run.problem.offset) / run.problem.unit))
    portfolio = Portfolio(run, run.problem.domain, 0)
    assert all(portfolio.improve(None) > 0 for _ in range(100))
    assert run.statistics.counts["admission choices"] == 1
    assert run.problem.amount(run.bounds.cutoff) == 2 + 3 * 50
