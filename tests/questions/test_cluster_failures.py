"""`failures` judges a cluster as the scheduler would: by examples, by enumeration, and against the real one."""

import json
import os
import pickle
import random
from collections import Counter
from dataclasses import replace

import pytest

import bnp
from benchmarks.kubernetes.control_plane import WORKLOAD_CONTROLLERS, ControlPlane, missing_programs
from benchmarks.kubernetes.failures import compare, drawn_cluster, dump_of
from benchmarks.kubernetes.live import LiveCluster
from benchmarks.kubernetes.objects import HOSTNAME, ZONE, avoiding, joining, node, pod, save, skew, term, workload
from bnp.cli import main
from bnp.formats.answers import read_outages
from bnp.kubernetes.plan.recovery import PlannedCluster, Rescheduling
from bnp.kubernetes.plan.scheduler import PodScheduler
from bnp.model.running import running_placement
from tests.helpers.cluster_failures import HOST_PATH, QUICK, failure, nodes
from tests.helpers.kubernetes import budget, marked, read, with_pods

SEEDS = 80 * int(os.environ.get("BNP_CAMPAIGN", "1"))


@pytest.mark.parametrize(
    ("policies", "pending"),
    [
        ({}, 1),
        ({"maxSkew": 2}, 0),
        ({"nodeTaintsPolicy": "Honor"}, 0),
        ({"nodeTaintsPolicy": "Honor", "minDomains": 2}, 0),
        ({"nodeTaintsPolicy": "Honor", "minDomains": 3}, 1),
    ],
)
@pytest.mark.parametrize("key", [ZONE, HOSTNAME])
def test_a_failed_domain_still_counts_unless_taints_are_honoured(tmp_path, key, policies, pending):
    web = workload("web", 3, topologySpreadConstraints=[skew("web", key, **policies)])
    outage = failure(tmp_path, dump_of(nodes("a1 b1 c1"), [web], {"web": ["a1", "b1", "c1"]}), "c")
    assert (outage.recovery, len(outage.pending)) == ("impossible" if pending else "possible", pending)
    assert not pending or ("web-2 of Deployment default/web" in outage.reason and "topology spread" in outage.reason)


@pytest.mark.parametrize(("policy", "recovery"), [("Honor", "possible"), ("Ignore", "impossible")])
def test_nodes_that_a_pod_does_not_select_count_only_if_its_affinity_is_ignored(tmp_path, policy, recovery):
    spread = skew("web", HOSTNAME, nodeTaintsPolicy="Honor", nodeAffinityPolicy=policy)
    web = workload("web", 2, nodeSelector={ZONE: "a"}, topologySpreadConstraints=[spread])
    objects = dump_of(nodes("a1 a2 b1"), [web, workload("other")], {"web": ["a1", "a2"], "other": ["b1"]})
    assert failure(tmp_path, objects, "a1").recovery == recovery


@pytest.mark.parametrize(("kind", "recovery"), [("Deployment", "impossible"), ("StatefulSet", "possible")])
def test_a_terminating_pod_keeps_its_replacement_out_of_its_zone(tmp_path, kind, recovery):
    db = workload("db", 2, kind=kind, affinity=avoiding(term("db", ZONE)))
    objects = [*nodes("a1 a2 b1"), *with_pods(db, "a1 b1"), *with_pods(workload("other"), "a2")]
    assert failure(tmp_path, objects, "a1").recovery == recovery


def test_no_running_pod_moves_to_make_room(tmp_path):
    small, large = with_pods(workload("small", 2, cpu=2), "b1 c1"), with_pods(workload("large", cpu=3), "a1")
    outage = failure(tmp_path, [*nodes("a1 b1 c1"), *small, *large], "a")
    assert outage.pending == [bnp.Change("default/large", "large#1", "a1", None)]
    assert outage.recovery == "impossible" and "too little cpu rules out b1 and c1" in outage.reason


