"""Preferred anti-affinity and ScheduleAnyway spreads: pods that prefer to be apart end no more crowded than now.

The scheduler drops a preference when room is short, and a plan that saves nodes makes room short. So what the
preference has achieved becomes a rule: no domain ends with more of the pods than the fullest has now. Where the
domains are zones, none ends with fewer than the emptiest either.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.anti_affinity import MAX_PAIRS, cliques
from bnp.kubernetes.rules.greedy_placement import Layout, PodSlot
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.relations import Count, Member, Relations, label_or_node, plain_key


def add_crowding_limits(cluster: Cluster, relations: Relations, layout: Layout) -> None:
    """Add limits that `layout` keeps. That is what runs now, with a node found for each pod that needs one."""
    if cluster.settings.allow_crowding:
        return
    limits, matcher = _Limits(cluster, relations, layout), PodMatcher(cluster)
    for workload in cluster.having(Role.MOVABLE, Role.FIXED):
        for term in workload.pod.preferences if any(workload.running) else ():
            if cluster.nodes.having(term.key):
                picked = matcher.matching(workload, term, in_doubt=True)
                others = [each for each in picked if each.role is not Role.DAEMON and any(each.running)]
                limits.add(workload, others, plain_key(cluster.nodes, term.key))
    limits.add_pairs()


class _Limits:
    def __init__(self, cluster: Cluster, relations: Relations, layout: Layout) -> None:
        self.node_index, self.notes, self.relations, self.layout = cluster.nodes, cluster.notes, relations, layout
        self._domains: dict[str, tuple[str | None, Mapping[str, str]]] = {}
        self._seen: set[tuple[tuple[Workload, ...], str]] = set()
        self._apart: dict[str, dict[tuple[Workload, Workload], None]] = defaultdict(dict)

    def add(self, workload: Workload, picked: list[Workload], key: str) -> None:
        if workload in picked:
            self._limit((workload,), key)
            self._limit(tuple(picked), key)
            return
        own = self._held((workload,), key)
        for other in picked:
            if Role.MOVABLE in (workload.role, other.role) and own.keys().isdisjoint(self._held((other,), key)):
                self._apart[key][workload, other] = None

    def add_pairs(self) -> None:
        """Keep workloads apart that avoid each other and share no domain now."""
        for key, pairs in self._apart.items():
            hard = {each for pair in pairs for each in pair if (each, key) in self.relations.conflicts.get(each, ())}
            lone = {
                each: None
                for pair in pairs
                for each in pair
                if (each in hard or ((each,), key) in self._seen) and max(self._held((each,), key).values()) == 1
            }
            kept = [(each, each) for each in lone]
            for pair in pairs:
                if lone.keys() & pair or pair[0].replicas * pair[1].replicas <= MAX_PAIRS:
                    kept.append(pair)
                else:
                    message = f"preferred anti-affinity with over {MAX_PAIRS} pairs of replicas plays no part: {{}}"
                    self.notes.add(message, pair[0].title)
            for clique in cliques(kept, lone):
                if len(clique) > 1:
                    self.relations.soft[Count(clique, self._domain(key)[0], at_most=1)] = None

    def _domain(self, key: str) -> tuple[str | None, Mapping[str, str]]:
        """Return the label to count by, and its value by node. A node without the key is a domain of its own."""
        if key not in self._domains:
            label = label_or_node(key)
            if label and self.node_index.having(key) != self.node_index.all:
                label = self.relations.label_or_own(self.node_index, key)
            self._domains[key] = label, self.relations.domains(self.node_index, label)
        return self._domains[key]

    def _held(self, workloads: tuple[Workload, ...], key: str) -> Counter[str]:
        domain_of = self._domain(key)[1]
        return Counter(domain_of[node] for each in workloads for node in self._nodes(each))

    def _nodes(self, workload: Workload) -> list[str]:
        return [node for k in range(workload.replicas) if (node := self.layout.get(PodSlot(workload, k)))]

    def _limit(self, workloads: tuple[Workload, ...], key: str) -> None:
        if (workloads, key) in self._seen or all(each.role is Role.FIXED for each in workloads):
            return
        self._seen.add((workloads, key))
        held, label = self._held(workloads, key), self._domain(key)[0]
        most = max(held.values())
        domain_of = self._domain(key)[1]
        if most > max(Counter(domain_of[node] for each in workloads for node in each.current if node).values()):
            message = "pods that prefer to be apart may end more crowded, to make room for pods that need a node: {}"
            self.notes.add(message, workloads[0].title)
        by_zone = key != NODE_NAME and label == key
        least = min(held[domain] for domain in self.node_index.values(key)) if by_zone else 0
        count = Count(tuple(map(Member, workloads)), label, most, least)
        if most < held.total() and count not in self.relations.counts:
            self.relations.soft[count] = None
