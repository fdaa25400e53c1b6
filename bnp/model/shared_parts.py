"""Shared parts: what a node holds once for all the services on it that use it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_amounts
from bnp.model.application import Application, Service
from bnp.model.names import as_name, assign, quote
from bnp.model.network import Network


@dataclass(frozen=True)
class SharedPart:
    """What a node holds once for all its services that name it in `uses`, such as a model's weights or a licence.

    Args:
        name: Its name, which is unique in the instance.
        resources: What it takes of each node that holds it.
        cost: What each such node pays for it.
    """

    name: str
    resources: Mapping[str, Amount] = field(default_factory=dict)
    cost: Amount = 0

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "a shared part's name"))
        try:
            assign(self, resources=as_amounts(self.resources, "resource"), cost=as_amount(self.cost, "cost"))
        except InputError as error:
            raise InputError(f"shared part {quote(self.name)}: {error}") from None


def parts_used(application: Application, hosts: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return a node and a part's name for each placed replica and each part that it uses."""
    users = [service for service in application.services if service.uses]
    return [(hosts[name], part) for each in users for name in each.names if name in hosts for part in each.uses]


def parts_by_node(
    parts: Iterable[SharedPart], placed: Iterable[tuple[Application, Mapping[str, str]]]
) -> dict[str, list[SharedPart]]:
    """Return the parts that each node holds, in their own order. A node without any is not listed."""
    used = dict.fromkeys(each for application, hosts in placed for each in parts_used(application, hosts))
    return {node: [part for part in parts if (node, part.name) in used] for node in dict(used.keys())}


def with_parts(used: Mapping[str, Amount], parts: Iterable[SharedPart]) -> dict[str, Amount]:
    """Add the shared parts that a node holds to what its services use."""
    total = dict(used)
    for part in parts:
        total |= {name: total.get(name, 0) + amount for name, amount in part.resources.items()}
    return total


def loads_of(
    network: Network, parts: Sequence[SharedPart], replicas: Iterable[tuple[Service, str | None]]
) -> dict[str, dict[str, Amount]]:
    """Return what replicas, each with its node, use on the nodes of the network, together with their shared parts."""
    used: defaultdict[str, Counter[str]] = defaultdict(Counter)
    held: defaultdict[str, set[str]] = defaultdict(set)
    for service, node in replicas:
        if node is not None and node in network.node_numbers:
            used[node].update(service.resources_on(network.node(node).labels))
            held[node].update(service.uses)
    return {node: with_parts(used[node], (part for part in parts if part.name in held[node])) for node in used}
