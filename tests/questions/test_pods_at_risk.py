"""No order of the pods and no choice of nodes leaves a pod pending that `failures` has not named."""

import os
import random
from collections import Counter

import pytest

from benchmarks.kubernetes.failures import drawn_cluster, dump_of
from benchmarks.kubernetes.objects import workload
from bnp.kubernetes.plan import pods_at_risk
from bnp.kubernetes.plan.recovery import PlannedCluster, Rescheduling
from bnp.kubernetes.plan.scheduler import PodScheduler
from bnp.model.running import running_placement
from tests.helpers.cluster_failures import HOST_PATH, failure, nodes
from tests.helpers.kubernetes import read, with_pods

SEEDS = 60 * int(os.environ.get("BNP_CAMPAIGN", "1"))


def test_an_order_between_the_largest_first_and_the_smallest_first_may_strand_a_pod(tmp_path):
    """The emptiest node takes 4, 3, 3, 2 and 2, 3, 3, 4. But after 3, 2, 3 the gaps are too small for 4."""
    lost = [each for k, cpu in enumerate((4, 3, 3, 2)) for each in with_pods(workload(f"w{k}", cpu=cpu), "a1")]
    machines = [*nodes("a1", 20), *nodes("b1", 10), *nodes("c1", 6)]
    outage = failure(tmp_path, [*machines, *lost, *with_pods(workload("x", 2), "b1 c1")], "a")
    assert outage.recovery == "possible" and "default/w0" in {each.application for each in outage.at_risk}


@pytest.mark.parametrize(("cpu", "at_risk"), [(1, []), (2, ["default/web"])])
def test_the_useless_replacement_of_a_tied_pod_takes_room(tmp_path, cpu, at_risk):
    container = HOST_PATH["containers"][0] | {"resources": {"requests": {"cpu": cpu}}}
    lost = [
        *with_pods(workload("up", **HOST_PATH | {"containers": [container]}), "a1"),
        *with_pods(workload("web", cpu=2), "a1"),
    ]
    outage = failure(tmp_path, [*nodes("a1 b1"), *lost, *with_pods(workload("x"), "b1")], "a")
    assert [each.application for each in outage.at_risk] == at_risk


def dead_ends(scheduler, pods, hosts, seen):
    """Yield the pods that are left, for every state in which the scheduler can bind no more."""
    replicas = scheduler.rules.replicas
    state = frozenset(Counter((replicas[each], host) for each, host in scheduler.bound.items()).items())
    if state in seen:
        return
    seen.add(state)
    filters = {each: scheduler.filter_for(each) for each in {replicas[each]: each for each in pods}.values()}
    steps = [(each, host) for each, refusal in filters.items() for host in hosts if not refusal(host)]
    if not steps:
        yield pods
    for each, host in steps:
        scheduler.bind(each, host)
        yield from dead_ends(scheduler, [other for other in pods if other != each], hosts, seen)
        scheduler.unbind(each)


def test_enumeration_strands_only_pods_that_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(pods_at_risk, "_FIRST_NODES", 2)
    seen = Counter()
    for seed in range(SEEDS):
        (machines, workloads), draw = drawn_cluster(seed), random.Random(seed)
        workloads += [
            workload(f"w{k}", cpu=draw.choice(["300m", 1, 2]), memory=f"{draw.randint(1, 6)}Gi") for k in range(2)
        ]
        names = [each["metadata"]["name"] for each in machines]
        hosts = {each["metadata"]["name"]: draw.choices(names, k=draw.randint(1, 3)) for each in workloads}
        instance, _ = read(tmp_path, dump_of(machines, workloads, hosts))
        cluster = PlannedCluster(
            instance.origin, running_placement(instance), lambda *pod: pod, standby=names, lets_pods_wait=True
        )
        for failed in {frozenset(name for name in names if each in name) for each in (*"abcd", *names)}:
            case = Rescheduling(cluster, failed, lambda: False)
            lost = [each for each in cluster.pods_on(failed) if each not in cluster.tied(failed)]
            if case.recovery == "possible" and 0 < len(lost) <= 6:
                compare(cluster, failed, lost, sorted(set(names) - failed), case, seen)
    assert min(seen["stranded"], seen["safe"]) >= 10 and seen["waiting"], seen
    assert seen["named needlessly"] < seen["safe"] / 10, seen


def compare(cluster, failed, lost, hosts, case, seen):
    def by_workload(pods):
        return Counter(cluster.rules.replicas[each].workload for each in pods)

    stranded, waiting, at_risk = Counter(), by_workload(case.waiting), by_workload(case.at_risk)
    for left in dead_ends(PodScheduler(cluster.running, failed), lost, hosts, set()):
        assert waiting <= by_workload(left) <= waiting + at_risk
        stranded |= by_workload(left) - waiting
    for left in dead_ends(PodScheduler(cluster.running, failed, frozenset(waiting)), lost, hosts, set()):
        assert by_workload(left) <= at_risk
        stranded |= by_workload(left)
    seen["waiting"] += len(waiting)
    for each in by_workload(lost):
        seen["stranded" if stranded[each] else "named needlessly" if at_risk[each] else "safe"] += 1
