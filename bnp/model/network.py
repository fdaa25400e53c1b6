"""The machines, the links between them, and the fixed route from each to each."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_amounts, as_prices
from bnp.model.limits import MAX_LINKS, MAX_NODES, MAX_NODES_FOR_ALL_ROUTES, refuse_above
from bnp.model.names import (
    altered,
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
from bnp.model.tables import WatchedTable, edit_count

AGGREGATES = ("sum", "min", "product")
DUPLEX_MODES = ("full", "half")
ROUTINGS = ("fixed", "free")


@dataclass(frozen=True)
class Node:
    """A machine or a vehicle on which services can run.

    Args:
        name: Its name, which is unique in the network.
        cost: What each service on it pays.
        resources: Its capacities, by resource. One that is not listed is 0, and `math.inf` is unlimited.
        properties: What it offers without using it up, such as `{"camera": True}`. One that is not listed is 0.
        fixed_cost: What is paid once if it hosts any service.
        prices: What a service pays for each unit that it uses, by resource.
        labels: Texts that rules refer to, such as `{"zone": "north"}`.
        position: Its `latitude` and `longitude` in degrees, or `x` and `y` in metres. This changes no cost or rule, so
            two nodes that differ only in it are equal.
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
    """A connection between two nodes, which works in both directions.

    Args:
        ends: The names of the two nodes.
        resources: Its capacities, such as its bandwidth.
        properties: What dependencies can limit along a route, such as its latency.
        prices: What traffic pays for each unit, by resource.
        duplex: With "full", each direction has the whole capacity. With "half", both share it.
    """

    ends: tuple[str, str]
    resources: Mapping[str, Amount] = field(default_factory=dict)
    properties: Mapping[str, Amount] = field(default_factory=dict)
    prices: Mapping[str, Amount] = field(default_factory=dict)
    duplex: str = "full"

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
            if self.duplex not in DUPLEX_MODES:
                assign(self, duplex=as_duplex(self.duplex))
        except InputError as error:
            raise InputError(f"{link_label(self.ends)}: {error}") from None

    def channel(self, arc: tuple[str, str]) -> tuple[str, str]:
        """Name the capacity that one direction draws on. With half duplex, both directions get the link's `ends`."""
        return self.ends if self.duplex == "half" else arc


def as_duplex(value: object) -> str:
    if (mode := as_name(value, "duplex").strip().lower()) not in DUPLEX_MODES:
        raise InputError(unknown("duplex mode", mode, DUPLEX_MODES))
    return mode


def as_ends(value: object) -> tuple[str, str]:
    ends = [as_name(end, "a link's end") for end in as_tuple(value, "a link's ends")]
    if len(ends) != 2:
        raise InputError(f"a link's ends must be two nodes, not {len(ends)}: [{', '.join(map(quote, ends[:5]))}]")
    return ends[0], ends[1]


def link_label(ends: Sequence[str]) -> str:
    return f"link between {quote(ends[0])} and {quote(ends[1])}"


def names_in(parts: Iterable[object], table: str) -> dict[str, None]:
    """Return the names that any of these nodes, links, services or dependencies has in the field `table`."""
    return dict.fromkeys(chain.from_iterable(filter(None, map(attrgetter(table), parts))))


