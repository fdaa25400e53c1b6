"""The summary of a plan for a cluster, and the facts of the cluster that it needs.

The facts are plain data that the instance carries, so the summary can be made for any result of that instance.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bnp.kubernetes.translate.naming import ServicePods
from bnp.kubernetes.translate.scheduling_rules import SchedulingRules
from bnp.kubernetes.translate.source import ClusterSource
from bnp.model import Amount, Instance, Placement, Spread
from bnp.model.replicas import moves

STANDS_BY = "it stands by for a failure"
Table = dict[str, Any]
_Key = tuple[str, str]
"""An application, and a replica as placements call it."""


class PlannedPod(NamedTuple):
    workload: str
    """Its title."""
    requests: Mapping[str, int]
    allowed: frozenset[str]
    stays: str
    """Why it is pinned or held, if it is."""
    is_alone: bool
    """Whether its workload runs just one pod."""
    has_scratch: bool
    """Whether it has a volume that goes with the pod."""


@dataclass(frozen=True)
class Outline:
    settings: Table
    """Those that were given beside the files, as a solution file records them."""
    max_utilisation: Mapping[str, float]
    allocatable: Mapping[str, Mapping[str, int]]
    """By node, virtual ones aside, and by the resources that pods request."""
    daemon_load: Mapping[str, Mapping[str, int]]
    prices: Mapping[str, Amount]
    """What each node costs for as long as it exists, whatever runs on it."""
    reserved: Mapping[str, str]
    pods: Mapping[_Key, PlannedPod]
    before: tuple[tuple[str, Mapping[str, int]], ...]
    """The node and the requests of each running pod."""
    scheduling: SchedulingRules
    """For asking what the scheduler would do after a failure."""
    left_out: Mapping[str, int]
    growth: Mapping[str, int]
    """What the autoscalers' further pods would request, at their `maxReplicas`."""
    budgets: int
    hard_spreads: int
    """How many of the instance's `spread` rules are hard. The others keep pods as far apart as they are."""
    pod_names: Mapping[tuple[str, str], ServicePods]
    """By application and service, for reports."""
    source: ClusterSource | None = None

    def drained(self, placement: Placement) -> list[str]:
        """Return the nodes that hold pods now and only daemons after the plan, except those that must stay."""
        emptied = {node for node, _ in self.before} - _hosts(placement)
        return [node for node in self.allocatable if node in emptied and node not in self.reserved]

    def with_standby(self, nodes: Sequence[str]) -> "Outline":
        """Return the outline in which these nodes stay, though a plan leaves them empty."""
        scheduling = replace(self.scheduling, reserved=self.scheduling.reserved.union(nodes))
        return replace(self, reserved=dict.fromkeys(nodes, STANDS_BY) | dict(self.reserved), scheduling=scheduling)

    def with_crowding(self, instance: Instance) -> Instance | None:
        """Return the instance in which pods that prefer to be apart may crowd, or None if it is the same."""
        if len(instance.spread) <= self.hard_spreads:
            return None
        return replace(instance, spread=instance.spread[: self.hard_spreads], origin=None)

    def remaining(self, placement: Placement) -> list[str]:
        hosts = _hosts(placement)
        return [node for node in self.allocatable if node in hosts or node in self.reserved]

    def bills(self, placement: Placement, bought: Collection[str] = ()) -> list[tuple[Amount, int]]:
        """Return the price and the number of all nodes but those `bought`, and then of those that the plan leaves."""
        stages = ([node for node in self.prices if node not in bought], self.remaining(placement))
        return [(sum(self.prices[node] for node in nodes), len(nodes)) for nodes in stages]

    def describe(self, instance: Instance, placement: Placement | None) -> Table:
        """Return the table `kubernetes` of a solution file."""
        if placement is None:
            return {"settings": self.settings}
        hosts = {(name, replica): node for name, each in placement.items() for replica, node in (each or {}).items()}
        hosts = {key: node for key, node in hosts.items() if key in self.pods}
        remaining, drained = self.remaining(placement), self.drained(placement)
        after = [(node, self.pods[key].requests) for key, node in hosts.items()]
        accounted, moving = {*remaining, *drained}, list(self._moving(instance, placement))
        return {
            "settings": self.settings,
            "drain": drained,
            "empty": [node for node in self.allocatable if node not in accounted],
            "stay": _ReasonsToStay(self, instance, hosts).by_node(),
            "utilisation": self._utilisation(after, remaining),
            "max_utilisation": dict(self.max_utilisation),
            "above_limit": self._above_limit(after, remaining),
            "gaps": [pod.workload for pod in moving if pod.is_alone],
            "scratch_lost": list(dict.fromkeys(pod.workload for pod in moving if pod.has_scratch)),
            "left_pending": dict(self.left_out),
            "budgets": self.budgets,
        }

    def _utilisation(self, after: list[tuple[str, Mapping[str, int]]], remaining: list[str]) -> Table:
        table: Table = defaultdict(dict)
        grown = [(remaining[0], self.growth)] if remaining and self.growth else []
        new = {node.name for node in self.source.settings.new_nodes} if self.source else set()
        stages = [
            ("before", self.before, [node for node in self.allocatable if node not in new]),
            ("after", after, remaining),
        ]
        for stage, pods, nodes in (*stages, *([("autoscaled", [*after, *grown], remaining)] if grown else [])):
            used: Counter[str] = Counter()
            whole: Counter[str] = Counter()
            for node in nodes:
                used.update(self.daemon_load[node])
                whole.update(self.allocatable[node])
            for node, requests in pods:
                used.update(requests if node in self.allocatable else {})
            for resource, amount in whole.items():
                if amount:
                    table[resource][stage] = round(used[resource] / amount, 4)
        return dict(table)

    def _above_limit(self, after: list[tuple[str, Mapping[str, int]]], remaining: list[str]) -> Table:
        """Return the nodes that end above `max_utilisation`, with their shares. They were at least as full before."""
        used = {node: Counter(self.daemon_load[node]) for node in remaining if self.max_utilisation}
        for node, requests in after:
            if node in used:
                used[node].update(requests)
        table: Table = defaultdict(dict)
        for node, amounts in used.items():
            for resource, limit in self.max_utilisation.items():
                if (whole := self.allocatable[node].get(resource)) and amounts[resource] / whole > limit:
                    table[node][resource] = round(amounts[resource] / whole, 4)
        return dict(table)

    def _moving(self, instance: Instance, placement: Placement) -> Iterator[PlannedPod]:
        """Yield a pod of each service that has a move."""
        for application in instance.applications:
            for service in application.services:
                pod = self.pods.get((application.name, service.names[0]))
                if pod and moves(service, placement.get(application.name) or {}):
                    yield pod


