"""Nodes, workloads and running pods become an instance."""

import json
from fractions import Fraction

import pytest
import yaml

import bnp
from benchmarks.kubernetes.objects import REQUIRED, ZONE, container, node, pod, save, skew, term, workload
from bnp.kubernetes.applying.output import as_yaml
from bnp.kubernetes.parsing.syntax import parse
from tests.helpers.kubernetes import allowed, current_counts, read, running, services, translated

NODES = [node(f"n{k}", labels={ZONE: zone}) for k, zone in enumerate("aab")]


def test_each_node_costs_one_and_each_workload_is_an_application(tmp_path):
    instance, said = read(tmp_path, [*NODES, workload("web", 3, cpu="250m"), pod("lone"), workload("idle", 0)])
    assert [(each.name, each.fixed_cost, each.cost) for each in instance.network.nodes] == [
        (f"n{k}", 1, 0) for k in range(3)
    ]
    assert instance.network.nodes[0].resources == {"cpu": 4, "memory": 2**34, "pods": 110}
    assert [(each.name, each.services[0].names) for each in instance.applications] == [
        ("default/lone", ("lone",)),
        ("default/web", ("web#1", "web#2", "web#3")),
    ]
    assert services(instance)["web"].resources == {"cpu": Fraction(1, 4), "memory": 2**30, "pods": 1}
    assert not (said or instance.network.links or instance.stricter)


def test_lists_folders_and_json_all_give_the_same_instance(tmp_path):
    made = [workload("web", 2), workload("db", kind="StatefulSet")]
    expected, _ = read(tmp_path, [*NODES, *made])
    folder = tmp_path / "shop"
    (folder / "deep").mkdir(parents=True)
    bare = [{key: part for key, part in each.items() if key not in ("kind", "apiVersion")} for each in NODES]
    (tmp_path / "nodes.json").write_text(json.dumps({"kind": "NodeList", "apiVersion": "v1", "items": bare}), "utf-16")
    (folder / "deep" / "web.YML").write_bytes(
        b"\xef\xbb\xbf---\r\n# none\r\n---\r\n" + yaml.dump(made[0]).replace("\n", "\r\n").encode()
    )
    (folder / "db.json").write_text(json.dumps(made[1], indent="\t") + '\n{"apiVersion": "v1", "kind": "Service"}')
    for name, text in {
        "plan.json": '{"placement": {}}',
        ".hidden.yaml": "[",
        "notes.txt": "[",
    }.items():
        (folder / name).write_text(text)
    assert bnp.read(tmp_path / "nodes.json", folder) == expected
    assert (
        bnp.read(save(tmp_path / "list.txt", [{"apiVersion": "v1", "kind": "List", "items": [*made, *NODES]}]))
        == expected
    )

    (folder / "Chart.yaml").write_text("apiVersion: v2\nname: shop\n")
    (folder / "none.yaml").write_text("\n")
    assert translated(tmp_path / "nodes.json", folder)[1] == [
        f"passed over {folder / 'Chart.yaml'}: no Kubernetes object",
        f"passed over {folder / 'none.yaml'}: the file is empty",
    ]
    assert translated(tmp_path / "nodes.json")[1] == [f"{tmp_path / 'nodes.json'}: there are no pods to place"]


def test_scalars_aliases_and_merges():
    assert parse("a: &x {k: 1, m: 2}\nb: {<<: *x, k: 3}")[0]["b"] == {"k": 3, "m": 2}
    assert parse("on: 1\non: 1") == [{"on": 1}]
    found = parse("[yes, 'yes', 0644, 12:30, 2024-01-01, !!str 5, ~]")
    assert found == [[True, "yes", 420, "12:30", "2024-01-01", "5", None]]
    disputed = '---\n- y\n- 1e3\n- 1.10\n- "y"\n'
    assert as_yaml(parse(disputed)) == disputed


@pytest.mark.parametrize(
    ("resource", "written", "amount"),
    [
        ("cpu", "100m", Fraction(1, 10)),
        ("cpu", 0.1, Fraction(1, 10)),
        ("cpu", "5.", 5),
        ("cpu", "1n", Fraction(1, 1000)),
        ("memory", "1.5Gi", 3 * 2**29),
        ("memory", "129M", 129_000_000),
        ("memory", "12E3", 12_000),
        ("memory", "1E", 10**18),
        ("memory", "400m", 1),
        ("memory", 2**53 + 1, 2**53 + 1),
    ],
)
def test_quantities(tmp_path, resource, written, amount):
    asking = {"name": "main", "resources": {"requests": {resource: written}}}
    instance, _ = read(tmp_path, [NODES[0], pod("p", containers=[asking])])
    assert services(instance)["p"].resources == {resource: amount, "pods": 1}


SIDECAR = container("side", cpu=1) | {"restartPolicy": "Always"}
LIMITED = {"name": "main", "resources": {"limits": {"cpu": "3"}}}


