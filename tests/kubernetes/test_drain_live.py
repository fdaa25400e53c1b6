"""The script of bnp drain on a real control plane.

One small cluster goes through every mishap in turn. BNP_DRAIN_CAMPAIGN=1 adds rarer ones, and the benchmark's
clusters, which take minutes each. BNP_DRAIN_CAMPAIGN=FILE,... takes JSON lists of like objects in their place.
"""

import json
from pathlib import Path

import pytest

import bnp
from benchmarks.kubernetes import half_empty
from benchmarks.kubernetes.control_plane import ControlPlane, poll
from benchmarks.kubernetes.draining import observed, start, write_script
from benchmarks.kubernetes.kubelets import Kubelets, app_of, is_daemon, is_ready
from benchmarks.kubernetes.live import ALL_KINDS, LiveCluster
from benchmarks.kubernetes.objects import ZONE, avoiding, budget, node, pod, term, workload
from bnp.cli import main
from tests.helpers.draining import CAMPAIGN, HARM, Operator, in_campaign
from tests.helpers.kubernetes import placement_of, translated


@pytest.fixture
def operator(live, tmp_path):
    """All pods start on n0 and n1. n5 stays cordoned and n6 stays empty."""
    nodes = [node(f"n{k}", labels={ZONE: "ab"[k % 2]}) for k in range(7)]
    nodes[5]["spec"]["unschedulable"] = True
    workloads = [
        workload("agent", kind="DaemonSet", cpu="100m"),
        workload("web", 3, cpu="700m"),
        workload("db", 2, kind="StatefulSet", affinity=avoiding(term("db", ZONE))),
        budget("web", maxUnavailable=1),
    ]
    start(live, [*nodes[:2], *workloads])
    start(live, nodes[2:])
    dump = live.dump(tmp_path / "dump.json", ALL_KINDS)
    plan = placement_of(translated(dump)[0].instance, web=["n2", "n3", "n4"], db=["n2", "n3"])
    bnp.write(bnp.Result(status="feasible", placement=plan), tmp_path / "plan.json")
    operator = Operator(live, tmp_path)
    operator.kubelets = Kubelets(live.plane, start_seconds=0.2, stop_seconds=0.2)
    operator.plan = plan
    assert main(["drain", str(dump), str(tmp_path / "plan.json"), "-o", str(operator.script)]) == 0
    return operator


def test_a_small_cluster_through_every_mishap(live, operator):
    before = operator.nodes()
    assert operator.run("--dry-run", status=0).count(" -> ") == 5

    live.create([pod("stranger", nodeName="n3")])
    assert "pods of default/Pod/stranger on n3: 1, not 0" in operator.run(status=1)
    live.plane.request("DELETE", "/api/v1/namespaces/default/pods/stranger?gracePeriodSeconds=0")
    assert operator.nodes() == before

    def mishaps():
        operator.meet_a_pod_that_is_never_ready("default/web", timeout="4")
        operator.press_ctrl_c(at_eviction=1)
        operator.kill(at_eviction=1)
        assert "Going on" in operator.run(status=0)

    outcome = observed(live, operator.kubelets, mishaps)
    operator.check(outcome, before, operator.plan, moves=5)
    assert (outcome["freed"], outcome["restarts"]) == (3, 5) and operator.nodes()["n6"] == before["n6"]


