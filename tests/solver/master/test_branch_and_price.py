"""`--method branch-and-price` against brute force and an independent MIP, on instances that make it branch."""

import functools
import os
from collections import Counter

import numpy as np
import pytest
from pyscipopt import SCIP_RESULT

from bnp.options import PRICINGS
from bnp.solver.master.branching import Branching
from bnp.solver.master.propagator import fixing_by
from bnp.solver.pricing.marginals import min_marginals
from bnp.solver.pricing.relaxation import new_tables
from bnp.solver.runtime.duals import prices_of
from bnp.solver.tree.search import TreeSearch
from tests.helpers.hard_instances import MEDIUM, hard_instance
from tests.helpers.mip import mip_optimum
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_proved, assert_valid, enumerated, packing_cases, random_duals, solve, tune

CAMPAIGN = int(os.environ.get("BNP_CAMPAIGN", "1"))
"""Multiplies the number of instances."""
NO_HEURISTICS = ("local-search", "dive", "round-submip")
DEVICES = ("presolve", "cuts", "fixing", "strong-branching", "stabilisation", *NO_HEURISTICS)


@functools.cache
def case(seed):
    instance = hard_instance(seed)
    return ("hard", seed), instance, optimum_of(instance)


def cases(count, stream=0):
    return [case(1000 * stream + seed) for seed in range(count * CAMPAIGN)]


def prove_all(chosen, **options):
    """Return the sums of the counts, and on how many instances the search branched."""
    counts = Counter()
    for label, instance, best in chosen:
        result = solve(instance, method="branch-and-price", **options)
        assert_proved(instance, result, best, (label, options))
        counts.update(result.counts)
        counts.update(result.timings.keys())
        counts["branched"] += result.counts.get("nodes", 0) > 1
    return counts


@pytest.fixture(autouse=True)
def _quick_and_without_the_tree_search(monkeypatch):
    monkeypatch.setattr("bnp.solver.session.explain", lambda _: ())
    monkeypatch.setattr("bnp.solver.session.tie_break", lambda *_: None)
    monkeypatch.setattr("bnp.solver.pricing.semi_greedy.EFFORT", 100)
    monkeypatch.setattr(TreeSearch, "step", lambda *_, **__: pytest.fail("the Lagrangian tree search was used"))


def restart_at_every_node(monkeypatch):
    tune(monkeypatch, restart_columns=-(10**6))


def test_it_equals_brute_force():
    counts = prove_all(cases(40))
    assert counts["branched"] >= 3 and counts["cuts"] and counts["fixings"] and counts["probes"]


def test_it_equals_an_independent_mip_on_larger_instances():
    instances = [hard_instance(seed, MEDIUM - 6) for seed in range(6 * CAMPAIGN)]
    counts = prove_all([(seed, each, mip_optimum(each)) for seed, each in enumerate(instances)], disable=NO_HEURISTICS)
    assert counts["branched"] and counts["cuts"]


def test_any_choice_of_devices_is_exact():
    rng, counts = np.random.default_rng(0), Counter()
    for each in cases(40, 1):
        counts += prove_all([each], disable=[device for device in DEVICES if rng.random() < 0.6])
    assert counts["branched"] >= 6 and counts["diving"] and counts["round-submip"]


@pytest.mark.parametrize("pricing", PRICINGS)
def test_each_pricing_is_exact_below_the_root(pricing):
    counts = prove_all(cases(12, 2), pricing=pricing, disable=["cuts", "presolve", *NO_HEURISTICS])
    assert counts["branched"] >= 3


def test_a_second_thread_changes_no_answer():
    assert prove_all(cases(12, 2), threads=2, disable=["cuts", "presolve"])["branched"]


def test_restarts_lose_nothing(monkeypatch):
    restart_at_every_node(monkeypatch)
    counts = prove_all([*cases(20, 3), *packing_cases(12)[:4]], disable=["strong-branching", *NO_HEURISTICS])
    assert counts["restarts"] > 10 and counts["cuts"]


def test_nodes_that_scip_drops_are_still_searched(monkeypatch):
    original, rng, dropped = Branching.consenfolp, np.random.default_rng(0), []

    def consenfolp(branching, *arguments):
        if rng.random() < 0.5:
            dropped.append(branching.model.getDepth())
            return {"result": SCIP_RESULT.CUTOFF}
        return original(branching, *arguments)

    monkeypatch.setattr(Branching, "consenfolp", consenfolp)
    prove_all(cases(20, 2), disable=["cuts", *NO_HEURISTICS])
    assert 0 in dropped and max(dropped) > 0


@pytest.mark.parametrize("pricing", PRICINGS)
def test_a_search_that_is_cut_short_claims_nothing_false(monkeypatch, pricing):
    restart_at_every_node(monkeypatch)
    options = {"method": "branch-and-price", "pricing": pricing, "disable": ["cuts", "presolve", "local-search"]}
    below_root = 0
    for label, instance, best in cases(12 if pricing == "search" else 3, 2):
        for limit in 0.002 * 1.8 ** np.arange(9):
            result = solve(instance, work_limit=limit, **options)
            assert_valid(instance, result, best, (label, limit))
            if result.finished:
                break
            below_root += result.counts.get("nodes", 0) > 0
    assert below_root


def test_fixing_keeps_every_assignment_below_the_cutoff():
    rng, dropped = np.random.default_rng(0), 0
    for label, problem, assignments, costs in enumerated(15 * CAMPAIGN):
        services, tables = np.arange(problem.service_count), new_tables(problem.arrays, 0)
        for strength in (0, 0.03, 1) if len(costs) else ():
            duals = random_duals(problem, rng)._replace(application=np.zeros(problem.application_count))
            duals = duals.towards(duals._replace(capacity=0 * duals.capacity, cuts={}), 1 - strength)
            domain = problem.domain & (rng.random(problem.domain.shape) < 0.8)
            domain[services, rng.choice(assignments)] = True
            inside = domain[services, assignments].all(axis=1)
            cutoff = int(rng.choice(np.sort(costs[inside])[:3])) + 1
            min_marginals(problem.arrays, prices_of(problem, duals), tables, domain)
            bound, too_dear = fixing_by(problem, duals, tables.belief, cutoff)
            assert bound <= costs[inside].min(), label
            assert not too_dear[services, assignments[inside & (costs < cutoff)]].any(), label
            dropped += too_dear[services, assignments[inside]].any()
    assert dropped > 20
