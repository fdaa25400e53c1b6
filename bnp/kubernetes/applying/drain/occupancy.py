"""The cluster on its way to the plan, and what the scheduler would say to a replacement there.

The plan's checker has judged the final state. What changes on the way is the room on each node, and the rules between
pods, which the scheduler tests for each new pod alone. An evicted pod lingers while it terminates: it keeps its room
and its host ports, and counts for affinity and anti-affinity, but no longer for a spread. On a dead node it lingers
for good.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

from bnp.kubernetes.applying.drain.transfers import Difference, PodMove
from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.cluster.pod_terms import SpreadConstraint
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.spread import counted_nodes


@dataclass(frozen=True)
class _Spread:
    limit: SpreadConstraint
    members: list[Workload]
    domain: dict[str, str]
    """By node, for those that count. A cordoned node does, unless the spread honours taints."""
    domains: frozenset[str]


class Occupancy:
    def __init__(self, difference: Difference) -> None:
        cluster = difference.cluster
        self.node_index, self._drained = cluster.nodes, frozenset(difference.drained)
        self._dead = difference.dead_nodes
        self.free = {node: Counter(room) for node, room in cluster.room.items()}
        self._hosts: dict[Workload, Counter[str]] = defaultdict(Counter)
        self._lingering: dict[Workload, Counter[str]] = defaultdict(Counter)
        self._stuck: dict[Workload, Counter[str]] = defaultdict(Counter)
        """The evicted pods on dead nodes."""
        for workload, pods in difference.running.items():
            for pod in pods:
                self._hosts[workload][pod.node] += 1
                if workload.role is not Role.DAEMON and pod.node in self.free:
                    self.free[pod.node].subtract(workload.pod.requests)
        for workload, node in difference.starts:  # a pending pod takes its room as soon as there is any
            self.free[node].subtract(workload.pod.requests)

        moving = dict.fromkeys(transfer.workload for transfer in difference.transfers)
        matcher, conflicts = PodMatcher(cluster), difference.translation.relations.conflicts
        self._conflicts = {each: list(conflicts.get(each, ())) for each in moving}
        self._wanted = {each: _wanted(each, matcher) for each in moving}
        self._spreads: dict[Workload, list[_Spread]] = {each: [] for each in moving}
        self.related: dict[Workload, dict[Workload, None]] = {each: {} for each in moving}
        """For each workload that moves, those that move and share a rule with it. It may be among them itself."""
        for workload in moving:
            for limit in workload.pod.spread_constraints:
                nodes = counted_nodes(cluster, workload, limit).difference(
                    self._drained if limit.honours_taints else ()
                )
                domain = {node: self.node_index.value(node, limit.term.key) or "" for node in nodes}
                members = matcher.picked(workload, limit.term, in_doubt=True)
                self._spreads[workload].append(_Spread(limit, members, domain, frozenset(domain.values())))
            counted = (each for spread in self._spreads[workload] for each in spread.members)
            for other in (*(other for other, _ in self._conflicts[workload]), *self._wanted[workload], *counted):
                if other in moving:
                    self.related[workload][other] = self.related[other][workload] = None

    def shift(self, workload: Workload, source: str, target: str) -> None:
        """Move a pod, and let the old one be gone at once. With the nodes swapped, this undoes it."""
        self._hosts[workload].update({source: -1, target: 1})
        self._stuck[workload].update({source: source in self._dead, target: -(target in self._dead)})
        self.free[source].update(workload.pod.requests)
        self.free[target].subtract(workload.pod.requests)

    def evict(self, move: PodMove) -> None:
        """Move a pod, and let the old one linger until `end_lingering`."""
        self.shift(move.workload, move.source, move.target)
        self.free[move.source].subtract(move.workload.pod.requests)
        self._lingering[move.workload][move.source] += 1

    def end_lingering(self) -> None:
        for workload, nodes in self._lingering.items():
            for node in nodes.elements():
                self.free[node].update(workload.pod.requests)
        self._lingering.clear()

    def obstacle(self, workload: Workload, source: str, target: str, *, lingers: bool = False) -> str | None:
        """Return why the target would refuse the replacement of a pod, which has gone or else `lingers`."""
        free = self.free[target]
        for name, amount in workload.pod.requests.items():
            if amount > free[name]:
                return f"too little {name} is free"
        lingers = lingers or source in self._dead
        self._hosts[workload][source] -= 1
        self._lingering[workload][source] += lingers
        broken = self._repelled(workload, target) or self._alone(workload, target) or self._skewed(workload, target)
        self._hosts[workload][source] += 1
        self._lingering[workload][source] -= lingers
        return broken

    def ruled_out(self, workload: Workload, source: str, nodes: NodeSet) -> NodeSet:
        """Return those of the nodes that are sure to refuse the replacement, by rules among its own replicas."""
        if spreads_by_taints(workload):
            return frozenset()
        self._hosts[workload][source] -= 1
        out: set[str] = set()
        for other, key in self._conflicts[workload]:
            if other is workload:
                out |= self.node_index.around(+self._hosts[workload], key)
        for spread in self._spreads[workload]:
            if spread.members == [workload]:
                counts, least = self._counts(spread)
                full = {domain for domain, count in counts.items() if count + 1 - least > spread.limit.max_skew}
                out.update(node for node in nodes if spread.domain.get(node) in full)
        self._hosts[workload][source] += 1
        return nodes & out

    def _present(self, workload: Workload) -> Counter[str]:
        return self._hosts[workload] + self._lingering[workload] + self._stuck[workload]

    def _share(self, nodes: Counter[str], target: str, key: str) -> bool:
        domain = self.node_index.value(target, key)
        return domain is not None and any(self.node_index.value(node, key) == domain for node in nodes)

    def _repelled(self, workload: Workload, target: str) -> str | None:
        for other, key in self._conflicts[workload]:
            if self._share(self._present(other), target, key):
                return f"anti-affinity or a host port keeps it from a pod of {other.title}"
        return None

    def _alone(self, workload: Workload, target: str) -> str | None:
        """A lingering pod may go at any moment, so it is no partner. Yet it keeps another from being the first."""
        wanted = self._wanted[workload]
        if workload in wanted and not any(map(self._present, wanted)):
            return None
        for term in workload.pod.affinity:
            if not any(self._share(+self._hosts[each], target, term.key) for each in wanted):
                return "its pod affinity finds no pod to join"
        return None

    def _counts(self, spread: _Spread) -> tuple[Counter[str], int]:
        """Return the pods in each domain that has any, and the least count as the scheduler takes it."""
        counts: Counter[str] = Counter()
        for member in spread.members:
            counts.update(spread.domain[node] for node in self._hosts[member].elements() if node in spread.domain)
        everywhere = len(counts) == len(spread.domains) >= spread.limit.min_domains
        return counts, min(counts.values()) if everywhere else 0

    def _skewed(self, workload: Workload, target: str) -> str | None:
        for spread in self._spreads[workload]:
            limit, (counts, least) = spread.limit, self._counts(spread)
            if limit.honours_taints and limit.min_domains > 1:
                least = 0  # our cordons become taints, which hide the other domains
            count = counts[spread.domain.get(target, "")] + (workload in spread.members)
            if count - least > limit.max_skew:
                staying = {domain for node, domain in spread.domain.items() if node not in self._drained}
                if (
                    len(staying) >= limit.min_domains
                    and count - min(counts[each] for each in staying) <= limit.max_skew
                ):
                    emptied = [node for node, domain in spread.domain.items() if domain not in staying]
                    if emptied:
                        return f"its spread over {limit.term.key} counts {min(emptied)} until that node is deleted"
                return f"its spread over {limit.term.key} would be too uneven"
        return None


def spreads_by_taints(workload: Workload) -> bool:
    """Whether a cordon changes what a hard spread of the workload counts, once the node has the cordon's taint."""
    return any(limit.honours_taints for limit in workload.pod.spread_constraints)


def _wanted(workload: Workload, matcher: PodMatcher) -> list[Workload]:
    """Return the workloads whose pods satisfy a pod affinity. They must match all of its terms."""
    picks = [matcher.picked(workload, term, in_doubt=False) for term in workload.pod.affinity]
    return [each for each in picks[0] if all(each in pick for pick in picks[1:])] if picks else []
