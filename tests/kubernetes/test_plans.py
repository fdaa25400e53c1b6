"""Plans that an operator would sign: headroom, what is kept, pods that prefer to be apart, and the summary."""

import json
from collections import Counter
from fractions import Fraction

import pytest

import bnp
from benchmarks.kubernetes.objects import HOSTNAME, REQUIRED, ZONE, avoiding, node, pod, save, skew, term, workload
from bnp.cli import main
from tests.helpers.kubernetes import allowed, budget, marked, outcomes, pins, plan, read, services, thing, with_pods

NODES = [node(f"n{k}", labels={ZONE: zone}) for k, zone in enumerate("aab")]
WEB = with_pods(workload("web", 3), "n0 n1 n2")


def preferring(*terms):
    listed = [{"weight": 1, "podAffinityTerm": each} for each in terms]
    return {"affinity": {"podAntiAffinity": {REQUIRED.replace("required", "preferred", 1): listed}}}


def bnp_says(capsys, *words, status=0):
    assert main([str(word) for word in words]) == status
    return " ".join(" ".join(capsys.readouterr()).split())


def test_max_utilisation_is_a_share_of_all_that_a_node_can_allocate(tmp_path):
    objects = [*NODES, workload("agent", kind="DaemonSet", cpu="500m"), *with_pods(workload("web", 4), "n0 n0 n0 n1")]
    instance = bnp.read(save(tmp_path / "cluster.yaml", objects), max_utilisation={"cpu": 0.7})
    assert [each.resources["cpu"] for each in instance.network.nodes] == [3, Fraction(23, 10), Fraction(23, 10)]
    assert {each.resources["memory"] for each in instance.network.nodes} == {15 * 2**30}
    assert [plan(tmp_path, [*NODES, *WEB], max_utilisation=share).cost for share in (0.75, 0.74, 0.01)] == [1, 2, 3]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_utilisation": {"cpu": 80}}, "at most 1, such as 0.8"),
        ({"max_utilisation": 0}, "above 0"),
        ({"max_utilisation": {"cpus": 0.5}}, 'unknown resource "cpus". Did you mean "cpu"'),
        ({"keep": ["wbe"]}, 'keep: unknown node, workload or namespace "wbe". Did you mean "web"'),
        ({"keep": ["node/web"]}, "keep: unknown"),
        ({"keep": ["tier=gold"]}, 'has the label "tier=gold"'),
        ({"keep": [None]}, "keep: each entry"),
        ({"allow_crowding": "yes"}, "true or false"),
    ],
)
def test_a_setting_that_would_do_nothing_is_an_error(tmp_path, options, cause):
    with pytest.raises(bnp.InputError, match=cause):
        bnp.read(save(tmp_path / "cluster.yaml", [*NODES, *WEB]), **options)


@pytest.mark.parametrize(
    ("keep", "kept"),
    [
        *(
            (each, "web-0 web-1 web-2")
            for each in ("web", "default/web", "deploy/web", "default/deployment/web", "app=web", "w*")
        ),
        *((each, "web-0 web-1 web-2 db-0") for each in ("default", "namespace/default", "ns/stage=live")),
        *((each, "web-2") for each in ("n2", "node/n2", f"{ZONE}=b", f"node/{ZONE}=b", "pod/web-2")),
        ({"nodes": ["n2"], "workloads": "db"}, "web-2 db-0"),
    ],
)
def test_keep_takes_names_and_labels(tmp_path, keep, kept):
    namespace = marked(thing("v1", "Namespace", "default"), "labels", stage="live")
    assert pins(tmp_path, [*NODES, *WEB, *with_pods(workload("db"), "n0"), namespace], keep=keep).keys() == {
        *kept.split()
    }


def test_a_kept_node_takes_no_pod_and_is_not_drained(tmp_path):
    objects = [*NODES, *with_pods(workload("web", 2), "n0 n1")]
    assert allowed(bnp.read(save(tmp_path / "cluster.yaml", objects), keep="n2"), "web") == {"n0", "n1"}
    described = plan(tmp_path, objects, keep="n2").kubernetes
    assert (described["stay"]["n2"], described["empty"], len(described["drain"])) == (["it is kept (n2)"], [], 1)


