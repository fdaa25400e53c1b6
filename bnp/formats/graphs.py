"""Networks and applications from networkx graphs. Nothing here imports networkx: it only reads graphs."""

import difflib
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

from bnp.errors import InputError, InputWarning
from bnp.formats.tables import entries, fields
from bnp.model import Amount, Application, Dependency, Link, Network, Node, Service
from bnp.model.amounts import as_amount, as_amounts, comma_hint
from bnp.model.limits import MAX_LINKS, MAX_NODES, refuse_above
from bnp.model.names import as_name, describe, place, quote, refuse_duplicates, unknown
from bnp.model.network import as_aggregate, as_ends, link_label

OPTIONS = (
    "node_defaults",
    "link_defaults",
    "node_attributes",
    "link_attributes",
    "latency_from_coordinates",
    "nodes",
    "links",
    "routes",
    "route_by",
    "aggregate",
)
_AMOUNTS = ("resources", "properties")
_COORDINATES = ((("latitude", "lat"), 90), (("longitude", "lon", "lng", "long"), 360))
_EARTH_RADIUS_KM = 6371
_KM_PER_MS = 200

Table = Mapping[str, Any]
Parts = dict[str, Any]
"""The keyword arguments of a Node or a Link, while they are being put together."""


def from_networkx(
    graph: Any,
    *,
    node_defaults: Table | None = None,
    link_defaults: Table | None = None,
    node_attributes: Table | None = None,
    link_attributes: Table | None = None,
    latency_from_coordinates: bool = False,
    nodes: Sequence[Table] = (),
    links: Sequence[Table] = (),
    routes: Sequence[Sequence[str]] = (),
    route_by: str | None = None,
    aggregate: Mapping[str, str] | None = None,
) -> Network:
    """Build a network from any networkx graph. The options are the keys of a network that names a graph file.

    A value comes from the first of these that gives it: `nodes` or `links`, the attribute that `node_attributes` or
    `link_attributes` names, the graph's own "cost", "resources" and "properties", coordinates, and the defaults.
    To map an attribute to a property that has no default, nest it: `{"properties": {"gpu": "HasGPU"}}`.
    """
    _require_graph(graph)
    refuse_above(graph.number_of_nodes(), MAX_NODES, "nodes")
    refuse_above(graph.number_of_edges(), MAX_LINKS, "links")
    if not isinstance(latency_from_coordinates, bool):
        raise InputError(f"latency_from_coordinates must be true or false, not {describe(latency_from_coordinates)}")
    rules = as_aggregate({} if aggregate is None else aggregate)
    names = _names(graph)
    node_changes = entries(nodes, "nodes", "node", ("name",), ("cost", *_AMOUNTS), MAX_NODES)
    link_changes = entries(links, "links", "link", ("ends",), _AMOUNTS, MAX_LINKS)
    node_source = _Source("node", node_defaults, node_attributes, list(graph.nodes.values()), node_changes, ())
    known = ["latency", *rules, *([route_by] if route_by else [])]
    edges = [attributes for _, _, attributes in graph.edges(data=True)]
    link_source = _Source("link", link_defaults, link_attributes, edges, link_changes, known)
    positions = _positions(graph, names) if latency_from_coordinates else {}
    built_links = _links(graph, names, link_source, positions, rules)
    return Network(
        _changed_nodes(_nodes(graph, names, node_source), node_changes, node_source, link_changes),
        _changed_links(built_links, link_changes, link_source, positions),
        routes,
        route_by,
        rules,
    )


def application_from_networkx(
    name: str, graph: Any, *, apart: Sequence[Sequence[str]] = (), rejection_cost: Amount | None = None
) -> Application:
    """Build an application from a directed graph, whose nodes are services and whose edges are dependencies.

    Their attributes are the arguments of Service and Dependency, such as `resources={"cpu": 2}`.
    """
    with place(f"application {quote(as_name(name))}", ", "):
        _require_graph(graph)
        if not graph.is_directed():
            raise InputError("the graph must be directed, since a dependency has a direction. Use a DiGraph")
        services, dependencies = [], []
        for node, attributes in graph.nodes(data=True):
            with place(f"service {quote(str(node))}"):
                given = fields(attributes, (), (*_AMOUNTS, "nodes", "current", "migration_cost"))
            services.append(Service(str(node), **given))
        for source, target, attributes in graph.edges(data=True):
            with place(f"dependency from {quote(str(source))} to {quote(str(target))}"):
                given = fields(attributes, (), _AMOUNTS)
            dependencies.append(Dependency(str(source), str(target), **given))
    return Application(name, services, dependencies, apart, rejection_cost)


def _require_graph(graph: object) -> None:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not {describe(graph)}")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{' was' if count == 1 else 's were'}"


