"""A network with the applications to place on it, checked against each other."""

import math
import warnings
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from bnp.errors import InputError, InputWarning
from bnp.model.amounts import Amount, as_count
from bnp.model.application import Application, Dependency, Service, dependency_label
from bnp.model.capacity import MAX_OFFERS, Offer, as_shares, as_texts, utilisation_limits
from bnp.model.limits import MAX_CHAIN_PATHS, MAX_DEPENDENCIES, MAX_SERVICES, refuse_above
from bnp.model.names import (
    altered,
    as_name,
    as_tuple,
    assign,
    describe,
    place,
    quote,
    refuse_duplicates,
    tuple_of,
    unknown,
)
from bnp.model.network import Network, Node, names_in, require_on_links
from bnp.model.placements import as_placement as as_placement
from bnp.model.replicas import chain_path_counts, pair_count
from bnp.model.result import Paths, Placement, Result
from bnp.model.rules import Chain, Spread, chain_label
from bnp.model.shared_parts import SharedPart, loads_of, parts_by_node, with_parts


class PlanDescriber(Protocol):
    """What an instance keeps of the Kubernetes cluster that it was read from."""

    def describe(self, instance: "Instance", placement: Placement | None) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Instance:
    """A placement problem: a network, and the applications to run on it.

    A name that is not declared raises InputError. The exception is a `current` node that has gone, which becomes None
    with a warning.

    Args:
        network: The nodes, links and routes.
        applications: What is to be placed.
        spread: Limits on counts, which may span applications.
        max_moves: How many services of placed applications may leave their `current` node.
        stricter: Notes on the rules that the instance states more strictly than the input that it was made from. `read`
            fills them in for a cluster, and results repeat them.
        shared: The parts that services can name in `uses`.
        origin: The Kubernetes cluster that it was read from, which gives a result its `kubernetes`. `read` sets it.
        current_paths: With free routing, the paths that run now. Solving with `current=result` sets them.
        offers: The kinds of node that can be bought.
        survive: The losses that a plan must survive: "node" for any one node, or a label for each of its values.
        balance: The resource whose highest utilisation is made as low as possible, before the cost is.
        max_utilisation: By resource, the share of a node's capacity that a plan may use.
        standby: The nodes of a plan that pay their fixed cost although they are empty.
    """

    network: Network
    applications: Sequence[Application]
    spread: Sequence[Spread] = ()
    max_moves: int | None = None
    stricter: Sequence[str] = ()
    shared: Sequence[SharedPart] = ()
    origin: PlanDescriber | None = field(default=None, compare=False, repr=False, kw_only=True)
    current_paths: Paths | None = field(default=None, compare=False, repr=False, kw_only=True)
    offers: Sequence[Offer] = field(default=(), kw_only=True)
    survive: Sequence[str] = field(default=(), kw_only=True)
    balance: str | None = field(default=None, kw_only=True)
    max_utilisation: Mapping[str, Amount] = field(default_factory=dict, kw_only=True)
    standby: Sequence[str] = field(default=(), compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            raise InputError(f"network must be a Network, not {describe(self.network)}")
        applications = tuple_of(Application, self.applications, "applications")
        refuse_duplicates([application.name for application in applications], "application")
        services = [service for each in applications for service in each.services]
        _check_size(applications, services)
        assign(self, shared=tuple_of(SharedPart, self.shared, "shared"))
        offers = tuple_of(Offer, self.offers, "offers")
        declared = _Declared(self.network, self.shared, offers)
        _check_capacity(self, offers, declared)
        if not declared.covers(applications, services):
            for application in applications:
                declared.check(application)
        spread = tuple_of(Spread, self.spread, "spread")
        by_name = {application.name: application for application in applications} if spread else {}
        for number, rule in enumerate(spread, 1):
            with place(f"spread {number}"):
                declared.check_label(rule.over)
                _check_members(rule, by_name)
        if any(service.current for service in services):
            applications = _without_gone_nodes(applications, declared.nodes)
        assign(
            self,
            applications=applications,
            spread=spread,
            max_moves=None if self.max_moves is None else as_count(self.max_moves, "max_moves"),
            stricter=tuple(as_name(each, "each note of stricter") for each in as_tuple(self.stricter, "stricter")),
        )

    def needs_alone(self, service: Service, node: Node) -> Mapping[str, Amount]:
        """Return what one replica would take of an empty node, with the shared parts that it uses."""
        needs = service.resources_on(node.labels)
        return with_parts(needs, (part for part in self.shared if part.name in service.uses)) if service.uses else needs


def _check_capacity(instance: Instance, offers: Sequence[Offer], declared: "_Declared") -> None:
    refuse_above(len(offers), MAX_OFFERS, "offers")
    refuse_duplicates([offer.name for offer in offers], "offer")
    shares, standby = as_shares(instance.max_utilisation), as_texts(instance.standby, "standby")
    balance = None if instance.balance is None else as_name(instance.balance, "balance")
    if not isinstance(instance.max_utilisation, Mapping):  # one number is for those of "cpu" and "memory" that exist
        shares = {name: share for name, share in shares.items() if name in declared.resources} or shares
    for key, kind, names, known in (
        ("max_utilisation", "resource", shares, declared.resources),
        ("balance", "resource", [balance] if balance else [], declared.resources),
        ("standby", "node", standby, declared.nodes),
        (
            "offers: attach",
            "node",
            [offer.attach for offer in offers if offer.attach and offer.most != 0],
            declared.nodes,
        ),
    ):
        for name in names:
            if name not in known:
                raise InputError(f"{key}: {unknown(kind, name, known)}")
    survive = as_texts(instance.survive, "survive")
    assign(instance, offers=offers, survive=survive, balance=balance, max_utilisation=shares, standby=standby)


def open_questions(instance: Instance) -> list[str]:
    """Name the keys that take more than one placement problem to answer."""
    can_buy = any(offer.most != 0 for offer in instance.offers)
    keys = {"offers": can_buy, "survive": instance.survive, "balance": instance.balance, "standby": instance.standby}
    return [key for key, value in keys.items() if value]


def without_questions(instance: Instance) -> Instance:
    """Return the plain placement problem. Offers stay, sold out, since services may name what only they have."""
    if not open_questions(instance):
        return instance
    sold_out = tuple(offer if offer.most == 0 else altered(offer, most=0) for offer in instance.offers)
    return altered(instance, offers=sold_out, survive=(), balance=None, standby=())


def running_loads(instance: Instance) -> dict[str, dict[str, Amount]]:
    """Return what is used on each node now, by the services' `current`."""
    services = (service for application in instance.applications for service in application.services)
    return loads_of(instance.network, instance.shared, ((s, node) for s in services for node in s.current_nodes))


def within_limits(instance: Instance, whole: Network | None = None) -> Instance:
    """Return the instance in which `max_utilisation` has become smaller capacities.

    Where its capacities have been cut already, the shares are of those in `whole`.
    """
    if not instance.max_utilisation:
        return instance
    limits = utilisation_limits((whole or instance.network).nodes, running_loads(instance), instance.max_utilisation)
    nodes = [
        replace(
            node, resources={key: min(size, limits[node.name].get(key, size)) for key, size in node.resources.items()}
        )
        for node in instance.network.nodes
    ]
    return altered(instance, network=replace(instance.network, nodes=nodes), max_utilisation={})


def described(result: Result, instance: Instance) -> Result:
    """Add what the instance has to say of any result: stricter rules, shared parts, and the plan for its cluster."""
    cluster = None if instance.origin is None else instance.origin.describe(instance, result.placement)
    shared = held_parts(instance, result.placement) if instance.shared and result.placement is not None else None
    return replace(result, stricter=list(instance.stricter) or None, kubernetes=cluster, shared=shared)


def held_parts(instance: Instance, placement: Placement) -> dict[str, list[str]]:
    """Return the names of the shared parts on each node that holds any, in the order of the network."""
    placed = [(each, placement.get(each.name) or {}) for each in instance.applications if instance.shared]
    held = parts_by_node(instance.shared, placed)
    return {node: [part.name for part in held[node]] for node in instance.network.node_numbers if node in held}


def _check_size(applications: Sequence[Application], services: Sequence[Service]) -> None:
    """Count replicas, their pairs and their paths by arithmetic, before anything lists them."""
    counts = [service.replicas or 1 for service in services]
    refuse_above(sum(counts), MAX_SERVICES, "services")
    dependencies = sum([len(each.dependencies) for each in applications])
    pairs = dependencies if sum(counts) == len(counts) else sum(map(_pairs_in, applications))
    refuse_above(pairs, MAX_DEPENDENCIES, "pairs of dependent replicas" if pairs > dependencies else "dependencies")
    paths = 0
    for application in [each for each in applications if each.chains]:
        for chain, found in zip(application.chains, chain_path_counts(application), strict=True):
            paths += found
            if paths > MAX_CHAIN_PATHS:
                raise InputError(
                    f"application {quote(application.name)}, {chain_label(chain)}: its paths of replicas take the "
                    f'instance past the limit of {MAX_CHAIN_PATHS:,} chain paths. The pairing "matched" makes fewer'
                )


def _pairs_in(application: Application) -> int:
    count = {service.name: service.count for service in application.services}
    return sum(pair_count(each, count[each.source], count[each.target]) for each in application.dependencies)


def _check_members(spread: Spread, applications: Mapping[str, Application]) -> None:
    for name, services in spread.services.items():
        if name not in applications:
            raise InputError(unknown("application", name, applications))
        known = dict.fromkeys(service.name for service in applications[name].services)
        for service in services:
            if service not in known:
                raise InputError(f"application {quote(name)}: {unknown('service', service, known)}")
        if spread.at_least and services and applications[name].rejection_cost is not None:
            raise InputError(
                f"at_least cannot count on application {quote(name)}, which may be rejected. "
                "Remove at_least or the rejection_cost"
            )


class _Declared:
    """The names that a network offers to applications."""

    def __init__(self, network: Network, shared: Sequence[SharedPart], offers: Sequence[Offer]) -> None:
        self.network = network
        self.nodes = network.node_numbers
        self.resources = names_in((*network.nodes, *offers), "resources")
        self.properties = names_in((*network.nodes, *offers), "properties")
        self.labels = names_in((*network.nodes, *offers), "labels")
        self.on_every_link: set[tuple[str, str]] = set()
        self.parts = dict.fromkeys(part.name for part in shared)
        refuse_duplicates([part.name for part in shared], "shared part")
        for part in shared:
            for name in part.resources:
                if name not in self.resources:
                    raise InputError(f"shared part {quote(part.name)}: {unknown('resource', name, self.resources)}")

    def covers(self, applications: Sequence[Application], services: Sequence[Service]) -> bool:
        """Tell quickly that `check` has nothing against any of them. False means that it may have."""
        dependencies = [dependency for each in applications for dependency in each.dependencies]
        lower_limits = [name for name, rule in self.network.aggregate.items() if rule != "sum"]
        try:
            for name in names_in(dependencies, "resources"):
                self._require_on_links("resources", name)
            for name in names_in(dependencies, "properties"):
                self._require_on_links("properties", name)
            for application in applications:
                if application.together or application.chains:
                    self.check(application)
        except InputError:
            return False
        return (
            names_in(services, "resources").keys() <= self.resources.keys()
            and names_in(services, "properties").keys() <= self.properties.keys()
            and names_in(services, "nodes").keys() <= self.nodes.keys()
            and names_in(services, "costs").keys() <= self.nodes.keys()
            and names_in(services, "select").keys() <= self.labels.keys()
            and names_in(services, "uses").keys() <= self.parts.keys()
            and not any(self._unknown_in(each) for each in services if each.resources_where)
            and not any(each.properties.get(name) == math.inf for name in lower_limits for each in dependencies)
        )

    def check(self, application: Application) -> None:
        for service in application.services:
            if cause := self._unknown_in(service):
                raise InputError(f"application {quote(application.name)}, service {quote(service.name)}: {cause}")
        for dependency in application.dependencies:
            try:
                self._check_dependency(dependency)
            except InputError as error:
                where = f"application {quote(application.name)}, {dependency_label(dependency)}"
                raise InputError(f"{where}: {error}") from None
        for together in application.together:
            with place(f"application {quote(application.name)}, together"):
                self.check_label(together.within)
        for chain in application.chains:
            with place(f"application {quote(application.name)}, {chain_label(chain)}"):
                self._check_chain(chain)

    def check_label(self, label: str | None) -> None:
        if label is not None and label not in self.labels:
            raise InputError(unknown("label", label, self.labels))

    def _unknown_in(self, service: Service) -> str | None:
        for kind, used, known in (
            ("resource", service.resources, self.resources),
            ("property", service.properties, self.properties),
            ("node", service.nodes or (), self.nodes),
            ("node", service.costs, self.nodes),
            ("label", service.select, self.labels),
            ("shared part", service.uses, self.parts),
        ):
            for name in used:
                if name not in known:
                    return unknown(kind, name, known)
        for number, entry in enumerate(service.resources_where, 1):
            for kind, used, known in (
                ("label", entry.select, self.labels),
                ("resource", entry.resources, self.resources),
            ):
                for name in used:
                    if name not in known:
                        return f"resources_where {number}: {unknown(kind, name, known)}"
        return None

    def _check_dependency(self, dependency: Dependency) -> None:
        for table in ("resources", "properties"):
            for name in getattr(dependency, table):
                self._require_on_links(table, name)
        for name, limit in dependency.properties.items():
            if limit == math.inf and self.network.aggregate.get(name, "sum") != "sum":
                raise InputError(f"property {quote(name)} is a lower limit, so it must be finite. 0 is no limit")

    def _check_chain(self, chain: Chain) -> None:
        for name in chain.properties:
            self._require_on_links("properties", name)
            if (rule := self.network.aggregate.get(name, "sum")) != "sum":
                raise InputError(f"a chain limits sums, but the aggregate of property {quote(name)} is {quote(rule)}")

    def _require_on_links(self, table: str, name: str) -> None:
        if (table, name) not in self.on_every_link:
            require_on_links(self.network.links, table, name)
            self.on_every_link.add((table, name))


def _without_gone_nodes(applications: Sequence[Application], nodes: Container[str]) -> tuple[Application, ...]:
    kept = [on_known_nodes(application, nodes) for application in applications]
    for message in gone_node_warnings(node for _, gone in kept for node in gone):
        warnings.warn(message, InputWarning, stacklevel=3)
    return tuple(application for application, _ in kept)


def on_known_nodes(application: Application, nodes: Container[str]) -> tuple[Application, list[str]]:
    """Return the application with None for each current node that is not among `nodes`, and those current nodes."""
    doubtful = [each for each in application.services if each.current and each.current not in nodes]
    gone = [node for each in doubtful for node in each.current_nodes if node and node not in nodes] if doubtful else []
    if gone:
        application = replace(application, services=[_on_known_nodes(each, nodes) for each in application.services])
    return application, gone


def gone_node_warnings(gone: Iterable[str]) -> Iterator[str]:
    """`gone` has an entry for each service whose current node is not in the network."""
    for name, count in Counter(gone).items():
        services_are = "its service is" if count == 1 else f"its {count} services are"
        yield f"current node {quote(name)} is not in the network, so {services_are} placed as new"


def _on_known_nodes(service: Service, nodes: Container[str]) -> Service:
    return replace(service, current=[node if node in nodes else None for node in service.current_nodes])
