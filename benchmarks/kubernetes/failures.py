"""Compare `bnp.failures` with the real kube-scheduler, on small seeded clusters with hard rules between pods.

The scheduler places each cluster, and then one node or zone becomes unreachable. Its pods are evicted and replaced as
their controllers would do it, but all at once, so that the outcome does not depend on timing.
"""

import argparse
import random
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import bnp
from benchmarks.kubernetes.control_plane import WORKLOAD_CONTROLLERS, ControlPlane, Table, poll
from benchmarks.kubernetes.live import LiveCluster, is_unschedulable
from benchmarks.kubernetes.objects import HOSTNAME, ZONE, avoiding, joining, node, save, skew, term, workload
from benchmarks.tables import table
from bnp.model.running import running_placement

_PODS = "/api/v1/namespaces/default/pods"
UNREACHABLE = [{"key": "node.kubernetes.io/unreachable", "effect": effect} for effect in ("NoSchedule", "NoExecute")]
_QUIET_SECONDS = 1.5
"""The scheduler tries a refused pod again within a second of any change that may help it."""


class Comparison(NamedTuple):
    outage: bnp.Outage
    pending: int
    """How many pods the real scheduler left pending."""

    @property
    def agrees(self) -> bool:
        """Pods that bnp names as at risk may stay pending or not."""
        if self.outage.recovery == "possible":
            return self.pending <= len(self.outage.at_risk)
        return self.outage.recovery == "impossible" and self.pending > 0


def drawn_cluster(seed: int) -> tuple[list[Table], list[Table]]:
    """Return 3 to 8 nodes in 2 to 4 zones, and 1 to 3 workloads."""
    draw = random.Random(seed)
    zones = "abcd"[: draw.choice([2, 3, 3, 4])]
    names = [f"{zone}{number}" for zone in zones for number in range(1, draw.choice([1, 2, 2]) + 1 + (zones == "ab"))]
    nodes = [node(name, draw.choice([3, 4, 6]), labels={ZONE: name[0]}) for name in names]
    if draw.random() < 0.25:
        draw.choice(nodes)["spec"]["taints"] = [{"key": "dedicated", "effect": "NoSchedule"}]
    apps = ["web", "api", "db"][: draw.randint(1, 3)]
    return nodes, [_drawn_workload(draw, name, apps[: position + 1], zones) for position, name in enumerate(apps)]


def _drawn_workload(draw: random.Random, name: str, known: list[str], zones: str) -> Table:
    spec: Table = {}
    for key in draw.choice([[], [], [ZONE], [ZONE], [HOSTNAME], [ZONE, HOSTNAME]]):
        policies = {
            "nodeTaintsPolicy": draw.choice(["Honor", "Honor", "Ignore"]),
            "nodeAffinityPolicy": draw.choice(["Honor", "Ignore"]),
            "minDomains": draw.choice([1, 1, 2, 3]),
        }
        counted = name if draw.random() < 0.85 else draw.choice(known)
        spec.setdefault("topologySpreadConstraints", []).append(skew(counted, key, draw.choice([1, 1, 2]), **policies))
    if draw.random() < 0.4:
        rule = draw.choice([avoiding, avoiding, joining])
        spec["affinity"] = rule(term(draw.choice(known), draw.choice([ZONE, HOSTNAME])))
    if draw.random() < 0.25:
        wanted = {"key": ZONE, "operator": "NotIn", "values": [draw.choice(zones)]}
        terms = {
            "requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [{"matchExpressions": [wanted]}]}
        }
        spec["affinity"] = spec.get("affinity", {}) | {"nodeAffinity": terms}
    if draw.random() < 0.2:
        spec["tolerations"] = [{"key": "dedicated", "operator": "Exists"}]
    kind = draw.choice(["Deployment", "Deployment", "StatefulSet"])
    made = workload(name, draw.randint(2, 5), kind=kind, cpu=draw.choice(["500m", 1, 2]), **spec)
    if draw.random() < 0.1:
        made["spec"]["template"]["spec"]["containers"][0]["ports"] = [{"containerPort": 80, "hostPort": 80}]
    return made


def dump_of(nodes: list[Table], workloads: list[Table], hosts: dict[str, list[str]]) -> list[Table]:
    """Return the objects of a cluster in which each workload runs on its `hosts`, and wants no more pods than that.

    All pods are protected, so that to leave them where they are is always a valid plan.
    """
    objects = list(nodes)
    for each in workloads:
        name, kind = each["metadata"]["name"], each["kind"]
        objects.append(each | {"spec": each["spec"] | {"replicas": len(hosts[name])}})
        owner = (
            {"kind": "ReplicaSet", "name": f"{name}-5d8f7"} if kind == "Deployment" else {"kind": kind, "name": name}
        )
        for number, host in enumerate(hosts[name]):
            pod = _pod(each, f"{name}-{number}")
            pod["metadata"]["ownerReferences"] = [owner | {"controller": True}]
            pod["metadata"]["annotations"] = {"cluster-autoscaler.kubernetes.io/safe-to-evict": "false"}
            objects.append(pod | {"spec": pod["spec"] | {"nodeName": host}})
    return objects


