"""The shared search and its dispatcher, one turn at a time, against brute force."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from bnp.errors import SolverError
from bnp.solver.distributed.dispatcher import Dispatcher
from bnp.solver.distributed.jobs import Exploration, Explored
from bnp.solver.distributed.search import SharedSearch
from bnp.solver.tree import expansion
from bnp.solver.tree.search import SearchSettings
from tests.helpers.cluster import UnreliableCluster, weaken_bounds
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import new_run, packing_instance, small_cases, tune
from tests.helpers.symmetric import symmetric_instance


@pytest.fixture(autouse=True)
def small_trees(monkeypatch):
    """Leases of a node or a few, and bounds so weak that small instances need a tree."""
    tune(monkeypatch, lease=1e5)
    monkeypatch.setattr("bnp.solver.distributed.subtrees.MOST_BYTES", 2e4)
    weaken_bounds(monkeypatch)


def shared(instance, cluster, warn=pytest.fail, **settings):
    """Return a run, its search, and a dispatcher whose slots are prepared, as far as the cluster lets them be."""
    run = new_run(instance, disable=["local-search", "lns"])
    problem, bounds = run.problem, run.bounds
    dispatcher = Dispatcher(run, cluster, warn)
    settings = SearchSettings(**({"root_rounds": 0, "tuning": run.tuning} | settings))
    counts = run.statistics.counts
    search = SharedSearch(
        dispatcher, problem, problem.domain, lambda: bounds.cutoff, bounds.offer, settings, counts=counts
    )
    for _ in range(5):
        dispatcher.turn(0)
    return run, search, dispatcher


def finish(run, search, dispatcher, best, label=None):
    """Check the bound at every turn, and the answer at the end."""
    while not search.done:
        assert best is None or run.problem.amount(search.bound) <= best, label
        search.step()
        dispatcher.turn(0)
    assert (None if run.bounds.incumbent is None else run.problem.amount(run.bounds.cutoff)) == best, label


def cases():
    yield from small_cases(30)
    for seed in range(10):
        for kind, instance in (("packing", packing_instance(seed, 4, 3)), ("symmetric", symmetric_instance(seed))):
            yield (kind, seed), instance, optimum_of(instance)


@pytest.mark.parametrize("patience", [math.inf, 0])
def test_no_mishap_changes_an_answer_or_falsifies_a_bound(monkeypatch, patience):
    tune(monkeypatch, cluster_patience=patience)
    seen, rng = Counter(), random.Random(patience)
    for label, instance, best in cases():
        if new_run(instance).problem.domain.any(axis=1).all():
            cluster = UnreliableCluster(rng.random(), size=rng.randint(1, 4))
            switches = {name: rng.random() < 0.6 for name in ("passes", "fixing", "strong_branching", "symmetry")}
            run, search, dispatcher = shared(instance, cluster, root_rounds=rng.choice([0, 3]), **switches)
            finish(run, search, dispatcher, best, label)
            seen += cluster.seen + run.statistics.counts
    assert all(seen[each] > 10 for each in (*UnreliableCluster.MISHAPS, "subtree jobs", "repeated jobs")), seen
    assert seen["overlapping passes"] > 10, seen


@pytest.fixture
def packing():
    instance = packing_instance(0, 4, 3)
    return instance, optimum_of(instance)


def lease_out(search, dispatcher, cluster):
    while not cluster.jobs:
        assert not search.done
        search.step()
        dispatcher.turn(0)


def test_a_subtree_holds_the_bound_down_for_as_long_as_its_slot_is_silent(packing):
    cluster = UnreliableCluster(0, trouble=0)
    run, search, dispatcher = shared(packing[0], cluster, passes=False)
    lease_out(search, dispatcher, cluster)
    (silent, _, _), bound = cluster.jobs.pop(), search.bound
    for _ in range(20):
        assert not search.step()
        dispatcher.turn(0)
    assert search.bound == bound and not search.done
    del cluster.slots[silent]
    finish(run, search, dispatcher, packing[1])
    assert run.statistics.counts["repeated jobs"] == 1


def test_the_search_learns_once_what_any_slot_learns(monkeypatch, packing):
    lessons, expand = [], expansion.expand

    def watched(workspace, *others):
        before = np.array(workspace.history[:2])
        outcome = expand(workspace, *others)
        lessons.append(np.array(workspace.history[:2]) - before)
        return outcome

    monkeypatch.setattr(expansion, "expand", watched)
    run, search, dispatcher = shared(packing[0], UnreliableCluster(0, trouble=0), passes=False, fixing=False)
    finish(run, search, dispatcher, packing[1])
    learned = np.sum(lessons, axis=0)[..., :-1]
    assert run.statistics.counts["subtree jobs"] > 2 and learned.any()
    assert np.array(search.pseudocosts.history[:2])[..., :-1] == pytest.approx(learned, abs=1e-6)


def test_slots_that_number_the_search_differently_are_left_out(monkeypatch, packing):
    monkeypatch.setattr("bnp.solver.distributed.remote.layout_digest", lambda _: b"other")
    warnings = []
    run, search, dispatcher = shared(packing[0], UnreliableCluster(0, size=2, trouble=0), warnings.append, passes=False)
    finish(run, search, dispatcher, packing[1])
    assert warnings == 2 * ["a worker is left out: it numbers the search's variables differently"]
    assert not run.statistics.counts["subtree jobs"]


def test_pruning_by_a_placement_that_was_not_sent_is_a_fault(packing):
    cluster = UnreliableCluster(0, trouble=0)
    run, search, dispatcher = shared(packing[0], cluster, passes=False)
    lease_out(search, dispatcher, cluster)
    ticket = cluster.jobs.pop()[1]
    reply = Explored(Exploration(1, [], 1, 1), run.bounds.cutoff - 1, None, search.pseudocosts.observations())
    cluster.poll = lambda _: [(ticket, reply)]
    with pytest.raises(SolverError, match="sent no placement"):
        dispatcher.turn(0)
    assert not search.done