@pytest.mark.parametrize(
    ("spec", "cpu"),
    [
        ({"containers": [LIMITED, container(cpu=1)]}, 4),
        ({"initContainers": [container(cpu=5), container(cpu=3)]}, 5),
        ({"initContainers": [SIDECAR]}, 3),
        ({"initContainers": [SIDECAR, container(cpu=5)]}, 6),
        ({"initContainers": [container(cpu=5), SIDECAR]}, 5),
        ({"resources": {"requests": {"cpu": 7}}, "overhead": {"cpu": 1}}, 8),
        ({"resources": {"limits": {"cpu": 7}}}, 2),
        ({"resources": {"limits": {"cpu": 7}}, "containers": [container()]}, 7),
    ],
)
def test_request_arithmetic(tmp_path, spec, cpu):
    instance, _ = read(tmp_path, [NODES[0], workload("w", cpu=2, **spec)])
    assert services(instance)["w"].resources["cpu"] == cpu


@pytest.mark.parametrize(("wanted", "reason", "cpu"), [(1, "Deferred", 2), (3, "Deferred", 3), (9, "Infeasible", 2)])
def test_a_pod_that_is_being_resized_holds_the_larger_request(tmp_path, wanted, reason, cpu):
    status = {"containerStatuses": [container(cpu=2)], "conditions": [{"type": "PodResizePending", "reason": reason}]}
    instance, _ = read(tmp_path, [NODES[0], pod("p", cpu=wanted, nodeName="n0") | {"status": status}])
    assert services(instance)["p"].resources["cpu"] == cpu


def test_a_resource_that_no_node_has_is_zero_there(tmp_path):
    instance, _ = read(tmp_path, [NODES[0], pod("p", containers=[container(**{"example.com/card": 1})])])
    assert instance.network.nodes[0].resources["example.com/card"] == 0


def test_daemons_take_their_room_once_and_are_no_services(tmp_path):
    agent = workload("agent", kind="DaemonSet", cpu=1, nodeSelector={ZONE: "a"})
    nodes = [NODES[0], node("n1", labels={ZONE: "a"}, unschedulable=True), NODES[2]]
    unlisted = running(workload("other", kind="DaemonSet", cpu="500m"), "n2")
    instance, _ = read(tmp_path, [*nodes, agent, *running(agent, "n0"), *unlisted])
    assert [(each.resources["cpu"], each.resources["pods"]) for each in instance.network.nodes] == [
        (3, 109),
        (3, 109),
        (3.5, 109),
    ]
    assert not instance.applications


def test_running_pods_are_current_or_else_fixed(tmp_path):
    web, db = workload("web", 3), workload("db", 2, kind="StatefulSet")
    db["spec"]["podManagementPolicy"] = "Parallel"
    done, leaving, *pods = running(web, "n0", "n0", "n2", "n1", "gone")
    done["status"], leaving["metadata"]["deletionTimestamp"] = {"phase": "Succeeded"}, "2026-01-01T00:00:00Z"
    replica_set = workload("web-5d8f7", 3, kind="ReplicaSet")
    replica_set["metadata"]["ownerReferences"] = [{"kind": "Deployment", "name": "web"}]
    stray, lookalike = running(workload("stray"), "n2"), pod("twin", labels={"app": "web"}, nodeName="n0")
    for extra in ([], [replica_set]):
        objects = [*NODES, web, db, done, leaving, *pods, running(db, "n0", "n1")[1], *stray, lookalike, *extra]
        instance, said = read(tmp_path, objects)
        found = {name: (each.current, each.nodes) for name, each in services(instance).items()}
        assert found == {
            "web": (("n1", "n2"), None),
            "db": ((None, "n1"), None),
            "stray-0": ("n2", ("n2",)),
            "twin": ("n0", ("n0",)),
        }
        assert len(said) == 2 and "gone" in said[0] and "ReplicaSet stray-5d8f7" in said[1]


def test_an_injected_sidecar_counts(tmp_path):
    web = workload("web")
    (injected,) = running(workload("web", containers=[container(cpu=1), container("proxy", cpu="100m")]), "n0")
    instance, said = read(tmp_path, [*NODES, web, injected])
    assert services(instance)["web"].resources["cpu"] == Fraction(11, 10) and "more than their template" in said[0]


def test_bound_pods_may_overfill_their_node(tmp_path):
    instance, said = read(tmp_path, [*NODES, pod("big", cpu=5, nodeName="n0")])
    assert bnp.check(instance, {"default/big": {"big": "n0"}}) and "Node n0" in said[0]


@pytest.mark.parametrize(
    ("spec", "status", "pods"),
    [
        ({}, {}, 3),
        ({"completions": 2}, {}, 2),
        ({"completions": 5}, {"succeeded": 4}, 1),
        ({"suspend": True}, {}, 0),
        ({}, {"conditions": [{"type": "Failed", "status": "True"}]}, 0),
    ],
)
def test_a_job_needs_room_for_the_pods_that_run_at_once(tmp_path, spec, status, pods):
    job = workload("job", 3, kind="Job") | {"status": status}
    job["spec"] |= spec
    assert sum(each.count for each in services(read(tmp_path, [*NODES, job])[0]).values()) == pods


