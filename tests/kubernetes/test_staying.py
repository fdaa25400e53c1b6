"""What an operator has protected stays, and so does what bnp could not move safely."""

import pytest

import bnp
from benchmarks.kubernetes.objects import REQUIRED, ZONE, container, joining, node, pod, term, workload
from tests.helpers.kubernetes import (
    allowed,
    budget,
    marked,
    pins,
    plan,
    read,
    ready,
    running,
    services,
    thing,
    with_pods,
)

NODES = [node(f"n{k}", labels={ZONE: zone}) for k, zone in enumerate("aab")]
WEB = workload("web", 3)
PODS = running(WEB, "n0", "n1", "n2")
EVERY = {"web-0", "web-1", "web-2"}
EVICT = "cluster-autoscaler.kubernetes.io/safe-to-evict"
CONTROL = "node-role.kubernetes.io/control-plane"


@pytest.mark.parametrize(
    ("kind", "key", "value", "stays"),
    [
        ("annotations", EVICT, "false", True),
        ("annotations", EVICT, "on-completion", True),
        ("annotations", EVICT, "true", False),
        ("annotations", "karpenter.sh/do-not-disrupt", "true", True),
        ("annotations", "karpenter.sh/do-not-disrupt", True, True),
        ("annotations", "karpenter.sh/do-not-disrupt", "false", False),
        ("annotations", "karpenter.sh/do-not-evict", "true", True),
        ("annotations", "descheduler.alpha.kubernetes.io/prefer-no-eviction", "", True),
        ("labels", "spotinst.io/restrict-scale-down", "true", True),
    ],
)
def test_a_mark_protects_a_pod_or_all_pods_of_a_workload(tmp_path, kind, key, value, stays):
    found = pins(tmp_path, [*NODES, WEB, marked(PODS[0], kind, **{key: value}), *PODS[1:]])
    assert found.keys() == ({"web-0"} if stays else set()) and all(key in reason for reason in found.values())
    by_template = WEB | {"spec": WEB["spec"] | {"template": marked(WEB["spec"]["template"], kind, **{key: value})}}
    for whole in (by_template, marked(WEB, kind, **{key: value})):
        assert pins(tmp_path, [*NODES, whole, *PODS]).keys() == (EVERY if stays else set())


def test_the_replicas_beside_a_pinned_one_are_still_one_service(tmp_path):
    objects = [*NODES, WEB, marked(PODS[0], **{EVICT: "false"}), *PODS[1:]]
    found = {
        name: (each.names, each.current, each.nodes) for name, each in services(read(tmp_path, objects)[0]).items()
    }
    assert found == {"web": (("web#1", "web#2"), ("n1", "n2"), None), "web#3": (("web#3",), "n0", ("n0",))}
    assert plan(tmp_path, objects).kubernetes["drain"] == ["n1", "n2"]


def test_a_protected_pod_stays_although_it_breaks_a_rule(tmp_path):
    cordoned = node("n0", unschedulable=True)
    result = plan(tmp_path, [cordoned, *NODES[1:], WEB, marked(PODS[0], **{EVICT: "false"}), *PODS[1:]])
    assert list(result.placement["default/web"].values()).count("n0") == 1 and result.cost == 2


@pytest.mark.parametrize(
    ("limit", "stays"),
    [
        ({"maxUnavailable": 0}, True),
        ({"maxUnavailable": "0%"}, True),
        ({"minAvailable": 3}, True),
        ({"minAvailable": 5}, True),
        ({"minAvailable": "67%"}, True),
        ({}, True),
        ({"minAvailable": "66%"}, False),
        ({"minAvailable": 2}, False),
        ({"maxUnavailable": "1%"}, False),
        ({"maxUnavailable": 0, "selector": {}}, True),
        ({"maxUnavailable": 0, "selector": None}, False),
        ({"maxUnavailable": 0, "selector": {"matchExpressions": [{"key": "app", "operator": "Exists"}]}}, True),
    ],
)
def test_pods_stay_whose_budget_never_allows_an_eviction(tmp_path, limit, stays):
    found = pins(tmp_path, [*NODES, WEB, *PODS, budget("web", **limit)])
    assert found == dict.fromkeys(EVERY if stays else (), "its disruption budget web never allows an eviction")


