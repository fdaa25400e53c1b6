"""Whole solves by the default method on a cluster within this process."""

from collections import Counter

import pytest

from bnp.solver.distributed.dispatcher import Dispatcher
from tests.helpers.cluster import UnreliableCluster, begin_with_ready_slots, solve_on, weaken_bounds
from tests.helpers.islands import islands
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_proved, assert_valid, new_run, operator_cases, packing_instance, tune


@pytest.fixture(autouse=True)
def small_jobs(monkeypatch):
    tune(monkeypatch, lease=1e5, cluster_delay=0, turn=1, compact_delay=1e12)


@pytest.mark.parametrize("threads", [1, 2])
def test_whole_solves_equal_brute_force(monkeypatch, threads):
    """Islands are searched as parts, and a search without costs comes first while there is no placement."""
    begin_with_ready_slots(monkeypatch, 1)
    weaken_bounds(monkeypatch)
    made = [
        make for seed in range(threads, 14, 2) for make in (islands([seed, seed + 1]), packing_instance(seed, 4, 3))
    ]
    cases = [*operator_cases(6, 6 * threads), *((k, each, optimum_of(each)) for k, each in enumerate(made))]
    seen, wanted = Counter(), ("Explore", "Improve", "infeasible", "without costs", "part")
    for number, (label, instance, best) in enumerate(cases * 8):
        if number >= len(cases) and all(seen[each] for each in wanted):  # what the cluster is asked depends on timing
            break
        cluster = UnreliableCluster(number, trouble=0.15)
        result = solve_on(cluster, instance, threads=threads, disable=["lns", "local-search"][: 2 * (number % 3 > 0)])
        assert_proved(instance, result, best, label)
        assert_valid(instance, result, best, label)
        assert (result.reason is not None) == (best is None), label
        seen += cluster.seen + Counter(infeasible=best is None)
    assert all(seen[each] for each in wanted), seen


def test_local_search_is_shared_where_there_is_no_tree():
    """The slots alone find the optimum, and the one that does passes it on to all."""
    instance, cluster = packing_instance(0, 4, 3), UnreliableCluster(0, trouble=0)
    run, best = new_run(instance), optimum_of(instance)
    dispatcher = Dispatcher(run, cluster, pytest.fail)
    for _ in range(2000):
        dispatcher.turn(0)
        if run.problem.amount(run.bounds.cutoff) == best and cluster.seen["with an incumbent"] > 5:
            break
    assert run.problem.amount(run.bounds.cutoff) == best
    assert cluster.seen["with an incumbent"] > 5 and len(cluster.streams) == len(cluster.slots)
