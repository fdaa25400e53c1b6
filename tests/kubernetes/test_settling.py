"""One odd pod never costs the plan for the rest."""

import random
from collections import Counter

import pytest

from benchmarks.kubernetes.objects import HOSTNAME, ZONE, avoiding, joining, node, pod, save, skew, term, workload
from bnp.kubernetes.plan.remarks import remarks
from tests.helpers.kubernetes import (
    current_counts,
    marked,
    outcomes,
    plan,
    read,
    running,
    services,
    thing,
    translated,
    with_pods,
)

NODES = [node(f"n{k}", labels={ZONE: zone}) for k, zone in enumerate("aab")]
REST = with_pods(workload("rest", 2), "n0 n1")
PROTECTED = {"karpenter.sh/do-not-disrupt": "true"}


def pending(name, **spec):
    return pod(name, **spec) | {"status": {"phase": "Pending"}}


@pytest.mark.parametrize(
    ("odd", "left", "cost"),
    [
        ([pending("p", cpu=64)], {"Pod default/p": 1}, 1),
        ([pending("p", nodeSelector={ZONE: "c"})], {"Pod default/p": 1}, 1),
        ([pending("p", affinity=joining(term("nobody")))], {"Pod default/p": 1}, 1),
        ([pending("p", resourceClaims=[{"name": "card"}])], {"Pod default/p": 1}, 1),
        (with_pods(workload("x", 5, affinity=avoiding(term("x"))), "n0 n1 n2"), {"Deployment default/x": 2}, 3),
        (with_pods(workload("x", 9, cpu=3), "n2"), {"Deployment default/x": 6}, 3),
        (with_pods(workload("x", nodeSelector={ZONE: "c"}), "n0"), {}, 1),
        (with_pods(workload("x", affinity=joining(term("nobody"))), "n0"), {}, 1),
        (with_pods(workload("x", 4, affinity=avoiding(term("x"))), "n0 n0 n1 n2"), {}, 3),
        (
            [
                workload("d", kind="DaemonSet", cpu=0),
                *with_pods(workload("x", topologySpreadConstraints=[skew("d")]), "n0"),
            ],
            {},
            1,
        ),
    ],
)
def test_the_rest_is_planned(tmp_path, odd, left, cost):
    result = plan(tmp_path, [*NODES, *REST, *odd])
    assert (result.kubernetes["left_pending"], result.cost) == (left, cost)
    assert any("default/x" in each or "default/p" in each for each in read(tmp_path, [*NODES, *REST, *odd])[1])


def test_a_pod_stays_on_a_cordoned_node_that_has_its_volume(tmp_path):
    only_there = {"nodeSelectorTerms": [{"matchExpressions": [{"key": HOSTNAME, "operator": "In", "values": ["n2"]}]}]}
    volume = thing("v1", "PersistentVolume", "p", spec={"nodeAffinity": {"required": only_there}})
    claim = thing("v1", "PersistentVolumeClaim", "c", spec={"volumeName": "p"})
    db = with_pods(workload("db", volumes=[{"name": "v", "persistentVolumeClaim": {"claimName": "c"}}]), "n2")
    result = plan(tmp_path, [*NODES[:2], node("n2", unschedulable=True), *REST, *db, volume, claim])
    assert result.cost == 2 and "Deployment default/db" in result.kubernetes["stay"]["n2"][0]


def test_a_pending_pod_gets_the_room_that_moving_others_makes(tmp_path):
    result = plan(tmp_path, [*NODES[:2], *REST, pending("p", cpu=4), pending("giant", cpu=5)])
    assert "default/p" in result.placement and result.kubernetes["left_pending"] == {"Pod default/giant": 1}


def test_a_workload_that_is_not_in_the_cluster_yet_must_fit(tmp_path):
    assert not outcomes(read(tmp_path, [*NODES, *REST, workload("new", cpu=5)])[0])
    from_elsewhere = with_pods(workload("old", cpu=5), "gone")
    from_elsewhere[0]["metadata"]["uid"] = "1"
    assert not outcomes(read(tmp_path, [*NODES, *from_elsewhere])[0])


def test_a_stateful_set_keeps_its_ordinals_around_a_pod_that_is_left_out(tmp_path):
    db = workload("db", 3, kind="StatefulSet", affinity=avoiding(term("db")))
    db["spec"]["podManagementPolicy"] = "Parallel"
    instance, _ = read(tmp_path, [*NODES[:2], db, *running(db, "n0", "n0", "n1")[::2]])
    assert {name: each.current for name, each in services(instance).items()} == {"db#1": "n0", "db#3": "n1"}


