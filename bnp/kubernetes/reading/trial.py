"""Placing pods one by one, greedily, under the rules that the instance will have.

It is no solver. A trial that places every pod shows that the instance has a placement, and one that fails shows which
pods are in the way.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bnp.kubernetes.reading.cluster import Cluster
from bnp.kubernetes.reading.relations import Count, Group, Relations
from bnp.kubernetes.reading.workload import Role, Workload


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


class Trial:
    """It starts with the pods that stay."""

    def __init__(self, cluster: Cluster, relations: Relations, counts: Iterable[Count]) -> None:
        self._machines = cluster.machines
        self._free = {node: dict(limit) for node, limit in cluster.limit.items()}
        self._tallies: dict[Workload, list[tuple[_Tally, int | None]]] = defaultdict(list)
        domains: dict[str | None, Mapping[str, str]] = {}
        every = []
        rules: list[Count | Group] = [*counts, *relations.groups]
        for rule in rules:
            if (label := rule.over if isinstance(rule, Count) else rule.within) not in domains:
                domains[label] = relations.domains(cluster.machines, label)
            every.append(tally := _Tally(rule, domains[label]))
            for workload, replica in rule.members:
                self._tallies[workload].append((tally, replica))
        self.layout: Layout = {}
        self.movable: list[PodSlot] = []
        for workload in cluster.having(Role.MOVABLE, Role.FIXED):
            for position, nodes in enumerate(workload.allowed):
                if position not in workload.pinned and workload.role is Role.MOVABLE:
                    self.movable.append(PodSlot(workload, position))
                elif nodes:
                    self._put(PodSlot(workload, position), min(nodes))
        self.broken = [tally.rule for tally in every if tally.is_broken()]
        """The rules that the pods which stay break, wherever the others go."""

    def _rules(self, replica: PodSlot) -> Iterator[_Tally]:
        return (tally for tally, only in self._tallies[replica.workload] if only in (None, replica.position))

    def has_room(self, replica: PodSlot, node: str) -> bool:
        free = self._free[node]
        return all(amount <= free.get(key, 0) for key, amount in replica.workload.pod.requests.items())

    def fits(self, replica: PodSlot, node: str) -> bool:
        allowed = node in replica.allowed and self.has_room(replica, node)
        return allowed and all(tally.admits(node) for tally in self._rules(replica))

    def _put(self, replica: PodSlot, node: str) -> None:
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
                self._put(replica, node)
            else:
                homeless.append(replica)
        return homeless

    def place(self, replicas: Iterable[PodSlot], nodes: Sequence[str], *, scatter: bool = False) -> list[PodSlot]:
        """Put each replica on the first of the nodes that takes it, the hardest first, and return those left over.

        With `scatter`, replicas that prefer to be apart go where the fewest of their kind are.
        """
        left, hopeless = [], set()
        for replica in sorted(replicas, key=self._ease):
            fitting = (node for node in nodes if self.fits(replica, node))
            if (kind := (replica.workload, replica.allowed, *self._rules(replica))) in hopeless:
                node = None
            elif scatter and replica.workload.pod.preferences:
                node = self._least_crowded(replica.workload, fitting)
            else:
                node = next(fitting, None)
            if node is None:
                left.append(replica)
                hopeless.add(kind)
            else:
                self._put(replica, node)
        return left

    def _ease(self, replica: PodSlot) -> tuple[float, ...]:
        requests = replica.workload.pod.requests
        is_owed = any(tally.at_least for tally in self._rules(replica))
        return len(replica.allowed), not is_owed, -requests.get("cpu", 0), -requests.get("memory", 0)

    def _least_crowded(self, workload: Workload, nodes: Iterable[str]) -> str | None:
        hosts = [node for k in range(workload.replicas) if (node := self.layout.get(PodSlot(workload, k)))]
        keys, value = {term.key for term in workload.pod.preferences}, self._machines.value
        held = Counter((key, value(node, key)) for node in hosts for key in keys)
        best, least = None, 0
        for node in nodes:
            if not (crowd := sum(held[key, value(node, key)] for key in keys)):
                return node
            if best is None or crowd < least:
                best, least = node, crowd
        return best
