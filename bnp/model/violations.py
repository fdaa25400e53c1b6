"""What can be wrong with the names, the hosts, the routes and the loads of a placement, in the user's words."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from bnp.model.amounts import Amount, shown_amount
from bnp.model.application import Application, Service
from bnp.model.flows import Flow
from bnp.model.instance import Instance, running_loads
from bnp.model.load import link_load
from bnp.model.names import named, quote, unknown
from bnp.model.network import Network, Node, link_label
from bnp.model.placements import Hosts
from bnp.model.replicas import moves
from bnp.model.result import Placement
from bnp.model.shared_parts import SharedPart, with_parts


def _label(application: Application, service: str) -> str:
    return f"application {quote(application.name)}, service {quote(service)}"


class _Speller:
    """Suggests the nearest name, but only so often: the solution of another instance has thousands of wrong ones."""

    def __init__(self) -> None:
        self.left = 20

    def unknown(self, kind: str, name: str, known: Iterable[str]) -> str:
        self.left -= 1
        return unknown(kind, name, known) if self.left >= 0 else f"unknown {kind} {quote(name)}"


def wrong_names(instance: Instance, placement: Placement, suspects: Iterable[Application]) -> Iterator[str]:
    """Yield the unknown applications, and what is unknown, missing or wrongly rejected among the `suspects`."""
    applications = dict.fromkeys(application.name for application in instance.applications)
    nodes = instance.network.node_numbers
    speller = _Speller()
    yield from (speller.unknown("application", name, applications) for name in placement if name not in applications)
    for application in suspects:
        if application.name not in placement:
            yield f"application {quote(application.name)} is missing from the placement"
        elif (hosts := placement[application.name]) is not None:
            yield from _wrong_hosts(application, hosts, nodes, speller)
        elif application.rejection_cost is None:
            yield f"application {quote(application.name)} is rejected, but has no rejection_cost"
        elif application.drop_cost == math.inf and application.is_running:
            yield f"application {quote(application.name)} is running and may not be dropped: its drop_cost is inf"


def _wrong_hosts(application: Application, hosts: Hosts, nodes: Mapping[str, int], speller: _Speller) -> Iterator[str]:
    services = dict.fromkeys(name for service in application.services for name in service.names)
    for name in hosts:
        if name not in services:
            yield f"application {quote(application.name)}: {speller.unknown('service', name, services)}"
    for name in services:
        if name not in hosts:
            yield f"{_label(application, name)} is missing from the placement"
        elif hosts[name] not in nodes:
            yield f"{_label(application, name)}: {speller.unknown('node', hosts[name], nodes)}"


def unfit_hosts(network: Network, application: Application, hosts: Hosts) -> Iterator[str]:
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


def missed_limits(flow: Flow, hosts: Hosts) -> Iterator[str]:
    where = f"application {quote(flow.application)}, dependency from {quote(flow.source)} to {quote(flow.target)}"
    ends = f"from node {quote(hosts[flow.source])} to {quote(hosts[flow.target])}"
    if flow.route is None:
        yield f"{where}: there is no route {ends}"
    for name, requirement in flow.properties.items():
        if not requirement.met:
            side = "above" if requirement.aggregate == "sum" else "below"
            value, limit = shown_amount(requirement.value), shown_amount(requirement.limit)
            yield f"{where}: {quote(name)} is {value} on the route {ends}, {side} the limit of {limit}"


def overloads(node: Node, by_services: Mapping[str, Amount], parts: Sequence[SharedPart]) -> Iterator[str]:
    for name, used in with_parts(by_services, parts).items():
        if used > (capacity := node.resources.get(name, 0)):
            takers = [quote(part.name) for part in parts if part.resources.get(name)]
            holding = f", with the {named('shared part', takers, 4)}" if takers else ""
            yield f"node {quote(node.name)}{holding}: {_excess(name, used, capacity)}"


def above_utilisation(instance: Instance, on_nodes: Mapping[str, Mapping[str, Amount]]) -> Iterator[str]:
    """Yield the nodes that end above `max_utilisation`, and fuller than they are now."""
    running = None
    for node in instance.network.nodes:
        for name, share in instance.max_utilisation.items() if node.name in on_nodes else ():
            used, whole = on_nodes[node.name].get(name, 0), node.resources.get(name, 0)
            if share * whole < used <= whole:
                running = running_loads(instance) if running is None else running
                if used > running.get(node.name, {}).get(name, 0):
                    yield (
                        f"node {quote(node.name)}: {shown_amount(used)} of resource {quote(name)} is used, above the "
                        f"max_utilisation of {float(share):.4g} of its capacity of {shown_amount(whole)}"
                    )


def overloaded_links(network: Network, on_links: dict[tuple[str, str], dict[str, Amount]]) -> Iterator[str]:
    channels = {link.channel(arc): link for arc in on_links if (link := network.link(*arc))}
    for (tail, head), link in channels.items():
        where = f"link from {quote(tail)} to {quote(head)}"
        if link.duplex == "half":
            where = f"{link_label(link.ends)}, in both directions together"
        for name, used in link_load(link, (tail, head), on_links).items():
            if used > (capacity := link.resources[name]):
                yield f"{where}: {_excess(name, used, capacity)}"


def _excess(resource: str, used: Amount, capacity: Amount) -> str:
    return f"{shown_amount(used)} of resource {quote(resource)} is used, above the capacity of {shown_amount(capacity)}"
