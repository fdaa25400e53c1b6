"""Applications: services, the traffic between them, and the rules for running them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_amounts
from bnp.model.names import as_name, as_tuple, assign, distinct_names, quote, refuse_duplicates, tuple_of, unknown


@dataclass(frozen=True)
class Service:
    """A unit that runs on one node, which must offer at least each of its `properties`.

    `nodes` lists the allowed nodes, or is None for all. Leaving `current` costs `migration_cost`; inf forbids it.
    """

    name: str
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)
    nodes: Sequence[str] | None = None
    current: str | None = None
    migration_cost: Amount = 0

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "a service's name"))
        try:
            assign(
                self,
                resources=as_amounts(self.resources, "resource"),
                properties=as_amounts(self.properties, "property"),
                nodes=None if self.nodes is None else distinct_names(self.nodes, "nodes", "node"),
                current=None if self.current is None else as_name(self.current, "current"),
                migration_cost=as_amount(self.migration_cost, "migration_cost", unlimited=True),
            )
        except InputError as error:
            raise InputError(f"service {quote(self.name)}: {error}") from None


@dataclass(frozen=True)
class Dependency:
    """Traffic from one service to another: `resources` on each link of its route, `properties` as limits."""

    source: str
    target: str
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)

    def __post_init__(self) -> None:
        assign(
            self,
            source=as_name(self.source, 'a dependency\'s "from"'),
            target=as_name(self.target, 'a dependency\'s "to"'),
        )
        try:
            if self.source == self.target:
                raise InputError("a service cannot depend on itself. Remove the dependency or correct one end")
            assign(
                self,
                resources=as_amounts(self.resources, "resource"),
                properties=as_amounts(self.properties, "property", unlimited=True),
            )
        except InputError as error:
            raise InputError(f"{dependency_label(self)}: {error}") from None


def dependency_label(dependency: Dependency) -> str:
    return f"dependency from {quote(dependency.source)} to {quote(dependency.target)}"


@dataclass(frozen=True)
class Application:
    """Services that are placed all or not at all.

    Each group in `apart` goes on distinct nodes. The application may be left out at `rejection_cost`; None means
    that it must be placed, and inf is stored as None.
    """

    name: str
    services: Sequence[Service]
    dependencies: Sequence[Dependency] = ()
    apart: Sequence[Sequence[str]] = ()
    rejection_cost: Amount | None = None

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "an application's name"))
        try:
            self._normalise()
            self._check_names()
        except InputError as error:
            raise InputError(f"application {quote(self.name)}: {error}") from None

    def _normalise(self) -> None:
        given = math.inf if self.rejection_cost is None else self.rejection_cost
        price = as_amount(given, "rejection_cost", unlimited=True)
        groups = as_tuple(self.apart, "apart")
        assign(
            self,
            services=tuple_of(Service, self.services, "services"),
            dependencies=tuple_of(Dependency, self.dependencies, "dependencies"),
            apart=tuple(distinct_names(group, "each group of apart", "service") for group in groups),
            rejection_cost=None if price == math.inf else price,
        )

    def _check_names(self) -> None:
        if not self.services:
            raise InputError("an application needs at least one service")
        refuse_duplicates((service.name for service in self.services), "service")
        known = dict.fromkeys(service.name for service in self.services)
        seen = set()
        for dependency in self.dependencies:
            ends = (dependency.source, dependency.target)
            for end in ends:
                if end not in known:
                    raise InputError(f"{dependency_label(dependency)}: {unknown('service', end, known)}")
            if ends in seen:
                raise InputError(f"duplicate {dependency_label(dependency)}. Merge them into one")
            seen.add(ends)
        for group in self.apart:
            for name in group:
                if name not in known:
                    raise InputError(f"apart: {unknown('service', name, known)}")
