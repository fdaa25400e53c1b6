"""The real scheduler follows the manifests that we write, on an empty cluster and on one that is running."""

import json
import subprocess
from collections import Counter

import pytest
import yaml

import bnp
from benchmarks.kubernetes import clusters
from benchmarks.kubernetes.control_plane import poll, program
from benchmarks.kubernetes.kubelets import Kubelets
from benchmarks.kubernetes.live import ALL_KINDS
from benchmarks.kubernetes.objects import HOSTNAME, ZONE, avoiding, joining, node, pod, save, skew, term, workload
from bnp.cli import main
from tests.helpers.kubernetes import counts, current_counts, placement_of, random_placement, translated

SERVER_SIDE = ("--server-side", "--force-conflicts")


def follow(live, files, plan, *options):
    placed = plan.with_name("placed.yaml")
    assert main(["manifests", *map(str, files), str(plan), "-o", str(placed)]) == 0
    live.kubectl("apply", *options, "-f", placed)
    return check_pods(live, plan)


def check_pods(live, plan):
    """Check that the pods come to run as planned, and return a dump, which must read back as the plan."""
    owned = [(each["metadata"].get("ownerReferences", [{}])[0].get("kind"), each) for each in live.settle()]
    labels = [(each["metadata"]["labels"], each["spec"]["nodeName"]) for kind, each in owned if kind != "DaemonSet"]
    planned = counts(bnp.read_result(plan).placement)
    assert Counter((own.get("app") or own["name"], host) for own, host in labels) == planned
    dump = live.dump(plan.with_name("dump.yaml"), "nodes,deploy,sts,ds,rs,jobs,pods")
    assert current_counts(translated(dump)[0].instance) == planned
    return dump


def solved(files, plan):
    """Any placement will do, so the solve may stop early."""
    assert main(["solve", *map(str, files), "-o", str(plan), "-q", "--gap", "0.25", "--threads", "1"]) == 0
    return plan


@pytest.mark.parametrize("name", ["online-boutique/kubernetes-manifests.yaml", "sock-shop/complete-demo.yaml"])
def test_a_real_application(live, samples, tmp_path, name):
    nodes = [node(f"n{k}", "800m", "2Gi", {"beta.kubernetes.io/os": "linux"}) for k in range(6)]
    originals = list(filter(None, yaml.safe_load_all((samples / name).read_text(encoding="utf-8"))))
    live.create([*nodes, *(each for each in originals if each["kind"] == "Namespace")])
    files = [save(tmp_path / "nodes.yaml", nodes), samples / name]
    follow(live, files, solved(files, tmp_path / "plan.json"))
    labels = [each["metadata"]["labels"].items() for each in live.every("Pod")]
    selectors = [each["spec"]["selector"].items() for each in originals if each["kind"] == "Service"]
    assert selectors and all(any(selector <= own for own in labels) for selector in selectors)


def test_a_seeded_cluster(live, tmp_path):
    nodes = clusters.nodes(9)
    live.create(nodes)
    once = [workload("job", kind="Job"), pod("lone")]
    files = [save(tmp_path / "in.yaml", [*nodes, *clusters.workloads(30, seed=2), *once])]
    follow(live, files, solved(files, tmp_path / "plan.json"))


def hard_cases():
    """One workload for each way of steering, and for each rule that could hold a pinned pod back."""
    port = {"name": "main", "image": "example", "ports": [{"containerPort": 80, "hostPort": 80}]}
    wide = [skew("wide", minDomains=3, nodeAffinityPolicy="Ignore")]
    return [
        workload("agent", kind="DaemonSet", cpu="200m"),
        workload("many", 5, cpu="500m"),
        workload("wide", 3, cpu="100m", topologySpreadConstraints=wide),
        workload("thin", 2, topologySpreadConstraints=[skew("thin", HOSTNAME, nodeAffinityPolicy="Ignore")]),
        workload("cache", 2, affinity=avoiding(term("cache"))),
        workload("web", 2, cpu="100m", affinity=avoiding(term("web")) | joining(term("cache"))),
        workload("flock", 2, cpu="100m", affinity=joining(term("flock", ZONE))),
        workload("shy", 2, affinity=avoiding(term("gate"))),
        workload("gate", 2, containers=[port], affinity=avoiding(term("shy"))),
        workload("plain", 2, kind="ReplicaSet"),
        workload("pair", 2, kind="StatefulSet", cpu="100m"),
    ]


