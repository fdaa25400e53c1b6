"""Applications: services, the traffic between them, and the rules for running them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_amounts, as_count, as_prices
from bnp.model.demands import ResourcesWhere, as_resources_where, as_select, is_list
from bnp.model.limits import MAX_SERVICES, refuse_above
from bnp.model.names import (
    as_name,
    as_tuple,
    assign,
    distinct_names,
    quote,
    refuse_duplicates,
    tuple_of,
    unknown,
)
from bnp.model.rules import Chain, Together, chain_label

PAIRINGS = ("all", "matched")
_REPLICA_NAME = re.compile(r"(.+)#([1-9][0-9]{0,17})", re.DOTALL)


@dataclass(frozen=True)
class Service:
    """A program that runs on one node.

    Args:
        name: Its name, which is unique in its application.
        resources: What it uses of its node's capacities.
        properties: The least that its node must offer of each property.
        nodes: The names of the nodes that it may use. None allows all.
        current: The node on which it runs now. With `replicas` this lists their nodes in order, with None for one that
            runs nowhere, and may be longer or shorter than `replicas`. A service that no longer has replicas may keep
            that list, and does not move if it stays on any of those nodes.
        migration_cost: The price of leaving `current`. `math.inf` forbids the move.
        costs: What it pays on top on certain nodes, by their names.
        select: By label, the values of which its node must have one.
        replicas: How many times it runs. The replicas are called name#1, name#2 and so on, and each has these demands,
            costs and rules.
        resources_where: Other demands on the nodes with certain labels. The first entry that selects its node applies.
        uses: The names of the instance's shared parts that its node must hold.
    """

    name: str
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)
    nodes: Sequence[str] | None = None
    current: str | Sequence[str | None] | None = None
    migration_cost: Amount = 0
    costs: Mapping[str, Amount] = field(default_factory=dict)
    select: Mapping[str, Sequence[str]] = field(default_factory=dict)
    replicas: int | None = None
    resources_where: Sequence[ResourcesWhere] = ()
    uses: Sequence[str] = ()

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "a service's name"))
        try:
            assign(
                self,
                resources=as_amounts(self.resources, "resource"),
                properties=as_amounts(self.properties, "property"),
                nodes=None if self.nodes is None else distinct_names(self.nodes, "nodes", "node"),
                current=as_current(self.current, replicated=self.replicas is not None),
                migration_cost=as_amount(self.migration_cost, "migration_cost", unlimited=True),
                costs=as_prices(self.costs, "costs", "node"),
                select=as_select(self.select),
                replicas=None if self.replicas is None else as_count(self.replicas, "replicas", least=1),
            )
            if self.resources_where != ():
                assign(self, resources_where=as_resources_where(self.resources_where))
            if self.uses != ():
                assign(self, uses=distinct_names(self.uses, "uses", "shared part"))
            refuse_above(self.count, MAX_SERVICES, "replicas")
        except InputError as error:
            raise InputError(f"service {quote(self.name)}: {error}") from None

    def resources_on(self, labels: Mapping[str, str]) -> Mapping[str, Amount]:
        """Return what one replica uses on a node with these labels."""
        for entry in self.resources_where:
            if entry.selects(labels):
                return {**self.resources, **entry.resources}
        return self.resources

    def least_of(self, resource: str, labels: Iterable[Mapping[str, str]]) -> Amount:
        """Return the least that one replica uses of a resource, on any of the nodes that have these labels."""
        if not self.resources_where:
            return self.resources.get(resource, 0)
        return min((self.resources_on(each).get(resource, 0) for each in labels), default=0)

    @property
    def count(self) -> int:
        """How many times it runs."""
        return self.replicas or 1

    @property
    def names(self) -> tuple[str, ...]:
        """What placements call it: its own name, or that of each replica."""
        if self.replicas is None:
            return (self.name,)
        return tuple(f"{self.name}#{number}" for number in range(1, self.replicas + 1))

    @property
    def current_nodes(self) -> tuple[str | None, ...]:
        """`current` as a tuple, whether or not the service is replicated."""
        return (self.current,) if isinstance(self.current, str) else tuple(self.current or ())


def split_replica_name(name: str) -> tuple[str, int]:
    """Return ("web", 2) for "web#2". A name of any other form comes back whole, with 0."""
    match = _REPLICA_NAME.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, 0)


def as_current(value: object, replicated: bool) -> str | tuple[str | None, ...] | None:
    """Return a service's `current` in its normal form. "" in a list stands for None, which TOML cannot write."""
    if value is None:
        return None
    if not replicated and not is_list(value):
        return as_name(value, "current")
    given = as_tuple(value, "current") if is_list(value) else (value,)
    nodes = [None if node is None or node == "" else as_name(node, "a name in current") for node in given]
    if not replicated and len(nodes := [node for node in nodes if node is not None]) == 1:
        return nodes[0]
    while nodes and nodes[-1] is None:
        nodes.pop()
    return tuple(nodes) or None


