"""Drain the emptiest node while its pods fit elsewhere, which is roughly what the autoscalers do.

It tests the fit with bnp's checker, so it knows the same hard rules, protections and limit on utilisation. Then it
calls kubectl drain, and the scheduler puts the pods where it likes.
"""

import json
import warnings
from pathlib import Path

import bnp
from benchmarks.kubernetes.control_plane import poll
from benchmarks.kubernetes.kubelets import is_ready
from benchmarks.kubernetes.live import LiveCluster

_KINDS = ("Node", "Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "Pod", "PodDisruptionBudget")
_VOLUMES = ("PersistentVolume", "PersistentVolumeClaim")
_SETTLING_SECONDS = 30


def drain_greedily(live: LiveCluster, workers: list[str], cpu_limit: float, folder: Path) -> None:
    """It stops at the first pod that stays pending, where an autoscaler would add a node again."""
    untried = list(workers)
    while node := _next_node(_read(live, cpu_limit, folder), untried):
        live.kubectl("drain", node, "--ignore-daemonsets", "--timeout=120s")
        try:
            poll(lambda: _has_settled(live), lambda: "the replacements", _SETTLING_SECONDS)
        except TimeoutError:
            return


def _has_settled(live: LiveCluster) -> bool:
    statuses = [each["status"] for each in live.every("PodDisruptionBudget")]
    budgets_know = all(each["currentHealthy"] == each["expectedPods"] for each in statuses)
    return budgets_know and all(map(is_ready, live.every("Pod")))


def _read(live: LiveCluster, cpu_limit: float, folder: Path) -> bnp.Instance:
    lists = [live.listing(kind) for kind in (*_KINDS, *_VOLUMES)]
    (folder / "now.json").write_text(json.dumps({"apiVersion": "v1", "kind": "List", "items": lists}))
    settings = f'manifests = ["now.json"]\nmax_utilisation = {{ cpu = {cpu_limit} }}\nallow_crowding = true\n'
    (folder / "now.toml").write_text(f"[kubernetes]\n{settings}")
    with warnings.catch_warnings(action="ignore"):
        return bnp.read(folder / "now.toml")


def _next_node(instance: bnp.Instance, untried: list[str]) -> str | None:
    """Take nodes off the list until one can be drained. The others only get fuller, so none is tried twice."""
    pods = [
        (float(service.resources.get("cpu", 0)), application.name, name, str(host))
        for application in instance.applications
        for service in application.services
        for name, host in zip(service.names, service.current_nodes, strict=True)
    ]
    room = {node.name: float(node.resources["cpu"]) for node in instance.network.nodes}
    used = {node: sum(cpu for cpu, *_, host in pods if host == node) for node in room}
    untried.sort(key=lambda node: used[node] / room[node])
    while untried:
        node = untried.pop(0)
        others = sorted(({host for *_, host in pods} | set(untried)) - {node}, key=lambda each: used[each] - room[each])
        if _fits_elsewhere(instance, pods, node, others):
            return node
    return None


def _fits_elsewhere(instance: bnp.Instance, pods: list[tuple[float, str, str, str]], node: str, to: list[str]) -> bool:
    placement: dict[str, dict[str, str]] = {}
    for _, application, name, host in pods:
        placement.setdefault(application, {})[name] = host
    broken = len(bnp.check(instance, {**placement}).violations)
    for _, application, name, _ in sorted((pod for pod in pods if pod[-1] == node), reverse=True):
        for target in to:
            placement[application][name] = target
            if len(bnp.check(instance, {**placement}).violations) <= broken:
                break
        else:
            return False
    return True