def _names(graph: Any) -> dict[Any, str]:
    """Name each node by its label, by label#id where labels repeat, and by its id where it has none."""
    labels = {}
    for node, attributes in graph.nodes(data=True):
        label = attributes.get("label", attributes.get("Label"))
        labels[node] = as_name(("" if label is None else str(label).strip()) or str(node), "a node's label")
    uses = Counter(labels.values())
    if repeats := sum(count for count in uses.values() if count > 1):
        _warn(f"{_counted(repeats, 'node')} named label#id, because their labels repeat")
    names = {node: as_name(f"{label}#{node}") if uses[label] > 1 else label for node, label in labels.items()}
    refuse_duplicates(names.values(), "node")
    return names


def _number(value: Any) -> Any:
    """Graph files often hold numbers as text. Blank text means no value."""
    if isinstance(value, str):
        word = value.strip().lower()
        try:
            return {"": None, "true": 1, "false": 0}[word] if word in ("", "true", "false") else Decimal(word)
        except InvalidOperation:
            return value
    return value


def _overlaid(base: Parts, top: Table) -> Parts:
    """Return `base` with the values of `top`. Resources and properties are replaced one by one."""
    merged = {**base, **top}
    for table, kind in zip(_AMOUNTS, ("resource", "property"), strict=True):
        merged[table] = {**base.get(table, {}), **as_amounts(top.get(table, {}), kind, unlimited=True)}
    return merged


class _Source:
    """Where the values of the nodes, or of the links, come from: defaults, and attributes of the graph."""

    def __init__(
        self, kind: str, defaults: object, mapping: object, items: list[Table], changes: list[Parts], known: Iterable
    ) -> None:
        self.kind = kind
        self.keys = ("cost", *_AMOUNTS) if kind == "node" else _AMOUNTS
        with place(f"{kind}_defaults"):
            self.defaults = _overlaid({}, fields({} if defaults is None else defaults, (), self.keys))
            as_amount(self.defaults.get("cost", 0), "cost")
        declared = [self.defaults, *changes]
        tables = [each["properties"] for each in declared if isinstance(each.get("properties"), Mapping)]
        self.properties = [*known, *(name for table in tables for name in table)]
        self.flags = {key for item in items for key, value in item.items() if isinstance(value, bool)}
        with place(f"{kind}_attributes"):
            self.mapped = self._mapping({} if mapping is None else mapping)
            present = dict.fromkeys(str(key) for item in items for key in item)
            for _, _, attribute in self.mapped:
                if attribute not in present:
                    self._absent(attribute, present)

    def _mapping(self, mapping: object, table: str | None = None) -> list[tuple[str, str, str]]:
        """Return (table, name, attribute) for each entry. A bare name is a resource unless it is known otherwise."""
        if not isinstance(mapping, Mapping):
            raise InputError(f"expected a table of names and graph attributes, not {describe(mapping)}")
        mapped = []
        for key, attribute in mapping.items():
            name = as_name(key)
            if table is None and name.lower() in _AMOUNTS:
                mapped += self._mapping(attribute, name.lower())
            else:
                attribute = as_name(attribute, f"the attribute for {quote(name)}")
                mapped.append((table or self._table_of(name, attribute), name, attribute))
        return mapped

    def _table_of(self, name: str, attribute: str) -> str:
        if name.lower() == "cost" and self.kind == "node":
            return "cost"
        if name in self.defaults["resources"]:
            return "resources"
        return "properties" if name in self.properties or attribute in self.flags else "resources"

    def _absent(self, attribute: str, present: Iterable[str]) -> None:
        """Many real files lack an attribute altogether, which is fine if defaults stand in and it is no typo."""

        covered = all(
            "cost" in self.defaults if table == "cost" else name in self.defaults[table]
            for table, name, wanted in self.mapped
            if wanted == attribute
        )
        misspelt = difflib.get_close_matches(attribute.lower(), [name.lower() for name in present], cutoff=0.85)
        if misspelt or not covered:
            raise InputError(unknown(f"{self.kind} attribute", attribute, present))
        _warn(f"no {self.kind} has the attribute {quote(attribute)}, so all take the default")

    def parts(self, attributes: Table, derived: Table) -> Parts:
        """Return the values of one node or link."""
        own = {table: attributes[table] for table in _AMOUNTS if isinstance(attributes.get(table), Mapping)}
        if "cost" in self.keys and (cost := _number(attributes.get("cost"))) is not None:
            own["cost"] = cost
        parts = _overlaid(_overlaid(self.defaults, derived), own)
        for table, name, attribute in self.mapped:
            if (value := _number(attributes.get(attribute))) is not None:
                amount = as_amount(value, f"attribute {quote(attribute)}", unlimited=True)
                (parts if table == "cost" else parts[table])["cost" if table == "cost" else name] = amount
        return parts


def _nodes(graph: Any, names: Mapping[Any, str], source: _Source) -> dict[str, Parts]:
    built = {}
    for node, attributes in graph.nodes(data=True):
        with place(f"node {quote(names[node])}"):
            built[names[node]] = source.parts(attributes, {})
    return built