@in_campaign
def test_every_change_to_the_cluster_stops_the_script(live, operator):
    victim = next(each["metadata"]["name"] for each in live.every("Pod") if app_of(each) == "default/web")
    protect = f"annotate pod {victim} karpenter.sh/do-not-disrupt"
    guard = "annotate node n0 cluster-autoscaler.kubernetes.io/scale-down-disabled"
    limit = 'patch pdb web --type=merge -p {"spec":{"maxUnavailable":%d}}'
    for change, undo, cause in (
        ("cordon n2", "uncordon n2", "node n2 has changed: it was open, and it is cordoned"),
        ("taint node n3 a=b:NoSchedule", "taint node n3 a-", "it is taint:a=b:NoSchedule"),
        (f"label node n4 --overwrite {ZONE}=c", f"label node n4 --overwrite {ZONE}=a", f"it is label:{ZONE}=c"),
        (f"{protect}=true", f"{protect}-", f"{victim} is now protected"),
        (f"{guard}=true", f"{guard}-", "node n0 is now protected"),
        (limit % 0, limit % 1, "would violate the pod's disruption budget"),
        ("rollout pause deploy/web", "rollout resume deploy/web", "Deployment default/web has been edited"),
        ("delete node n6", "version", "node n6 has gone"),
    ):
        live.kubectl(*change.split())
        before = operator.nodes()
        said = operator.run("--timeout", "2", status=1)
        assert cause in said and "Stopped before any change" in said and operator.nodes() == before, said
        live.kubectl(*undo.split())


@in_campaign
def test_a_refusal_halfway_an_undo_and_a_run_too_many(live, operator):
    def limit(pods):
        live.kubectl("patch", "pdb", "web", "--type=merge", "-p", json.dumps({"spec": {"maxUnavailable": pods}}))

    def mishaps():
        said = operator.run("--timeout", "15", status=1, at_eviction=1, then=lambda _: limit(0))
        assert "waiting for leave to evict" in said and "would violate" in said and operator.nodes() == before, said
        limit(1)
        operator.kill(at_eviction=1)
        poll(lambda: sum(is_ready(each) and not is_daemon(each) for each in live.every("Pod")) == 5, lambda: "pods")
        operator.run("--undo", status=0)
        assert operator.nodes() == before
        operator.run(status=0)
        assert " -> " not in operator.run(status=0)

    before = operator.nodes()
    operator.check(observed(live, operator.kubelets, mishaps), before, operator.plan, moves=5)
    live.kubectl("uncordon", "n0", "n1")
    assert operator.nodes() == before


@in_campaign
def test_a_replacement_without_a_node_gets_the_whole_cluster_back(live, operator):
    """Once the first pod has gone, the nodes that stay refuse all pods."""

    def taint(_):
        for name in ("n2", "n3", "n4", "n6"):
            live.plane.request(
                "PATCH", f"/api/v1/nodes/{name}", {"spec": {"taints": [{"key": "a", "effect": "NoSchedule"}]}}
            )

    def mishap():
        said = operator.run("--timeout", "8", status=1, at_eviction=1, then=taint)
        assert "to get a node" in said or "it is taint:a=:NoSchedule" in said, said  # if the next step sees it first
        poll(lambda: all(map(is_ready, live.every("Pod"))), lambda: "the pod that was pending", 30)

    outcome = observed(live, operator.kubelets, mishap)
    assert not any(outcome[each] for each in HARM), outcome


@in_campaign
@pytest.mark.parametrize("case", ["1", "2", "3"] if CAMPAIGN in ("", "1") else CAMPAIGN.split(","))
def test_a_large_cluster_through_every_mishap(tmp_path, case):
    objects = half_empty.cluster(int(case)) if case.isdigit() else json.loads(Path(case).read_text())["items"]
    with ControlPlane(stock_delays=True) as plane:
        operator = Operator(live := LiveCluster(plane), tmp_path)
        start(live, objects)
        spoiled = operator.spoil_a_pod_each(2, 3, 4)
        moves, before = write_script(live, tmp_path, time_limit=20), operator.nodes()
        result = bnp.read_result(tmp_path / "plan.json")
        moved = [each.application for each in result.changes.moved if each.application not in spoiled]

        def mishaps():
            operator.press_ctrl_c(at_eviction=moves // 8)
            operator.meet_a_pod_that_is_never_ready(max(moved, key=moved.count), timeout="20")
            operator.kill(at_eviction=2)
            operator.run(status=0)

        outcome = observed(live, operator.kubelets, mishaps)
        print(outcome | {"planned": moves})
        operator.check(outcome, before, result.placement, moves)
