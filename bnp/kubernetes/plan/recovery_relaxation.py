"""An instance that has a placement whenever the scheduler could bind all the lost pods, in any order and on any nodes.

So if it is infeasible, some pod is proved to stay pending. The converse does not hold, because it states pod affinity
and spreads more weakly than the scheduler does. A placement of it must be passed through the filters again.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.plan.scheduler import PodScheduler
from bnp.kubernetes.rules.anti_affinity import MAX_PAIRS
from bnp.kubernetes.translate.scheduling_rules import PodKey, SpreadRule
from bnp.model import Application, Instance, Network, Node, Placement, Service, Spread

_POD = "pod"
"""The one service of each application."""


class RecoveryRelaxation:
    def __init__(self, scheduler: PodScheduler, lost: Sequence[PodKey], nodes: Sequence[str]) -> None:
        """`scheduler` has bound none of the `lost` pods yet, and `nodes` are those that can take pods."""
        self._scheduler, self._rules, self._nodes = scheduler, scheduler.rules, nodes
        self._names = {pod: f"lost {number}" for number, pod in enumerate(lost)}
        self._lost: defaultdict[int, list[PodKey]] = defaultdict(list)
        for pod in lost:
            self._lost[self._rules.replicas[pod].workload].append(pod)
        by_rules = {self._rules.replicas[pod]: pod for pod in lost}
        candidates = {rules: self._candidates(pod) for rules, pod in by_rules.items()}
        self._allowed = {pod: candidates[self._rules.replicas[pod]] for pod in lost}
        self._spread_limits = [
            (workload, rule, self._limit_spread(workload, rule))
            for workload in self._lost
            for rule in self._rules.workloads[workload].spreads
        ]

    @property
    def is_plainly_infeasible(self) -> bool:
        """Whether some pod has no node at all."""
        return not all(self._allowed.values())

    def instance(self) -> Instance:
        applications = [
            Application(name, [Service(_POD, self._requests(pod), nodes=self._allowed[pod])])
            for pod, name in self._names.items()
        ]
        spread = list(self._conflicts())
        for workload, rule, most in self._spread_limits:
            if workload in rule.counted:
                running = self._running_pods(f"running {len(applications)}", workload, rule, most)
                applications += running
                members = [*(self._names[pod] for pod in self._lost[workload]), *(each.name for each in running)]
                spread.append(Spread({name: [_POD] for name in members}, rule.constraint.term.key, at_most=most))
        resources = dict.fromkeys(name for pod in self._names for name in self._requests(pod))
        nodes = [
            Node(
                node,
                resources={name: max(0, self._scheduler.free(node).get(name, 0)) for name in resources},
                labels=self._rules.nodes[node].labels,
            )
            for node in self._nodes
        ]
        return Instance(Network(nodes), applications, spread)

    def hosts(self, placement: Placement) -> dict[PodKey, str]:
        return {pod: (placement[name] or {})[_POD] for pod, name in self._names.items()}

    def _requests(self, pod: PodKey) -> dict[str, int]:
        return dict(self._rules.workloads[self._rules.replicas[pod].workload].pod.requests)

    def _candidates(self, pod: PodKey) -> list[str]:
        """Pod affinity is applied only where no lost pod can match it, since then it stays as it is now."""
        workload, value = self._rules.replicas[pod].workload, self._rules.nodes.value
        refusal = self._scheduler.filter_for(pod, lasting_only=True)
        is_settled = (self._rules.workloads[workload].joins - {workload}).isdisjoint(self._lost)
        joined = self._scheduler.domains_to_join(workload) if is_settled else []
        return [
            node
            for node in self._nodes
            if not refusal(node) and all(held[value(node, key) or ""] for key, held in joined)
        ]

    def _limit_spread(self, workload: int, rule: SpreadRule) -> int:
        """Return the most pods that a domain can hold after taking one, and close the domains that are that full.

        The scheduler binds a pod only if its domain then holds at most `maxSkew` more than the emptiest. Counts only
        grow, so the emptiest domain never holds more than it can once all other pods are bound.
        """
        held, key = self._scheduler.spread_counts(workload, rule), rule.constraint.term.key
        most = self._highest_minimum(held, workload, rule) + rule.constraint.max_skew
        highest_before = most - (workload in rule.counted)
        for pod in self._lost[workload]:
            value = self._rules.nodes.value
            self._allowed[pod] = [n for n in self._allowed[pod] if held[value(n, key) or ""] <= highest_before]
        return most

    def _highest_minimum(self, held: Counter[str], workload: int, rule: SpreadRule) -> int:
        """Bound the least count that a pod can meet: by the pods that can reach each domain, and by their total."""
        if len(held) < rule.constraint.min_domains:
            return 0
        key, arriving = rule.constraint.term.key, [pod for k in rule.counted for pod in self._lost.get(k, ())]
        reachable = Counter(
            domain for pod in arriving for domain in {self._rules.nodes.value(n, key) for n in self._allowed[pod]}
        )
        levels = range(min(count + reachable[domain] for domain, count in held.items()) + 1)
        others = len(arriving) - (workload in rule.counted)
        return bisect_right(levels, others, key=lambda level: sum(max(0, level - n) for n in held.values())) - 1

    def _running_pods(self, prefix: str, workload: int, rule: SpreadRule, most: int) -> list[Application]:
        """Return stand-ins without requests for the pods that a spread already counts in each domain."""
        held, key = self._scheduler.spread_counts(workload, rule), rule.constraint.term.key
        reach = dict.fromkeys(node for pod in self._lost[workload] for node in self._allowed[pod])
        node_in = {self._rules.nodes.value(node, key) or "": node for node in reach}
        return [
            Application(f"{prefix} on {node}", [Service(_POD, nodes=[node], replicas=min(held[domain], most))])
            for domain, node in node_in.items()
            if held[domain]
        ]

    def _conflicts(self) -> Iterator[Spread]:
        """Keep lost pods apart from each other. Where that takes too many rules, leaving them out is still valid."""
        for first, second, key in self._conflicting_workloads():
            pods = dict.fromkeys((*self._lost[first], *self._lost[second]))
            labelled = self._rules.nodes.having(key)
            if not all(labelled.issuperset(self._allowed[pod]) for pod in pods):
                continue  # a node without the label takes any number of them
            groups: list[Sequence[PodKey]] = [list(pods)]
            if first != second:
                groups = list(product(self._lost[first], self._lost[second]))
            for group in groups if len(groups) <= MAX_PAIRS else ():
                members = {self._names[pod]: [_POD] for pod in group}
                yield Spread(members, None if key == NODE_NAME else key, at_most=1)

    def _conflicting_workloads(self) -> Iterator[tuple[int, int, str]]:
        workloads = self._rules.workloads
        for first in self._lost:
            for key, others in workloads[first].avoids:
                yield from (
                    (first, second, key) for second in sorted(others) if second >= first and second in self._lost
                )
        with_claims = [k for k in self._lost if workloads[k].pod.host_ports or workloads[k].pod.disks]
        for first, second in combinations_with_replacement(with_claims, 2):
            if self._scheduler.clash(first, second):
                yield first, second, NODE_NAME
