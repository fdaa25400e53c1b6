"""A pod moves only where the input shows that its replacement will be created, admitted and scheduled."""

import json

import pytest

from benchmarks.kubernetes.objects import HOSTNAME, ZONE, avoiding, container, node, pod, save, skew, term, workload
from bnp.cli import main
from tests.helpers.kubernetes import (
    allowed,
    budget,
    counts,
    marked,
    pins,
    plan,
    read,
    ready,
    services,
    thing,
    with_pods,
)

NEVER_DRAINED = {"cluster-autoscaler.kubernetes.io/scale-down-disabled": "true"}
NODES = [marked(node("n0", labels={ZONE: "a"}), **NEVER_DRAINED), node("n1", labels={ZONE: "b"}), node("n2")]
CLAIMING = {"volumes": [{"name": "v", "persistentVolumeClaim": {"claimName": "c"}}]}


def with_metadata(made, **fields):
    return made | {"metadata": made["metadata"] | fields}


def drained(folder, objects, **options):
    return plan(folder, objects, **options).kubernetes["drain"]


def claim_and_volume(**source):
    claim = thing("v1", "PersistentVolumeClaim", "c", spec={"volumeName": "p", "accessModes": ["ReadWriteOnce"]})
    return [claim, thing("v1", "PersistentVolume", "p", spec=source)]


def test_an_ordered_stateful_set_replaces_no_pod_beyond_one_that_is_missing_or_not_ready(tmp_path):
    db, *pods = with_pods(workload("db", 4, kind="StatefulSet"), "n1 n1 n1 n2")
    pods = [ready(each, k != 1) for k, each in enumerate(pods)]
    assert pins(tmp_path, [*NODES, db, *pods]).keys() == {"db-2", "db-3"}
    assert pins(tmp_path, [*NODES, db, pods[0], *pods[2:]]).keys() == {"db-2", "db-3"}
    db["spec"]["podManagementPolicy"] = "Parallel"
    assert not pins(tmp_path, [*NODES, db, *pods])


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ({}, None),
        ({"affinity": avoiding(term("web"))}, None),
        ({"kind": "StatefulSet"}, "only once the kubelet"),
        (CLAIMING, "would not release"),
        ({"affinity": avoiding(term("web", ZONE))}, "repel its replacement"),
    ],
)
def test_a_pod_on_a_dead_node_moves_unless_it_would_be_in_the_way_of_its_replacement(tmp_path, spec, reason):
    nodes = [NODES[0], ready(NODES[1], "Unknown")]
    found = pins(tmp_path, [*nodes, *claim_and_volume(), *with_pods(workload("web", **spec), "n1")])
    assert reason in found["web-0"] if reason else not found


def test_a_pod_stays_if_its_controller_or_admission_would_make_no_other(tmp_path):
    web, only = with_pods(workload("web", priorityClassName="high", **CLAIMING), "n1")
    claim, volume = claim_and_volume()
    high, low = (thing("scheduling.k8s.io/v1", "PriorityClass", name, value=1) for name in ("high", "low"))
    gone, failing = {"deletionTimestamp": "2026-01-01T00:00:00Z"}, [{"type": "ReplicaFailure", "status": "True"}]
    assert not pins(tmp_path, [*NODES, volume, web, only, claim, high])
    for objects, reason in (
        ([web | {"status": {"conditions": failing}}, only, claim], "ReplicaFailure"),
        ([with_metadata(web, generation=2) | {"status": {"observedGeneration": 1}}, only, claim], "not yet acted"),
        ([web, only, claim, with_metadata(thing("v1", "Namespace", "default"), **gone)], "namespace is being deleted"),
        ([web, only, claim, low], "PriorityClass high"),
        ([web, only, with_metadata(claim, **gone)], "PersistentVolumeClaims"),
        ([web, with_metadata(only, finalizers=["example.org/hold"]), claim], "finalizer"),
        ([web, marked(only, vpaUpdates="Pod resources updated"), claim], "Add vpa"),
        ([web, marked(only, "labels", **{"kueue.x-k8s.io/managed": "true"}), claim], "Kueue"),
    ):
        assert reason in pins(tmp_path, [*NODES, volume, *objects])["web-0"]