def _changed_nodes(built: dict[str, Parts], changes: list[Parts], source: _Source, links: list[Parts]) -> list[Node]:
    changed = [as_name(change.pop("name"), "a node's name") for change in changes]
    refuse_duplicates(changed, "node")
    linked = {end for link in links for end in as_ends(link["ends"])}
    in_graph = list(built)
    for name, change in zip(changed, changes, strict=True):
        if name not in built and name not in linked:
            _warn(f"a node was added that has no link, and is not in the graph: {unknown('node', name, in_graph)}")
        with place(f"node {quote(name)}"):
            built[name] = _overlaid(built.get(name, source.defaults), change)
    return [Node(name, **parts) for name, parts in built.items()]


def _positions(graph: Any, names: Mapping[Any, str]) -> dict[str, list[float]]:
    """Return latitude and longitude in radians, for the nodes that have both."""
    positions = {}
    for node, attributes in graph.nodes(data=True):
        given = {str(key).lower(): _number(value) for key, value in attributes.items()}
        found = [next((given[key] for key in keys if given.get(key) is not None), None) for keys, _ in _COORDINATES]
        if all(value is not None for value in found):
            with place(f"node {quote(names[node])}"):
                rules = zip(found, _COORDINATES, strict=True)
                positions[names[node]] = [_radians(value, *rule) for value, rule in rules]
    if not positions:
        _warn("no node has a latitude and a longitude, so no latency comes from coordinates")
    return positions


def _radians(value: Any, keys: Sequence[str], most: int) -> float:
    try:
        degrees = float(value)
    except (TypeError, ValueError, OverflowError):
        degrees = math.nan
    if not abs(degrees) <= most:
        hint = comma_hint(value) if isinstance(value, str) else ""
        raise InputError(f"{keys[0]} must be in degrees from -{most} to {most}, not {describe(value)}{hint}")
    return math.radians(degrees)


def _from_coordinates(ends: tuple[str, str], positions: Mapping[str, list[float]]) -> Parts:
    if all(end in positions for end in ends):
        return {"properties": {"latency": _latency(positions[ends[0]], positions[ends[1]])}}
    return {}


def _latency(first: Sequence[float], second: Sequence[float]) -> Fraction:
    """Return the milliseconds along the great circle (haversine formula), to the microsecond."""
    north, east = (math.sin((to - start) / 2) ** 2 for start, to in zip(first, second, strict=True))
    haversine = north + math.cos(first[0]) * math.cos(second[0]) * east
    kilometres = 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, haversine)))
    return Fraction(round(1000 * kilometres / _KM_PER_MS), 1000)


def _links(
    graph: Any, names: Mapping[Any, str], source: _Source, positions: Mapping, rules: Mapping[str, str]
) -> dict[frozenset[str], Link]:
    """Return one link for each pair of neighbours."""
    arcs: dict[tuple[str, str], Link] = {}
    loops = parallel = 0
    for tail, head, attributes in graph.edges(data=True):
        ends = (names[tail], names[head])
        if tail == head:
            loops += 1
            continue
        with place(link_label(ends)):
            link = Link(ends, **source.parts(attributes, _from_coordinates(ends, positions)))
        parallel += ends in arcs
        arcs[ends] = _merged(arcs[ends], link, sum, rules) if ends in arcs else link
    if parallel:
        _warn(f"{_counted(parallel, 'parallel link')} merged: capacities add up and the worst property counts")
    if loops:
        _warn(f"{_counted(loops, 'self-loop')} dropped")
    if graph.is_directed() and arcs:
        _warn("the graph is directed, but links work both ways: opposite edges make one link with the worse values")
    built: dict[frozenset[str], Link] = {}
    for ends, link in arcs.items():
        pair = frozenset(ends)
        built[pair] = _merged(built[pair], link, min, rules) if pair in built else link
    return built


def _merged(first: Link, second: Link, capacity: Any, rules: Mapping[str, str]) -> Link:
    """Make one link of two. A value that only one of them gives is kept."""

    def both(table: str) -> dict[str, list[Amount]]:
        tables = [getattr(first, table), getattr(second, table)]
        return {name: [each[name] for each in tables if name in each] for name in tables[0] | tables[1]}

    resources = {name: capacity(values) for name, values in both("resources").items()}
    properties = {
        name: max(values) if rules.get(name, "sum") == "sum" else min(values)
        for name, values in both("properties").items()
    }
    return replace(first, resources=resources, properties=properties)


def _changed_links(
    built: dict[frozenset[str], Link], changes: list[Parts], source: _Source, positions: Mapping
) -> list[Link]:
    changed = set()
    for change in changes:
        ends = as_ends(change.pop("ends"))
        if (pair := frozenset(ends)) in changed:
            raise InputError(f"duplicate {link_label(ends)}. One link serves both directions")
        changed.add(pair)
        with place(link_label(ends)):
            added = {"ends": ends, **source.parts({}, _from_coordinates(ends, positions))}
            parts = _overlaid(vars(built[pair]) if pair in built else added, change)
        built[pair] = Link(**parts)
    return list(built.values())
