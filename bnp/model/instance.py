"""A network with the applications to place on it, checked against each other."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bnp.errors import InputError, InputWarning
from bnp.model.amounts import Amount, as_amount
from bnp.model.application import Application, Dependency, Service, dependency_label
from bnp.model.limits import MAX_DEPENDENCIES, MAX_SERVICES, refuse_above
from bnp.model.names import as_name, assign, describe, quote, refuse_duplicates, tuple_of, unknown
from bnp.model.network import Network, require_on_links
from bnp.model.result import Placement, Result


@dataclass(frozen=True)
class Instance:
    """A placement problem, in which every name is declared. A `current` that has gone becomes None, and warns."""

    network: Network
    applications: Sequence[Application]

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            raise InputError(f"network must be a Network, not {describe(self.network)}")
        applications = tuple_of(Application, self.applications, "applications")
        refuse_duplicates((application.name for application in applications), "application")
        refuse_above(sum(len(each.services) for each in applications), MAX_SERVICES, "services")
        refuse_above(sum(len(each.dependencies) for each in applications), MAX_DEPENDENCIES, "dependencies")
        declared = _Declared(self.network)
        for application in applications:
            declared.check(application)
        assign(self, applications=_without_gone_nodes(applications, declared.nodes))


class _Declared:
    """The names that a network offers to applications."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.nodes = dict.fromkeys(node.name for node in network.nodes)
        self.resources = dict.fromkeys(name for node in network.nodes for name in node.resources)
        self.properties = dict.fromkeys(name for node in network.nodes for name in node.properties)
        self.on_every_link: set[tuple[str, str]] = set()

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

    def _unknown_in(self, service: Service) -> str | None:
        for kind, used, known in (
            ("resource", service.resources, self.resources),
            ("property", service.properties, self.properties),
            ("node", service.nodes or (), self.nodes),
        ):
            for name in used:
                if name not in known:
                    return unknown(kind, name, known)
        return None

    def _check_dependency(self, dependency: Dependency) -> None:
        for table in ("resources", "properties"):
            for name in getattr(dependency, table):
                if (table, name) not in self.on_every_link:
                    require_on_links(self.network.links, table, name)
                    self.on_every_link.add((table, name))
        for name, limit in dependency.properties.items():
            if limit == math.inf and self.network.aggregate.get(name, "sum") != "sum":
                raise InputError(f"property {quote(name)} is a lower limit, so it must be finite. 0 is no limit")


def _without_gone_nodes(applications: Sequence[Application], nodes: Mapping[str, None]) -> tuple[Application, ...]:
    gone: Counter[str] = Counter()
    kept = []
    for application in applications:
        lost = [each.current for each in application.services if each.current and each.current not in nodes]
        gone.update(lost)
        if lost:
            services = [each if each.current in nodes else replace(each, current=None) for each in application.services]
            application = replace(application, services=services)
        kept.append(application)
    for name, count in gone.items():
        services_are = "its service is" if count == 1 else f"its {count} services are"
        _warn(f"current node {quote(name)} is not in the network, so {services_are} placed as new")
    return tuple(kept)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def as_placement(value: object) -> Placement:
    """Return a placement with normalised names. Only its shape is checked, not whether it fits an instance."""
    if not isinstance(value, Mapping):
        raise InputError(f"a placement must be a table of applications, not {describe(value)}")
    placement: Placement = {}
    for key, hosts in value.items():
        name = as_name(key, "placement: an application's name")
        if name in placement:
            raise InputError(f"placement: duplicate application {quote(name)}. Remove one")
        try:
            placement[name] = None if hosts is None else _as_hosts(hosts)
        except InputError as error:
            raise InputError(f"placement: application {quote(name)}: {error}") from None
    return placement


def _as_hosts(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of services and their nodes, or null, not {describe(value)}")
    hosts = {as_name(key, "a service's name"): as_name(node, "a service's node") for key, node in value.items()}
    if len(hosts) < len(value):
        refuse_duplicates(map(as_name, value), "service")
    return hosts


def with_current(
    instance: Instance, placement: Placement | Result | None, migration_cost: Amount | None = None
) -> Instance:
    """Return the instance to re-plan from a running placement.

    What the placement does not mention keeps its own `current`, and an application that it rejects has none.
    `migration_cost`, if given, replaces that of every service.
    """
    if isinstance(placement, Result):
        placement = placement.placement
    if placement is None and migration_cost is None:
        return instance
    running = {} if placement is None else as_placement(placement)
    changes: dict = {}
    if migration_cost is not None:
        changes["migration_cost"] = as_amount(migration_cost, "the migration cost", unlimited=True)
    applications = []
    for application in instance.applications:
        hosts = running.pop(application.name, {})
        services = [
            replace(each, current=None if hosts is None else hosts.pop(each.name, each.current), **changes)
            for each in application.services
        ]
        for name in hosts or ():
            _warn(f"the current placement has service {quote(name)}, which {quote(application.name)} no longer has")
        applications.append(replace(application, services=services))
    for name in running:
        _warn(f"the current placement has application {quote(name)}, which is not in the instance")
    return Instance(instance.network, applications)