def fullest(outcome, name, domain=lambda node: node):
    held = Counter()
    for (workload_name, host), count in outcome:
        held[domain(host)] += count * (workload_name == name)
    return max(held.values())


@pytest.mark.parametrize(
    "soft",
    [preferring, lambda each: {"topologySpreadConstraints": [skew("web", whenUnsatisfiable="ScheduleAnyway") | each]}],
)
@pytest.mark.parametrize(
    ("key", "nodes", "most"),
    [(HOSTNAME, "n0 n1 n2", 1), (HOSTNAME, "n0 n0 n2", 2), (HOSTNAME, "n0 n0 n0", 3), (ZONE, "n0 n1 n2", 2)],
)
def test_pods_that_prefer_to_be_apart_end_no_more_crowded(tmp_path, soft, key, nodes, most):
    objects = [*NODES, *with_pods(workload("web", 3, **soft(term("web", key))), nodes)]
    instance, said = read(tmp_path, objects)
    domain = (lambda host: host == "n2") if key == ZONE else str
    assert max(fullest(each, "web", domain) for each in outcomes(instance)) == most
    assert services(instance)["web"].replicas == 3 and not said
    assert not bnp.read(tmp_path / "cluster.yaml", allow_crowding=True).spread


def test_workloads_that_prefer_to_avoid_each_other_stay_apart_if_they_are(tmp_path):
    shy, db = workload("shy", 2, **preferring(term("db"))), with_pods(workload("db"), "n2")
    assert plan(tmp_path, [*NODES, *db, *with_pods(shy, "n0 n1")]).cost == 2
    assert plan(tmp_path, [*NODES, *db, *with_pods(shy, "n0 n2")]).cost == 1


def test_a_preference_gives_way_to_a_pod_that_must_move(tmp_path):
    web = with_pods(workload("web", 3, **preferring(term("web"))), "n0 n1 n2")
    objects = [*NODES[:2], node("n2", unschedulable=True), *web]
    assert plan(tmp_path, objects).kubernetes["drain"] == ["n2"] and "more crowded" in read(tmp_path, objects)[1][0]


def test_an_autoscaler_sets_the_replicas_that_a_manifest_leaves_out(tmp_path):
    web = workload("web")
    del web["spec"]["replicas"]
    spec = {"scaleTargetRef": {"kind": "Deployment", "name": "web"}, "minReplicas": 3, "maxReplicas": 6}
    result = plan(tmp_path, [*NODES, web, thing("autoscaling/v2", "HorizontalPodAutoscaler", "web", spec=spec)])
    assert result.kubernetes["utilisation"]["cpu"] == {"before": 0, "after": 0.75, "autoscaled": 1.5}


def test_the_summary_and_the_solution_file_say_what_an_operator_must_know(tmp_path, capsys):
    objects = [*NODES, node("n3"), *with_pods(workload("shy", 2, **preferring(term("shy"))), "n1 n2")]
    objects += [*with_pods(workload("db"), "n0"), budget("db", minAvailable=1)]
    objects += with_pods(workload("one", volumes=[{"name": "v", "emptyDir": {}}]), "n3")
    file, saved = save(tmp_path / "cluster.yaml", objects), tmp_path / "plan.json"
    said = bnp_says(capsys, "solve", file, "--threads", 1, "--migration-cost", 0.01, "-o", saved)
    described = json.loads(saved.read_text())["kubernetes"]
    assert "n0 Deployment default/db: its disruption budget db never allows an eviction" in said
    assert "Deployment default/shy: its pods prefer to be apart" in said
    assert "before -> after: cpu 25% -> 50%" in said
    assert "costs 1 node, which --allow-crowding saves" in said and described["kept_apart"]["proved"]


