"""ReadWriteOnce volumes, which mount on one node at a time.

The scheduler does not look at this, and some volumes work on several nodes although their claim says otherwise. So it
becomes a rule only for pods that keep to it now.
"""

from collections import defaultdict

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.volumes import single_node_claims
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.rules.relations import Group, Member, Relations


def add_shared_volumes(cluster: Cluster, relations: Relations) -> None:
    for claim, users in _users(cluster).items():
        movable = [each for each in users if each.role is Role.MOVABLE]
        nodes = frozenset(node for each in users for node in each.current if node)
        shared = sum(each.replicas for each in users) > 1
        if not movable or len(nodes) != 1:
            if movable and shared and not nodes:
                cluster.notes.add("{} mounts on one node at a time, but the plan may part its pods", claim.title)
        elif len(movable) < len(users):
            for workload in movable:
                workload.narrow(nodes, f"it shares {claim.title} with a pod that stays", cluster.notes)
        else:
            if shared:
                relations.groups[Group(tuple(map(Member, movable)), None)] = None
            for workload in movable:  # on another node, a new pod starts only when the old ones have let go
                relations.partners[workload] = [*relations.partners.get(workload, ()), *movable]


def _users(cluster: Cluster) -> dict[Object, list[Workload]]:
    users: dict[Object, list[Workload]] = defaultdict(list)
    for workload in cluster.having(Role.MOVABLE, Role.FIXED):
        for claim in single_node_claims(cluster.objects, workload.source):
            users[claim].append(workload)
    return users