def test_a_budget_counts_all_workloads_that_it_selects_in_its_own_namespace(tmp_path):
    team = [each for name in "xy" for each in with_pods(workload(name, labels={"team": "t"}), "n0")]
    shared = budget("", "team", minAvailable=1, selector={"matchLabels": {"team": "t"}})
    assert not pins(tmp_path, [*NODES, *team, shared])
    assert pins(tmp_path, [*NODES, *team[:2], shared]).keys() == {"x-0"}
    shared["metadata"]["namespace"] = "other"
    assert not pins(tmp_path, [*NODES, *team[:2], shared])


def test_two_budgets_or_a_used_up_one_forbid_eviction_too(tmp_path):
    loose = budget("web", maxUnavailable=1)
    assert (
        "two disruption budgets"
        in pins(tmp_path, [*NODES, WEB, *PODS, loose, budget("web", "b", minAvailable=1)])["web-0"]
    )
    assert (
        "until more pods are ready" in pins(tmp_path, [*NODES, WEB, ready(PODS[0], False), *PODS[1:], loose])["web-1"]
    )
    with pytest.raises(bnp.InputError, match=r"spec.minAvailable: expected a whole number, or a percentage"):
        read(tmp_path, [*NODES, budget("web", minAvailable="half")])


def test_the_last_ready_pod_of_several_stays(tmp_path):
    pods = [ready(each, number == 1) for number, each in enumerate(PODS)]
    assert pins(tmp_path, [*NODES, WEB, *pods]) == {"web-1": "it is the only ready pod of several"}


@pytest.mark.parametrize(
    "special",
    [
        node("n0", labels={CONTROL: ""}),
        node("n0", labels={"node-role.kubernetes.io/master": "true"}),
        node("n0", taints=[{"key": CONTROL, "effect": "NoSchedule"}]),
        node("n0", labels={"eks.amazonaws.com/compute-type": "fargate"}),
        node("n0", taints=[{"key": "virtual-kubelet.io/provider", "value": "x", "effect": "NoSchedule"}]),
        marked(node("n0"), **{"cluster-autoscaler.kubernetes.io/scale-down-disabled": "true"}),
        marked(node("n0"), **{"karpenter.sh/do-not-disrupt": "true"}),
    ],
)
@pytest.mark.parametrize("nodes", ["n0 n1", "n1 n1"])
def test_some_nodes_are_never_offered_for_removal(tmp_path, special, nodes):
    result = plan(tmp_path, [special, node("n1", 8), *with_pods(workload("web", 2, cpu=3), nodes)])
    assert "n0" in result.kubernetes["stay"] and not result.kubernetes["drain"] + result.kubernetes["empty"]


def test_the_control_plane_is_known_by_its_static_pods_and_used_only_if_it_has_no_taint(tmp_path):
    server = marked(pod("kube-apiserver-n0", nodeName="n0"), **{"kubernetes.io/config.mirror": "1"})
    assert plan(tmp_path, [*NODES[:2], server, *with_pods(workload("web"), "n1")]).kubernetes["drain"] == ["n1"]
    tainted = node("n0", taints=[{"key": CONTROL, "effect": "NoSchedule"}])
    bold = workload("web", tolerations=[{"key": CONTROL, "operator": "Exists"}])
    assert allowed(read(tmp_path, [tainted, NODES[1], *with_pods(bold, "n1")])[0], "web") == {"n1"}


def test_a_virtual_node_takes_no_other_pod_and_new_pods_for_it_get_no_place(tmp_path):
    virtual = node("v", 1000, labels={"type": "virtual-kubelet"})
    burst = workload("burst", nodeSelector={"type": "virtual-kubelet"})
    instance, said = read(tmp_path, [virtual, NODES[0], workload("web"), burst])
    assert allowed(instance, "web") == {"n0"} and "burst" not in services(instance) and "virtual nodes" in said[0]


@pytest.mark.parametrize(
    "going",
    [
        node("n0") | {"metadata": node("n0")["metadata"] | {"deletionTimestamp": "2026-01-01T00:00:00Z"}},
        node("n0", taints=[{"key": "ToBeDeletedByClusterAutoscaler", "effect": "NoSchedule"}]),
        node("n0", taints=[{"key": "karpenter.sh/disrupted", "effect": "NoSchedule"}]),
        ready(node("n0"), "Unknown"),
    ],
)
def test_a_node_that_is_going_takes_no_pod_whatever_it_tolerates(tmp_path, going):
    instance, said = read(tmp_path, [going, NODES[1], workload("web", tolerations=[{"operator": "Exists"}])])
    assert allowed(instance, "web") == {"n1"} and said[0].endswith("take no pod: n0")


