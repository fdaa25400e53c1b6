"""What the script of bnp drain asks the real server before it evicts, and a sample of the campaign with hazards.

BNP_DRAIN_CAMPAIGN=1 adds rarer cases.
"""

import json
import math
import os
import signal
import subprocess

import bnp
from benchmarks.kubernetes.campaign import Trial
from benchmarks.kubernetes.control_plane import poll, program
from benchmarks.kubernetes.draining import start
from benchmarks.kubernetes.half_empty import database
from benchmarks.kubernetes.hazards import HIGH_PRIORITY
from benchmarks.kubernetes.kubelets import UNREADY, Kubelets
from benchmarks.kubernetes.live import ALL_KINDS
from benchmarks.kubernetes.objects import ZONE, avoiding, node, pod, term, workload
from benchmarks.kubernetes.webhook import Webhook
from bnp.cli import main
from tests.helpers.draining import Operator, in_campaign
from tests.helpers.kubernetes import placement_of, translated


def operator_for(live, folder, **hosts):
    dump = live.dump(folder / "dump.json", ALL_KINDS)
    plan = placement_of(translated(dump)[0].instance, **hosts)
    bnp.write(bnp.Result(status="feasible", placement=plan), folder / "plan.json")
    operator = Operator(live, folder)
    assert main(["drain", str(dump), str(folder / "plan.json"), "-o", str(operator.script)]) == 0
    return operator


def leave_terminating(live, *pods):
    live.create(pods)
    for each in pods:
        live.delete(each)


def test_the_dry_run_names_all_that_stands_in_the_way(live, tmp_path):
    """Each workload meets another obstacle after the dump, except `fine`."""
    small = {"cpu": "100m", "memory": "1Mi"}
    apps = ("fine", "unsigned", "grown", "gated", "leader")
    disk, claim, *_, orders = database("orders", budgeted=False)
    orders["spec"]["replicas"] = 1
    orders["spec"]["template"]["spec"]["volumes"] = [{"name": name, "emptyDir": {}} for name in ("disk", "scratch")]
    orders["spec"]["template"]["spec"]["containers"][0]["volumeMounts"] = [{"name": "disk", "mountPath": "/data"}]
    workloads = [
        *(workload(name, **small) for name in apps),
        workload("big", cpu=2),
        workload("shy", affinity=avoiding(term("loud", ZONE)), **small),
        workload("urgent", priorityClassName="high", **small),
        workload("queue", 3, kind="StatefulSet", **small),
        workload("held", kind="StatefulSet", **small),
    ]
    east = {ZONE: "east"}
    start(live, [HIGH_PRIORITY, node("old", cpu=8, labels=east), disk, claim, orders, *workloads])
    start(live, [node("new", labels=east), node("tight", labels=east)])
    hosts = {each["metadata"]["name"]: ["new"] * 3 for each in (orders, *workloads)} | {"big": ["tight"]}
    operator = operator_for(live, tmp_path, **hosts)

    webhook, names = (
        Webhook(),
        {each["metadata"]["labels"]["app"]: each["metadata"]["name"] for each in live.every("Pod")},
    )
    webhook.refused_apps.add("unsigned")
    webhook.additions["grown"] = ("/spec/containers/0/resources/requests/cpu", "1")
    webhook.additions["gated"] = ("/spec/schedulingGates", [{"name": "example.com/approval"}])
    webhook.guarded_pods.add(names["leader"])
    leave_terminating(live, pod("loud", cpu=3, nodeName="tight"), pod("last", nodeName="old"))
    live.delete(HIGH_PRIORITY)
    live.patch(pod("queue-1"), UNREADY, part="/status")
    live.patch(pod("held-0"), {"metadata": {"finalizers": ["example.com/backup"]}})
    try:
        with webhook.serving(live):
            said = operator.run("--dry-run", status=1)
    finally:
        live.patch(pod("held-0"), {"metadata": {"finalizers": None}})
    for obstacle in (
        f"{names['unsigned']} would not be admitted",
        f"{names['grown']} would request cpu=1000",
        f"{names['gated']} would have another schedulingGates",
        f"{names['leader']} cannot be evicted",
        f"{names['urgent']} would not be admitted",
        f"tight to have enough cpu for the replacement of default/{names['big']}. default/loud is terminating",
        f"default/loud to stop, since it would keep the replacement of default/{names['shy']} off new",
        "default/last to stop, since old is not empty",
        "default/queue-1 to be ready, since default/queue-2 would not be replaced",
        "default/held-0 has the finalizer",
    ):
        assert obstacle in said, said
    assert "fine" not in said and "orders" not in said and "queue-0" not in said and not webhook.evictions, said


