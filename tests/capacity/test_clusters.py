"""Capacity planning for a Kubernetes cluster."""

import re
from pathlib import Path

import pytest

import bnp
from benchmarks.kubernetes.objects import INSTANCE_TYPE, ZONE, node, save, skew, workload
from bnp.cli import main
from tests.helpers.kubernetes import placement_of, with_pods

pytestmark = pytest.mark.filterwarnings("ignore::bnp.InputWarning")
NODES = [
    node(f"n{k}", 4, labels={ZONE: "abc"[k], INSTANCE_TYPE: "old", "kubernetes.io/arch": "amd64"}) for k in range(3)
]
AGENT = workload("agent", kind="DaemonSet", cpu=1)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    def write(objects, offers=""):
        save(tmp_path / "cluster.yaml", objects)
        (tmp_path / "priced.toml").write_text(
            '[kubernetes]\nmanifests = ["cluster.yaml"]\nnode_prices = { old = 10 }\n'
        )
        (tmp_path / "offers.csv").write_text(offers)
        return "priced.toml"

    monkeypatch.chdir(tmp_path)
    return write


def says(capsys, command, status=0):
    assert main(command.split()) == status
    return " ".join(" ".join(capsys.readouterr()).split())


def test_daemons_architectures_and_taints_count_on_a_copy(cluster):
    offers = "name,price,cpu,memory,arch,taints\ntiny,1,1500m,8Gi,amd64,\narm,1,8,8Gi,arm64,\n"
    offers += "tainted,1,8,8Gi,amd64,gpu:NoSchedule\nfit,4,4,8Gi,amd64,\n"
    instance = bnp.read(cluster([*NODES, AGENT, *with_pods(workload("web", 4), "n0 n0 n1 n2")], offers))
    result = bnp.solve(instance, offers="offers.csv", threads=1)
    assert (result.status, result.cost, [each.offer for each in result.bought]) == ("optimal", 8, ["fit", "fit"])
    assert result.bought[0].labels[ZONE] in "abc" and result.kubernetes["drain"] == ["n0", "n1", "n2"]
    assert bnp.check(instance, result).ok and bnp.check(instance, result.placement, offers="offers.csv").ok


def test_pending_pods_get_as_many_nodes_as_they_need(cluster):
    objects = [NODES[0], *with_pods(workload("web", 9, cpu=3), "n0")]
    result = bnp.solve(
        bnp.read(cluster(objects, "name,price,cpu,memory\nfit,20,4,8Gi\n"), offers="offers.csv"), threads=1
    )
    assert (result.status, result.cost, len(result.bought), result.kubernetes["left_pending"]) == (
        "optimal",
        170,
        8,
        {},
    )


def test_workloads_need_no_node_at_all(cluster):
    cluster([AGENT, workload("web", 4)], "name,price,cpu,memory\nfit,3,3,8Gi\n")
    result = bnp.solve(bnp.read("cluster.yaml", offers="offers.csv"), threads=1)
    assert (result.status, result.cost) == ("optimal", 6)


def test_the_script_waits_for_the_bought_nodes_and_calls_them_by_their_true_names(cluster, capsys, tmp_path):
    objects = [*NODES, *with_pods(workload("web", 3), "n0 n1 n2")]
    cluster(objects, "name,price,cpu,memory\nfit,4,4,8Gi\n")
    said = says(capsys, "solve priced.toml --offers offers.csv --threads 1 -o plan.json")
    assert "Cost before: 30 on 3 nodes. After: 4 on 1 node." in said and "Drain: n0, n1, n2" in said
    assert "the plan buys nodes that this dump lacks" in says(capsys, "drain priced.toml plan.json -o drain.sh", 2)
    (bought,) = bnp.read_result("plan.json").bought
    cluster([*objects, node("ip-10-0-0-7", 4, "8Gi", bought.labels)])
    assert "empties 3 nodes with 3 evictions" in says(capsys, "drain priced.toml plan.json -o drain.sh")
    script = (tmp_path / "drain.sh").read_text()
    assert "ip-10-0-0-7" in script and bought.name not in script


def test_pods_that_their_own_spread_holds_back_are_named_and_failures_passes(cluster, capsys):
    spread = workload("web", 3, topologySpreadConstraints=[skew("web")])
    cluster([*NODES, *with_pods(spread, "n0 n1 n2"), *with_pods(workload("api", 2), "n0 n1")])
    said = says(capsys, "solve priced.toml --survive zone --threads 1 -o plan.json")
    assert "Waiting without zone a: web-0 of Deployment default/web" in said and "optimal: cost 30" in said
    assert "Waiting" in says(capsys, "failures priced.toml plan.json --by zone")
    says(capsys, "check priced.toml plan.json")


@pytest.mark.parametrize(("policies", "cost"), [({}, 32), ({"minDomains": 3}, None)])
def test_a_waiting_pod_needs_room_and_one_that_would_wait_for_good_is_not_excused(cluster, policies, cost):
    spread = workload("web", 3, cpu=3, topologySpreadConstraints=[skew("web", **policies)])
    path = cluster([*NODES, *with_pods(spread, "n0 n1 n2")], "name,price,cpu,memory\nfit,11,6,8Gi\nhalf,4,2,8Gi\n")
    result = bnp.solve(bnp.read(path, offers="offers.csv"), survive="zone", threads=1)
    assert (result.status, result.cost) == ("optimal" if cost else "infeasible", cost)