@pytest.mark.parametrize(
    ("name", "hard", "used", "scope", "stays"),
    [
        ("pods", "2", "1", {}, False),
        ("pods", "1", "1", {}, True),
        ("requests.cpu", "2", "1", {}, False),
        ("cpu", "1999m", "1", {}, True),
        ("limits.cpu", "3", "2", {}, True),
        ("limits.cpu", "4", "2", {}, False),
        ("services", "1", "1", {}, False),
        ("pods", "1", "1", {"scopes": ["BestEffort"]}, False),
        ("pods", "1", "1", {"scopes": ["NotTerminating"]}, True),
        (
            "pods",
            "1",
            "1",
            {"scopeSelector": {"matchExpressions": [{"scopeName": "PriorityClass", "operator": "Exists"}]}},
            False,
        ),
    ],
)
def test_a_quota_needs_room_for_the_replacement_beside_the_old_pod(tmp_path, name, hard, used, scope, stays):
    limited = container() | {"resources": {"requests": {"cpu": "1"}, "limits": {"cpu": "2"}}}
    quota = thing("v1", "ResourceQuota", "q", spec={"hard": {name: hard}, **scope}, status={"used": {name: used}})
    assert bool(pins(tmp_path, [*NODES, quota, *with_pods(workload("web", containers=[limited]), "n1")])) == stays


@pytest.mark.parametrize(
    ("policy", "unready", "staying"),
    [("AlwaysAllow", 1, 3), ("AlwaysAllow", 2, 2), ("IfHealthyBudget", 1, 3), ("IfHealthyBudget", 2, 4)],
)
def test_a_budget_may_let_pods_go_that_are_not_ready(tmp_path, policy, unready, staying):
    web, *pods = with_pods(workload("web", 4), "n1 n1 n2 n2")
    pods = [ready(each, k < 4 - unready) for k, each in enumerate(pods)]
    limit = budget("web", maxUnavailable=1, unhealthyPodEvictionPolicy=policy)
    assert pins(tmp_path, [*NODES, web, *pods, limit]).keys() == {f"web-{k}" for k in range(staying)}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("descheduler.alpha.kubernetes.io/prefer-no-eviction", "false"),
        ("beta.evictor.cast.ai/eviction-disabled", "true"),
    ],
)
def test_a_mark_protects_as_its_own_tool_reads_it(tmp_path, key, value):
    web, only = with_pods(workload("web"), "n1")
    assert key in pins(tmp_path, [*NODES, web, marked(only, **{key: value})])["web-0"]


def terminating(where, grace, **spec):
    made = pod("old", nodeName=where, terminationGracePeriodSeconds=grace, **spec)
    return with_metadata(made, deletionTimestamp="2026-01-01T00:00:00Z")


def test_a_terminating_pod_that_is_slow_or_protected_keeps_its_node_and_its_room(tmp_path):
    web = with_pods(workload("web", cpu=2), "n1")
    assert drained(tmp_path, [*NODES[:2], *web, terminating("n1", 30)]) == ["n1"]
    for old in (terminating("n1", 3600), marked(terminating("n1", 30), **{"karpenter.sh/do-not-disrupt": "true"})):
        summary = plan(tmp_path, [*NODES[:2], *web, old]).kubernetes
        assert not summary["drain"] and "Pod default/old, which is terminating" in summary["stay"]["n1"][0]
    assert not drained(tmp_path, [*NODES[:2], *web, terminating("n0", 3600, cpu=3)])
    assert drained(tmp_path, [NODES[0], ready(NODES[1], "Unknown"), *web, terminating("n1", 3600)]) == ["n1"]


def test_a_terminating_pod_repels_by_anti_affinity_but_counts_for_no_spread(tmp_path):
    old = terminating("n0", 3600, labels={"app": "web"})
    instance, _ = read(tmp_path, [*NODES, old, *with_pods(workload("web", affinity=avoiding(term("web"))), "n1")])
    assert allowed(instance, "web") == {"n1", "n2"}
    spread = workload("web", 2, topologySpreadConstraints=[skew("web", ZONE)])
    assert not pins(tmp_path, [node("n0", labels={ZONE: "a"}), NODES[1], old, *with_pods(spread, "n0 n1")])


def test_a_pending_pod_keeps_the_node_on_which_it_has_preempted(tmp_path):
    web, waiting = with_pods(workload("web"), "n1")
    waiting |= {"spec": waiting["spec"] | {"nodeName": None}, "status": {"nominatedNodeName": "n2"}}
    assert allowed(read(tmp_path, [*NODES, web, waiting])[0], "web") == {"n2"}


