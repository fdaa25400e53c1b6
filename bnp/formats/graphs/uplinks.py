"""`uplinks`: links by rule, from each of some nodes to the nearest of some others."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bnp.errors import InputError
from bnp.formats.graphs.settings import KEYS, Values, as_select, as_values
from bnp.io.tables import fields
from bnp.model import Node
from bnp.model.limits import MAX_LINKS, refuse_above
from bnp.model.names import as_name, as_tuple, place, quote, unknown
from bnp.model.position import Landmarks

Choice = dict[str, list[str]] | list[str]
"""Nodes by the values of their labels, or by name."""


class Uplink(NamedTuple):
    sources: Choice
    targets: Choice
    values: Values


def as_uplinks(given: object) -> list[Uplink]:
    rules = []
    for number, entry in enumerate([given] if isinstance(given, Mapping) else as_tuple(given, "uplinks"), 1):
        with place(f"uplinks number {number}"):
            table = fields(entry, ("from", "to"), KEYS["link"])
            rules.append(Uplink(as_choice(table["from"], "from"), as_choice(table["to"], "to"), as_values(table)))
    return rules


def as_choice(given: object, key: str) -> Choice:
    """Read a node's name, a list of names, or a table of labels and their values."""
    if isinstance(given, Mapping):
        with place(key):
            return as_select(given)
    return [as_name(name, key) for name in (given if isinstance(given, list | tuple) else [given])]


def chosen_nodes(choice: Choice, nodes: Sequence[Node]) -> list[Node]:
    """Return the nodes of a choice. One that matches nothing is a slip, and an error."""
    if isinstance(choice, list):
        by_name = {node.name: node for node in nodes}
        for name in choice:
            if name not in by_name:
                raise InputError(unknown("node", name, by_name))
        chosen = [by_name[name] for name in dict.fromkeys(choice)]
    else:
        for label, texts in choice.items():
            present = dict.fromkeys(node.labels[label] for node in nodes if label in node.labels)
            if not present:
                raise InputError(unknown("label", label, (name for node in nodes for name in node.labels)))
            for text in texts:
                if text not in present:
                    raise InputError(f"label {quote(label)}: {unknown('value', text, present)}")
        chosen = [node for node in nodes if all(node.labels.get(label) in texts for label, texts in choice.items())]
    if not chosen:
        raise InputError("this matches no node")
    return chosen


def uplinks_of(rules: Sequence[Uplink], nodes: Sequence[Node]) -> dict[tuple[str, str], Values]:
    """Return the links that the rules make. A node that is among a rule's targets gets none from that rule."""
    links: dict[tuple[str, str], Values] = {}
    for number, rule in enumerate(rules, 1):
        with place(f"uplinks number {number}"):
            with place("to"):
                targets = chosen_nodes(rule.targets, nodes)
            with place("from"):
                names = {node.name for node in targets}
                sources = [node for node in chosen_nodes(rule.sources, nodes) if node.name not in names]
            for source, target in zip(sources, _nearest(sources, targets), strict=True):
                if (target.name, source.name) not in links:
                    links[source.name, target.name] = dict(rule.values)
            refuse_above(len(links), MAX_LINKS, "links")
    return links


def _nearest(sources: list[Node], targets: list[Node]) -> list[Node]:
    if len(targets) == 1:
        return targets * len(sources)
    for node in (*sources, *targets):
        if not node.position:
            raise InputError(f"node {quote(node.name)} has no position, so there is no telling which is nearest")
    landmarks = Landmarks([node.position or {} for node in targets])
    return [targets[found[0]] for found in landmarks.nearest([node.position or {} for node in sources], 1)]
