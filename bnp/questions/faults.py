"""The parts of a network that may fail, and the instance that each failure leaves."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from bnp.errors import InputError
from bnp.model import Amount, Application, Instance, Link, Network, Node, Service
from bnp.model.names import as_name, unknown


class Fault(NamedTuple):
    kind: str
    name: str
    nodes: frozenset[str] = frozenset()
    link: frozenset[str] | None = None

    def cuts(self, route: Collection[str]) -> bool:
        """Tell whether a route, or a link, needs something that has failed."""
        if not self.nodes.isdisjoint(route):
            return True
        return self.link is not None and self.link.issubset(route) and self.link in map(frozenset, pairwise(route))


def faults_of(network: Network, by: str | None, links: bool, nodes: Collection[str] | None) -> list[Fault]:
    """List the values of a label, the links, or both. With neither, list `nodes`, by default all."""
    faults = []
    if by is not None:
        label, members = _label(network, as_name(by, "the label")), defaultdict(list)
        for node in network.nodes:
            if label in node.labels:
                members[node.labels[label]].append(node.name)
        faults += [Fault(label, value, frozenset(names)) for value, names in members.items()]
    if links:
        if not network.links:
            raise InputError("the network has no links that could fail.")
        faults += [Fault("link", " - ".join(link.ends), link=frozenset(link.ends)) for link in network.links]
    if by is None and not links:
        known = dict.fromkeys(node.name for node in network.nodes)
        for name in known if nodes is None else dict.fromkeys(as_name(each, "a node") for each in nodes):
            if name not in known:
                raise InputError(unknown("node", name, known))
            faults.append(Fault("node", name, frozenset([name])))
    return faults


def _label(network: Network, name: str) -> str:
    """Take "zone" for "topology.kubernetes.io/zone", where no other label ends so."""
    labels = dict.fromkeys(label for node in network.nodes for label in node.labels)
    meant = [name] if name in labels else [label for label in labels if label.endswith(f"/{name}")]
    if len(meant) != 1:
        raise InputError(unknown("label", name, labels))
    return meant[0]


def after(instance: Instance, fault: Fault) -> Instance:
    """Return the instance without what has failed. At least one node must be left.

    Listed routes that are cut give way to computed ones. A service whose node has gone is new.
    """
    network = _network_after(instance.network, fault)
    lost_labels = {label for node in instance.network.nodes for label in node.labels}
    lost_labels -= {label for node in network.nodes for label in node.labels}
    unplaceable = {
        (owner, name)
        for rule in instance.spread
        if rule.over in lost_labels
        for owner, names in rule.services.items()
        for name in names
    }
    applications = [_application_after(each, fault.nodes, lost_labels, unplaceable) for each in instance.applications]
    spread = [rule for rule in instance.spread if rule.over not in lost_labels]
    return replace(instance, network=network, applications=applications, spread=spread)


def _network_after(network: Network, fault: Fault) -> Network:
    """Remove the failed nodes and links.

    Applications and prices may name a resource or property that only the failed nodes had. The first remaining node
    gets 0 of each, so that the name stays declared.
    """
    first, *others = left = [node for node in network.nodes if node.name not in fault.nodes]
    gone = [network.node(name) for name in sorted(fault.nodes)]
    first = replace(
        first,
        resources={**first.resources, **_only_in([n.resources for n in gone], [n.resources for n in left])},
        properties={**first.properties, **_only_in([n.properties for n in gone], [n.properties for n in left])},
    )
    links = [link for link in network.links if not fault.cuts(link.ends)]
    resources, properties = (
        {name for link in links for name in getattr(link, key)} for key in ("resources", "properties")
    )
    return Network(
        [first, *others],
        [_priced_within(link, resources) for link in links],
        [route for route in network.routes if not fault.cuts(route)],
        network.route_by,
        {name: rule for name, rule in network.aggregate.items() if name in properties or not links},
        network.routing,
    )


def _only_in(gone: list[Mapping[str, Amount]], left: list[Mapping[str, Amount]]) -> dict[str, Amount]:
    """Return 0 for each name that only the first tables have."""
    return {name: 0 for table in gone for name in table if not any(name in other for other in left)}


def _priced_within(link: Link, resources: set[str]) -> Link:
    prices = {name: price for name, price in link.prices.items() if name in resources}
    return link if len(prices) == len(link.prices) else replace(link, prices=prices)


def _application_after(
    application: Application, failed: frozenset[str], lost_labels: set[str], unplaceable: set[tuple[str, str]]
) -> Application:
    """A service that needs a label which no node has any more can run nowhere."""
    barred = {name for rule in application.together if rule.within in lost_labels for name in rule.services}
    services = []
    for service in application.services:
        if (
            service.name in barred
            or (application.name, service.name) in unplaceable
            or lost_labels & service.select.keys()
        ):
            service = replace(service, nodes=(), select={})
        if any(lost_labels & entry.select.keys() for entry in service.resources_where):
            entries = [entry for entry in service.resources_where if lost_labels.isdisjoint(entry.select)]
            service = replace(service, resources_where=entries)
        services.append(_service_after(service, failed))
    if all(new is old for new, old in zip(services, application.services, strict=True)):
        return application
    together = [rule for rule in application.together if rule.within not in lost_labels]
    return replace(application, services=services, together=together)


def _service_after(service: Service, failed: frozenset[str]) -> Service:
    if all(failed.isdisjoint(names) for names in (service.current_nodes, service.nodes or (), service.costs)):
        return service
    return replace(
        service,
        nodes=None if service.nodes is None else [name for name in service.nodes if name not in failed],
        costs={name: cost for name, cost in service.costs.items() if name not in failed},
        current=[None if name in failed else name for name in service.current_nodes],
    )


def signatures(instance: Instance, faults: list[Fault]) -> Iterator[Hashable]:
    """Yield a value for each fault. Two are equal only if exchanging the two nodes leaves the instance as it is.

    `instance` has the plan as its current placement. Where there is traffic, two nodes are equal only if each has one
    link, to the same neighbour. A node that hosts matched replicas equals no other, since their numbers matter.
    """
    network, applications = instance.network, instance.applications
    has_traffic = any(each.dependencies for each in applications)
    labels = {rule.over for rule in instance.spread} | {rule.within for each in applications for rule in each.together}
    service_facts: defaultdict[str, list[Hashable]] = defaultdict(list)
    for application in applications:
        has_matched_pairs = any(each.pairing == "matched" for each in application.dependencies)
        for service in application.services:
            labels.update(service.select, *(entry.select for entry in service.resources_where))
            facts: dict[str, Mapping[str, Hashable]] = {
                "runs": Counter(filter(None, service.current_nodes)),
                "allowed": dict.fromkeys(service.nodes or ()),
                "costs": service.costs,
            }
            for fact, by_node in facts.items():
                for node, value in by_node.items():
                    service_facts[node].append(
                        (application.name, service.name, fact, node if has_matched_pairs else value)
                    )
    links_of = defaultdict(list)
    for link in network.links if has_traffic else ():
        for end, other in (link.ends, link.ends[::-1]):
            links_of[end].append((other, link.duplex, *map(_frozen, (link.resources, link.properties, link.prices))))
    tells_leaves_apart = bool(network.routes) or network.routing == "free"
    for fault in faults:
        name = fault.name
        if (
            fault.kind != "node"
            or fault.nodes != {name}
            or len(links_of[name]) > 1
            or (has_traffic and tells_leaves_apart)
        ):
            yield fault
        else:
            yield _node_signature(network.node(name), labels), tuple(service_facts[name]), tuple(links_of[name])


def _node_signature(node: Node, labels: set[str | None]) -> Hashable:
    used = {label: value for label, value in node.labels.items() if label in labels}
    return node.cost, node.fixed_cost, *map(_frozen, (node.resources, node.properties, node.prices, used))


def _frozen(table: Mapping[str, object]) -> Hashable:
    return frozenset(table.items())