def _check_prices(parts: Sequence[Node | Link]) -> None:
    """Refuse a price for a resource that none of these nodes, or none of these links, declares."""
    priced = [part for part in parts if part.prices]
    declared = names_in(parts, "resources") if priced else {}
    for part in priced:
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
    return WatchedTable(zip(names, rules, strict=True))


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes, the links between them, and the routes that traffic takes.

    Two networks are equal if they have the same parts and take the same routes, whether those are listed or computed.

    Args:
        nodes: At least one node.
        links: At most one link for each pair of nodes.
        routes: One-way routes, each as the names of its nodes. A pair without a listed route takes the shortest path.
        route_by: The link property whose sum is the length of a path. By default the links are counted.
        aggregate: How a link property combines along a route: as a "sum" (the default), a "min" or a "product".
        routing: "fixed", or "free" to let the solver choose a path for each pair of talking replicas whose nodes have
            no listed route.
    """

    nodes: Sequence[Node]
    links: Sequence[Link] = ()
    routes: Sequence[Sequence[str]] = ()
    route_by: str | None = None
    aggregate: Mapping[str, str] = field(default_factory=dict)
    routing: str = "fixed"

    def __post_init__(self) -> None:
        assign(
            self,
            nodes=tuple_of(Node, self.nodes, "nodes"),
            links=tuple_of(Link, self.links, "links"),
            route_by=None if self.route_by is None else as_name(self.route_by, "route_by"),
            aggregate=as_aggregate(self.aggregate),
            routing=as_name(self.routing, "routing").strip().lower(),
        )
        if self.routing not in ROUTINGS:
            raise InputError(unknown("routing", self.routing, ROUTINGS))
        if not self.nodes:
            raise InputError("a network needs at least one node")
        refuse_above(len(self.nodes), MAX_NODES, "nodes")
        refuse_above(len(self.links), MAX_LINKS, "links")
        refuse_duplicates([node.name for node in self.nodes], "node")
        self._check_links()
        _check_prices(self.nodes)
        _check_prices(self.links)
        _check_positions(self.nodes)
        self._check_aggregate()
        self._check_route_by()
        routes = pack(self.routes, self.node_numbers)
        validate(routes, *self._arc_ends)
        assign(self, routes=routes if len(routes) else ())

    def _check_links(self) -> None:
        if self.node_numbers.keys() >= set(self._head_names) and len(self._links_by_ends) == 2 * len(self.links):
            return
        seen = set()
        for link in self.links:
            for end in link.ends:
                if end not in self.node_numbers:
                    raise InputError(f"{link_label(link.ends)}: {unknown('node', end, self.node_numbers)}")
            if frozenset(link.ends) in seen:
                raise InputError(f"duplicate {link_label(link.ends)}. One link serves both directions")
            seen.add(frozenset(link.ends))

    def _check_aggregate(self) -> None:
        declared = names_in(self.links, "properties") if self.aggregate else {}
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
    def node_numbers(self) -> dict[str, int]:
        """The position of each node in `nodes`, by name. Do not write to it."""
        return {node.name: position for position, node in enumerate(self.nodes)}

    @cached_property
    def _arc_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The tail and the head of each arc."""
        heads = np.fromiter(map(self.node_numbers.__getitem__, self._head_names), np.int32, len(self._head_names))
        return heads.reshape(-1, 2)[:, ::-1].ravel(), heads

    @cached_property
    def _head_names(self) -> list[str]:
        return list(chain.from_iterable([link.ends[::-1] for link in self.links]))

    @cached_property
    def _links_by_ends(self) -> dict[tuple[str, ...], Link]:
        return {ends: link for link in self.links for ends in (link.ends, link.ends[::-1])}

    @cached_property
    def _listed(self) -> Routes:
        return pack(self.routes, self.node_numbers)

    @cached_property
    def _listed_by_pair(self) -> dict[int, int]:
        return {pair: position for position, pair in enumerate(pairs_of(self._listed).tolist())}

    @property
    def _shortest_paths(self) -> ShortestPaths:
        """Computed routes are kept, until an edit in place changes what they go by."""
        kept = vars(self)
        if kept.get("_edit_count") != (edits := edit_count()):
            by = self.route_by
            weights: list[Amount] = (
                [1] * len(self.links) if by is None else [each.properties[by] for each in self.links]
            )
            if "_paths" not in kept or kept["_paths"].link_weights != weights:
                kept.pop("_trees", None)
                kept.pop("_table", None)
                kept["_paths"] = ShortestPaths(len(self.nodes), *self._arc_ends, weights)
            kept["_edit_count"] = edits
        paths: ShortestPaths = kept["_paths"]
        return paths

    def route_trees(self, poll: Poll | None = None) -> RouteTrees:
        """Return every route as arrays, computed on first use. Do not write to them.

        `poll` is called every few tens of milliseconds. If it raises, the work is abandoned and nothing is kept.
        This is refused for a very large network, of which `route` still gives single routes.
        """
        if len(self.nodes) > MAX_NODES_FOR_ALL_ROUTES:
            raise InputError(
                f"this needs the routes between all pairs of nodes, and {len(self.nodes):,} nodes are too many for "
                f"that: the limit is {MAX_NODES_FOR_ALL_ROUTES:,} nodes"
            )
        paths = self._shortest_paths
        if "_trees" not in vars(self):
            assign(self, _trees=build_trees(self._listed, paths, poll))
        trees: RouteTrees = vars(self)["_trees"]
        return trees

    @property
    def route_table(self) -> RouteTable:
        """Every route spelled out, which is refused for a very large network. Do not write to the arrays."""
        trees = self.route_trees()
        if "_table" not in vars(self):
            assign(self, _table=trees.table())
        table: RouteTable = vars(self)["_table"]
        return table

    def _position(self, name: str) -> int:
        if name not in self.node_numbers and (name := as_name(name, "a node name")) not in self.node_numbers:
            raise InputError(unknown("node", name, self.node_numbers))
        return self.node_numbers[name]

    def node(self, name: str) -> Node:
        """Return the node of this name."""
        return self.nodes[self.node_numbers[name] if name in self.node_numbers else self._position(name)]

    def link(self, first: str, second: str) -> Link | None:
        """Return the link between two nodes, in whichever order it lists them, or None."""
        return self._links_by_ends.get((first, second))

    @cached_property
    def with_fixed_routing(self) -> "Network":
        """The same network, in which every pair takes its listed or its shortest route."""
        return self if self.routing == "fixed" else altered(self, routing="fixed")

    def is_free(self, source: str, target: str) -> bool:
        """Tell whether traffic from one node to another may take any path."""
        pair = self._position(source) * len(self.nodes) + self._position(target)
        return self.routing == "free" and pair not in self._listed_by_pair

    def route(self, source: str, target: str) -> tuple[str, ...] | None:
        """Return the nodes from `source` to `target`, both included, or None where there is no path."""
        first, last = self._position(source), self._position(target)
        if first == last:
            return (self.nodes[first].name,)
        pair, paths = first * len(self.nodes) + last, self._shortest_paths
        if "_trees" in vars(self) or paths.much_used():
            arcs = self.route_trees().arcs(pair)
        elif pair in self._listed_by_pair:
            return tuple(self._listed[self._listed_by_pair[pair]])
        else:
            arcs = paths.arcs(first, last)
        if not arcs:
            return None
        return (self.nodes[first].name, *[self._head_names[arc] for arc in arcs])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        parts = "nodes", "links", "route_by", "aggregate", "routing"
        if any(getattr(self, part) != getattr(other, part) for part in parts):
            return False
        if self.routing == "free":  # listing a route takes the choice away
            return set(self.routes) == set(other.routes)
        listed = np.union1d(pairs_of(self._listed), pairs_of(other._listed))  # the other pairs' routes are computed
        count = len(self.nodes)
        if count <= MAX_NODES_FOR_ALL_ROUTES and len(listed) > count * count // 100:  # many are faster as arrays
            return self.route_trees().agree(other.route_trees(), listed)
        ends = ((self.nodes[pair // count].name, self.nodes[pair % count].name) for pair in listed.tolist())
        return all(self.route(*each) == other.route(*each) for each in ends)

    def __getstate__(self) -> dict[str, object]:
        """Leave the caches out of a pickle: the routes of 5,000 nodes are 300 MB."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def require_fixed_routing(network: Network, what: str) -> None:
    """Refuse free routing on behalf of something that knows only the fixed routes."""
    if network.routing == "free":
        raise InputError(f'{what} cannot choose routes, and the network has routing = "free". Set routing = "fixed".')


class NetworkDifference(NamedTuple):
    nodes: set[str]
    """Those that have come, gone or changed."""
    links: set[tuple[str, str]]
    """Both directions of those that have gone or changed."""
    core: set[tuple[str, str]]
    """Both directions of the links in the core of the new network. A path that avoids them is the only one."""


def network_difference(old: Network, new: Network) -> NetworkDifference:
    """Compare two networks, which is quickest where they share their objects."""
    numbers, old_nodes = old.node_numbers, old.nodes
    nodes = numbers.keys() - new.node_numbers.keys()
    for node in new.nodes:
        if (at := numbers.get(node.name)) is None or (old_nodes[at] is not node and old_nodes[at] != node):
            nodes.add(node.name)
    by_ends = new._links_by_ends
    links = [link for link in old.links if (now := by_ends.get(link.ends)) is not link and now != link]
    core = [new.links[arc // 2] for arc in new._shortest_paths.pendant_trees.core_arcs[::2]]
    return NetworkDifference(nodes, _both_directions(links), _both_directions(core))


def _both_directions(links: Iterable[Link]) -> set[tuple[str, str]]:
    return {ends for link in links for ends in (link.ends, (link.ends[1], link.ends[0]))}


def routes_fit(network: Network, most_links: int) -> bool:
    """Say whether all routes together have at most this many links. A large network's are not computed for it."""
    if len(network.nodes) > MAX_NODES_FOR_ALL_ROUTES or network._shortest_paths.connected_pairs() > most_links:
        return False
    return int(np.maximum(network.route_trees().hops, 0).sum()) <= most_links


def all_routes(network: Network) -> Routes:
    """Return the route of every pair of distinct nodes that has one, by source and then target."""
    start, arcs, _ = network.route_table
    pairs = np.flatnonzero(np.diff(start))
    stops = np.insert(network._arc_ends[1][arcs], start[pairs], pairs // len(network.nodes))
    return Routes(tuple(network.node_numbers), np.append(start[pairs] + np.arange(len(pairs)), len(stops)), stops)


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
