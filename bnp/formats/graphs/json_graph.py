"""Graphs in JSON: the node-link form of networkx, D3 and TopoHub, and the exports of Cytoscape and Gephi."""

from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.parsed import Attributes, ParsedGraph
from bnp.io.syntax import parse_json
from bnp.io.tables import as_table
from bnp.model.names import as_tuple, describe, quote


def parse_json_graph(text: str) -> ParsedGraph:
    """Read whichever of these forms the keys show."""
    table = as_table(parse_json(text))
    if table.get("type") == "FeatureCollection":
        raise InputError('this is GeoJSON, which has no links. Name it as "sites" instead of "graph"')
    if "elements" in table and "nodes" not in table:
        return _cytoscape(table)
    lists = [key for key in ("links", "edges") if key in table]
    if "nodes" not in table or len(lists) != 1:
        raise InputError('node-link JSON needs the key "nodes", and either "links" or "edges"')
    nodes, edges = _tables(table["nodes"], "node"), _tables(table[lists[0]], "edge")
    if not any(_written(node, "id") for node in nodes):
        if any("key" in node for node in nodes):
            return _gephi(table, nodes, edges)
        nodes = [{**node, "id": position} for position, node in enumerate(nodes)]
    return _graph(_inner(table, "graph"), nodes, edges, table.get("directed") is True)


def _graph(own: Attributes, nodes: list[Attributes], edges: list[Attributes], directed: bool) -> ParsedGraph:
    parsed = ParsedGraph(own)
    for node in nodes:
        parsed.add_node(_take_id(node, "node", "id"), node)
    for edge in edges:
        ends = (_take_id(edge, "edge", "source"), _take_id(edge, "edge", "target"))
        source, target = (end if end in parsed.nodes else end.removesuffix(".0") for end in ends)  # 1.0 is 1.
        parsed.add_edge(source, target, directed, edge)
    return parsed


def _cytoscape(table: dict[str, Any]) -> ParsedGraph:
    """Each element has its attributes under "data", where "parent" names its group."""
    elements = table["elements"]
    if isinstance(elements, dict):
        nodes, edges = (
            [_inner(each, "data") for each in _tables(elements.get(f"{kind}s", ()), kind)] for kind in ("node", "edge")
        )
    else:
        mixed = [_inner(each, "data") for each in _tables(elements, "element")]
        nodes, edges = ([each for each in mixed if ("target" in each) == is_edge] for is_edge in (False, True))
    parsed = _graph(_inner(table, "data"), nodes, edges, table.get("directed") is True)
    for node, attributes in parsed.nodes.items():
        if "parent" in attributes and (group := str(attributes["parent"])) in parsed.nodes:
            parsed.groups.setdefault(group, []).append(node)
    return parsed


def _gephi(table: dict[str, Any], nodes: list[Attributes], edges: list[Attributes]) -> ParsedGraph:
    """A node's id is its "key", and each element has its attributes under "attributes"."""
    parsed = ParsedGraph(_inner(table, "attributes"))
    directed = _inner(table, "options").get("type") != "undirected"
    for node in nodes:
        parsed.add_node(_take_id(node, "node", "key"), _inner(node, "attributes") or node)
    for edge in edges:
        ends = _take_id(edge, "edge", "source"), _take_id(edge, "edge", "target")
        parsed.add_edge(*ends, directed and edge.get("undirected") is not True, _inner(edge, "attributes") or edge)
    return parsed


def _tables(listed: object, kind: str) -> list[Attributes]:
    entries = as_tuple(listed, f"{kind}s")
    for entry in entries:
        if not isinstance(entry, dict):
            raise InputError(f"each {kind} must be a table, not {describe(entry)}")
    return list(entries)


def _inner(table: dict[str, Any], key: str) -> Attributes:
    return table[key] if isinstance(table.get(key), dict) else {}


def _written(entry: Attributes, key: str) -> str | None:
    """Return the key in the letter case that the entry has it in."""
    return key if key in entry else next((written for written in entry if written.lower() == key), None)


def _take_id(entry: Attributes, kind: str, key: str) -> str:
    if (written := _written(entry, key)) is None:
        raise InputError(f"{'an' if kind == 'edge' else 'a'} {kind} has no key {quote(key)}")
    value = entry.pop(written)
    return str(tuple(value) if isinstance(value, list) else value)
