"""What is written for a placement. That the scheduler follows it is tested in test_following.py."""

import json

import pytest
import yaml

from benchmarks.kubernetes.objects import HOSTNAME, REQUIRED, ZONE, avoiding, node, pod, save, skew, term, workload
from bnp.kubernetes.applying.draft import LAST_APPLIED
from bnp.kubernetes.applying.output import as_yaml
from bnp.kubernetes.parsing.syntax import parse
from tests.helpers.kubernetes import placement_of, read, running, translated, written

NODES = [node(f"n{k}", labels={ZONE: zone}) for k, zone in enumerate("abc")]


def placed(folder, objects, nodes=NODES, only_moved=False, **hosts):
    translation, _ = translated(save(folder / "in.yaml", [*nodes, *objects]))
    placement = placement_of(translation.instance, **{name: text.split() for name, text in hosts.items()})
    documents, said = written(translation, placement, only_moved=only_moved)
    return parse(as_yaml(documents)), said


def spec_of(document):
    return document["spec"]["template"]["spec"]


def terms_of(document):
    return spec_of(document)["affinity"]["nodeAffinity"][REQUIRED]["nodeSelectorTerms"]


def on(name):
    return {"matchFields": [{"key": "metadata.name", "operator": "In", "values": [name]}]}


def test_one_node_needs_only_node_affinity(tmp_path):
    web = workload("web", 2)
    (out,), said = placed(tmp_path, [web], web="n1 n1")
    assert terms_of(out) == [on("n1")] and not said
    del spec_of(out)["affinity"], out["metadata"]["annotations"]
    assert out == web


