"""The scheduler's filters, applied pod by pod to a cluster in which some nodes have failed.

A failed node is still registered, with the taints of an unreachable one. So it still counts as a domain of a topology
spread, unless the constraint has `nodeTaintsPolicy: Honor`. Its pods have been evicted, but stay Terminating, because
no kubelet confirms their end. A spread does not count such pods. Affinity and anti-affinity do. A StatefulSet replaces
a pod only once it has been deleted by force, so its old pods count nowhere.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from bnp.kubernetes.cluster.nodes import HOSTNAME, NodeSet
from bnp.kubernetes.cluster.requests import Requests
from bnp.kubernetes.cluster.taints import tolerates
from bnp.kubernetes.translate.scheduling_rules import UNREACHABLE, PodKey, SchedulingRules, SpreadRule, Workloads

Filter = Callable[[str], str | None]
"""Says why a node refuses a pod, or returns None if it takes it."""


def lost_domains(rules: SchedulingRules, workload: int, rule: SpreadRule, failed: NodeSet) -> set[str | None]:
    """Return the domains that have failed whole and still count in a spread, whose least count they hold at 0.

    No further node makes up for that. A spread over single nodes has none, since there an empty node does.
    """
    key = rule.constraint.term.key
    if key == HOSTNAME or workload not in rule.counted or _skips_failed_nodes(rules, workload, rule):
        return set()
    lost = {rules.nodes.value(node, key) for node in rule.nodes & failed}
    return lost and lost - {rules.nodes.value(node, key) for node in rule.nodes - failed}


def _skips_failed_nodes(rules: SchedulingRules, workload: int, rule: SpreadRule) -> bool:
    tolerations = rules.workloads[workload].pod.tolerations
    return rule.constraint.honours_taints and not all(tolerates(tolerations, each) for each in UNREACHABLE)


class RunningPods:
    """Where the pods of a plan and the daemons run before anything fails. All failures share it."""

    def __init__(self, rules: SchedulingRules, hosts: Mapping[PodKey, str], registered: NodeSet) -> None:
        self.rules, self.registered = rules, registered
        self.free = {node: dict(rules.room[node]) for node in rules.nodes.ordered(registered)}
        self.nodes_of = [list(each.daemon_nodes & registered) for each in rules.workloads]
        """By workload, the node of each of its pods."""
        for pod, node in hosts.items():
            workload, free = rules.replicas[pod].workload, self.free[node]
            self.nodes_of[workload].append(node)
            for name, amount in rules.workloads[workload].pod.requests.items():
                free[name] = free.get(name, 0) - amount
        self.with_ports_or_disks = [
            k for k, each in enumerate(rules.workloads) if each.pod.host_ports or each.pod.disks
        ]


class _Tally(NamedTuple):
    """How many pods of some workloads each topology domain holds."""

    key: str
    nodes: NodeSet
    """Pods on other nodes are not counted."""
    held: Counter[str]


class PodScheduler:
    """The state of one failure, as replacements are bound one after another."""

    def __init__(self, running: RunningPods, failed: NodeSet, waiting: Workloads = frozenset()) -> None:
        """The `waiting` workloads are scheduled as if the nodes of their `lost_domains` had been deleted."""
        self.rules, self._running, self._failed, self._waiting = running.rules, running, failed, waiting
        self.bound: dict[PodKey, str] = {}
        self._free: dict[str, Requests] = {}
        self._new_nodes_of: defaultdict[int, list[str]] = defaultdict(list)
        self._tallies: dict[object, _Tally] = {}
        self._tallies_of: defaultdict[int, list[_Tally]] = defaultdict(list)

    def free(self, node: str) -> Requests:
        return self._free.get(node) or self._running.free[node]

    def bind(self, pod: PodKey, node: str) -> None:
        self.bound[pod] = node
        self._new_nodes_of[self.rules.replicas[pod].workload].append(node)
        self._count(pod, node, 1)

    def unbind(self, pod: PodKey) -> None:
        node = self.bound.pop(pod)
        self._new_nodes_of[self.rules.replicas[pod].workload].remove(node)
        self._count(pod, node, -1)

    def filter_for(self, pod: PodKey, *, lasting_only: bool = False) -> Filter:
        """Return the filter for a pod as things stand. It holds until the next `bind`.

        With `lasting_only`, it leaves out pod affinity and spreads, whose refusals a later pod could lift.
        """
        replica, value = self.rules.replicas[pod], self.rules.nodes.value
        workload = self.rules.workloads[replica.workload]
        tolerated = self.rules.nodes.tolerated(workload.pod.tolerations)
        requests = [(name, amount) for name, amount in workload.pod.requests.items() if amount]
        clashing = self._nodes_with_clashes(replica.workload)
        avoided = [(key, self.pods_by_domain(others, key)) for key, others in workload.avoids]
        keys = [term.key for term in (*workload.pod.affinity, *(each.constraint.term for each in workload.spreads))]
        joined = [] if lasting_only else self.domains_to_join(replica.workload)
        spreads = [] if lasting_only else [self.spread_limit(replica.workload, each) for each in workload.spreads]

        def refusal(node: str) -> str | None:
            if node not in replica.suitable:
                return "its selectors or volumes"
            if node not in tolerated:
                return "a taint or cordon"
            free = self.free(node)
            if lacking := next((name for name, amount in requests if amount > free.get(name, 0)), None):
                return f"too little {lacking}"
            if node in clashing:
                return "a host port or disk in use"
            if missing := next((key for key in keys if value(node, key) is None), None):
                return f"the missing label {missing}"
            for key, held in avoided:
                if (domain := value(node, key)) is not None and held[domain]:
                    return f"anti-affinity over {key}"
            for key, held in joined:
                if not held[value(node, key) or ""]:
                    return f"pod affinity over {key}"
            for key, held, most in spreads:
                if held[value(node, key) or ""] > most:
                    return f"its topology spread over {key}"
            return None

        return refusal

    def pods_by_domain(self, workloads: Workloads, key: str) -> Counter[str]:
        """Count pods as affinity and anti-affinity do, which includes those that are Terminating."""
        if (workloads, key) not in self._tallies:
            tally = _Tally(key, self._running.registered, Counter())
            self._start(tally, (workloads, key), workloads, lambda k: not self.rules.workloads[k].is_stateful)
        return self._tallies[workloads, key].held

    def domains_to_join(self, workload: int) -> list[tuple[str, Counter[str]]]:
        """Return the matching pods for each affinity term. The first pod of those that match may start anywhere."""
        own = self.rules.workloads[workload]
        terms = [(term.key, self.pods_by_domain(own.joins, term.key)) for term in own.pod.affinity]
        return [] if workload in own.joins and not any(held.total() for _, held in terms) else terms

    def spread_counts(self, workload: int, rule: SpreadRule) -> Counter[str]:
        """Count pods as a spread constraint does. Every domain that takes part has an entry, even if it is 0."""
        if (workload, rule) not in self._tallies:
            nodes, key = rule.nodes & self._running.registered, rule.constraint.term.key
            if _skips_failed_nodes(self.rules, workload, rule):
                nodes -= self._failed
            elif workload in self._waiting:
                lost = lost_domains(self.rules, workload, rule, self._failed)
                nodes = frozenset(node for node in nodes if self.rules.nodes.value(node, key) not in lost)
            tally = _Tally(key, nodes, Counter({self.rules.nodes.value(node, key) or "": 0 for node in nodes}))
            self._start(tally, (workload, rule), rule.counted, lambda k: not self.rules.workloads[k].is_evicted)
        return self._tallies[workload, rule].held

    def spread_limit(self, workload: int, rule: SpreadRule) -> tuple[str, Counter[str], int]:
        """Return the key, the counts, and the highest count at which a domain still takes the pod."""
        held, constraint = self.spread_counts(workload, rule), rule.constraint
        least = min(held.values()) if len(held) >= constraint.min_domains else 0
        return constraint.term.key, held, least + constraint.max_skew - (workload in rule.counted)

    def _start(self, tally: _Tally, name: object, workloads: Workloads, counts_if_lost: Callable[[int], bool]) -> None:
        self._tallies[name] = tally
        for workload in workloads:
            self._tallies_of[workload].append(tally)
            with_lost = counts_if_lost(workload) or not self.rules.workloads[workload].is_evicted
            self._add(tally, (node for node in self._nodes_of(workload) if with_lost or node not in self._failed), 1)

    def _add(self, tally: _Tally, nodes: Iterable[str], sign: int) -> None:
        for node in nodes:
            if node in tally.nodes and (domain := self.rules.nodes.value(node, tally.key)) is not None:
                tally.held[domain] += sign

    def _count(self, pod: PodKey, node: str, sign: int) -> None:
        workload = self.rules.replicas[pod].workload
        self._free[node] = free = dict(self.free(node))
        for name, amount in self.rules.workloads[workload].pod.requests.items():
            free[name] = free.get(name, 0) - sign * amount
        for tally in self._tallies_of[workload]:
            self._add(tally, [node], sign)

    def _nodes_of(self, workload: int) -> Iterator[str]:
        yield from self._running.nodes_of[workload]
        yield from self._new_nodes_of[workload]

    def _nodes_with_clashes(self, workload: int) -> set[str]:
        own = self.rules.workloads[workload].pod
        others = self._running.with_ports_or_disks if own.host_ports or own.disks else ()
        return {node for other in others if self.clash(workload, other) for node in self._nodes_of(other)}

    def clash(self, first: int, second: int) -> bool:
        """Tell whether pods of two workloads need the same host port or disk, and so cannot share a node."""
        one, other = self.rules.workloads[first].pod, self.rules.workloads[second].pod
        ports = (mine.clashes(theirs) for mine in one.host_ports for theirs in other.host_ports)
        return any(ports) or any(mine.clashes(theirs) for mine in one.disks for theirs in other.disks)