def test_a_tight_fit_is_possible_with_a_warning_and_too_much_is_proved_impossible(tmp_path):
    def outage(*sizes):
        lost = [each for k, cpu in enumerate(sizes) for each in with_pods(workload(f"w{k}", cpu=cpu), "a1")]
        return failure(
            tmp_path,
            [*nodes("a1", 20), *nodes("b1", 7), *nodes("c1", 9), *lost, *with_pods(workload("x", 2), "b1 c1")],
            "a",
        )

    tight, excess = outage(4, 4, 3, 3), outage(5, 5, 4)
    assert (tight.recovery, tight.pending, len(tight.changes.started)) == ("possible", [], 4)
    assert len(tight.at_risk) == 4 and "the scheduler does not look ahead" in tight.remarks[0]
    assert (outage(3, 3).at_risk, outage(3, 3).remarks) == ([], [])
    assert (excess.recovery, len(excess.pending)) == ("impossible", 1)


def test_a_pod_waits_for_the_one_that_it_must_join(tmp_path):
    def recovery(cpu):
        web = workload("web", cpu=2, affinity=joining(term("cache")))
        pods = [*with_pods(web, "a1"), *with_pods(workload("cache"), "a1"), *with_pods(workload("x", 2), "b1 c1")]
        return failure(tmp_path, [*nodes("a1"), *nodes("b1 c1", cpu), *pods], "a").recovery

    assert (recovery(4), recovery(3)) == ("possible", "impossible")


@pytest.mark.parametrize(
    ("tied", "cause"),
    [
        (with_pods(workload("up", **HOST_PATH), "a1"), "hostPath"),
        (with_pods(workload("up", nodeSelector={ZONE: "a"}), "a1"), "node selector"),
        (
            with_pods(
                workload(
                    "up", kind="StatefulSet", volumes=[{"name": "v", "persistentVolumeClaim": {"claimName": "c"}}]
                ),
                "a1",
            ),
            "volumes",
        ),
        (with_pods(workload("up", tolerations=[{"operator": "Exists"}]), "a1"), "never evicted"),
        ([pod("up", nodeName="a1")], "no controller"),
    ],
)
@pytest.mark.parametrize(("cpu", "recovery"), [(1, "possible"), (3, "impossible")])
def test_a_tied_pod_is_listed_apart_from_the_verdict(tmp_path, tied, cause, cpu, recovery):
    outage = failure(tmp_path, [*nodes("a1 b1"), *tied, *with_pods(workload("web", 2, cpu=cpu), "a1 b1")], "a")
    assert (outage.recovery, [each.application for each in outage.tied]) == (recovery, ["default/up"])
    assert cause in outage.remarks[0] and "default/up" in outage.remarks[0]


def test_a_pod_whose_replacement_is_in_doubt_counts_and_gets_a_remark(tmp_path):
    batch = with_pods(workload("batch", schedulerName="volcano"), "a1")
    outage = failure(tmp_path, [*nodes("a1 b1"), *batch, *with_pods(workload("web"), "b1")], "a")
    assert (outage.recovery, outage.tied) == ("possible", []) and "rules of its scheduler" in outage.remarks[0]


def test_a_workload_is_interrupted_only_if_it_loses_all_its_pods(tmp_path):
    """A protected pod is a service of its own in the instance."""
    web, first, second = with_pods(workload("web", 2), "a1 b1")
    protected = marked(first, **{"cluster-autoscaler.kubernetes.io/safe-to-evict": "false"})
    outage = failure(tmp_path, [*nodes("a1 b1"), web, protected, second, *with_pods(workload("db"), "a1")], "a")
    assert outage.interrupted == ["default/db"]


def test_a_taint_ties_nothing_and_the_loss_of_all_nodes_never_passes(tmp_path):
    tainted = node("b1", labels={ZONE: "b"}, taints=[{"key": "gpu", "effect": "NoSchedule"}])
    for others in ([tainted, pod("bare", nodeName="b1")], []):
        outage = failure(tmp_path, [*nodes("a1"), *others, *with_pods(workload("web"), "a1")], "a")
        assert (outage.recovery, outage.tied) == ("impossible", [])


