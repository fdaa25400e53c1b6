"""The cluster as its controllers and scheduler see it once a plan is carried out, for asking what a failure would do.

Headroom, preferences and protection are the plan's own restraint. When a node fails, a protected pod is made anew
like any other, and the scheduler uses whatever room there is.
"""

from copy import copy
from dataclasses import replace

from bnp.io.notices import some, warn
from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.pinning.unplaceable_pods import hard_relations
from bnp.kubernetes.rules.greedy_placement import GreedyPlacement
from bnp.kubernetes.rules.node_filters import NodeFilters
from bnp.kubernetes.rules.relations import Relations
from bnp.kubernetes.translate.translation import Translation, assembled
from bnp.model import Instance, Placement, with_current


def instance_for_failures(translation: Translation, placement: Placement) -> tuple[Instance, Placement, list[str]]:
    """Return the instance in which the plan is what runs, the plan in its names, and the nodes that remain.

    The names are the plan's, except where pod affinity ties a workload that the plan had pinned to another. A pod may
    always stay where the plan has it, and no pod may use a node that the plan removes.
    """
    cluster, naming = copy(translation.cluster), translation.naming
    hosts = {
        each.title: [(placement[naming.application[each]] or {})[name] for name in naming.replicas(each)]
        for each in naming.application
    }
    remaining = {*cluster.reserved, *(node for nodes in hosts.values() for node in nodes)}
    cluster.notes, cluster.limit, cluster.removed = Notes(), cluster.room, cluster.nodes.all - remaining
    closed = (cluster.closed - cluster.reserved.keys()) | cluster.reserved_nodes.virtual | cluster.removed
    rules = NodeFilters(cluster.objects, cluster.nodes, cluster.notes, closed, frozenset())
    cluster.workloads = [_unprotected(cluster, each, rules) for each in cluster.workloads]
    relations = hard_relations(cluster)
    for each in cluster.having(Role.MOVABLE):
        planned = zip(each.allowed, hosts[each.title], strict=True)
        each.allowed = [nodes if node in nodes else nodes | {node} for nodes, node in planned]
    _drop_broken_rules(cluster, relations, hosts)
    after = assembled(cluster, relations)
    renamed: Placement = {
        name: {
            replica: node
            for each in workloads
            for replica, node in zip(after.naming.replicas(each), hosts[each.title], strict=True)
        }
        for name, workloads in after.naming.applications.items()
    }
    instance = replace(with_current(after.instance, renamed), max_moves=None, origin=None)
    return instance, renamed, cluster.nodes.ordered(remaining)


def _drop_broken_rules(cluster: Cluster, relations: Relations, hosts: dict[str, list[str]]) -> None:
    """A pod that was pinned may break a rule where it runs. No failure is to blame for that."""
    trial = GreedyPlacement(cluster, relations, relations.counts)
    for slot in trial.movable:
        trial.put(slot, hosts[slot.workload.title][slot.position])
    if broken := trial.broken:
        titles = dict.fromkeys(member.workload.title for rule in broken for member in rule.members)
        warn(f"affinity and spreads that pods break where they stay are not applied after a failure: {some(titles)}")
        relations.counts = {each: None for each in relations.counts if each not in broken}
        relations.groups = {each: None for each in relations.groups if each not in broken}


def _unprotected(cluster: Cluster, workload: Workload, rules: NodeFilters) -> Workload:
    pinned = {replica: why for replica, why in workload.pinned.items() if why not in cluster.precautions}
    if workload.role is not Role.MOVABLE and pinned == workload.pinned:
        return workload
    allowed = [nodes if replica in pinned else cluster.nodes.all for replica, nodes in enumerate(workload.allowed)]
    free = replace(workload, role=Role.MOVABLE, allowed=allowed, pinned=pinned)
    rules.apply(free)
    return free