@pytest.mark.parametrize("inline", [False, True])
def test_a_pod_moves_only_to_nodes_with_its_csi_driver(tmp_path, inline):
    disk = {"csi": {"driver": "disk.example.org"}}
    spec = {"volumes": [{"name": "v", **disk}]} if inline else CLAIMING
    objects = [*NODES, *claim_and_volume(**disk), *with_pods(workload("web", **spec), "n1")]
    for having, expected in (("n1 n2", {"n1", "n2"}), ("", {"n1"})):
        drivers = {name: [{"name": "disk.example.org"}] * (name in having) for name in ("n0", "n1", "n2")}
        listed = [thing("storage.k8s.io/v1", "CSINode", name, spec={"drivers": own}) for name, own in drivers.items()]
        assert allowed(read(tmp_path, [*objects, *listed])[0], "web") == expected
    assert "no CSINodes" in read(tmp_path, objects)[1][0]


@pytest.mark.parametrize(("mode", "stays"), [("WaitForFirstConsumer", False), ("Immediate", True)])
def test_an_ephemeral_volume_must_be_made_where_the_pod_lands(tmp_path, mode, stays):
    disk = thing("storage.k8s.io/v1", "StorageClass", "disk", provisioner="p", volumeBindingMode=mode)
    volumes = [{"name": "v", "ephemeral": {"volumeClaimTemplate": {"spec": {"storageClassName": "disk"}}}}]
    assert bool(pins(tmp_path, [*NODES, disk, *with_pods(workload("web", volumes=volumes), "n1")])) == stays


def test_a_host_path_that_is_only_read_must_be_known_to_be_on_other_nodes(tmp_path):
    def mounting(path):
        mounts = {"volumeMounts": [{"name": "v", "readOnly": True}]}
        return {"containers": [container(cpu=1) | mounts], "volumes": [{"name": "v", "hostPath": {"path": path}}]}

    web = with_pods(workload("web", **mounting("/run/agent/api.sock")), "n1")
    assert "may lack" in pins(tmp_path, [*NODES, *web])["web-0"]
    assert not pins(tmp_path, [*NODES, *web, workload("agent", kind="DaemonSet", **mounting("/run/agent/"))])


def test_replicas_whose_volumes_are_unknown_do_not_join_each_other(tmp_path):
    assert not drained(tmp_path, [*NODES, *with_pods(workload("web", 2, **CLAIMING), "n1 n2")])


@pytest.mark.parametrize(("mode", "target", "cpu"), [("Initial", "3", 3), ("Recreate", "100m", 1), ("Off", "3", 1)])
def test_a_replacement_has_the_requests_that_its_vertical_autoscaler_recommends(tmp_path, mode, target, cpu):
    spec = {"targetRef": {"kind": "Deployment", "name": "web"}, "updatePolicy": {"updateMode": mode}}
    status = {"recommendation": {"containerRecommendations": [{"containerName": "main", "target": {"cpu": target}}]}}
    autoscaler = thing("autoscaling.k8s.io/v1", "VerticalPodAutoscaler", "web", spec=spec, status=status)
    instance, _ = read(tmp_path, [*NODES, autoscaler, *with_pods(workload("web"), "n1")])
    assert services(instance)["web"].resources["cpu"] == cpu


def test_no_pod_moves_to_a_node_with_a_soft_taint(tmp_path):
    soft = marked(node("n0", taints=[{"key": "reboot", "effect": "PreferNoSchedule"}]), **NEVER_DRAINED)
    objects = [soft, *NODES[1:], *with_pods(workload("web", 3), "n0 n1 n2")]
    result = plan(tmp_path, objects)
    assert counts(result.placement)["web", "n0"] == 1 and result.cost == 2
    assert drained(tmp_path, [node("n0", taints=soft["spec"]["taints"]), *objects[1:]])[0] == "n0"
    assert plan(tmp_path, objects, allow_soft_taints=True).cost == 1
    tolerant = workload("web", 3, tolerations=[{"key": "reboot", "operator": "Exists"}])
    assert plan(tmp_path, [soft, *NODES[1:], *with_pods(tolerant, "n0 n1 n2")]).cost == 1