def test_the_pin_joins_each_of_the_user_s_terms(tmp_path):
    own = [{"matchExpressions": [{"key": ZONE, "operator": "In", "values": [zone]}]} for zone in "ab"]
    (out,), _ = placed(
        tmp_path, [workload("web", affinity={"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [*own, {}]}}})], web="n1"
    )
    assert terms_of(out) == [each | on("n1") for each in own]


def test_equal_counts_need_a_spread_constraint_unless_the_replicas_avoid_each_other(tmp_path):
    made = [workload("web", 4), workload("db", 2, affinity=avoiding(term("db")))]
    (web, db), said = placed(tmp_path, made, web="n0 n2 n0 n2", db="n0 n1")
    assert terms_of(web) == [{"matchExpressions": [{"key": HOSTNAME, "operator": "In", "values": ["n0", "n2"]}]}]
    assert [(each["topologyKey"], each["maxSkew"]) for each in spec_of(web)["topologySpreadConstraints"]] == [
        (HOSTNAME, 1)
    ]
    assert "topologySpreadConstraints" not in spec_of(db) and not said


def test_unequal_counts_split_a_deployment_into_parts_that_its_service_still_selects(tmp_path):
    web = workload("web", 3)
    web["spec"]["selector"]["matchLabels"] = web["spec"]["template"]["metadata"]["labels"]
    (tmp_path / "aliased.yaml").write_text(yaml.dump_all([*NODES, web, workload("web-n0", 0)]))
    translation, _ = translated(tmp_path / "aliased.yaml")
    parts, said = written(translation, placement_of(translation.instance, web=["n0", "n1", "n0"]))
    assert [(each["spec"]["replicas"], terms_of(each)) for each in parts] == [(2, [on("n0")]), (1, [on("n1")])]
    assert parts[0]["metadata"]["name"] != "web-n0" and parts[1]["metadata"]["name"] == "web-n1"
    for part, name in zip(parts, ("n0", "n1"), strict=True):
        labels = {"app": "web", "bnp/part": name}
        assert part["spec"]["selector"]["matchLabels"] == part["spec"]["template"]["metadata"]["labels"] == labels
    assert "split" in said[0]


def test_a_running_deployment_that_is_split_is_scaled_to_zero(tmp_path):
    web = workload("web", 3)
    (*_, whole), said = placed(tmp_path, [web, *running(web, "n2")], web="n0 n0 n1")
    assert (whole["metadata"], whole["spec"]["replicas"]) == ({"name": "web", "labels": {"bnp/retired": "true"}}, 0)
    assert "restarts up to 1 running pod, of Deployment default/web" in said[0] and "use bnp drain" in said[0]


@pytest.mark.parametrize(("last_applied", "replicas"), [("{}", None), ('{"replicas": 2}', 3)])
def test_an_autoscaler_keeps_its_count_and_its_choice_of_nodes(tmp_path, last_applied, replicas):
    """Leaving out a count that kubectl apply has set would reset it to 1."""
    web = workload("web", 3)
    web["metadata"] |= {"uid": "1", "annotations": {LAST_APPLIED: f'{{"spec": {last_applied}}}'}}
    scaler = {"apiVersion": "autoscaling/v2", "kind": "HorizontalPodAutoscaler", "metadata": {"name": "s"}}
    scaler["spec"] = {"scaleTargetRef": {"kind": "Deployment", "name": "web"}, "maxReplicas": 9}
    (out,), said = placed(tmp_path, [web, scaler], web="n0 n0 n1")
    assert out["spec"].get("replicas") == replicas and REQUIRED not in spec_of(out)["affinity"]["nodeAffinity"]
    assert "only preferred" in said[0] and len(said) == 1 + bool(replicas)


def test_a_workload_with_a_pod_that_must_stay_is_not_rewritten(tmp_path):
    web = workload("web", 2)
    pods = running(web, "n0", "n1")
    pods[0]["metadata"]["annotations"] = {"karpenter.sh/do-not-disrupt": "true"}
    out, said = placed(tmp_path, [web, *pods], web="n0 n2")
    assert not out and "is not steered" in said[0]


def test_without_hostname_labels_each_node_gets_a_part(tmp_path):
    nodes = [node(name, labels={HOSTNAME: "localhost"}) for name in ("n0", "ip-10-0-0-1.example.internal")]
    parts, _ = placed(tmp_path, [workload("web", 2)], nodes, web="n0 ip-10-0-0-1.example.internal")
    assert [terms_of(each) for each in parts] == [[on(each["metadata"]["name"])] for each in nodes]
    assert "." not in parts[1]["metadata"]["name"]


@pytest.mark.parametrize("kind", ["StatefulSet", "Job"])
def test_a_kind_that_cannot_be_split_says_so(tmp_path, kind):
    (out,), said = placed(tmp_path, [workload("db", 3, kind=kind)], db="n0 n0 n1")
    assert terms_of(out)[0]["matchExpressions"][0]["values"] == ["n0", "n1"]
    assert len(said) == 1 and said[0].startswith(f"{kind} default/db cannot be steered exactly")


def test_nothing_that_the_server_set_is_written(tmp_path):
    job, db = workload("job", kind="Job"), workload("db", kind="StatefulSet")
    job["spec"]["selector"] = {"matchLabels": {"batch.kubernetes.io/controller-uid": "set"}}
    job["spec"]["template"]["metadata"]["labels"] |= job["spec"]["selector"]["matchLabels"]
    db["spec"]["volumeClaimTemplates"] = [
        {"metadata": {"name": "data", "creationTimestamp": "set"}, "status": {"phase": "set"}}
    ]
    for each in (job, db):
        each["status"] = {"note": "set"}
        each["metadata"] |= dict.fromkeys(
            ("uid", "resourceVersion", "creationTimestamp", "generation", "managedFields"), "set"
        )
        each["metadata"]["annotations"] = {"kubectl.kubernetes.io/last-applied-configuration": "set", "mine": "kept"}
    out, said = placed(tmp_path, [job, db], job="n0", db="n0")
    assert '"set"' not in json.dumps(out) and json.dumps(out).count("kept") == 2
    assert said == ["Job default/job cannot be changed in the cluster. Delete it before you apply"]


def test_values_come_out_as_they_went_in(tmp_path):
    values = ["y", "on", "1e3", "0644", "12:30", "2024-01-01", "", "null", "a\nb\n", " é\t", "=", "<<", "0o7", "1_000"]
    web = workload("web")
    spec_of(web)["containers"][0] |= {"args": values, "resources": {"requests": {"cpu": 0.1}}}
    (tmp_path / "in.json").write_text(json.dumps({"apiVersion": "v1", "kind": "List", "items": [*NODES, web]}))
    translation, _ = translated(tmp_path / "in.json")
    text = as_yaml(written(translation, placement_of(translation.instance, web=["n0"]))[0])
    assert spec_of(parse(text)[0])["containers"][0]["args"] == values
    assert spec_of(yaml.safe_load(text))["containers"] == spec_of(web)["containers"]


def test_the_written_workloads_read_as_the_user_s_own(tmp_path):
    zones = {
        "nodeAffinity": {
            REQUIRED: {
                "nodeSelectorTerms": [{"matchExpressions": [{"key": ZONE, "operator": "NotIn", "values": ["c"]}]}]
            }
        }
    }
    made = [
        workload("agent", kind="DaemonSet"),
        workload("even", 2, affinity=zones, topologySpreadConstraints=[skew("even")]),
        workload("split", 4, topologySpreadConstraints=[skew("split", minDomains=2)]),
        workload("db", 3, kind="StatefulSet"),
        pod("lone"),
        pod("bound", nodeName="n2"),
    ]
    out, _ = placed(tmp_path, made, even="n0 n1", split="n0 n0 n1 n2", db="n0 n1 n1", lone="n2", bound="n2")
    assert read(tmp_path, [*NODES, *out]) == read(tmp_path, [*NODES, *made])


def strategies(folder, made, now, **hosts):
    pods = [each for one in made for each in running(one, *now[one["metadata"]["name"]].split())]
    out, _ = placed(folder, [*made, *pods], **hosts)
    return {each["metadata"]["name"]: each["spec"].get("strategy") for each in out}


ONE_BY_ONE = {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 0, "maxUnavailable": 1}}
ALL_AT_ONCE = {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 0, "maxUnavailable": "100%"}}


def test_a_strategy_is_kept_where_the_old_pods_leave_in_time(tmp_path):
    made = [workload("x", cpu=3), workload("z", cpu=3)]
    assert strategies(tmp_path, made, {"x": "n0", "z": "n1"}, x="n1", z="n2") == {"x": None, "z": None}


def test_of_two_workloads_that_swap_full_nodes_one_stops_first(tmp_path):
    made = [workload("x", cpu=3), workload("z", 2, cpu=2)]
    assert strategies(tmp_path, made, {"x": "n0", "z": "n1 n1"}, x="n1", z="n0 n0") == {
        "x": ALL_AT_ONCE,
        "z": None,
    }


def test_replicas_that_avoid_each_other_are_replaced_one_by_one(tmp_path):
    made = [workload("x", 2, affinity=avoiding(term("x")))]
    assert strategies(tmp_path, made, {"x": "n0 n1"}, x="n1 n2") == {"x": ONE_BY_ONE}


def test_only_moved_leaves_the_others_running(tmp_path):
    made = [workload("x", 2), workload("z")]
    assert list(strategies(tmp_path, made, {"x": "n0 n1", "z": "n2"}, only_moved=True, x="n1 n0", z="n0")) == ["z"]


def test_pods_whose_volumes_are_unknown_are_not_restarted(tmp_path):
    db = workload("db", 2, kind="StatefulSet")
    db["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "data"}}]
    assert placed(tmp_path, [db, *running(db, "n1", "n0")], db="n1 n0") == ([], [])
    assert "cannot be steered exactly" in placed(tmp_path, [db, *running(db, "n1")], db="n1 n0")[1][-1]


def test_a_pod_on_a_volume_for_one_node_stops_first(tmp_path):
    claim = {"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": "data"}}
    claim["spec"] = {"accessModes": ["ReadWriteOnce"], "volumeName": "disk"}
    web = workload("web", 2, volumes=[{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}])
    objects = [web, claim, {"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": "disk"}}]
    assert "one node at a time" in read(tmp_path, [*NODES, *objects])[1][0]
    web["spec"]["replicas"] = 1
    objects += running(web, "n0")
    assert placed(tmp_path, objects, web="n1")[0][0]["spec"]["strategy"] == ALL_AT_ONCE
    assert "strategy" not in placed(tmp_path, objects, web="n0")[0][0]["spec"]
