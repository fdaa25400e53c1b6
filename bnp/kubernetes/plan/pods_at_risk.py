"""The lost pods that the scheduler may leave pending although all would fit, since it does not look ahead.

A pod stays pending only if the other replacements, its *rivals*, *block* every node that takes it at first: they use up
a resource there, conflict with it, or fill the domain as far as its spread allows. Give each rival a weight, such as
its CPU request. Blocking a node by a resource takes some least weight, and a rival is on one node only. So if these
least weights add up to more than all rivals weigh, one node stays open, whatever the order of the pods and the choice
of nodes. A pod for which no weight proves this is *at risk*. The list may thus be too long, but never too short.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.plan.scheduler import PodScheduler
from bnp.kubernetes.translate.scheduling_rules import PodKey, SpreadRule

_FIRST_NODES = 32
"""A proof on some nodes holds for all. In a large cluster the emptiest few mostly suffice."""
_TOLERANCE = 1e-9


def pods_at_risk(
    scheduler: PodScheduler,
    lost: Sequence[PodKey],
    nodes: Sequence[str],
    asked: Collection[PodKey],
    waiting: Collection[PodKey] = (),
) -> list[PodKey]:
    """Return those of the `asked` pods that may stay pending when the `lost` ones are replaced.

    `scheduler` has bound none yet, and `nodes` are those that take pods, the emptiest first. Of a workload with
    `waiting` pods, the question is whether more than so many may stay pending.
    """
    replicas, count = scheduler.rules.replicas, _FIRST_NODES
    open_cases = {replicas[pod]: pod for pod in asked}
    while open_cases:
        rivals = _Rivals(scheduler, lost, nodes[:count], Counter(replicas[pod].workload for pod in waiting))
        open_cases = {rules: pod for rules, pod in open_cases.items() if not rivals.leave_a_node_for(pod)}
        if count >= len(nodes):
            break
        count *= 8
    return [pod for pod in asked if replicas[pod] in open_cases]


class _Rivals:
    """The lost pods in groups of equal ones, and the nodes on which each group may start."""

    def __init__(
        self, scheduler: PodScheduler, lost: Sequence[PodKey], nodes: Sequence[str], waiting: Counter[int]
    ) -> None:
        self._scheduler, self._rules, self._nodes, self._waiting = scheduler, scheduler.rules, nodes, waiting
        replicas = self._rules.replicas
        counts, examples = Counter(replicas[pod] for pod in lost), {replicas[pod]: pod for pod in lost}
        self._group = {rules: number for number, rules in enumerate(counts)}
        self._count = np.array(list(counts.values()))
        self._workloads = [rules.workload for rules in counts]
        requests = [self._rules.workloads[each].pod.requests for each in self._workloads]
        resources = list({name: None for each in requests for name, amount in each.items() if amount})
        self._size = np.array([[each.get(name, 0) for each in requests] for name in resources], float)
        """By resource and group."""
        self._free = np.array([[scheduler.free(node).get(name, 0) for node in nodes] for name in resources], float)
        """By resource and node."""
        self._may_start = np.array([self._takes(pod) for pod in examples.values()], bool)
        """By group and node."""

    def leave_a_node_for(self, pod: PodKey) -> bool:
        """Tell whether it is proved that some node takes the pod, wherever the others have gone."""
        workload = self._rules.replicas[pod].workload
        group, spreads = self._group[self._rules.replicas[pod]], self._rules.workloads[workload].spreads
        count = self._count - (np.arange(len(self._count)) == group)
        candidates = self._may_start[group] & self._keeps_affinity(workload, count)
        sure = {rule: self._keeps_spread(workload, rule, count) for rule in spreads}
        if not self._can_block(group, count, np.all([candidates, *sure.values()], axis=0)):
            return True
        for rule in spreads:
            nodes = np.all([candidates, *(kept for other, kept in sure.items() if other != rule)], axis=0)
            if self._leave_a_domain(group, count, nodes, rule):
                return True
        return False

    def _takes(self, pod: PodKey) -> list[bool]:
        if anyway := self._rules.replicas[pod].replaced_on:
            return [node in anyway for node in self._nodes]
        refusal = self._scheduler.filter_for(pod, lasting_only=True)
        return [not refusal(node) for node in self._nodes]

    def _domains(self, key: str) -> list[str | None]:
        return [self._rules.nodes.value(node, key) for node in self._nodes]

    def _arriving(self, workloads: Collection[int], count: np.ndarray) -> int:
        return int(count[[each in workloads for each in self._workloads]].sum())

    def _keeps_affinity(self, workload: int, count: np.ndarray) -> np.ndarray:
        """Only running pods are sure to be there. If there are none, the first rival that matches sets the domain."""
        own, terms = self._rules.workloads[workload], self._scheduler.domains_to_join(workload)
        kept = np.full(len(self._nodes), bool(terms) or not self._arriving(own.joins, count))
        for key, held in terms:
            kept &= np.array([held[domain or ""] > 0 for domain in self._domains(key)], bool)
        return kept

    def _counted_rivals(self, workload: int, rule: SpreadRule, count: np.ndarray) -> int:
        return self._arriving(rule.counted, count) - self._waiting[workload] * (workload in rule.counted)

    def _keeps_spread(self, workload: int, rule: SpreadRule, count: np.ndarray) -> np.ndarray:
        """Return the nodes that the spread allows even if all rivals go to their domain. Its limit only rises."""
        key, held, most = self._scheduler.spread_limit(workload, rule)
        arriving = self._counted_rivals(workload, rule, count)
        return np.array([held[domain or ""] + arriving <= most for domain in self._domains(key)], bool)

    def _leave_a_domain(self, group: int, count: np.ndarray, nodes: np.ndarray, rule: SpreadRule) -> bool:
        """A spread always allows the domain with the least count, so that must be one whose nodes can be blocked.

        Every domain then holds at least that count, and each that cannot be blocked must be filled past the skew.
        """
        workload, constraint = self._workloads[group], rule.constraint
        held, domains = self._scheduler.spread_counts(workload, rule), np.array(self._domains(constraint.term.key))
        present = set(domains[nodes].tolist())
        roomy = {
            each for each in held if each in present and not self._can_block(group, count, nodes & (domains == each))
        }
        least = 0
        if len(held) >= constraint.min_domains:
            if len(roomy) == len(held):
                return True
            least = min(pods for domain, pods in held.items() if domain not in roomy)
        closed_at = least + constraint.max_skew + (workload not in rule.counted)
        needed = sum(max(0, (closed_at if domain in roomy else least) - pods) for domain, pods in held.items())
        return bool(roomy) and needed > self._counted_rivals(workload, rule, count)

    def _can_block(self, group: int, count: np.ndarray, nodes: np.ndarray) -> bool:
        """Return False only if it is proved that the rivals cannot block all these nodes for a pod of the group."""
        if not nodes.any():
            return True
        conflicts = [
            (np.array([str(each) for each in self._domains(key)])[nodes], pods)
            for key, pods in self._conflicts(self._workloads[group], count)
        ]
        rivals = self._may_start[:, nodes] * count[:, None]
        for weight, least in self._least_weights(group, rivals, nodes):
            total = float(weight @ rivals.max(axis=1))
            least = np.minimum(least, 2 * total + 1)  # a finite stand-in for a node that cannot be blocked
            needed = least.sum()
            for domains, pods in conflicts:  # each conflicting pod may take the dearest domain that is left
                by_domain = np.bincount(np.unique(domains, return_inverse=True)[1], least)
                needed -= np.sort(by_domain)[-pods:].sum()
            if needed > total + _TOLERANCE * least.sum():
                return False
        return True

    def _conflicts(self, workload: int, count: np.ndarray) -> Iterator[tuple[str, int]]:
        """Yield topology keys, each with the number of rivals that close their whole domain to the workload."""
        others = defaultdict(set, {key: set(avoided) for key, avoided in self._rules.workloads[workload].avoids})
        own = self._rules.workloads[workload].pod
        if own.host_ports or own.disks:
            others[NODE_NAME] |= {each for each in self._workloads if self._scheduler.clash(workload, each)}
        return ((key, pods) for key, each in others.items() if (pods := self._arriving(each, count)))

    def _least_weights(
        self, group: int, rivals: np.ndarray, nodes: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield weights by group, each with the least weight that blocks each node. `rivals` is by group and node."""
        ones = np.ones(len(self._count))
        yield ones, np.ones(rivals.shape[1])
        blocking_loads = []
        for size, free in zip(self._size, self._free, strict=True):
            if size[group]:
                unit = float(np.gcd.reduce([int(each) for each in size]))
                blocking_loads.append((size, ((free[nodes] - size[group]) // unit + 1) * unit))
        for weight in (ones, *self._size):
            least = np.full(rivals.shape[1], np.inf)
            for size, load in blocking_loads:
                least = np.minimum(least, _lightest_cover(weight, size, rivals, load))
            yield weight, np.ceil(least * (1 - _TOLERANCE))


def _lightest_cover(weight: np.ndarray, size: np.ndarray, rivals: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Return by node the least weight of rivals whose sizes add up to its load, if parts of a rival may be taken."""
    order = np.flatnonzero(size)
    order = order[np.argsort(weight[order] / size[order])]
    offered = rivals[order] * size[order, None]
    taken = np.clip(load - (offered.cumsum(axis=0) - offered), 0, offered)
    return np.where(offered.sum(axis=0) >= load * (1 - _TOLERANCE), (weight[order] / size[order]) @ taken, np.inf)
