"""Placing pods one by one, greedily, under the rules that the instance will have.

It is no solver. If it places every pod, that shows that the instance has a placement, and if it fails, it shows which
pods are in the way.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.relations import Count, Group, Relations


class PodSlot(NamedTuple):
    """One replica of a workload, whether or not it has a pod."""

    workload: Workload
    position: int

    @property
    def allowed(self) -> frozenset[str]:
        return self.workload.allowed[self.position]


Layout = dict[PodSlot, str]
"""The node of each replica that has one."""


class _DomainCounts:
    """How many members of one rule each domain holds so far."""

    def __init__(self, rule: Count | Group, domain_of: Mapping[str, str]) -> None:
        self.rule, self.domain_of = rule, domain_of
        self.held: Counter[str | None] = Counter()
        self.waiting = sum(each.replicas if replica is None else 1 for each, replica in rule.members)
        self.at_least = rule.at_least if isinstance(rule, Count) else 0
        self.lacking = self.at_least and self.at_least * len(set(domain_of.values()))
        """How many of the waiting members the domains below `at_least` still need."""

    def admits(self, node: str) -> bool:
        if (domain := self.domain_of.get(node)) is None:
            return False
        if isinstance(self.rule, Group):
            return not self.held or domain in self.held
        held = self.held[domain]
        return held < self.rule.at_most and (held < self.at_least or self.waiting > self.lacking)

    def add(self, node: str) -> None:
        domain = self.domain_of.get(node)
        self.lacking -= domain is not None and self.held[domain] < self.at_least
        self.held[domain] += 1
        self.waiting -= 1

    def is_broken(self) -> bool:
        if isinstance(self.rule, Group):
            return None in self.held or len(self.held) > 1
        crowded = max(self.held.values(), default=0) > self.rule.at_most
        return None in self.held or crowded or self.lacking > self.waiting


class GreedyPlacement:
    """A placement that is built pod by pod. It starts with the pinned pods on their nodes."""

    def __init__(self, cluster: Cluster, relations: Relations, counts: Iterable[Count]) -> None:
        self._node_index = cluster.nodes
        self._free = {node: dict(limit) for node, limit in cluster.limit.items()}
        self._counts_by_workload: dict[Workload, list[tuple[_DomainCounts, int | None]]] = defaultdict(list)
        domains: dict[str | None, Mapping[str, str]] = {}
        self._all_counts: list[_DomainCounts] = []
        rules: list[Count | Group] = [*counts, *relations.groups]
        for rule in rules:
            if (label := rule.over if isinstance(rule, Count) else rule.within) not in domains:
                domains[label] = relations.domains(cluster.nodes, label)
            self._all_counts.append(domain_counts := _DomainCounts(rule, domains[label]))
            for workload, replica in rule.members:
                self._counts_by_workload[workload].append((domain_counts, replica))
        self.layout: Layout = {}
        self.movable: list[PodSlot] = []
        for workload in cluster.having(Role.MOVABLE, Role.FIXED):
            for position, nodes in enumerate(workload.allowed):
                if position not in workload.pinned and workload.role is Role.MOVABLE:
                    self.movable.append(PodSlot(workload, position))
                elif nodes:
                    self.put(PodSlot(workload, position), min(nodes))

    @property
    def broken(self) -> list[Count | Group]:
        """The rules that the pods which are placed break, wherever the others go."""
        return [domain_counts.rule for domain_counts in self._all_counts if domain_counts.is_broken()]

    def _rules(self, replica: PodSlot) -> Iterator[_DomainCounts]:
        return (
            domain_counts
            for domain_counts, only in self._counts_by_workload[replica.workload]
            if only in (None, replica.position)
        )

    def has_room(self, replica: PodSlot, node: str) -> bool:
        free = self._free[node]
        return all(amount <= free.get(key, 0) for key, amount in replica.workload.pod.requests.items())

    def fits(self, replica: PodSlot, node: str) -> bool:
        allowed = node in replica.allowed and self.has_room(replica, node)
        return allowed and all(domain_counts.admits(node) for domain_counts in self._rules(replica))

    def put(self, replica: PodSlot, node: str) -> None:
        self.layout[replica], free = node, self._free[node]
        for key, amount in replica.workload.pod.requests.items():
            free[key] = free.get(key, 0) - amount
        for domain_counts in self._rules(replica):
            domain_counts.add(node)

    def keep_running(self) -> list[PodSlot]:
        """Leave each pod on its node if it may stay there, and return the others."""
        unplaced, current = [], {workload: workload.current for workload in {each.workload for each in self.movable}}
        for replica in self.movable:
            node = next(iter(current[replica.workload][replica.position : replica.position + 1]), None)
            if node and self.fits(replica, node):
                self.put(replica, node)
            else:
                unplaced.append(replica)
        return unplaced

    def place(self, replicas: Iterable[PodSlot], nodes: Sequence[str], *, scatter: bool = False) -> Iterator[PodSlot]:
        """Put each replica on the first of the nodes that takes it, the hardest first, and yield those left over.

        With `scatter`, replicas that prefer to be apart go where their workload has the fewest pods. Nodes only fill
        up, so the search for a pod starts at the node where the search for the last equal pod ended.
        """
        start: dict[object, int] = defaultdict(int)
        for replica in sorted(replicas, key=self._hardest_first):
            size, kind = (
                tuple(replica.workload.pod.requests.items()),
                (replica.workload, replica.allowed, *self._rules(replica)),
            )
            while start[size] < len(nodes) and not self.has_room(replica, nodes[start[size]]):
                start[size] += 1
            start[kind] = max(start[kind], start[size])
            while start[kind] < len(nodes) and not self.fits(replica, nodes[start[kind]]):
                start[kind] += 1
            if start[kind] == len(nodes):
                yield replica
            elif scatter and replica.workload.pod.preferences:
                self.put(replica, self._least_crowded(replica, nodes[start[kind] :]))
            else:
                self.put(replica, nodes[start[kind]])

    def place_all(self, nodes: Sequence[str], *, scatter: bool = False) -> bool:
        """Tell whether every movable pod finds a node. This gives up at the first that does not."""
        return next(self.place(self.movable, nodes, scatter=scatter), None) is None

    def _hardest_first(self, replica: PodSlot) -> tuple[float, ...]:
        requests = replica.workload.pod.requests
        is_owed = any(domain_counts.at_least for domain_counts in self._rules(replica))
        return len(replica.allowed), not is_owed, -requests.get("cpu", 0), -requests.get("memory", 0)

    def _least_crowded(self, replica: PodSlot, nodes: Sequence[str]) -> str:
        """Return the node with the fewest pods of the workload. The replica is known to fit on the first one."""
        workload, value = replica.workload, self._node_index.value
        hosts = [node for k in range(workload.replicas) if (node := self.layout.get(PodSlot(workload, k)))]
        keys = {term.key for term in workload.pod.preferences}
        held = Counter((key, value(node, key)) for node in hosts for key in keys)
        fewest = sum(min((held[key, each] for each in self._node_index.values(key)), default=0) for key in keys)
        best, least = nodes[0], math.inf
        for node in nodes:
            if (crowd := sum(held[key, value(node, key)] for key in keys)) < least and self.fits(replica, node):
                best, least = node, crowd
                if crowd <= fewest:
                    break
        return best