def test_a_job_that_has_begun_stays(tmp_path):
    job = workload("job", kind="Job")
    assert allowed(read(tmp_path, [*NODES, job, *running(job, "n1")])[0], "job") == {"n1"}


def test_pods_leave_a_cordoned_node(tmp_path):
    web = workload("web")
    instance, said = read(tmp_path, [node("n0", unschedulable=True), NODES[1], web, *running(web, "n0")])
    assert allowed(instance, "web") == {"n1"} and current_counts(instance) == {("web", "n0"): 1}
    assert said == [f"stricter rule: {instance.stricter[0]}"] and "must move" in said[0]


def test_a_warning_says_why_no_node_is_left(tmp_path):
    instance, said = read(tmp_path, [*NODES, workload("web", nodeSelector={ZONE: "c"})])
    assert not allowed(instance, "web")
    assert said == ["no node can take Deployment default/web: none matches its node selector and affinity"]


def stateful_set():
    db = workload("db", 2, kind="StatefulSet")
    db["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "data"}, "spec": {"storageClassName": "disk"}}]
    return db


def volume_in(zone, claim):
    terms = [{"matchExpressions": [{"key": ZONE, "operator": "In", "values": [zone]}]}]
    return [
        {
            "apiVersion": "v1",
            "kind": "PersistentVolumeClaim",
            "metadata": {"name": claim},
            "spec": {"volumeName": zone},
        },
        {
            "apiVersion": "v1",
            "kind": "PersistentVolume",
            "metadata": {"name": zone},
            "spec": {"nodeAffinity": {"required": {"nodeSelectorTerms": terms}}},
        },
    ]


def test_each_replica_of_a_stateful_set_keeps_to_its_volume(tmp_path):
    instance, said = read(
        tmp_path, [*NODES, stateful_set(), *volume_in("b", "data-db-0"), *volume_in("a", "data-db-1")]
    )
    assert (allowed(instance, "db#1"), allowed(instance, "db#2"), said) == ({"n2"}, {"n0", "n1"}, [])


def test_without_its_volume_a_running_pod_stays_and_a_new_one_is_refused(tmp_path):
    instance, _ = read(tmp_path, [*NODES, stateful_set(), *running(stateful_set(), "n1")])
    assert (allowed(instance, "db#1"), len(allowed(instance, "db#2"))) == ({"n1"}, 3) and "pv,pvc" in instance.stricter[
        0
    ]
    with pytest.raises(bnp.InputError, match='the claim "data-db-0" is bound to "b", which the input lacks'):
        read(tmp_path, [*NODES, stateful_set(), volume_in("b", "data-db-0")[0]])


def test_a_new_volume_keeps_to_the_zones_of_its_class(tmp_path):
    topologies = [{"matchLabelExpressions": [{"key": ZONE, "values": ["b"]}]}]
    disk = {
        "apiVersion": "storage.k8s.io/v1",
        "kind": "StorageClass",
        "metadata": {"name": "disk"},
        "allowedTopologies": topologies,
    }
    assert allowed(read(tmp_path, [*NODES, stateful_set(), disk])[0], "db") == {"n2"}


def test_soft_rules_and_missing_requests_get_one_warning_each(tmp_path):
    liking = {
        "podAntiAffinity": {REQUIRED.replace("required", "preferred", 1): [{"weight": 1, "podAffinityTerm": term("x")}]}
    }
    made = [workload(f"w{k}", affinity=liking, containers=[container()]) for k in range(4)]
    made.append(workload("even", 3, topologySpreadConstraints=[skew("even", whenUnsatisfiable="ScheduleAnyway")]))
    instance, said = read(
        tmp_path, [*NODES, *made, {"apiVersion": "v1", "kind": "ConfigMap", "data": {"a": "{{ b }}"}}]
    )
    assert (
        len(said) == 2
        and "without requests" in said[0]
        and said[1].startswith("soft rules")
        and said[1].endswith("2 more")
    )
    assert not instance.spread and not instance.stricter


def test_kinds_of_one_name_are_kept_apart(tmp_path):
    foreign = {"apiVersion": "longhorn.io/v1beta2", "kind": "Node", "metadata": {"name": "n0"}}
    instance, _ = read(tmp_path, [*NODES, foreign, workload("x"), workload("x", kind="StatefulSet")])
    assert [each.name for each in instance.applications] == ["default/deployment/x", "default/statefulset/x"]


def test_a_set_of_nodes_that_many_share_becomes_a_label(tmp_path):
    nodes = [node(f"n{k}", unschedulable=not k) for k in range(60)]
    instance, _ = read(tmp_path, [*nodes, *(workload(f"w{k}") for k in range(40))])
    assert services(instance)["w7"].nodes is None and allowed(instance, "w7") == {f"n{k}" for k in range(1, 60)}


def test_the_instance_is_saved_whole(tmp_path):
    web = workload("web", 4, topologySpreadConstraints=[skew("web")])
    instance, _ = read(tmp_path, [*NODES, node("n3", unschedulable=True), web, *running(web, "n3")])
    for name in ("saved.toml", "saved.json"):
        bnp.write(instance, tmp_path / name)
        assert bnp.read(tmp_path / name) == instance and instance.stricter
