"""Networks from networkx graphs. Nothing here imports networkx: it only reads graphs."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.graphs.attributes import Table, require_graph
from bnp.formats.graphs.changes import link_changes, node_changes, warn_of_label_slips, warn_of_slips
from bnp.formats.graphs.coordinates import positions
from bnp.formats.graphs.links import LATENCY, Ends, LinkBuilder
from bnp.formats.graphs.naming import node_names
from bnp.formats.graphs.settings import TABLES, Slot, Values, as_arguments
from bnp.formats.graphs.sites import Sites, site_attributes
from bnp.formats.graphs.uplinks import as_uplinks, uplinks_of
from bnp.formats.graphs.uses import Uses, names_in
from bnp.formats.graphs.values import ValueSources
from bnp.io.notices import warn
from bnp.model import Network, Node, Routes
from bnp.model.limits import MAX_LINKS, MAX_NODES, refuse_above
from bnp.model.names import as_name, as_tuple, describe, place, quote
from bnp.model.network import as_aggregate
from bnp.model.position import Position


class _Options(NamedTuple):
    """The keys of a network that names a graph file, not yet checked."""

    node_defaults: Any = None
    link_defaults: Any = None
    node_attributes: Any = None
    link_attributes: Any = None
    latency_from_coordinates: Any = False
    nodes: Any = ()
    links: Any = ()
    routes: Any = ()
    route_by: Any = None
    aggregate: Any = None
    name_attribute: Any = None
    coordinate_attributes: Any = None
    uplinks: Any = ()


OPTIONS = _Options._fields


def from_networkx(
    graph: Any,
    *,
    node_defaults: Table | Sequence[Table] | None = None,
    link_defaults: Table | Sequence[Table] | None = None,
    node_attributes: Table | None = None,
    link_attributes: Table | None = None,
    latency_from_coordinates: bool = False,
    nodes: Sequence[Table] = (),
    links: Sequence[Table] = (),
    routes: Sequence[Sequence[str]] = (),
    route_by: str | None = None,
    aggregate: Mapping[str, str] | None = None,
    name_attribute: str | None = None,
    coordinate_attributes: str | Mapping[str, str] | None = None,
    uplinks: Sequence[Table] = (),
) -> Network:
    """Build a network from any networkx graph. The keywords are the keys of a network that names a graph file.

    A value comes from the first of these that gives it: `nodes` or `links`, the attribute that `node_attributes` or
    `link_attributes` names, an attribute that is called like an argument of Node or Link, coordinates, and the
    defaults.

    Args:
        graph: The graph.
        node_defaults: Arguments of Node for the values that nothing else gives. The entries of a list can apply to the
            nodes with certain labels.
        link_defaults: The same for Link.
        node_attributes: Which attribute holds a value, such as `{"cpu": "Cores"}`. Nest a property or a label:
            `{"labels": {"zone": "Country"}}`.
        link_attributes: The same for links.
        latency_from_coordinates: Give each link a `latency` in ms, which is its length in km divided by 200.
        nodes: Dictionaries with a `name`, each of which changes single values of a node, or adds one.
        links: The same for links, with their `ends`.
        routes: As for Network.
        route_by: As for Network.
        aggregate: As for Network.
        name_attribute: The attribute that names the nodes, or "id". The default is `label`, or else the id.
        coordinate_attributes: The attributes that hold positions, such as `{"latitude": "y", "longitude": "x"}`, or one
            attribute that holds [longitude, latitude].
        uplinks: Dictionaries, each of which links every node of its `from` to the nearest node of its `to`.
    """
    arguments = locals()
    return build_network(graph, {key: arguments[key] for key in OPTIONS}, Uses())


def build_network(graph: Any, given: Table, uses: Uses, sites: Sites | None = None) -> Network:
    """Build a network from a graph, the options of `from_networkx`, and what the applications ask of it.

    `sites` are further nodes. One that has the name of a graph's node adds to that node's attributes.
    """
    options = _Options(**given)
    require_graph(graph)
    refuse_above(graph.number_of_nodes(), MAX_NODES, "nodes")
    refuse_above(graph.number_of_edges(), MAX_LINKS, "links")
    if not isinstance(measured := options.latency_from_coordinates, bool):
        raise InputError(f"latency_from_coordinates must be true or false, not {describe(measured)}")
    rules = as_aggregate({} if options.aggregate is None else options.aggregate)
    route_by = None if options.route_by is None else as_name(options.route_by, "route_by")
    routes = options.routes if isinstance(options.routes, Routes) else as_tuple(options.routes, "routes")
    (changed_nodes, moved), changed_links = node_changes(options.nodes), link_changes(options.links)
    uplinks = as_uplinks(options.uplinks)

    on_routes = set(routes.names) if isinstance(routes, Routes) else names_in(routes)
    mentioned = uses.node_names | changed_nodes.keys() | names_in(changed_links) | on_routes
    names = (
        node_names(graph, options.name_attribute, mentioned, changed_nodes.keys()) if len(graph) or not sites else {}
    )
    attributes = {names[node]: each for node, each in graph.nodes(data=True)}
    located = positions(attributes, str(graph.graph.get("crs")), options.coordinate_attributes, measured=measured)
    located |= (sites.positions if sites else {}) | moved
    if measured and not located:
        hint = ". If other attributes hold degrees, name them in coordinate_attributes"
        warn(
            "no node has a latitude and a longitude, so no latency comes from coordinates"
            + hint * (options.coordinate_attributes is None)
        )
    named = [slot for values in changed_nodes.values() for slot in values]
    named += [
        Slot("labels", label) for rule in uplinks for side in rule[:2] if isinstance(side, dict) for label in side
    ]
    if sites:
        _add_sites(attributes, sites, options, named, uses)
    nodes = _nodes(attributes, changed_nodes, located, options, named, uses)
    changed_links = _with_uplinks(changed_links, uplinks_of(uplinks, nodes))
    warn_of_slips([name for name in changed_nodes if name not in attributes], attributes, changed_links)

    named = [Slot("properties", name) for name in (*rules, *([route_by] if route_by else []))]
    named += [*([LATENCY] if measured else []), *(slot for values in changed_links.values() for slot in values)]
    edges = [each for _, _, each in graph.edges(data=True)]
    unlimited = [name for name, rule in rules.items() if rule == "min"]
    sources = ValueSources("link", edges, options.link_defaults, options.link_attributes, named, uses, unlimited)
    links = LinkBuilder(sources, located if measured else {}, rules).links(graph, names, changed_links)
    return Network(nodes, links, routes, route_by, rules)


def _add_sites(attributes: dict[str, Table], sites: Sites, options: _Options, named: list[Slot], uses: Uses) -> None:
    """What the instance does with a name decides whether its column is a resource, a property or a label."""
    items = [*attributes.values(), *sites.cells.values()]
    with warnings.catch_warnings(action="ignore"):  # reading the nodes gives the same ones
        sources = ValueSources("node", items, options.node_defaults, options.node_attributes, named, uses)
    for name, added in site_attributes(sites, sources.wanted, sources.mapped).items():
        own = attributes.get(name, {})
        tables = {key: {**own[key], **added[key]} for key in TABLES if key in added and isinstance(own.get(key), dict)}
        attributes[name] = {**own, **added, **tables}


def _with_uplinks(listed: dict[Ends, Values], made: dict[Ends, Values]) -> dict[Ends, Values]:
    """An entry of `links` changes single values of a link that a rule has made."""
    changed = {ends: values | listed.get(ends, {}) | listed.get(ends[::-1], {}) for ends, values in made.items()}
    return changed | {ends: values for ends, values in listed.items() if ends not in made and ends[::-1] not in made}


def _nodes(
    attributes: dict[str, Table],
    changes: dict[str, Values],
    located: Mapping[str, Position],
    options: _Options,
    named: list[Slot],
    uses: Uses,
) -> list[Node]:
    """Return the graph's nodes in its order, then the sites, then the added ones."""
    items = list(attributes.values())
    sources = ValueSources("node", items, options.node_defaults, options.node_attributes, named, uses)
    nodes = []
    for name in attributes | changes:
        with place(f"node {quote(name)}"):
            given = sources.given(attributes.get(name, {}), changes.get(name, {}), quote(name))
        values = sources.completed(attributes.get(name), given, {}, quote(name))
        nodes.append(Node(name, **as_arguments(values), position=located.get(name)))
    sources.report()
    warn_of_label_slips(nodes, {slot.name for slot in sources.wanted if slot.table == "labels"})
    return nodes