def _pod(controller: Table, name: str) -> Table:
    template = controller["spec"]["template"]
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": template["metadata"] | {"name": name},
        "spec": template["spec"],
    }


def compare(live: LiveCluster, seed: int) -> Comparison | None:
    """Return None if the scheduler places no pod of the cluster in the first place."""
    nodes, workloads = drawn_cluster(seed)
    live.clear()
    live.create(nodes)
    live.create(_pod(w, f"{w['metadata']['name']}-{k}") for w in workloads for k in range(w["spec"]["replicas"]))
    first = when_scheduled(live)
    for pod in filter(is_unschedulable, first):
        _delete(live, pod, by_force=True)
    pods = live.every("Pod")
    hosts = {
        each["metadata"]["name"]: [pod["spec"]["nodeName"] for pod in pods if _app(pod) == each["metadata"]["name"]]
        for each in workloads
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        instance = bnp.read(save(Path(folder) / "cluster.yaml", dump_of(nodes, workloads, hosts)))
    if not pods or not (plan := running_placement(instance)):
        return None
    draw = random.Random(seed)
    outages = bnp.failures(instance, plan, by=draw.choice([None, "zone"]), threads=1, time_limit=600)
    outage = draw.choice(sorted((each for each in outages if each.stopped), key=lambda each: each.name))
    in_use = {pod["spec"]["nodeName"] for pod in pods}
    for name in {each["metadata"]["name"] for each in nodes} - in_use:
        live.plane.request("DELETE", f"/api/v1/nodes/{name}")
    return Comparison(
        outage,
        _pending_after(live, {each.source or "" for each in outage.stopped}, nodes, workloads) - len(outage.tied),
    )


def _pending_after(live: LiveCluster, failed: set[str], nodes: list[Table], workloads: list[Table]) -> int:
    for each in (each for each in nodes if each["metadata"]["name"] in failed):
        path = f"/api/v1/nodes/{each['metadata']['name']}"
        live.plane.request(
            "PATCH", f"{path}/status", {"status": {"conditions": [{"type": "Ready", "status": "Unknown"}]}}
        )
        live.plane.request("PATCH", path, {"spec": {"taints": [*each["spec"].get("taints", []), *UNREACHABLE]}})
    controllers = {each["metadata"]["name"]: each for each in workloads}
    lost = [pod for pod in live.every("Pod") if pod["spec"]["nodeName"] in failed]
    for pod in lost:
        _delete(live, pod, by_force=controllers[_app(pod)]["kind"] == "StatefulSet")
    time.sleep(0.5)  # the scheduler hears of nodes and of pods through separate watches
    live.create(_pod(controllers[_app(pod)], f"new-{pod['metadata']['name']}") for pod in lost)
    return sum(map(is_unschedulable, when_scheduled(live)))


def _app(pod: Table) -> str:
    return str(pod["metadata"]["labels"]["app"])


def _delete(live: LiveCluster, pod: Table, *, by_force: bool) -> None:
    live.plane.request("DELETE", f"{_PODS}/{pod['metadata']['name']}", {"gracePeriodSeconds": 0 if by_force else 30})


def when_scheduled(live: LiveCluster) -> list[Table]:
    """Return the pods once all are bound, or the scheduler has refused the others and binds no more."""

    def unbound() -> int:
        poll(lambda: all(p["spec"].get("nodeName") or is_unschedulable(p) for p in live.every("Pod")), lambda: "pods")
        return sum(map(is_unschedulable, live.every("Pod")))

    before = None
    while (count := unbound()) not in (0, before):
        before = count
        time.sleep(_QUIET_SECONDS)
    return live.every("Pod")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[0, 150], metavar=("FIRST", "END"))
    counts: Counter[tuple[str, str]] = Counter()
    with ControlPlane(controllers=WORKLOAD_CONTROLLERS) as plane:
        for seed in range(*parser.parse_args().seeds):
            if found := compare(LiveCluster(plane), seed):
                outage, pending = found
                said = "possible, with pods at risk" if outage.at_risk else outage.recovery
                real = "none" if not pending else "as many" if pending == len(outage.pending) else "another number"
                counts[said, real] += 1
                print(seed, said, len(outage.pending), pending, "" if found.agrees else "DISAGREES", flush=True)
    print(table([{"bnp": said, "Really pending": real, "Cases": n} for (said, real), n in sorted(counts.items())]))


if __name__ == "__main__":
    main()