def over_nodes(replicas, **more):
    return workload("web", replicas, topologySpreadConstraints=[skew("web", HOSTNAME)], **more)


@pytest.mark.parametrize(("cpu", "counts"), [("500m", [5]), (1, [2, 3]), (2, [1, 2, 2]), (3, [1] * 5)])
def test_nodes_that_are_removed_are_no_domains_of_a_spread(tmp_path, cpu, counts):
    result = plan(tmp_path, [*(node(f"n{k}") for k in range(5)), *with_pods(over_nodes(5, cpu=cpu), "n0 n1 n2 n3 n4")])
    assert sorted(Counter(result.placement["default/web"].values()).values()) == counts
    assert ("must be deleted" in result.stricter[0]) == (len(counts) < 5)


def test_a_node_that_stays_without_the_pods_holds_their_spread_apart(tmp_path):
    control = node("c", taints=[{"key": "node-role.kubernetes.io/control-plane", "effect": "NoSchedule"}])
    result = plan(tmp_path, [*NODES, control, *with_pods(over_nodes(3), "n0 n1 n2")])
    assert result.cost == 3 and not result.stricter


def random_cluster(seed):
    """Pods run anywhere, whatever their rules and the room, and some are missing."""
    draw = random.Random(seed)
    nodes = [
        node(f"n{k}", draw.choice([2, 4]), labels={ZONE: draw.choice("ab")}, unschedulable=draw.random() < 0.2)
        for k in range(3)
    ]
    objects, protected = [*nodes], Counter()
    for name, size in zip("xyz", draw.choice([(3, 2), (4,), (2, 2, 1)]), strict=False):
        picked = term(draw.choice([name, name, "x", "y"]), draw.choice([HOSTNAME, ZONE]))
        spreads = [
            {"topologySpreadConstraints": [skew(name, whenUnsatisfiable=when) | picked]}
            for when in ("DoNotSchedule", "ScheduleAnyway")
        ]
        rule = draw.choice([{}, {"affinity": avoiding(picked)}, {"affinity": joining(picked)}, *spreads])
        made = workload(name, size, kind=draw.choice(["Deployment", "StatefulSet"]), cpu=draw.choice([1, 1, 2]), **rule)
        objects.append(made)
        for each in running(made, *(f"n{draw.randrange(3)}" for _ in range(draw.randint(1, size)))):
            objects.append(marked(each, **PROTECTED) if (is_protected := draw.random() < 0.25) else each)
            protected[name, each["spec"]["nodeName"]] += is_protected
    return objects, +protected


def test_any_running_cluster_has_a_plan_and_every_plan_keeps_the_protected_pods(tmp_path):
    tally = Counter()
    for seed in range(150):
        objects, protected = random_cluster(seed)
        translation, said = translated(save(tmp_path / "cluster.yaml", objects))
        found = outcomes(translation.instance)
        assert found and all(protected <= Counter(dict(each)) for each in found), seed
        assert current_counts(translation.instance).total() == sum(each["kind"] == "Pod" for each in objects), seed
        tally.update(word for word in ("left pending", "must move", "keeps every rule") if word in str(said))
        tally["choice"] += len(found) > 1
    assert len(tally) == 4 and min(tally.values()) > 15, tally


def test_remarks_speak_of_pins_taints_and_selectors(tmp_path):
    tainted = node("t", taints=[{"key": "gpu", "effect": "NoSchedule"}])
    objects = [*NODES, tainted, *with_pods(workload("web", nodeSelector={ZONE: "a"}), "n0"), pod("bare", nodeName="n1")]
    translation, _ = translated(save(tmp_path / "cluster.yaml", objects))
    placement = {"default/bare": {"bare": "n1"}, "default/web": {"web#1": "n1"}}
    assert remarks(translation, placement, None, None, "n1") == ["Pod default/bare: no controller would replace it."]
    assert "stays on n1" in remarks(translation, placement, "default/bare", "bare", "n0")[0]
    selector, taint = remarks(translation, placement, "default/web", "web#1", "t")
    assert "node selector" in selector and "taint gpu" in taint
    assert not remarks(translation, placement, "default/web", "web", "n0")