def on_host(mount=(), **path):
    mounts = {"volumeMounts": [{"name": "v", "mountPath": "/v", **dict(mount)}]}
    return {"containers": [container(cpu=1) | mounts], "volumes": [{"name": "v", "hostPath": {"path": "/v", **path}}]}


@pytest.mark.parametrize(
    ("spec", "marks", "stays"),
    [
        (on_host(), {}, True),
        (on_host() | {"initContainers": on_host()["containers"], "containers": [container(cpu=1)]}, {}, True),
        (on_host({"readOnly": True}, path="/etc/localtime"), {}, False),
        (on_host(type="CharDevice", path="/sys/x"), {}, False),
        (on_host(), {EVICT: "true"}, False),
        (on_host(), {f"{EVICT}-local-volumes": "u, v"}, False),
        (on_host() | {"volumes": [{"name": "v", "emptyDir": {}}]}, {}, False),
        (on_host() | {"volumes": [{"name": "v", "persistentVolumeClaim": {"claimName": "c"}}]}, {}, True),
    ],
)
def test_a_pod_stays_with_the_data_that_it_writes_to_its_node(tmp_path, spec, marks, stays):
    made, only = with_pods(workload("db", **spec), "n1")
    claim = thing("v1", "PersistentVolumeClaim", "c", spec={"volumeName": "p"})
    volume = thing("v1", "PersistentVolume", "p", spec={"hostPath": {"path": "/v"}})
    found = pins(tmp_path, [*NODES, made, marked(only, **marks), claim, volume])
    assert found == ({"db-0": "it writes to a hostPath volume"} if stays else {})


def test_pods_stay_where_an_eviction_would_not_move_them(tmp_path):
    claim = thing("v1", "PersistentVolumeClaim", "c", spec={"accessModes": ["ReadWriteOnce"]})
    for spec, reason in (
        ({"tolerations": [{"operator": "Exists"}]}, "tolerates a cordon"),
        ({"affinity": joining(term("web"))}, "pod affinity would bring"),
        ({"volumes": [{"name": "v", "persistentVolumeClaim": {"claimName": "c"}}]}, "shares a ReadWriteOnce"),
    ):
        found = pins(tmp_path, [*NODES, claim, *with_pods(workload("web", 2, **spec), "n0 n0")])
        assert len(found) == 2 and reason in found["web-1"]


def test_a_workload_stays_during_a_rollout_with_its_surplus(tmp_path):
    (new,) = running(WEB, "n2")
    new = marked(new, "labels", **{"pod-template-hash": "77b"})
    new["metadata"] |= {"name": "web-new", "ownerReferences": [{"kind": "ReplicaSet", "name": "web-77b"}]}
    assert pins(tmp_path, [*NODES, WEB, *PODS, new]) == dict.fromkeys({*EVERY, "web-new"}, "a rollout is under way")
    for updated, stays in (({}, True), ({"updatedReplicas": 3}, False)):
        status = {"observedGeneration": 2, "replicas": 3, **updated}
        assert bool(pins(tmp_path, [*NODES, WEB | {"status": status}, *PODS])) == stays
    db = workload("db", kind="StatefulSet") | {"status": {"updateRevision": "db-2"}}
    for revision, stays in (("db-1", True), ("db-2", False)):
        only = marked(running(db, "n0")[0], "labels", **{"controller-revision-hash": revision})
        assert bool(pins(tmp_path, [*NODES, db, only])) == stays


@pytest.mark.parametrize(
    ("owner", "labels", "is_own"),
    [
        ("web-canary", {"app": "canary"}, False),
        ("web-canary", {"app": "web"}, False),
        ("web-canary", {}, False),
        ("web-5d8f7", {}, True),
        ("web-5d8f7", {"app": "other", "pod-template-hash": "5d8f7"}, False),
        ("web-5d8f7", {"app": "web", "rollouts-pod-template-hash": "5d8f7"}, False),
        ("web-5d8f7", {"app": "web", "pod-template-hash": "5d8f7"}, True),
    ],
)
def test_a_pod_belongs_to_a_deployment_only_by_name_hash_and_labels(tmp_path, owner, labels, is_own):
    found = pod("p", nodeName="n0")
    found["metadata"] |= {"labels": labels, "ownerReferences": [{"kind": "ReplicaSet", "name": owner}]}
    assert bool(pins(tmp_path, [*NODES, WEB, found])) != is_own