@dataclass(frozen=True)
class Dependency:
    """Traffic from one service of an application to another.

    Args:
        source: The name of the service that sends. A file calls it `from`.
        target: The name of the service that receives. A file calls it `to`.
        resources: What it uses on each link of its route. The pairs of replicas share these amounts evenly.
        properties: Limits on the route of each pair: upper ones on a sum, and lower ones on a minimum or a product.
        pairing: Which replicas talk. Between a and b replicas, "all" joins all a * b pairs. "matched" makes max(a, b)
            pairs, of which the k-th joins replica k mod a to replica k mod b.
    """

    source: str
    target: str
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)
    pairing: str = "all"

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
                pairing=as_name(self.pairing, "pairing").strip().lower(),
            )
            if self.pairing not in PAIRINGS:
                raise InputError(unknown("pairing", self.pairing, PAIRINGS))
        except InputError as error:
            raise InputError(f"{dependency_label(self)}: {error}") from None


def dependency_label(dependency: Dependency) -> str:
    return f"dependency from {quote(dependency.source)} to {quote(dependency.target)}"


@dataclass(frozen=True)
class Application:
    """Services that are placed either all or not at all.

    Args:
        name: Its name, which is unique in the instance.
        services: At least one service.
        dependencies: The traffic between them, with at most one dependency for each ordered pair.
        apart: Groups of services, by their names. Those of one group go on distinct nodes.
        rejection_cost: The price of leaving it out. None means that it must be placed, and `math.inf` is stored as
            None.
        together: Groups of services that share a node, or a value of a label.
        chains: Limits from end to end over several dependencies.
        drop_cost: What leaving it out costs on top while it runs. `math.inf` forbids that.
    """

    name: str
    services: Sequence[Service]
    dependencies: Sequence[Dependency] = ()
    apart: Sequence[Sequence[str]] = ()
    rejection_cost: Amount | None = None
    together: Sequence[Together] = ()
    chains: Sequence[Chain] = ()
    drop_cost: Amount = 0

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "an application's name"))
        try:
            self._normalise()
            self._check_names()
            self._check_replica_names()
            self._check_rules()
        except InputError as error:
            raise InputError(f"application {quote(self.name)}: {error}") from None

    @property
    def is_running(self) -> bool:
        """Tell whether any of its services has a current node."""
        return any(service.current for service in self.services)

    @property
    def price_of_rejection(self) -> Amount | None:
        """All that leaving it out costs as things stand. None means that it must be placed."""
        if self.rejection_cost is None or not self.drop_cost or not self.is_running:
            return self.rejection_cost
        return None if self.drop_cost == math.inf else self.rejection_cost + self.drop_cost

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
            together=tuple_of(Together, self.together, "together"),
            chains=tuple_of(Chain, self.chains, "chains"),
            drop_cost=as_amount(self.drop_cost, "drop_cost", unlimited=True),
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

    def _check_replica_names(self) -> None:
        replicas = {service.name: service.replicas for service in self.services if service.replicas}
        for service in self.services if replicas else ():
            owner, number = split_replica_name(service.name)
            if 0 < number <= replicas.get(owner, 0):
                raise InputError(
                    f"service {quote(service.name)} has the name of a replica of {quote(owner)}. Rename one of them"
                )

    def _check_rules(self) -> None:
        known = dict.fromkeys(service.name for service in self.services)
        for where, names in (
            *(("apart", group) for group in self.apart),
            *(("together", rule.services) for rule in self.together),
            *((chain_label(chain), chain.services) for chain in self.chains),
        ):
            for name in names:
                if name not in known:
                    raise InputError(f"{where}: {unknown('service', name, known)}")
        joined = {(dependency.source, dependency.target) for dependency in self.dependencies}
        for chain in self.chains:
            for source, target in pairwise(chain.services):
                if (source, target) not in joined:
                    way_out = "There is one the other way" if (target, source) in joined else "Add it"
                    missing = f"there is no dependency from {quote(source)} to {quote(target)}"
                    raise InputError(f"{chain_label(chain)}: {missing}. {way_out}")
