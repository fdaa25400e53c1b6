"""Pod affinity: a pod needs a matching pod in its topology domain.

Which matching pod is a choice, and `together` has none. Where there are several, one is chosen beforehand, which is
a stricter rule.
"""

from itertools import cycle

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.relations import Group, Member, Relations, label_or_node, plain_key

_NO_PARTNER = "its pod affinity finds no pod to join on those that are left"


def add_affinity(cluster: Cluster, matcher: PodMatcher, relations: Relations) -> None:
    """Take the workloads in an order in which the scheduler can start them: each after a pod that it can join."""
    waiting = {each: _wanted(each, matcher) for each in cluster.having(Role.MOVABLE) if each.pod.affinity}
    every = dict(waiting)
    while ready := [each for each, wanted in waiting.items() if each in wanted or set(wanted) - waiting.keys()]:
        for workload in ready:
            started = [each for each in every[workload] if each not in waiting]
            _Affinity(cluster, relations, workload).add(every[workload], started)
        for workload in ready:
            del waiting[workload]
    for workload in waiting:
        workload.narrow(frozenset(), _NO_PARTNER, cluster.notes)


def _wanted(workload: Workload, matcher: PodMatcher) -> list[Workload]:
    """Only a pod that matches all the terms counts."""
    first, *others = (matcher.picked(workload, term, in_doubt=False) for term in workload.pod.affinity)
    in_all = set(first).intersection(*others)
    return [each for each in first if each in in_all]


class _Affinity:
    """The affinity of one workload."""

    def __init__(self, cluster: Cluster, relations: Relations, workload: Workload) -> None:
        self.node_index, self.notes, self.relations, self.workload = cluster.nodes, cluster.notes, relations, workload
        self.keys = list(dict.fromkeys(plain_key(self.node_index, term.key) for term in workload.pod.affinity))

    def add(self, wanted: list[Workload], started: list[Workload]) -> None:
        workload = self.workload
        for key in self.keys:
            workload.narrow(self.node_index.having(key), f"its pod affinity needs the label {key}", self.notes)
        if not workload.reach:
            return
        movable = [each for each in wanted if each.role is Role.MOVABLE]
        others = [each for each in movable if each is not workload]
        staying = frozenset().union(*(each.reach for each in wanted if each.role is not Role.MOVABLE))
        beside = frozenset.intersection(*(self.node_index.around(staying, key) for key in self.keys))
        partners = [each for each in started if each.role is Role.MOVABLE]
        if all(nodes <= beside for nodes in workload.allowed):
            return
        if staying and (beside & workload.reach or not partners):
            workload.narrow(beside, _NO_PARTNER, self.notes)
            exact = not others
        elif workload in wanted:  # the first pod may start anywhere, and the others follow it
            self._join(*map(Member, movable))
            self.relations.partners[workload] = movable
            exact = all(each.pod.affinity == workload.pod.affinity for each in others)
        else:
            self._pair(partners)
            self.relations.partners[workload] = partners
            exact = not staying and sum(each.replicas for each in others) == 1
        if not exact:
            message = (
                "any matching pod would satisfy the pod affinity of {}, but the pods to join are chosen beforehand"
            )
            self.notes.add_stricter(message, workload.title)

    def _pair(self, partners: list[Workload]) -> None:
        """Give each replica the pod that it runs beside now, or else the next one in turn, the free ones first."""
        pods = [Member(each, replica) for each in partners for replica in range(each.replicas)]
        if len(pods) == 1:
            self._join(Member(self.workload), Member(partners[0]))
            return
        now = {each: each.current for each in (self.workload, *partners)}

        def domain(member: Member) -> tuple[str | None, ...] | None:
            current = now[member.workload][member.replica :]
            return (
                tuple(self.node_index.value(current[0], key) for key in self.keys) if current and current[0] else None
            )

        by_domain = {domain(pod): pod for pod in pods if domain(pod)}
        own = [Member(self.workload, replica) for replica in range(self.workload.replicas)]
        chosen = [by_domain.get(domain(member)) for member in own]
        in_turn = cycle(sorted(pods, key=set(chosen).__contains__))
        for member, partner in zip(own, chosen, strict=True):
            self._join(member, partner or next(in_turn))

    def _join(self, *members: Member) -> None:
        if len(members) > 1 or members[0].workload.replicas > 1:
            for key in self.keys:
                self.relations.groups[Group(members, label_or_node(key))] = None
