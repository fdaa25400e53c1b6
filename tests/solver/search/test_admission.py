"""The search by admission, on its own and as a method of the local search."""

from itertools import islice

import numpy as np

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.search.admission import AdmissionSearch
from bnp.solver.search.annealing.annealer import Annealer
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


def test_a_step_ends_when_the_solve_is_stopped_while_it_anneals(monkeypatch):
    run, anneal, steps_after_stop = with_all_rejected(competing_jobs(0, mbps=0)), Annealer.step, []

    def stopping(annealer):
        if type(annealer._space) is not SearchSpace:
            steps_after_stop.append(1)
            assert len(steps_after_stop) == 1
            run.clock.stop()
        return anneal(annealer)

    monkeypatch.setattr(Annealer, "step", stopping)
    monkeypatch.setattr(run.bounds, "offer", lambda assignment: False)  # so that there is still something to admit
    portfolio = Portfolio(run, run.problem.domain, 0)
    for _ in range(300):
        if not run.clock.stopped:
            portfolio.improve(None)
    assert steps_after_stop == [1]


def test_methods_that_do_no_work_because_the_solve_has_stopped_are_kept():
    run = with_all_rejected(competing_jobs(0, mbps=0))
    portfolio = Portfolio(run, run.problem.domain, 0)
    portfolio.improve(None)
    methods = set(portfolio._credits.credit)
    run.clock.stop()
    for _ in range(20):
        portfolio.improve(None)
    assert methods and methods <= set(portfolio._credits.credit)
