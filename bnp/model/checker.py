"""The judge of placements. It works on names and exact amounts, and shares no logic with the solver."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from bnp.model.amounts import Amount, as_number, shown_amount, simplest
from bnp.model.application import Application, Service
from bnp.model.costs import costs_by_kind
from bnp.model.current import with_current
from bnp.model.instance import Instance, as_placement
from bnp.model.load import Flow, Placed, flows_of, known_hosts, link_use, node_use
from bnp.model.names import quote, unknown
from bnp.model.network import Network, Node
from bnp.model.replicas import moves
from bnp.model.result import Placement, Result
from bnp.model.rule_checker import broken_rules


@dataclass(frozen=True)
class Verdict:
    """Every violation of a placement, and its cost. It is true if there is no violation.

    The cost is None where something is not placed, is on an unknown node, or is moved or dropped though it may not be.
    """

    cost: int | float | None
    exact_cost: Amount | None
    violations: tuple[str, ...]
    costs: dict[str, int | float] | None = field(default=None, compare=False)
    """`cost` split by kind."""

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def check(
    instance: Instance,
    placement: Placement | None,
    *,
    current: Placement | Result | None = None,
    migration_cost: float | None = None,
    max_moves: int | None = None,
    drop_cost: float | None = None,
) -> Verdict:
    """List everything that is wrong with a placement, and work out its cost. The keywords are those of `solve`."""
    if placement is None:
        return Verdict(None, None, ("there is no placement",))
    instance = with_current(instance, current, migration_cost, max_moves, drop_cost)
    placement = as_placement(placement)
    network = instance.network
    placed = known_hosts(instance, placement)
    flows = tuple(flows_of(network, placed))
    on_nodes = node_use(placed)
    violations = (*_wrong_names(instance, placement), *_broken(instance, placement, placed, flows, on_nodes))
    costs = costs_by_kind(network, placement, placed, on_nodes, flows)
    if costs is None:
        return Verdict(None, None, violations)
    cost = simplest(sum(costs.values()))
    return Verdict(as_number(cost), cost, violations, {kind: as_number(part) for kind, part in costs.items()})


def broken_limits(instance: Instance, part: Placement) -> list[str]:
    """List the violations among the services that a part of a placement names. That others are missing is none."""
    placed = known_hosts(instance, part)
    return list(_broken(instance, part, placed, tuple(flows_of(instance.network, placed)), node_use(placed)))


def _broken(
    instance: Instance,
    placement: Placement,
    placed: Placed,
    flows: tuple[Flow, ...],
    on_nodes: dict[str, dict[str, Amount]],
) -> Iterator[str]:
    network = instance.network
    yield from (text for application, hosts in placed for text in _unfit_hosts(network, application, hosts))
    yield from broken_rules(instance, placed)
    yield from (text for flow in flows if not flow.met for text in _missed_limits(flow, placement))
    yield from _overloaded_nodes(network, on_nodes)
    yield from _overloaded_links(network, flows)


def _label(application: Application, service: str) -> str:
    return f"application {quote(application.name)}, service {quote(service)}"


class _Speller:
    """Suggests the nearest name, but only so often: the solution of another instance has thousands of wrong ones."""

    def __init__(self) -> None:
        self.left = 20

    def unknown(self, kind: str, name: str, known: Iterable[str]) -> str:
        self.left -= 1
        return unknown(kind, name, known) if self.left >= 0 else f"unknown {kind} {quote(name)}"


def _wrong_names(instance: Instance, placement: Placement) -> Iterator[str]:
    applications = dict.fromkeys(application.name for application in instance.applications)
    nodes = dict.fromkeys(node.name for node in instance.network.nodes)
    speller = _Speller()
    yield from (speller.unknown("application", name, applications) for name in placement if name not in applications)
    for application in instance.applications:
        if application.name not in placement:
            yield f"application {quote(application.name)} is missing from the placement"
        elif (hosts := placement[application.name]) is not None:
            yield from _wrong_hosts(application, hosts, nodes, speller)
        elif application.rejection_cost is None:
            yield f"application {quote(application.name)} is rejected, but has no rejection_cost"
        elif application.drop_cost == math.inf and application.is_running:
            yield f"application {quote(application.name)} is running and may not be dropped: its drop_cost is inf"


def _wrong_hosts(
    application: Application, hosts: dict[str, str], nodes: dict[str, None], speller: _Speller
) -> Iterator[str]:
    services = dict.fromkeys(name for service in application.services for name in service.names)
    for name in hosts:
        if name not in services:
            yield f"application {quote(application.name)}: {speller.unknown('service', name, services)}"
    for name in services:
        if name not in hosts:
            yield f"{_label(application, name)} is missing from the placement"
        elif hosts[name] not in nodes:
            yield f"{_label(application, name)}: {speller.unknown('node', hosts[name], nodes)}"


def _unfit_hosts(network: Network, application: Application, hosts: dict[str, str]) -> Iterator[str]:
    for service in application.services:
        for name in service.names if service.nodes is not None or service.properties or service.select else ():
            if name in hosts:
                for cause in objections(service, network.node(hosts[name])):
                    yield f"{_label(application, name)}: {cause}"
        if service.migration_cost == math.inf and moves(service, hosts):
            before = _node_list(service.current_nodes)
            after = _node_list(hosts.get(name) for name in service.names)
            yield (
                f"{_label(application, service.name)}: may not move from node{'s' * (len(service.current_nodes) > 1)} "
                f"{before} to {after}: its migration_cost is inf"
            )


def _node_list(nodes: Iterable[str | None]) -> str:
    return ", ".join(quote(node) for node in nodes if node is not None)


def objections(service: Service, node: Node) -> Iterator[str]:
    """Yield what a service's `nodes`, `properties` and `select` have against a node."""
    if service.nodes is not None and node.name not in service.nodes:
        yield f"node {quote(node.name)} is not among its allowed nodes"
    for name, needed in service.properties.items():
        if (offered := node.properties.get(name, 0)) < needed:
            yield (
                f"needs property {quote(name)} of {shown_amount(needed)}, "
                f"but node {quote(node.name)} has {shown_amount(offered)}"
            )
    for label, values in service.select.items():
        if (value := node.labels.get(label)) not in values:
            wanted = " or ".join(map(quote, values)) or "no value"
            has = "does not have that label" if value is None else f"has {quote(value)}"
            yield f"selects {wanted} for label {quote(label)}, but node {quote(node.name)} {has}"