def _hosts(placement: Placement) -> set[str]:
    return {node for hosts in placement.values() for node in (hosts or {}).values()}


class _Rule(NamedTuple):
    spread: Spread
    is_hard: bool
    held: Counter[str | None]


class _ReasonsToStay:
    """Why nodes stay, other than for lack of room: each has a pod whose rules allow no other node that is in use."""

    def __init__(self, outline: Outline, instance: Instance, hosts: Mapping[_Key, str]) -> None:
        self.outline, self.network, self.hosts = outline, instance.network, hosts
        self.in_use = list(dict.fromkeys((*hosts.values(), *outline.reserved)))
        self.rules: dict[_Key, list[_Rule]] = defaultdict(list)
        services = {(each.name, service.name): service for each in instance.applications for service in each.services}
        for number, spread in enumerate(instance.spread):
            rule = _Rule(spread, number < outline.hard_spreads, Counter())
            for application, names in spread.services.items():
                for key in ((application, each) for name in names for each in services[application, name].names):
                    if key in hosts:
                        rule.held[self._domain(hosts[key], spread)] += 1
                        self.rules[key].append(rule)

    def by_node(self) -> dict[str, list[str]]:
        """Pods that are pinned explain a node well enough, so the rules are asked only about the other nodes."""
        reasons: dict[str, dict[str, None]] = defaultdict(dict)
        for key, node in self.hosts.items():
            if (pod := self.outline.pods[key]).stays:
                reasons[node][f"{pod.workload}: {pod.stays}"] = None
        reasons |= {node: {why: None} for node, why in self.outline.reserved.items()}
        explained = set(reasons)
        for key, node in self.hosts.items() if self.outline.before and len(self.in_use) > 1 else ():
            if node not in explained and (why := self._obstacle(key, node)):
                reasons[node][f"{self.outline.pods[key].workload}: {why}"] = None
        return {node.name: list(reasons[node.name]) for node in self.network.nodes if node.name in reasons}

    def _obstacle(self, key: _Key, node: str) -> str | None:
        def takers(rules: list[_Rule]) -> Iterator[str]:
            others = (each for each in self.in_use if each != node and each in self.outline.pods[key].allowed)
            return (each for each in others if all(self._lets(rule, node, each) for rule in rules))

        if any(takers(self.rules[key])):
            return None
        if any(takers([rule for rule in self.rules[key] if rule.is_hard])):
            return "its pods prefer to be apart"
        if any(takers([])):
            return "its anti-affinity, spread or host port allows no other node that remains"
        return "no other node that remains suits its selector, tolerations and volumes"

    def _lets(self, rule: _Rule, source: str, target: str) -> bool:
        spread = rule.spread
        old, new = self._domain(source, spread), self._domain(target, spread)
        if new is None or old == new:
            return new is not None
        return rule.held[new] < (spread.at_most or 0) and rule.held[old] > (spread.at_least or 0)

    def _domain(self, node: str, spread: Spread) -> str | None:
        return node if spread.over is None else self.network.node(node).labels.get(spread.over)
