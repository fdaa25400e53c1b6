"""The nodes that each pod could have, before the rules between pods are applied."""

from collections import defaultdict

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.offered_nodes import is_spot
from bnp.kubernetes.cluster.workload import Role, Workload, node_of
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.pinning.field_check import field_findings
from bnp.kubernetes.pinning.pinned_pods import PodPinner
from bnp.kubernetes.rules.node_filters import NodeFilters


def find_candidate_nodes(cluster: Cluster) -> None:
    """Pin the pods that must stay, and narrow the others to the nodes that their own rules allow."""
    pinner, nominated = PodPinner(cluster), _nominated_pods(cluster)
    filters = NodeFilters(cluster.objects, cluster.nodes, cluster.notes, cluster.closed, cluster.reserved_nodes.virtual)
    spot = frozenset(each.name for each in cluster.nodes if cluster.settings.keep_off_spot and is_spot(each))
    for workload in cluster.having(Role.MOVABLE):
        if not any(workload.running):
            _note_unknown_fields(cluster, workload)
        pinner.pin(workload)
        if workload.role is Role.MOVABLE:
            filters.apply(workload)
            _keep_nominations(cluster, workload, nominated.get(workload, []))
            _avoid_the_control_plane(cluster, workload)
            _avoid_soft_taints(cluster, workload)
            if spot and (workload.replicas == 1 or workload.source.kind == "StatefulSet"):
                _keep_off(cluster, workload, spot)
    cluster.update_room()


def _note_unknown_fields(cluster: Cluster, workload: Workload) -> None:
    """A pod that does not run has nowhere to stay, so it is placed by the fields that bnp knows."""
    for finding in field_findings(workload.source):
        if finding.is_unknown:
            cluster.notes.add(f"{{}}: {finding.reason}, and places its pods without it", workload.title)


def _nominated_pods(cluster: Cluster) -> dict[Workload, list[Object]]:
    nominated = defaultdict(list)
    for pod, workload in cluster.workload_of.items():
        if pod["status"]["nominatedNodeName"].value and not node_of(pod):
            nominated[workload].append(pod)
    return nominated


def _keep_nominations(cluster: Cluster, workload: Workload, pods: list[Object]) -> None:
    """A pending pod that has preempted others waits for their node, and the scheduler holds the room there for it."""
    if not pods:
        return
    waiting = [k for k in range(workload.replicas) if not any(workload.running[k : k + 1])]
    first = workload.source["spec"]["ordinals"]["start"].whole(0)
    for pod in pods:
        node, ordinals = pod["status"]["nominatedNodeName"].text(), workload.ordinals
        own = (k for k in waiting if ordinals is None or pod.name == f"{workload.source.name}-{first + ordinals[k]}")
        if (replica := next(own, None)) is not None and node in workload.allowed[replica]:
            waiting.remove(replica)
            workload.narrow(frozenset([node]), "", cluster.notes, replica)


def _keep_off(cluster: Cluster, workload: Workload, spot: frozenset[str]) -> None:
    workload.narrow(cluster.nodes.all - spot, "keep_off_spot bars the spot nodes", cluster.notes)


def _avoid_the_control_plane(cluster: Cluster, workload: Workload) -> None:
    dedicated = cluster.reserved_nodes.dedicated
    if any(workload.running) and not dedicated.isdisjoint(workload.reach):
        others = cluster.nodes.all - dedicated
        for replica in [k for k, nodes in enumerate(workload.allowed) if not nodes <= dedicated]:
            workload.narrow(others, "", cluster.notes, replica)


def _avoid_soft_taints(cluster: Cluster, workload: Workload) -> None:
    """Move no pod onto a node with a PreferNoSchedule taint, unless every node that suits the pod has one."""
    tainted = cluster.nodes.discouraged(workload.pod.tolerations)
    if cluster.settings.allow_soft_taints or not tainted or tainted.isdisjoint(workload.reach):
        return
    others, before = cluster.nodes.all - tainted, list(workload.allowed)
    for replica, nodes in enumerate(before):
        if replica in workload.pinned or nodes.isdisjoint(tainted):
            continue
        if any(workload.running[replica : replica + 1]) and not nodes <= tainted:
            workload.move_only_to(others, "", cluster.notes, replica)
        else:
            message = "a PreferNoSchedule taint does not keep off pods that do not run yet, or have no other choice: {}"
            cluster.notes.add(message, workload.title)
    if workload.allowed != before:
        message = "pods do not move to nodes with a PreferNoSchedule taint, unless you give --allow-soft-taints: {}"
        cluster.notes.add_stricter(message, workload.title)
