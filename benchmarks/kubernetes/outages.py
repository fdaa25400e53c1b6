"""Let nodes of a running cluster fail, see which pods stay pending, and put everything back for the next failure."""

import random
import time
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from benchmarks.kubernetes.control_plane import Table, poll
from benchmarks.kubernetes.failures import UNREACHABLE, when_scheduled
from benchmarks.kubernetes.kubelets import app_of, is_daemon
from benchmarks.kubernetes.live import RUNNING, LiveCluster, is_unschedulable

_WATCH_DELAY = 0.5
"""The scheduler hears of nodes and of pods through separate watches."""


class Pending(NamedTuple):
    lost: int
    while_registered: list[Table]
    """The pods that stay pending while the failed nodes are unreachable."""
    once_deleted: list[Table]


def hosts(live: LiveCluster) -> Counter[tuple[str, str | None]]:
    """Count the pods by workload and node, without daemons."""
    return Counter((app_of(pod), pod["spec"].get("nodeName")) for pod in live.every("Pod") if not is_daemon(pod))


def pending_without(live: LiveCluster, failed: Collection[str], draw: random.Random) -> Pending:
    """The nodes become unreachable, their pods are evicted in a random order, and then the nodes are deleted.

    The real controllers make the replacements. The workloads must be Deployments.
    """
    nodes, before = [each for each in live.every("Node") if each["metadata"]["name"] in failed], hosts(live)
    for each in nodes:
        live.patch(each, {"spec": {"taints": UNREACHABLE}}, kind="Node")
    time.sleep(_WATCH_DELAY)
    lost = [pod for pod in live.every("Pod") if pod["spec"].get("nodeName") in failed and not is_daemon(pod)]
    draw.shuffle(lost)
    for pod in lost:
        live.delete(pod, kind="Pod")
    poll(lambda: hosts(live).total() >= before.total() + len(lost), lambda: "the replacements")
    while_registered = _pending(live)
    for each in nodes:
        live.delete(each, kind="Node")
    time.sleep(_WATCH_DELAY)
    once_deleted = _pending(live)
    _restore(live, nodes, lost)
    if hosts(live) != before:
        raise RuntimeError(f"the cluster is not as it was before the failure of {sorted(failed)}")
    return Pending(len(lost), while_registered, once_deleted)


def _pending(live: LiveCluster) -> list[Table]:
    return [pod for pod in when_scheduled(live) if is_unschedulable(pod) and not is_daemon(pod)]


def _restore(live: LiveCluster, nodes: list[Table], lost: list[Table]) -> None:
    """A ReplicaSet adopts a running copy of each lost pod, and deletes the replacement, which has never been ready."""
    for each in nodes:
        metadata = {key: each["metadata"][key] for key in ("name", "labels")}
        live.create([{"apiVersion": "v1", "kind": "Node", "metadata": metadata, "status": each["status"]}])
        live.patch(each, {"spec": {"taints": each["spec"].get("taints")}}, kind="Node")
    for pod in lost:
        name = f"{pod['metadata']['name'].split('.')[0]}.{pod['metadata']['uid'][:8]}"
        copy = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name}, "spec": pod["spec"]}
        live.create([copy])
        live.patch(copy, RUNNING, part="/status")
        live.patch(copy, {"metadata": {"labels": pod["metadata"]["labels"]}})

    def replacements() -> list[str]:
        late = (pod for pod in live.every("Pod") if pod["status"]["phase"] == "Pending" and not is_daemon(pod))
        return [pod["metadata"]["name"] for pod in late if "deletionTimestamp" not in pod["metadata"]]

    poll(lambda: not replacements(), lambda: f"the end of {replacements()}")
    live.settle()
