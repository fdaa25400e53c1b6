"""The cluster's pods one by one, for whatever acts on them by name."""

from collections.abc import Mapping
from dataclasses import dataclass

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.disruption_budgets import Budget
from bnp.kubernetes.cluster.owners import active_pods
from bnp.kubernetes.cluster.requests import Requests
from bnp.kubernetes.cluster.workload import Workload, node_of, readiness
from bnp.kubernetes.parsing.objects import Object


@dataclass(frozen=True, eq=False)
class LivePod:
    source: Object
    namespace: str
    name: str
    uid: str
    node: str
    """Empty while it is pending."""
    ready: bool
    """A bound pod whose conditions the input lacks is taken as ready."""
    requests: Requests
    """Its own, which may be less than those that the plan gives to each replica."""
    labels: Mapping[str, str]
    workload: Workload | None
    """None if the plan has no place for it, as when its workload is scaled to 0."""
    stays: str | None
    """Why it must not be evicted."""
    budgets: tuple[Budget, ...]


def live_pods(cluster: Cluster) -> list[LivePod]:
    """Return every pod that has neither ended nor is being deleted, those of daemons included."""
    stays = {each.running[index]: why for each in cluster.workloads for index, why in each.pinned.items()}
    planned = set(cluster.workloads)
    pods = []
    for pod in active_pods(cluster.objects):
        labels, node, workload = pod["metadata"]["labels"].texts(), node_of(pod), cluster.workload_of.get(pod)
        pods.append(
            LivePod(
                pod,
                pod.namespace,
                pod.name,
                pod["metadata"]["uid"].text(""),
                node,
                bool(node) and readiness(pod) is not False,
                cluster.requests_of(pod),
                labels,
                workload if workload in planned else None,
                stays.get(pod),
                cluster.budget_index.selecting(pod.namespace, labels),
            )
        )
    return pods
