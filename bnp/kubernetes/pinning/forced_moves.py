"""Running pods that break a rule today.

The scheduler tests a pod only when it places it, so such pods could stay for good. The plan holds them to the rules,
which is stricter.
"""

from collections import Counter
from collections.abc import Iterable

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role
from bnp.kubernetes.rules.relations import Count, Member, Relations


def note_forced_moves(cluster: Cluster, relations: Relations) -> None:
    current = {workload: workload.current for workload in cluster.having(Role.MOVABLE, Role.FIXED)}

    def domains(members: Iterable[Member], label: str | None) -> Counter[str | None]:
        nodes = (node for each, k in members for node in (current[each] if k is None else current[each][k : k + 1]))
        if label in relations.labels:
            return Counter(relations.labels[label].get(node) for node in nodes if node)
        return Counter(cluster.nodes.value(node, label) if label else node for node in nodes if node)

    def is_broken(count: Count) -> bool:
        found = domains(count.members, count.over)
        missing = sum(1 if k is not None else each.replicas for each, k in count.members) - found.total()
        if missing < 0:  # a rollout is under way, and its surplus will go
            return False
        values = (
            relations.labels[count.over].values()
            if count.over in relations.labels
            else cluster.nodes.values(count.over or "")
        )
        lacking = sum(max(0, count.at_least - found[value]) for value in set(values)) if count.at_least else 0
        return lacking > missing or max(found.values(), default=0) > count.at_most

    for workload in cluster.having(Role.MOVABLE):
        if not workload.reach.issuperset(filter(None, current[workload])):
            message = "pods of {} must move, although they could stay: no new one would be scheduled on their node"
            cluster.notes.add_stricter(message, workload.title)
    broken = [count.members for count in relations.counts if is_broken(count)]
    broken += [group.members for group in relations.groups if len(domains(group.members, group.within)) > 1]
    for workload in (member.workload for members in broken for member in members):
        message = "pods of {} must move, although they could stay: as they run, they break their affinity or spread"
        cluster.notes.add_stricter(message, workload.title)
