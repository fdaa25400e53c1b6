"""The `nodes` and `links` beside a graph, which change or add single ones. A misspelt name would add a node."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.settings import KEYS, Values, as_values, without_nulls
from bnp.io.notices import warn
from bnp.io.tables import entries
from bnp.model import Node
from bnp.model.limits import MAX_LINKS, MAX_NODES
from bnp.model.names import as_name, as_tuple, listed, place, quote, refuse_duplicates, unknown
from bnp.model.network import as_ends, link_label
from bnp.model.position import Position, as_position

_MOST_WARNINGS = 20  # Finding the nearest of thousands of names takes a while.


def _tables(given: object, kind: str, identity: str, most: int, *more: str) -> list[dict[str, Any]]:
    key = f"{kind}s"
    tables = [without_nulls(entry, f"{kind} number {number}") for number, entry in enumerate(as_tuple(given, key), 1)]
    return entries(tables, key, kind, (identity,), (*KEYS[kind], *more), most)


def node_changes(nodes: object) -> tuple[dict[str, Values], dict[str, Position]]:
    """Return the values and the positions that `nodes` gives."""
    tables = _tables(nodes, "node", "name", MAX_NODES, "position")
    names = [as_name(table["name"], "a node's name") for table in tables]
    refuse_duplicates(names, "node")
    changes = {}
    positions: dict[str, Position] = {}
    for name, table in zip(names, tables, strict=True):
        with place(f"node {quote(name)}"):
            changes[name] = as_values(table)
            if "position" in table:
                positions[name] = as_position(table["position"])
    return changes, positions


def link_changes(links: object) -> dict[tuple[str, str], Values]:
    changes = {}
    for table in _tables(links, "link", "ends", MAX_LINKS):
        ends = as_ends(table["ends"])
        if ends in changes or ends[::-1] in changes:
            raise InputError(f"duplicate {link_label(ends)}. One link serves both directions")
        with place(link_label(ends)):
            changes[ends] = as_values(table)
    return changes


def warn_of_slips(added: Iterable[str], in_graph: Collection[str], links: Iterable[tuple[str, str]]) -> None:
    """Warn of each added node that has no path to the graph, or that looks like one of the graph's nodes."""
    reached = _reached(in_graph, links)
    lookalikes = {_plain(name.rpartition("#")[0]): name for name in in_graph if "#" in name}
    lookalikes |= {_plain(name): name for name in in_graph}
    lookalikes.pop("", None)
    doubtful = [name for name in added if name not in reached or _plain(name) in lookalikes] if in_graph else []
    for name in doubtful[:_MOST_WARNINGS]:
        cause = unknown("node", name, in_graph)
        if _plain(name) in lookalikes:
            cause = f"unknown node {quote(name)}. Did you mean {quote(lookalikes[_plain(name)])}?"
        cut_off = "" if name in reached else ", and is cut off from it"
        warn(f"a node was added that is not in the graph{cut_off}: {cause}")
    if len(doubtful) > _MOST_WARNINGS:
        warn(f"and likewise for {len(doubtful) - _MOST_WARNINGS} more of the added nodes")


def warn_of_label_slips(nodes: Iterable[Node], labels: Collection[str]) -> None:
    """Warn where one of these labels has two values that differ only in case, width, spaces or a full stop."""
    spellings: defaultdict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for node in nodes:
        for label, value in node.labels.items():
            if label in labels:
                plain = " ".join(unicodedata.normalize("NFKC", value).casefold().rstrip(".,;: ").split())
                spellings[label, plain].setdefault(value, node.name)
    doubtful = [(label, first_nodes) for (label, _), first_nodes in spellings.items() if len(first_nodes) > 1]
    for label, first_nodes in doubtful[:_MOST_WARNINGS]:
        values = listed([f"{quote(value)} (node {quote(name)})" for value, name in first_nodes.items()])
        warn(f"label {quote(label)}: {values} are different values. If they mean the same, spell them alike")


def _reached(starts: Collection[str], links: Iterable[tuple[str, str]]) -> set[str]:
    neighbours = defaultdict(list)
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    reached, waiting = set(starts), list(starts)
    while waiting:
        new = set(neighbours[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached


def _plain(name: str) -> str:
    """Return a name without letter case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