def test_the_summary_names_what_a_move_interrupts_or_loses_and_the_file_every_node_to_drain(tmp_path, capsys):
    names = [f"n{k:02}" for k in range(24)]
    objects = [node("large", 32), *map(node, names), *with_pods(workload("many", 23, memory=0), " ".join(names[1:]))]
    objects += [
        pod("bare", nodeName="large"),
        *with_pods(workload("one", volumes=[{"name": "v", "emptyDir": {}}]), "n00"),
    ]
    file, saved = save(tmp_path / "cluster.yaml", objects), tmp_path / "plan.json"
    said = bnp_says(capsys, "solve", file, "--threads", 1, "-o", saved)
    described = json.loads(saved.read_text())["kubernetes"]
    assert described["drain"] == names and "n19 and 4 more" in said and "no disruption budgets" in said
    assert "the only replica moves: Deployment default/one" in said and described["gaps"] == ["Deployment default/one"]
    assert "emptyDir or ephemeral volumes: Deployment default/one" in said


def test_hard_rules_are_reasons_for_a_node_to_stay(tmp_path):
    stay = plan(tmp_path, [*NODES, *with_pods(workload("web", 2, affinity=avoiding(term("web"))), "n0 n1")]).kubernetes[
        "stay"
    ]
    assert len(stay) == 2 and all("anti-affinity" in reason for (reason,) in stay.values())


def test_later_commands_read_the_cluster_with_the_settings_of_the_plan(tmp_path, capsys):
    shy = with_pods(workload("shy", 3, **preferring(term("shy"))), "n0 n1 n2")
    file, saved = save(tmp_path / "cluster.yaml", [*NODES, node("n3"), *shy]), tmp_path / "plan.json"
    options = ["--allow-crowding", "--keep", "n0,n3", "--max-utilisation", "cpu=60%", "--migration-cost", 0.1]
    bnp_says(capsys, "solve", file, *options, "--threads", 1, "-o", saved)
    settings = {"allow_crowding": True, "keep": ["n0", "n3"], "max_utilisation": {"cpu": 0.6}, "migration_cost": 0.1}
    assert bnp.read_result(saved).kubernetes["settings"] == settings
    assert "valid: cost 2.1" in bnp_says(capsys, "check", file, saved)
    assert "warning" not in bnp_says(capsys, "report", file, saved, "-o", tmp_path / "plan.html")
    assert "it is kept (n3)" in (tmp_path / "plan.html").read_text()
    assert "invalid" in bnp_says(capsys, "check", file, saved, "--max-utilisation", "0.3", status=3)
    bnp_says(capsys, "convert", file, *options, "-o", plain := tmp_path / "plain.toml")
    assert "valid: cost 2.1" in bnp_says(capsys, "check", plain, saved)
    assert "is for a Kubernetes cluster" in bnp_says(capsys, "solve", plain, "--keep", "n0", status=2)


def test_a_crowded_plan_of_an_earlier_release_stays_valid_but_a_handwritten_one_does_not(tmp_path, capsys):
    file = save(tmp_path / "cluster.yaml", [*NODES, *with_pods(workload("shy", 2, **preferring(term("shy"))), "n0 n1")])
    crowded = {"placement": {"default/shy": {"shy#1": "n0", "shy#2": "n0"}}}
    for claims, status in (({"status": "optimal", "cost": 1}, 0), ({}, 3)):
        (saved := tmp_path / "plan.json").write_text(json.dumps(crowded | claims))
        assert ("at_most" in bnp_says(capsys, "check", file, saved, status=status)) == bool(status)


def test_options_add_to_the_settings_of_an_instance_file(tmp_path):
    save(tmp_path / "cluster.yaml", [*NODES, *WEB])
    table = 'manifests = "cluster.yaml"\nkeep = ["n0"]\nmax_utilisation = { cpu = 0.5, memory = 0.5 }'
    (file := tmp_path / "plan.toml").write_text(f"[kubernetes]\n{table}")
    instance = bnp.read(file, keep=["n1"], max_utilisation={"cpu": Fraction(2, 3)})
    assert instance.network.nodes[2].resources == {"cpu": Fraction(2666, 1000), "memory": 2**33, "pods": 110}
    described = bnp.solve(instance, threads=1).kubernetes
    assert described["settings"] == {"keep": ["n1"], "max_utilisation": {"cpu": "2/3"}}
    assert bnp.read(file, **described["settings"]) == instance and {"n0", "n1"} <= described["stay"].keys()
