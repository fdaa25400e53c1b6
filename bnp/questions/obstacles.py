"""What forbids a wish outright, found without a search.

Some services are *pinned*: every valid placement has them on the same nodes. Capacities, limits on routes, `apart`,
`together` and `at_most` only get harder to keep as services are added. So if the checker finds a violation among the
wished-for replica and the pinned services alone, every placement that grants the wish has that violation too.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from bnp.model import Amount, Application, Instance, Node, Placement, Service
from bnp.model.amounts import shown_amount
from bnp.model.checker import broken_limits, objections
from bnp.model.names import listed, quote
from bnp.model.running import own_nodes

_MOST_NAMED = 3
"""The causes that one reason spells out."""
_MOST_REPLICAS_TRIED = 50
"""Each replica takes one run of the checker. With more of them, the question is left to the solver."""


def _has_matched_pairs(application: Application) -> bool:
    return any(each.pairing == "matched" for each in application.dependencies)


class Obstacles:
    """Each method returns a reason, or None if it takes a search to tell. The instance must have a valid placement."""

    def __init__(self, instance: Instance, wanted: str | None = None) -> None:
        """`wanted` names an application that the wish has placed, though it may be rejected."""
        self._instance = instance
        self._required = [
            each for each in instance.applications if each.price_of_rejection is None or each.name == wanted
        ]

    def to_hosting(self, application: Application, service: Service, node: Node) -> str | None:
        if causes := list(self._unfit(service, node)):
            return f"Service {quote(service.name)} {'; '.join(causes[:_MOST_NAMED])}."
        if node.name in self._pinned_hosts(application, service).values():
            return None
        # Matched replicas differ in their partners and in their number of pairs, so each must be shown to fail.
        replicas = service.names if _has_matched_pairs(application) else service.names[:1]
        if len(replicas) > _MOST_REPLICAS_TRIED:
            return None
        pinned = {each.name: hosts for each in self._required if (hosts := self._pinned_to(each, node))}
        own = {
            name: host for each in application.services for name, host in self._pinned_hosts(application, each).items()
        }
        relaxed, broken = self._only({*pinned, application.name}), []
        for replica in replicas:
            partial = Placement({**pinned, application.name: {**own, replica: node.name}})
            if not (broken := broken_limits(relaxed, partial)):
                return None
        return f"Wherever the other services run, it breaks a rule: {'; '.join(broken[:_MOST_NAMED])}."

    def to_admission(self, application: Application) -> str | None:
        for service in application.services:
            if not any(self._can_host(service, node) for node in self._allowed(service)):
                return f"No node can host service {quote(service.name)}. {self._refusals(service)}".rstrip()
        return None

    def to_emptying(self, node: Node) -> str | None:
        if causes := list(self._reasons_to_stay_on(node)):
            more = f" So it is with {len(causes) - _MOST_NAMED} more." * (len(causes) > _MOST_NAMED)
            return " ".join(causes[:_MOST_NAMED]) + more
        return self._too_many_moves(node) or self._too_little_room(node)

    def _unfit(self, service: Service, node: Node) -> Iterator[str]:
        """Yield what keeps a service off a node, whatever else runs."""
        for cause in objections(service, node):
            yield cause if cause.startswith(("needs", "selects")) else f"cannot go there: {cause}"
        for name, amount in self._instance.needs_alone(service, node).items():
            if amount > (capacity := node.resources.get(name, 0)):
                has = f"node {quote(node.name)} has {shown_amount(capacity)}"
                parts = " with its shared parts" * (amount != service.resources_on(node.labels).get(name, 0))
                yield f"needs {shown_amount(amount)} of {quote(name)}{parts}, but {has}"
        running = [host for host in service.current_nodes if host]
        if (why := self._why_it_stays(service)) and len(running) >= service.count and node.name not in running:
            yield f"runs on {listed(list(map(quote, dict.fromkeys(running))))} and may not move: {why}"

    def _can_host(self, service: Service, node: Node) -> bool:
        return next(self._unfit(service, node), None) is None

    def _allowed(self, service: Service) -> Iterator[Node]:
        network = self._instance.network
        return iter(network.nodes) if service.nodes is None else map(network.node, service.nodes)

    def _refusals(self, service: Service) -> str:
        causes = (f"It {next(self._unfit(service, node))}." for node in self._allowed(service))
        first = [cause for cause, _ in zip(causes, range(_MOST_NAMED + 1), strict=False)]
        return " ".join([*first[:_MOST_NAMED], *["And so on."] * (len(first) > _MOST_NAMED)]) or "Its nodes are empty."

    def _why_it_stays(self, service: Service) -> str | None:
        if service.migration_cost == math.inf:
            return "its migration_cost is inf"
        return "max_moves is 0" if self._instance.max_moves == 0 else None

    def _pinned_hosts(self, application: Application, service: Service) -> dict[str, str]:
        """Return the node of each replica, if all of them are pinned, and otherwise nothing."""
        if service.nodes is not None and len(service.nodes) == 1:
            return dict.fromkeys(service.names, service.nodes[0])
        if not self._why_it_stays(service) or sum(map(bool, service.current_nodes)) != service.count:
            return {}
        if service.count > 1 and _has_matched_pairs(application):
            return {}  # the replicas may exchange their nodes without a move, which changes the routes of their pairs
        return {name: node for name, node in zip(service.names, own_nodes(service), strict=True) if node}

    def _pinned_to(self, application: Application, node: Node) -> dict[str, str]:
        hosts = (self._pinned_hosts(application, service) for service in application.services)
        return {name: host for each in hosts for name, host in each.items() if host == node.name}

    def _only(self, names: set[str]) -> Instance:
        """Return these applications without the rules that a partial placement cannot be held to: moves, `at_least`."""
        applications = [
            replace(each, services=[replace(service, current=None) for service in each.services])
            for each in self._required
            if each.name in names
        ]
        spreads = [
            replace(rule, services=members, at_least=None)
            for rule in self._instance.spread
            if rule.at_most is not None
            and any((members := {name: own for name, own in rule.services.items() if name in names}).values())
        ]
        return Instance(self._instance.network, applications, spreads, shared=self._instance.shared)

    def _reasons_to_stay_on(self, node: Node) -> Iterator[str]:
        for application in self._required:
            for service in application.services:
                who = f"Service {quote(service.name)} of {quote(application.name)}"
                if (why := self._why_it_stays(service)) and self._forced_moves(service, node):
                    yield f"{who} runs there and may not move: {why}."
                elif not self._has_other_host(service, node):
                    yield f"{who} has no other node that could host it."

    def _has_other_host(self, service: Service, node: Node) -> bool:
        likely = (self._instance.network.node(name) for name in service.current_nodes if name)
        return any(
            other.name != node.name and self._can_host(service, other)
            for nodes in (likely, self._allowed(service))
            for other in nodes
        )

    @staticmethod
    def _forced_moves(service: Service, node: Node) -> int:
        """Count the replicas that must move to empty a node. Surplus replicas there can stop instead."""
        running = Counter(host for host in service.current_nodes if host)
        return max(0, min(service.count, running.total()) - (running.total() - running[node.name]))

    def _too_many_moves(self, node: Node) -> str | None:
        most = self._instance.max_moves
        forced = sum(self._forced_moves(service, node) for service in self._services)
        if most is None or forced <= most:
            return None
        return f"The {forced} services that run there would have to move, and max_moves is {most}."

    def _too_little_room(self, node: Node) -> str | None:
        needed: dict[str, Amount] = defaultdict(int)
        others = [other for other in self._instance.network.nodes if other is not node]
        for service in self._services:
            for name in service.resources:
                needed[name] += service.least_of(name, (other.labels for other in others)) * service.count
        for name, amount in needed.items():
            room = sum(other.resources.get(name, 0) for other in others)
            if amount > room:
                return (
                    f"The services that must be placed need {shown_amount(amount)} of {quote(name)}, "
                    f"and the other nodes have {shown_amount(room)}."
                )
        return None

    @cached_property
    def _services(self) -> list[Service]:
        return [service for application in self._required for service in application.services]
