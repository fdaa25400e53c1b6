"""Paths as callers give them, and what can be wrong with one. A pair without a path takes its fixed route."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from bnp.errors import InputError
from bnp.model.flows import ChosenRoutes, Route, flows_of, talking_pairs
from bnp.model.instance import Instance
from bnp.model.names import as_name, as_tuple, describe, place, quote
from bnp.model.network import Network
from bnp.model.placements import Hosts, Placed, normalised
from bnp.model.result import FlowPath, Paths, Placement


def as_paths(value: object) -> Paths:
    """Return a private copy with normalised names. Only its shape is checked, not whether it fits an instance."""
    if not isinstance(value, Mapping):
        raise InputError(f"paths must be a table of applications, not {describe(value)}")
    paths = Paths()
    for key, listed in value.items():
        name = as_name(key, "paths: an application's name")
        with place(f"paths of application {quote(name)}"):
            paths.setdefault(name, []).extend(map(_as_path, as_tuple(() if listed is None else listed, "they")))
    return paths


def _as_path(value: object) -> FlowPath:
    if isinstance(value, Mapping):
        keys = ("source", "target", "nodes") if "source" in value else ("from", "to", "nodes")
        value = tuple(map(value.get, keys)) if value.keys() == set(keys) else None
    if not isinstance(value, tuple | list) or len(value) != len(FlowPath._fields):
        raise InputError('each must have "from", "to" and "nodes", and nothing else')
    nodes = tuple(as_name(node, "a name in nodes") for node in as_tuple(value[2], "nodes"))
    return FlowPath(as_name(value[0], '"from"'), as_name(value[1], '"to"'), nodes)


class SortedPaths(NamedTuple):
    valid: dict[str, ChosenRoutes]
    """By application. Whether they keep to limits and capacities is another question."""
    violations: list[str]


def sorted_paths(instance: Instance, placement: Placement, paths: Paths | None) -> SortedPaths:
    """Separate the paths that a placement's traffic can take from those that it cannot."""
    found = SortedPaths({}, [])
    if not paths:
        return found
    applications, placement = {each.name: each for each in instance.applications}, normalised(placement)
    for name, listed in as_paths(paths).items():
        hosts, seen = placement.get(name) or {}, set()
        talking = set(talking_pairs(applications[name])) if name in applications else set()
        routes = found.valid[name] = {}
        for source, target, nodes in listed:
            if (source, target) not in talking:
                cause: str | None = "the instance has no such dependency"
            elif (source, target) in seen:
                cause = "this pair has another path already"
            else:
                cause = next(_faults(instance.network, hosts, source, target, nodes), None)
            seen.add((source, target))
            if cause is None:
                routes[source, target] = nodes
            else:
                where = f"application {quote(name)}, path from {quote(source)} to {quote(target)}"
                found.violations.append(f"{where}: {cause}")
    return found


def _faults(network: Network, hosts: Hosts, source: str, target: str, nodes: Route) -> Iterator[str]:
    for service, verb, end in ((source, "start", nodes[:1]), (target, "end", nodes[-1:])):
        if hosts.get(service) not in network.node_numbers:
            yield f"service {quote(service)} is on no node of the network"
        elif end != (hosts[service],):
            yield f"it must {verb} on node {quote(hosts[service])}, where {quote(service)} runs"
    if len(set(nodes)) < len(nodes):
        yield f"it visits node {quote(next(node for node in nodes if nodes.count(node) > 1))} twice"
    for tail, head in pairwise(nodes):
        if network.link(tail, head) is None:
            yield f"there is no link between {quote(tail)} and {quote(head)}"
    if not network.is_free(nodes[0], nodes[-1]) and nodes != (route := network.route(nodes[0], nodes[-1]) or ()):
        why = "is listed" if network.routing == "free" else 'is fixed, since routing is not "free"'
        yield f"it must take the route {', '.join(map(quote, route))}, which {why}"


def known_hosts(instance: Instance, placement: Placement) -> Placed:
    """Pair each application with those of its hosts that exist."""
    nodes = instance.network.node_numbers
    return [
        (application, {name: node for name, node in (placement.get(application.name) or {}).items() if node in nodes})
        for application in instance.applications
    ]


def all_paths(instance: Instance, placement: Placement, paths: Paths | None = None) -> Paths:
    """Return a path for each pair of talking replicas that has one: that of `paths` if valid, or its fixed route."""
    found, chosen = Paths(), sorted_paths(instance, placement, paths).valid
    for flow in flows_of(instance.network, known_hosts(instance, placement), chosen):
        if flow.route is not None:
            found.setdefault(flow.application, []).append(FlowPath(flow.source, flow.target, flow.route))
    return found