def test_what_admission_gave_to_running_pods_counts_for_the_next(tmp_path):
    nodes = [*NODES, node("n3", labels={ZONE: "b"}, taints=[{"key": "team", "effect": "NoSchedule"}])]
    in_b = {"nodeSelectorTerms": [{"matchExpressions": [{"key": ZONE, "operator": "In", "values": ["b"]}]}]}
    for added, expected in (
        ({"nodeSelector": {ZONE: "b"}}, {"n2"}),
        ({"affinity": {"nodeAffinity": {REQUIRED: in_b}}}, {"n2"}),
        ({"nodeSelector": {ZONE: "b"}, "tolerations": [{"key": "team", "operator": "Exists"}]}, {"n2", "n3"}),
    ):
        instance, _ = read(tmp_path, [*nodes, workload("web"), *running(workload("web", **added), "n2")])
        assert allowed(instance, "web") == expected and not instance.stricter


@pytest.mark.parametrize("key", ["kubernetes.io/os", "kubernetes.io/arch", "beta.kubernetes.io/arch"])
def test_a_running_pod_keeps_its_platform_unless_its_rules_name_another(tmp_path, key):
    nodes = [node(f"n{k}", labels={key: value}) for k, value in enumerate("xxyz")]

    def reach(operator, *values):
        terms = [{"matchExpressions": [{"key": key, "operator": operator, "values": list(values)}]}]
        web = workload("web", affinity={"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": terms}}})
        return allowed(read(tmp_path, [*nodes, *with_pods(web, "n0")])[0], "web")

    assert allowed(read(tmp_path, [*nodes, *with_pods(workload("web"), "n0")])[0], "web") == {"n0", "n1"}
    assert (reach("In", "x", "y"), reach("NotIn", "z")) == ({"n0", "n1", "n2"}, {"n0", "n1"})


def test_a_pod_that_states_its_operating_system_keeps_to_it(tmp_path):
    nodes = [node("n0"), node("w", labels={"kubernetes.io/os": "windows"})]
    assert allowed(read(tmp_path, [*nodes, workload("web", os={"name": "windows"})])[0], "web") == {"w"}


@pytest.mark.parametrize(
    ("kind", "disk", "shared_to_read"),
    [
        ("iscsi", {"iqn": "iqn.x", "lun": 0}, True),
        ("gcePersistentDisk", {"pdName": "d"}, True),
        ("rbd", {"monitors": ["m:1"], "image": "i"}, True),
        ("awsElasticBlockStore", {"volumeID": "d"}, False),
    ],
)
def test_pods_that_name_one_disk_avoid_each_other(tmp_path, kind, disk, shared_to_read):
    for modes, apart in (((False, True), True), ((True, True), not shared_to_read)):
        volumes = ([{"name": "v", kind: disk | {"readOnly": mode}}] for mode in modes)
        instance, _ = read(
            tmp_path, [*NODES, *(workload(name, volumes=each) for name, each in zip("xy", volumes, strict=True))]
        )
        assert bnp.check(instance, {"default/x": {"x#1": "n0"}, "default/y": {"y#1": "n0"}}).ok != apart


@pytest.mark.parametrize("provisioner", ["ebs.csi.aws.com", "kubernetes.io/aws-ebs"])
def test_a_node_attaches_only_so_many_volumes(tmp_path, provisioner):
    drivers = [{"name": "ebs.csi.aws.com", "allocatable": {"count": 3}}]
    limits = [thing("storage.k8s.io/v1", "CSINode", name, spec={"drivers": drivers}) for name in ("n0", "n1")]
    limits.append(thing("storage.k8s.io/v1", "CSINode", "n2", spec={"drivers": [{"name": "ebs.csi.aws.com"}]}))
    disk = thing("storage.k8s.io/v1", "StorageClass", "disk", provisioner=provisioner)
    claim = {"metadata": {"name": "data"}, "spec": {"storageClassName": "disk"}}
    db = workload("db", 2, kind="StatefulSet", volumes=[{"name": "v", "ephemeral": {"volumeClaimTemplate": claim}}])
    db["spec"]["volumeClaimTemplates"] = [claim]
    instance, _ = read(tmp_path, [*NODES, *limits, disk, db])
    verdicts = [
        bnp.check(instance, {"default/db": {"db#1": a, "db#2": b}}).ok
        for a, b in (("n0", "n0"), ("n0", "n1"), ("n2", "n2"))
    ]
    assert verdicts == [False, True, True]