@pytest.mark.long
def test_any_valid_placement_is_reached_and_then_any_other(live, tmp_path):
    live.create([*(node(f"n{k}", labels={ZONE: "abc"[k % 3]}) for k in range(6)), *hard_cases()])
    live.settle()
    dump = live.dump(tmp_path / "cluster.json", "nodes,deploy,sts,ds,rs,pods")
    for seed, options in enumerate((SERVER_SIDE, ())):
        placement = random_placement(translated(dump)[0].instance, seed)
        bnp.write(bnp.Result(status="feasible", placement=placement), tmp_path / "plan.json")
        dump = follow(live, [dump], tmp_path / "plan.json", *options)


def write_placed(live, folder, **hosts):
    dump = live.dump(folder / "dump.json", ALL_KINDS)
    placement = placement_of(translated(dump)[0].instance, **hosts)
    bnp.write(bnp.Result(status="feasible", placement=placement), folder / "plan.json")
    assert main(["manifests", str(dump), str(folder / "plan.json"), "-o", str(folder / "placed.yaml")]) == 0
    return folder / "placed.yaml"


def by_name(live):
    return {each["metadata"]["name"]: each for each in live.every("Deployment")}


def test_a_rollout_and_an_autoscaler_are_left_to_their_work(live, tmp_path):
    scaler = {"apiVersion": "autoscaling/v1", "kind": "HorizontalPodAutoscaler", "metadata": {"name": "scaled"}}
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "scaled"}
    scaler["spec"] = {"scaleTargetRef": target, "maxReplicas": 9}
    live.create([node("n0", cpu=8), workload("stuck", 2), workload("scaled", 3), scaler])
    live.settle()
    kubelets = Kubelets(live.plane, 0, 0)
    kubelets.never_ready = lambda each: each["spec"]["containers"][0]["image"] == "broken"
    with kubelets.running() as witness:
        live.kubectl("set", "image", "deploy/stuck", "main=broken")
        poll(lambda: [each["status"]["phase"] for each in live.every("Pod")] == ["Running"] * 6, lambda: "the surge")
        live.create([node("n1", cpu=2), node("n2", cpu=2)])
        placed = write_placed(live, tmp_path, stuck=["n0"] * 3, scaled=["n1", "n1", "n2"])
        live.kubectl("scale", "deploy/scaled", "--replicas=7")  # as the autoscaler would, beyond n1 and n2
        for options in (SERVER_SIDE, ()):
            live.kubectl("apply", *options, "-f", placed)
        wanted = dict.fromkeys(("replicas", "updatedReplicas", "readyReplicas"), 7).items()
        poll(lambda: wanted <= by_name(live)["scaled"]["status"].items(), lambda: "seven new pods", 60)
    assert witness.fewest_ready["default/stuck"] == 2 and by_name(live).keys() == {"stuck", "scaled"}


@pytest.mark.parametrize("owner", ["apply", "apply --server-side", "helm"])
def test_pins_are_lifted_as_the_docs_say(live, tmp_path, owner):
    """Only the case in which the user's own manifests would leave every pin runs by default."""
    if owner != "apply --server-side" and not program("helm"):
        pytest.skip("these cases run where helm is beside the other programs")
    two_spreads = [skew("wide", minDomains=2), skew("wide", whenUnsatisfiable="ScheduleAnyway")]
    own = [workload("one"), workload("wide", 2, topologySpreadConstraints=two_spreads), workload("split", 3)]
    (tmp_path / "templates").mkdir()
    (tmp_path / "Chart.yaml").write_text("{apiVersion: v2, name: own, version: 1.0.0}")
    manifest = save(tmp_path / "templates/own.yaml", own)

    def deploy():
        if owner != "helm":
            return live.kubectl(*owner.split(), "-f", manifest)
        environment = live.plane.environment() | {"HOME": str(tmp_path)}
        return subprocess.run([program("helm"), "upgrade", "--install", "own", tmp_path], env=environment, check=True)

    def specs():
        return {name: each["spec"] for name, each in by_name(live).items()}

    live.create([node(f"n{k}", cpu=16, labels={ZONE: "ab"[k]}) for k in range(2)])
    deploy()
    live.settle()
    before = specs()
    placed = write_placed(live, tmp_path, one=["n0"], wide=["n0", "n1"], split=["n0", "n0", "n1"])
    live.kubectl("apply", *(SERVER_SIDE if owner == "apply" else ()), "-f", placed)
    check_pods(live, tmp_path / "plan.json")
    assert all("nodeAffinity" in json.dumps(spec) for name, spec in specs().items() if name != "split")

    dump, unpinned = live.dump(tmp_path / "dump.json", "deploy,sts,rs"), tmp_path / "unpinned.yaml"
    assert main(["manifests", str(dump), "--unpin", "-o", str(unpinned)]) == 0
    live.kubectl("replace", "-f", unpinned)
    live.settle()
    live.kubectl("delete", "deploy,rs", "-A", "-l", "bnp/part")
    assert specs() == before
    deploy()
    assert specs() == before