def _missed_limits(flow: Flow, placement: Placement) -> Iterator[str]:
    where = f"application {quote(flow.application)}, dependency from {quote(flow.source)} to {quote(flow.target)}"
    hosts = placement[flow.application] or {}
    ends = f"from node {quote(hosts[flow.source])} to {quote(hosts[flow.target])}"
    if flow.route is None:
        yield f"{where}: there is no route {ends}"
    for name, requirement in flow.properties.items():
        if not requirement.met:
            side = "above" if requirement.aggregate == "sum" else "below"
            value, limit = shown_amount(requirement.value), shown_amount(requirement.limit)
            yield f"{where}: {quote(name)} is {value} on the route {ends}, {side} the limit of {limit}"


def _overloaded_nodes(network: Network, on_nodes: dict[str, dict[str, Amount]]) -> Iterator[str]:
    for node, totals in on_nodes.items():
        for name, used in totals.items():
            if used > (capacity := network.node(node).resources.get(name, 0)):
                yield f"node {quote(node)}: {_excess(name, used, capacity)}"


def _overloaded_links(network: Network, flows: tuple[Flow, ...]) -> Iterator[str]:
    for (tail, head), totals in link_use(flows).items():
        link = network.link(tail, head)
        for name, used in totals.items():
            if used > (capacity := link.resources[name] if link else 0):
                yield f"link from {quote(tail)} to {quote(head)}: {_excess(name, used, capacity)}"


def _excess(resource: str, used: Amount, capacity: Amount) -> str:
    return f"{shown_amount(used)} of resource {quote(resource)} is used, above the capacity of {shown_amount(capacity)}"
