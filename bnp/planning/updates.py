"""A world from the one before it. What has not changed stays the same object, so a planner knows it at a glance."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from operator import attrgetter, is_
from typing import Any, TypeVar

from bnp.errors import InputError
from bnp.model import Application, Instance, Link, Network, Node
from bnp.model.names import (
    altered,
    as_tuple,
    assign,
    distinct_names,
    quote,
    refuse_duplicates,
    tuple_of,
    unknown,
)
from bnp.model.network import as_ends, link_label

Part = TypeVar("Part", Node, Link, Application)
_name = attrgetter("name")


def _ends(link: Link) -> frozenset[str]:
    return frozenset(link.ends)


@dataclass(frozen=True)
class Update:
    """Parts to add, or to put in the place of those with the same name or the same two ends."""

    nodes: Sequence[Node] = ()
    links: Sequence[Link] = ()
    applications: Sequence[Application] = ()

    def __post_init__(self) -> None:
        assign(
            self,
            nodes=tuple_of(Node, self.nodes, "nodes"),
            links=tuple_of(Link, self.links, "links"),
            applications=tuple_of(Application, self.applications, "applications"),
        )
        refuse_duplicates(map(_name, self.nodes), "node")
        refuse_duplicates(map(_name, self.applications), "application")
        seen = set()
        for link in self.links:
            if _ends(link) in seen:
                raise InputError(f"duplicate {link_label(link.ends)}. One link serves both directions")
            seen.add(_ends(link))


@dataclass(frozen=True)
class Removal:
    """The names of parts to take out. A link is named by its two ends, in either order."""

    nodes: Sequence[str] = ()
    links: Sequence[Sequence[str]] = ()
    applications: Sequence[str] = ()

    def __post_init__(self) -> None:
        assign(
            self,
            nodes=distinct_names(self.nodes, "nodes", "node"),
            links=tuple(as_ends(ends) for ends in as_tuple(self.links, "links")),
            applications=distinct_names(self.applications, "applications", "application"),
        )


def updated(world: Instance | None, removal: Removal, update: Update) -> Instance:
    """Remove, then add or replace. Only the outcome must be a valid instance. New parts come after the others."""
    _refuse_unknown(world, removal)
    if world is None:
        return Instance(Network(update.nodes, update.links), update.applications)
    network, gone_nodes = world.network, set(removal.nodes)
    gone_links = set(map(frozenset, removal.links))
    gone_links |= {_ends(link) for link in network.links if not gone_nodes.isdisjoint(link.ends)}
    nodes = _edited(network.nodes, _name, gone_nodes, update.nodes)
    links = _edited(network.links, _ends, gone_links, update.links)
    applications = _edited(world.applications, _name, set(removal.applications), update.applications)
    if not _are_same(nodes, network.nodes) or not _are_same(links, network.links):
        lost = gone_links - set(map(_ends, update.links))
        routes = [route for route in network.routes if lost.isdisjoint(map(frozenset, pairwise(route)))]
        network = replace(network, nodes=nodes, links=links, routes=routes)
    elif _are_same(applications, world.applications):
        return world
    return replace(world, network=network, applications=applications)


def with_known_parts(world: Instance, before: Instance | None) -> Instance:
    """Return an equal world that shares all it can with the one before."""
    if before is None:
        return world
    network, old = world.network, before.network
    nodes, links = _known(network.nodes, old.nodes, _name), _known(network.links, old.links, _ends)
    if _are_same(nodes, old.nodes) and _are_same(links, old.links) and _settings(network) == _settings(old):
        network = old
    else:
        network = replace(network, nodes=nodes, links=links)
    return altered(world, network=network, applications=_known(world.applications, before.applications, _name))


def _settings(network: Network) -> dict[str, Any]:
    """Equal networks may differ in which routes they list, and that shows once a link changes."""
    names = [field.name for field in fields(network) if field.name not in ("nodes", "links", "routes")]
    return {name: getattr(network, name) for name in names} | {"routes": list(map(tuple, network.routes))}


def _refuse_unknown(world: Instance | None, removal: Removal) -> None:
    nodes = world.network.node_numbers if world else {}
    applications = dict.fromkeys(map(_name, world.applications)) if world else {}
    for kind, names, known in (("node", removal.nodes, nodes), ("application", removal.applications, applications)):
        for name in names:
            if name not in known:
                raise InputError(f"remove: {unknown(kind, name, known)}")
    for first, second in removal.links:
        if world is None or world.network.link(first, second) is None:
            raise InputError(f"remove: there is no link between {quote(first)} and {quote(second)}")


def _edited(
    parts: Sequence[Part], key: Callable[[Part], Hashable], gone: Iterable[Hashable], new: Sequence[Part]
) -> Sequence[Part]:
    if not gone and not new:
        return parts
    by_key = dict(zip(map(key, parts), parts, strict=True))
    for each in gone:
        del by_key[each]
    for part in new:
        by_key[key(part)] = _older_if_equal(part, by_key.get(key(part)))
    return tuple(by_key.values())


def _known(parts: Sequence[Part], before: Sequence[Part], key: Callable[[Part], Hashable]) -> tuple[Part, ...]:
    by_key = dict(zip(map(key, before), before, strict=True))
    return tuple([_older_if_equal(part, by_key.get(key(part))) for part in parts])


def _older_if_equal(part: Part, old: Part | None) -> Part:
    """The equality of nodes leaves their positions out."""
    if old is not None and old == part and getattr(old, "position", None) == getattr(part, "position", None):
        return old
    return part


def _are_same(parts: Sequence[Any], others: Sequence[Any]) -> bool:
    return len(parts) == len(others) and all(map(is_, parts, others))
