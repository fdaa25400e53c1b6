"""Keeping the ReplicaSets of Argo Rollouts out of the manifests that steer a cluster."""

from bnp.io.notices import some, warn
from bnp.kubernetes.cluster.argo_rollouts import rollout_name
from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role


def exclude_argo_rollouts(cluster: Cluster) -> None:
    """Evictions can move a Rollout's pods. An edit of its ReplicaSet cannot, since the Rollout would undo it."""
    if owned := [each for each in cluster.having(Role.MOVABLE) if rollout_name(each.source)]:
        warn(f"manifests cannot steer the pods of Argo Rollouts. Use bnp drain: {some(each.title for each in owned)}")
    for workload in owned:
        workload.role = Role.FIXED