def test_protection_and_rules_that_pods_break_now_are_not_laid_to_a_failure(tmp_path):
    crowded = with_pods(workload("x", 2, affinity=avoiding(term("x"))), "b1 b1")
    budgets = [budget(name, maxUnavailable=0) for name in ("db", "x")]
    outage = failure(tmp_path, [*nodes("a1 b1"), *with_pods(workload("db"), "a1"), *crowded, *budgets], "a")
    assert outage.changes.started == [bnp.Change("default/db", "db#1", None, "b1")] and not outage.tied


@pytest.mark.filterwarnings("ignore::bnp.InputWarning")
def test_python_and_the_command_line_agree_and_blame_the_drain(tmp_path, capsys):
    path = save(tmp_path / "cluster.yaml", [*nodes("a1 b1"), *with_pods(workload("web", 2), "a1 b1")])
    instance, plan = bnp.read(path), {"default/web": {"web#1": "a1", "web#2": "a1"}}
    (tmp_path / "plan.json").write_text(json.dumps({"placement": plan}))
    words = [path, tmp_path / "plan.json", "--by", "zone", "--time-limit", 6000, "-o", tmp_path / "out.json"]
    assert main(["failures", *map(str, words)]) == 3
    assert "The plan drains node b1" in " ".join(capsys.readouterr().out.split())
    for same in (instance, pickle.loads(pickle.dumps(instance))):
        assert bnp.failures(same, plan, by="zone", **QUICK) == read_outages(tmp_path / "out.json")


def test_an_edited_cluster_is_judged_as_a_plain_instance(tmp_path):
    instance, _ = read(tmp_path, [*nodes("a1 b1"), *with_pods(workload("web"), "a1"), pod("bare", nodeName="b1")])
    edited = replace(instance, applications=[each for each in instance.applications if each.name == "default/web"])
    with pytest.warns(bnp.InputWarning, match="judged as a plain one"):
        assert bnp.failures(edited, running_placement(edited), **QUICK)[0].recovery == "possible"


def can_all_be_bound(scheduler, pods, hosts):
    """Try every order and every node."""
    for each in {scheduler.rules.replicas[each]: each for each in pods}.values():
        refusal = scheduler.filter_for(each)
        for host in [host for host in hosts if not refusal(host)]:
            scheduler.bind(each, host)
            found = can_all_be_bound(scheduler, [other for other in pods if other != each], hosts)
            scheduler.unbind(each)
            if found:
                return True
    return not pods


def test_every_verdict_and_the_relaxation_agree_with_enumeration(tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        (machines, workloads), draw = drawn_cluster(seed), random.Random(seed)
        names = [each["metadata"]["name"] for each in machines]
        hosts = {each["metadata"]["name"]: draw.sample(names, 3) for each in workloads}
        instance, _ = read(tmp_path, dump_of(machines, workloads, hosts))
        cluster = PlannedCluster(instance.origin, running_placement(instance), lambda *pod: pod, standby=names)
        failed = frozenset(draw.sample(names, 2))
        lost = [each for each in cluster.pods_on(failed) if each not in cluster.tied(failed)]
        truth = can_all_be_bound(PodScheduler(cluster.running, failed), lost, sorted(set(names) - failed))
        case = Rescheduling(cluster, failed, lambda: False)
        if case.recovery == "unknown":
            result = bnp.solve(case.relaxation(), threads=1, time_limit=6000)
            case.conclude(result)
            seen[f"relaxation {result.status}"] += 1
        elif truth and lost:
            assert bnp.solve(case.relaxation(), threads=1, time_limit=6000).status == "optimal", seed
        assert case.recovery == ("possible" if truth else "impossible"), seed
        assert bool(case.pending) != truth
        seen[case.recovery] += 1
    assert seen["relaxation infeasible"] and min(seen["possible"], seen["impossible"]) >= 10, seen


def test_the_real_scheduler_agrees():
    if reason := missing_programs():
        pytest.skip(reason)
    with ControlPlane(controllers=WORKLOAD_CONTROLLERS) as plane:
        found = [compare(LiveCluster(plane), seed) for seed in (0, 3, 4, 15)]
    assert all(each.agrees for each in found), found
    assert {each.outage.recovery for each in found} == {"possible", "impossible"}
