"""The nodes that each pod could have, before the rules between pods are applied."""

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.pinning.pinned_pods import PodPinner
from bnp.kubernetes.rules.node_filters import NodeFilters


def find_candidate_nodes(cluster: Cluster) -> None:
    """Pin the pods that must stay, and narrow the others to the nodes that their own rules allow."""
    objects, notes = cluster.objects, cluster.notes
    unevictable = cluster.budget_index.unevictable(cluster.workloads)
    pinner = PodPinner(objects, cluster.reserved_nodes, cluster.keep, unevictable, notes)
    filters = NodeFilters(objects, cluster.nodes, notes, cluster.closed, cluster.reserved_nodes.virtual)
    for workload in cluster.having(Role.MOVABLE):
        pinner.pin(workload)
        if workload.role is Role.MOVABLE:
            filters.apply(workload)
            _spare_the_control_plane(cluster, workload)
    cluster.precautions = pinner.precautions
    cluster.take_stock()


def _spare_the_control_plane(cluster: Cluster, workload: Workload) -> None:
    dedicated = cluster.reserved_nodes.dedicated
    if any(workload.running) and not dedicated.isdisjoint(workload.reach):
        others = cluster.nodes.all - dedicated
        for replica in [k for k, nodes in enumerate(workload.allowed) if not nodes <= dedicated]:
            workload.narrow(others, "", cluster.notes, replica)