def test_a_standby_node_is_not_drained(cluster, capsys):
    cluster([*NODES, *with_pods(workload("web", 1, cpu=3), "n0")])
    says(capsys, "solve priced.toml --survive node --threads 1 -o plan.json")
    plan = bnp.read_result("plan.json")
    assert plan.cost == 20 and len(plan.standby) == len(plan.kubernetes["empty"]) == 1
    assert plan.kubernetes["stay"][plan.standby[0]] == ["it stands by for a failure"]
    says(capsys, "failures priced.toml plan.json")


def test_spot_nodes_get_no_lone_pod_and_their_loss_is_survived(cluster):
    offers = "name,price,cpu,memory,capacity-type\nm4,2,4,8Gi,spot\nm4,7,4,8Gi,on-demand\n"
    objects = [*NODES, *with_pods(workload("web", 4), "n0 n0 n1 n2"), *with_pods(workload("lone"), "n1")]
    path = cluster(objects, offers)
    assert bnp.solve(bnp.read(path, offers="offers.csv"), threads=1).cost == 4
    kept = bnp.solve(bnp.read(path, offers="offers.csv", keep_off_spot=True), threads=1)
    assert kept.cost == 9 and "on-demand" in kept.placement["default/lone"]["lone#1"]
    assert {each.labels[INSTANCE_TYPE] for each in kept.bought} == {"m4"}
    assert bnp.solve(bnp.read(path, offers="offers.csv"), survive="capacity-type=spot", threads=1).cost == 14


def test_the_peak_counts_the_daemons_and_the_script_empties_no_node(cluster, capsys):
    cluster([*NODES, AGENT, *with_pods(workload("web", 5, cpu="500m"), "n0 n0 n0 n1 n2")])
    assert "Peak of cpu: 50.0%. None is lower." in says(
        capsys, "solve priced.toml --balance cpu --max-moves 1 -o plan.json"
    )
    assert "empties 0 nodes with 1 eviction" in says(capsys, "drain priced.toml plan.json -o drain.sh")


def test_solve_takes_max_utilisation_as_reading_does(cluster):
    instance = bnp.read(cluster([*NODES, AGENT, *with_pods(workload("web", 3), "n0 n1 n2")]))
    result = bnp.solve(instance, max_utilisation={"cpu": 0.75}, threads=1)
    assert result.cost == 20 and result.kubernetes["settings"] == {"max_utilisation": {"cpu": 0.75}}


def test_a_pod_with_a_zone_spread_needs_room_in_its_own_zone(cluster):
    spread = workload("web", 3, topologySpreadConstraints=[skew("web")])
    path = cluster([*NODES, *with_pods(spread, "n0 n1 n2")], "name,price,cpu,memory\nfit,4,4,8Gi\n")
    result = bnp.solve(bnp.read(path, offers="offers.csv"), survive="node", threads=1)
    assert (result.status, result.cost, len(result.standby)) == ("optimal", 24, 3)


@pytest.mark.parametrize(
    ("asked", "target"), [({}, "anywhere"), ({"survive": ["node"]}, "n3"), ({"balance": "cpu"}, "n3")]
)
def test_the_script_leaves_no_choice_to_the_scheduler_that_could_undo_what_was_asked(cluster, capsys, asked, target):
    """The pod on n0 has room on every node. But if it went to n2, no node would have room for db."""
    sizes = {"small": 1, "db": 3, "web": 1, "api": 2}
    pods = [each for k, name in enumerate(sizes) for each in with_pods(workload(name, cpu=sizes[name]), f"n{k}")]
    cluster([*(node(f"n{k}") for k in range(4)), *pods])
    instance = bnp.read("cluster.yaml")
    stray, plan = (placement_of(instance, small=[host], db=["n1"], web=["n2"], api=["n3"]) for host in ("n2", "n3"))
    assert [{each.recovery for each in bnp.failures(instance, hosts)} for hosts in (stray, plan)] == [
        {"possible", "impossible"},
        {"possible"},
    ]
    bnp.write(bnp.Result(status="feasible", placement=plan, capacity={"asked": asked} if asked else None), "plan.json")
    says(capsys, "drain cluster.yaml plan.json -o drain.sh")
    assert re.findall(r"^ +move default/small\S* n0 (\S+)", Path("drain.sh").read_text(), re.MULTILINE) == [target]


def test_pods_at_risk_are_named_and_standby_nodes_can_end_the_risk(cluster, capsys):
    """Without n0, the two gaps of 3 take pods of 2, 2, 1 and 1, unless both small ones go to the same node."""
    machines = [node("n0", 6, labels={ZONE: "a", INSTANCE_TYPE: "old", "life": "short"}), *NODES[1:]]
    pods = [*with_pods(workload("large", 2, cpu=2), "n0 n0"), *with_pods(workload("small", 2), "n0 n0")]
    cluster([*machines, *pods, *with_pods(workload("x", 2), "n1 n2")], "name,price,cpu,memory,most\nfit,4,2,8Gi,3\n")
    asked = "solve priced.toml --offers offers.csv --survive life=short --max-moves 0 --threads 1 -o plan.json"
    said = says(capsys, asked)
    assert "At risk without life short: large-0 and large-1 of Deployment default/large" in said
    assert "but the scheduler may leave the pods at risk pending" in said and "optimal: cost 30" in said
    said = says(capsys, f"{asked} --avoid-risk")
    assert "risk" not in said and "Buy 1 node for 4" in said and "feasible: cost 34, bound 30" in said
    assert "risk" not in says(capsys, "failures priced.toml plan.json --by life")
    assert "still at risk" in says(capsys, f"{asked} --avoid-risk".replace(" --offers offers.csv", ""))
    assert "needs a cluster and survive" in says(capsys, "solve priced.toml --avoid-risk", 2)
