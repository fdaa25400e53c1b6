"""The machines, the links between them, and the fixed route from each to each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_amounts, as_prices
from bnp.model.limits import MAX_LINKS, MAX_NODES, refuse_above
from bnp.model.names import (
    as_labels,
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
from bnp.model.position import Position, as_position, unit_of
from bnp.model.route_building import build_trees
from bnp.model.routes import Poll, Routes, RouteTable, RouteTrees, pack, pairs_of, validate
from bnp.model.shortest import ShortestPaths

AGGREGATES = ("sum", "min", "product")


@dataclass(frozen=True)
class Node:
    """A machine. A resource or property that it does not list is 0.

    Each service on it pays `cost`, and `prices` per unit of the resources that it uses. `fixed_cost` is paid once if
    the node hosts any service. `position` has `latitude` and `longitude` in degrees, or `x` and `y` in metres.
    It changes no cost or rule, so two nodes that differ only in it are equal.
    """

    name: str
    cost: Amount = 0
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)
    fixed_cost: Amount = 0
    prices: Mapping[str, Amount] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    position: Position | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "a node's name"))
        try:
            assign(
                self,
                cost=as_amount(self.cost, "cost"),
                resources=as_amounts(self.resources, "resource", unlimited=True),
                properties=as_amounts(self.properties, "property", unlimited=True),
                fixed_cost=as_amount(self.fixed_cost, "fixed_cost"),
                prices=as_prices(self.prices, "prices", "resource"),
                labels=as_labels(self.labels),
                position=None if self.position is None else as_position(self.position),
            )
        except InputError as error:
            raise InputError(f"node {quote(self.name)}: {error}") from None


@dataclass(frozen=True)
class Link:
    """A connection that works in both directions, each with the full capacity. Traffic pays `prices` per unit."""

    ends: tuple[str, str]
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)
    prices: Mapping[str, Amount] = field(default_factory=dict)

    def __post_init__(self) -> None:
        assign(self, ends=as_ends(self.ends))
        try:
            if self.ends[0] == self.ends[1]:
                raise InputError("a link cannot join a node to itself. Services on one node use no link")
            assign(
                self,
                resources=as_amounts(self.resources, "resource", unlimited=True),
                properties=as_amounts(self.properties, "property", unlimited=True),
                prices=as_prices(self.prices, "prices", "resource"),
            )
        except InputError as error:
            raise InputError(f"{link_label(self.ends)}: {error}") from None


def as_ends(value: object) -> tuple[str, str]:
    ends = [as_name(end, "a link's end") for end in as_tuple(value, "a link's ends")]
    if len(ends) != 2:
        raise InputError(f"a link's ends must be two nodes, not {len(ends)}: [{', '.join(map(quote, ends[:5]))}]")
    return ends[0], ends[1]


def link_label(ends: Sequence[str]) -> str:
    return f"link between {quote(ends[0])} and {quote(ends[1])}"


def _check_prices(parts: Sequence[Node | Link]) -> None:
    """Refuse a price for a resource that none of these nodes, or none of these links, declares."""
    declared = {name: None for part in parts for name in part.resources}
    for part in parts:
        for name in part.prices:
            if name not in declared:
                where = f"node {quote(part.name)}" if isinstance(part, Node) else link_label(part.ends)
                raise InputError(f"{where}: prices: {unknown('resource', name, declared)}")


def _check_positions(nodes: Sequence[Node]) -> None:
    """Refuse degrees beside metres, since nothing says where on the earth the metres begin."""
    by_unit = {unit_of(node.position): node.name for node in reversed(nodes) if node.position}
    if len(by_unit) > 1:
        raise InputError(
            f"the position of node {quote(by_unit['degrees'])} is in degrees, and that of node "
            f"{quote(by_unit['metres'])} in metres. Use one unit for all"
        )


def as_aggregate(value: object) -> dict[str, str]:
    """Return the table that says how each link property combines along a route."""
    if not isinstance(value, Mapping):
        raise InputError(f"aggregate must be a table of property names, not {describe(value)}")
    with place("aggregate"):
        names = [as_name(name, "a property name") for name in value]
        refuse_duplicates(names, "property")
        rules = [as_name(rule, "a rule").strip().lower() for rule in value.values()]
        for name, rule in zip(names, rules, strict=True):
            if rule not in AGGREGATES:
                raise InputError(f"property {quote(name)}: {unknown('rule', rule, AGGREGATES)}")
    return dict(zip(names, rules, strict=True))


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes, links and one-way routes. Pairs without a listed route take the shortest path by `route_by`.

    `aggregate` maps a link property to "sum" (the default), "min" or "product". Two networks are equal if they
    have the same parts and take the same routes, whether listed or computed.
    """

    nodes: Sequence[Node]
    links: Sequence[Link] = ()
    routes: Sequence[Sequence[str]] = ()
    route_by: str | None = None
    aggregate: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        assign(
            self,
            nodes=tuple_of(Node, self.nodes, "nodes"),
            links=tuple_of(Link, self.links, "links"),
            route_by=None if self.route_by is None else as_name(self.route_by, "route_by"),
            aggregate=as_aggregate(self.aggregate),
        )
        if not self.nodes:
            raise InputError("a network needs at least one node")
        refuse_above(len(self.nodes), MAX_NODES, "nodes")
        refuse_above(len(self.links), MAX_LINKS, "links")
        refuse_duplicates((node.name for node in self.nodes), "node")
        self._check_links()
        _check_prices(self.nodes)
        _check_prices(self.links)
        _check_positions(self.nodes)
        self._check_aggregate()
        self._check_route_by()
        routes = pack(self.routes, self._index)
        validate(routes, *self._arc_ends)
        assign(self, routes=routes if len(routes) else ())

    def _check_links(self) -> None:
        seen = set()
        for link in self.links:
            for end in link.ends:
                if end not in self._index:
                    raise InputError(f"{link_label(link.ends)}: {unknown('node', end, self._index)}")
            if frozenset(link.ends) in seen:
                raise InputError(f"duplicate {link_label(link.ends)}. One link serves both directions")
            seen.add(frozenset(link.ends))

    def _check_aggregate(self) -> None:
        declared = {name: None for link in self.links for name in link.properties}
        for name in self.aggregate:
            if self.links and name not in declared:
                raise InputError(f"aggregate: {unknown('link property', name, declared)}")
        for link in self.links:
            for name, value in link.properties.items():
                if value == math.inf and self.aggregate.get(name) != "min":
                    raise InputError(
                        f"{link_label(link.ends)}: property {quote(name)} must be finite, "
                        'since inf has a meaning only where the aggregate is "min"'
                    )

    def _check_route_by(self) -> None:
        if self.route_by == "hops" and not any("hops" in link.properties for link in self.links):
            assign(self, route_by=None)
        if self.route_by is not None:
            with place("route_by"):
                require_on_links(self.links, "properties", self.route_by)
                if self.aggregate.get(self.route_by, "sum") != "sum":
                    raise InputError(f"property {quote(self.route_by)} is not a sum, so it gives no shortest path")

    @cached_property
    def _index(self) -> dict[str, int]:
        return {node.name: position for position, node in enumerate(self.nodes)}

    @cached_property
    def _arc_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The tail and the head of each arc."""
        ends = np.array([self._index[end] for link in self.links for end in link.ends], dtype=np.int32)
        return ends, ends.reshape(-1, 2)[:, ::-1].ravel()

    @cached_property
    def _head_names(self) -> list[str]:
        return [end for link in self.links for end in reversed(link.ends)]

    @cached_property
    def _links_by_ends(self) -> dict[tuple[str, ...], Link]:
        return {ends: link for link in self.links for ends in (link.ends, link.ends[::-1])}

    @cached_property
    def _listed(self) -> Routes:
        return pack(self.routes, self._index)

    @cached_property
    def _listed_by_pair(self) -> dict[int, int]:
        return {pair: position for position, pair in enumerate(pairs_of(self._listed).tolist())}

    @cached_property
    def _shortest_paths(self) -> ShortestPaths:
        weights = [1 if self.route_by is None else link.properties[self.route_by] for link in self.links]
        return ShortestPaths(len(self.nodes), *self._arc_ends, weights)

    def route_trees(self, poll: Poll | None = None) -> RouteTrees:
        """Return every route as arrays, computed on first use. Do not write to them.

        `poll` is called every few tens of milliseconds. If it raises, the work is abandoned and nothing is kept.
        """
        if "_trees" not in vars(self):
            assign(self, _trees=build_trees(self._listed, self._shortest_paths, poll))
        trees: RouteTrees = vars(self)["_trees"]
        return trees

    @cached_property
    def route_table(self) -> RouteTable:
        """Every route spelled out, which is refused for a very large network. Do not write to the arrays."""
        return self.route_trees().table()

    def _position(self, name: str) -> int:
        if name not in self._index and (name := as_name(name, "a node name")) not in self._index:
            raise InputError(unknown("node", name, self._index))
        return self._index[name]

    def node(self, name: str) -> Node:
        """Return the node of this name."""
        return self.nodes[self._index[name] if name in self._index else self._position(name)]

    def link(self, first: str, second: str) -> Link | None:
        """Return the link between two nodes, in whichever order it lists them, or None."""
        return self._links_by_ends.get((first, second))

    def route(self, source: str, target: str) -> tuple[str, ...] | None:
        """Return the nodes from `source` to `target`, both included, or None where there is no path."""
        first, last = self._position(source), self._position(target)
        pair = first * len(self.nodes) + last
        if first == last:
            return (self.nodes[first].name,)
        if "_trees" in vars(self) or self._shortest_paths.much_used():
            arcs = self.route_trees().arcs(pair)
        elif pair in self._listed_by_pair:
            return tuple(self._listed[self._listed_by_pair[pair]])
        else:
            arcs = self._shortest_paths.arcs(first, last)
        if not arcs:
            return None
        return (self.nodes[first].name, *[self._head_names[arc] for arc in arcs])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        if any(getattr(self, part) != getattr(other, part) for part in ("nodes", "links", "route_by", "aggregate")):
            return False
        listed = np.union1d(pairs_of(self._listed), pairs_of(other._listed))  # the other pairs' routes are computed
        return not len(listed) or self.route_trees().agree(other.route_trees(), listed)

    def __getstate__(self) -> dict[str, object]:
        """Leave the caches out of a pickle: the routes of 5,000 nodes are 300 MB."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def routes_fit(network: Network, most_links: int) -> bool:
    """Say whether all routes together have at most this many links. A large network's are not computed for it."""
    if network._shortest_paths.connected_pairs() > most_links:
        return False
    return int(np.maximum(network.route_trees().hops, 0).sum()) <= most_links


def all_routes(network: Network) -> Routes:
    """Return the route of every pair of distinct nodes that has one, by source and then target."""
    start, arcs, _ = network.route_table
    pairs = np.flatnonzero(np.diff(start))
    stops = np.insert(network._arc_ends[1][arcs], start[pairs], pairs // len(network.nodes))
    return Routes(tuple(network._index), np.append(start[pairs] + np.arange(len(pairs)), len(stops)), stops)


def require_on_links(links: Sequence[Link], table: str, name: str) -> None:
    """Refuse a resource or property (`table` says which) that some link does not give."""
    kind = "resource" if table == "resources" else "property"
    lacking = [link for link in links if name not in getattr(link, table)]
    if lacking and len(lacking) == len(links):
        raise InputError(unknown(f"link {kind}", name, (key for link in links for key in getattr(link, table))))
    if lacking:
        others = f" (nor do {len(lacking) - 1} more)" if len(lacking) > 1 else ""
        raise InputError(
            f"the {link_label(lacking[0].ends)} does not give {kind} {quote(name)}{others}. Give it on every link"
        )