def test_a_cluster_with_hazards_comes_to_no_harm(live, tmp_path):
    """The seed draws a dead node, a busy webhook, pods of high priority, a budget and an Argo Rollout."""
    trial = Trial(live, tmp_path, seed=7836)
    outcome = trial.run(workloads=3, slow_seconds=0.5)
    assert not outcome["faults"] and outcome["restarts"], trial.log.getvalue()


@in_campaign
def test_a_claim_that_is_being_deleted_and_a_rival_for_the_quota(live, tmp_path):
    disk, claim, *_, orders = database("orders", budgeted=False)
    orders["spec"]["replicas"] = 1
    claim["metadata"]["finalizers"] = ["kubernetes.io/pvc-protection"]
    start(live, [node("old", labels={ZONE: "east"}), disk, claim, orders, workload("db", kind="StatefulSet")])
    start(live, [node("new", labels={ZONE: "east"})])
    operator = operator_for(live, tmp_path, orders=["new"], db=["new"])
    live.delete(claim)
    live.create([{"kind": "ResourceQuota", "metadata": {"name": "cores"}, "spec": {"hard": {"cpu": "3"}}}])
    poll(lambda: "used" in live.every("ResourceQuota")[0]["status"], lambda: "the quota")
    live.create([workload("rival", cpu=2)])
    poll(lambda: any("conditions" in each["status"] for each in live.every("ReplicaSet")), lambda: "the refusal")
    said = operator.run("--dry-run", status=1)
    assert "the claim disk-orders-0 of default/orders-0 is deleted" in said, said
    assert "could take the quota that default/db-0 leaves" in said, said


@in_campaign
def test_a_second_ctrl_c_lets_no_pending_replacement_preempt(live, tmp_path):
    gateway = workload("gateway", priorityClassName="high", affinity=avoiding(term("gateway", ZONE)))
    start(live, [HIGH_PRIORITY, node("a1", labels={ZONE: "a"}), gateway])
    others = [node("a2", labels={ZONE: "a"}), node("b1", labels={ZONE: "b"})]
    start(live, [*others, pod("precious", cpu=4, nodeName="b1")])
    operator = operator_for(live, tmp_path, gateway=["a2"], precious=["b1"])
    kubelets = Kubelets(live.plane, 0, math.inf)

    def interrupt(process):
        for _ in range(2):
            os.killpg(process.pid, signal.SIGINT)
            process.stdout.readline()

    with kubelets.running() as witness:
        assert "NODES ARE STILL CORDONED" in operator.run(status=130, at_eviction=1, then=interrupt)
        (old,) = witness.stopped.values()
        live.plane.request("DELETE", f"/api/v1/namespaces/default/pods/{old['metadata']['name']}?gracePeriodSeconds=0")
        assert "only daemons left: a1" in operator.run(status=0)
    assert len(witness.stopped) == 1 and {each["spec"]["nodeName"] for each in live.every("Pod")} == {"a2", "b1"}


@in_campaign
def test_a_server_whose_address_has_a_path(live, tmp_path):
    """Rancher's have one. It is kubectl 1.33 and earlier that leave it out of a raw request."""
    start(live, [node("old"), workload("web")])
    start(live, [node("new")])
    script, environment = operator_for(live, tmp_path, web=["new"]).script, live.plane.environment()
    command = [program("kubectl"), "proxy", "--port=0", "--api-prefix=/clusters/c-1/"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as proxy:
        try:
            server = f"http://{proxy.stdout.readline().split()[-1]}/clusters/c-1"
            settings = {
                "current-context": "c",
                "contexts": [{"name": "c", "context": {"cluster": "c"}}],
                "clusters": [{"name": "c", "cluster": {"server": server}}],
            }
            (tmp_path / "config").write_text(json.dumps(settings))
            environment["KUBECONFIG"] = str(tmp_path / "config")
            done = subprocess.run(["bash", script, "--dry-run"], env=environment, capture_output=True, text=True)
        finally:
            proxy.kill()
    assert done.returncode == 0 and "old -> new" in done.stdout, done.stderr