def test_no_pod_moves_to_a_node_that_would_evict_it_after_a_time(tmp_path):
    tainted = node("n0", taints=[{"key": "maintenance", "effect": "NoExecute"}])
    for seconds, expected in ((None, {"n0", "n1", "n2"}), (60, {"n1", "n2"})):
        web = workload("web", tolerations=[{"key": "maintenance", "operator": "Exists", "tolerationSeconds": seconds}])
        assert allowed(read(tmp_path, [tainted, *NODES[1:], *with_pods(web, "n1")])[0], "web") == expected


def test_a_spread_that_honours_taints_needs_only_cordons(tmp_path):
    web = workload("web", 3, topologySpreadConstraints=[skew("web", HOSTNAME, nodeTaintsPolicy="Honor")])
    result = plan(tmp_path, [node("n0"), *NODES[1:], *with_pods(web, "n0 n1 n2")])
    assert result.cost == 1 and "until it is cordoned" in result.stricter[0] and "deleted" not in result.stricter[0]


def of_rollout(revision, nodes, version="argoproj.io/v1alpha1"):
    replica_set = workload(f"web-{revision}", len(nodes.split()), kind="ReplicaSet")
    owner = {"apiVersion": version, "kind": "Rollout", "name": "web", "controller": True}
    return with_pods(with_metadata(replica_set, ownerReferences=[owner], uid=revision), nodes)


def rollout(spec=(), **status):
    status = {"stableRS": "a", "currentPodHash": "a", **status}
    return thing("argoproj.io/v1alpha1", "Rollout", "web", spec=dict(spec), status=status)


def test_the_pods_of_an_argo_rollout_move_unless_it_is_updating_or_protected(tmp_path):
    objects = [*NODES, *of_rollout("a", "n0 n1")]
    assert drained(tmp_path, objects) == drained(tmp_path, [*objects, rollout(), *of_rollout("old", "")]) == ["n1"]
    for more in (of_rollout("b", "n2"), [rollout({"paused": True})], [rollout(currentPodHash="b")]):
        assert pins(tmp_path, [*objects, *more])["web-a-1"] == "a rollout is under way"
    assert "web-a-1" in pins(tmp_path, [*objects, marked(rollout(), **{"karpenter.sh/do-not-disrupt": "true"})])
    assert all("web-a-1" in pins(tmp_path, objects, keep=entry) for entry in ("web", "rollout/web", "default/web"))
    assert "its Rollout" in pins(tmp_path, [*NODES, *of_rollout("a", "n1", "other.io/v1")])["web-a-0"]
    assert "Add rs" in read(tmp_path, [*NODES, rollout()])[1][0]


def says(capsys, command):
    assert main(command.split()) == 0
    return " ".join("".join(capsys.readouterr()).split())


def test_an_argo_rollout_is_drained_but_never_rewritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "c.yaml", [*NODES, *of_rollout("a", "n0 n1")])
    says(capsys, "solve c.yaml -o plan.json --threads 1")
    assert "1 eviction" in says(capsys, "drain c.yaml plan.json -o drain.sh")
    said = says(capsys, "manifests c.yaml plan.json -o out.yaml")
    assert "Use bnp drain" in said and "Wrote 0 workloads" in said


def test_one_switch_leaves_single_replicas_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    objects = [*NODES, *with_pods(workload("one"), "n1"), *with_pods(workload("two", 2), "n0 n2")]
    assert plan(tmp_path, objects).kubernetes["gaps"] == ["Deployment default/one"]
    says(capsys, "solve cluster.yaml --keep-single-replicas -o plan.json --threads 1")
    summary = json.loads((tmp_path / "plan.json").read_text())["kubernetes"]
    assert not summary["gaps"] and "n1" in summary["stay"] and summary["settings"] == {"keep_single_replicas": True}
    says(capsys, "check cluster.yaml plan.json")


def test_the_summary_has_the_whole_bill_and_the_nodes_above_the_limit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    control = node("cp", taints=[{"key": "node-role.kubernetes.io/control-plane", "effect": "NoSchedule"}])
    save(tmp_path / "c.yaml", [control, *NODES[1:], *with_pods(workload("web", 3), "n1 n1 n1")])
    (tmp_path / "priced.toml").write_text('[kubernetes]\nmanifests = ["c.yaml"]\ndefault_price = 100')
    said = says(capsys, "solve priced.toml --max-utilisation cpu=0.6 --threads 1")
    assert "Cost before: 300 on 3 nodes. After: 200 on 2 nodes." in said and "optimal: cost 100" in said
    assert "Still above the limit" in said and "n1 (cpu 75%)" in said
