"""Placing pods one by one, greedily, under the rules that the instance will have.

It is no solver. A trial that places every pod shows that the instance has a placement, and one that fails shows which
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


class _Tally:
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
    """It starts with the pods that stay."""

    def __init__(self, cluster: Cluster, relations: Relations, counts: Iterable[Count]) -> None:
        self._node_index = cluster.nodes
        self._free = {node: dict(limit) for node, limit in cluster.limit.items()}
        self._tallies: dict[Workload, list[tuple[_Tally, int | None]]] = defaultdict(list)
        domains: dict[str | None, Mapping[str, str]] = {}
        self._every: list[_Tally] = []
        rules: list[Count | Group] = [*counts, *relations.groups]
        for rule in rules:
            if (label := rule.over if isinstance(rule, Count) else rule.within) not in domains:
                domains[label] = relations.domains(cluster.nodes, label)
            self._every.append(tally := _Tally(rule, domains[label]))
            for workload, replica in rule.members:
                self._tallies[workload].append((tally, replica))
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
        return [tally.rule for tally in self._every if tally.is_broken()]

    def _rules(self, replica: PodSlot) -> Iterator[_Tally]:
        return (tally for tally, only in self._tallies[replica.workload] if only in (None, replica.position))

    def has_room(self, replica: PodSlot, node: str) -> bool:
        free = self._free[node]
        return all(amount <= free.get(key, 0) for key, amount in replica.workload.pod.requests.items())

    def fits(self, replica: PodSlot, node: str) -> bool:
        allowed = node in replica.allowed and self.has_room(replica, node)
        return allowed and all(tally.admits(node) for tally in self._rules(replica))

    def put(self, replica: PodSlot, node: str) -> None:
        self.layout[replica], free = node, self._free[node]
        for key, amount in replica.workload.pod.requests.items():
            free[key] = free.get(key, 0) - amount
        for tally in self._rules(replica):
            tally.add(node)

    def keep_running(self) -> list[PodSlot]:
        """Leave each pod on its node if it may stay there, and return the others."""
        homeless, current = [], {workload: workload.current for workload in {each.workload for each in self.movable}}
        for replica in self.movable:
            node = next(iter(current[replica.workload][replica.position : replica.position + 1]), None)
            if node and self.fits(replica, node):
                self.put(replica, node)
            else:
                homeless.append(replica)
        return homeless

    def place(self, replicas: Iterable[PodSlot], nodes: Sequence[str], *, scatter: bool = False) -> Iterator[PodSlot]:
        """Put each replica on the first of the nodes that takes it, the hardest first, and yield those left over.

        With `scatter`, replicas that prefer to be apart go where the fewest of their kind are. A node that has refused
        a pod refuses its like from then on, so each search starts where the last for that size or kind ended.
        """
        start: dict[object, int] = defaultdict(int)
        for replica in sorted(replicas, key=self._ease):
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

    def _ease(self, replica: PodSlot) -> tuple[float, ...]:
        requests = replica.workload.pod.requests
        is_owed = any(tally.at_least for tally in self._rules(replica))
        return len(replica.allowed), not is_owed, -requests.get("cpu", 0), -requests.get("memory", 0)

    def _least_crowded(self, replica: PodSlot, nodes: Sequence[str]) -> str:
        """The first of the nodes takes the replica."""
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
