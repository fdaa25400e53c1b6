"""The names of a graph's nodes."""

from collections import Counter
from collections.abc import Set
from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.attributes import Catalogue, as_label
from bnp.io.notices import counted, some, warn
from bnp.model.names import as_name, place, quote, refuse_duplicates

_LABELS = ("label", "Label")
_OTHER_NAMES = ("name", "Name", "NAME", "LABEL", "shared name", "shared_name")


def node_names(graph: Any, name_attribute: str | None, mentioned: Set[str], added: Set[str]) -> dict[Any, str]:
    """Name each node by its title, by title#id where titles repeat, and by its id where it has none.

    `mentioned` holds the node names that the instance uses, and `added` those of them that may be new nodes.
    """
    if name_attribute is None:
        titles = _usual_titles(graph, mentioned, added)
    else:
        with place("name_attribute"):
            titles = _chosen_titles(graph, as_name(name_attribute, "it"))
    names = _distinct(titles)
    if repeats := sum(names[node] != title for node, title in titles.items()):
        word = "label" if name_attribute is None else name_attribute
        warn(f"{counted(repeats, 'node', 'was', 'were')} named {word}#id, because their {word}s repeat")
    refuse_duplicates(names.values(), "node")
    return names


def _distinct(titles: dict[Any, str]) -> dict[Any, str]:
    uses = Counter(titles.values())
    return {node: as_name(f"{title}#{node}") if uses[title] > 1 else title for node, title in titles.items()}


def _chosen_titles(graph: Any, attribute: str) -> dict[Any, str]:
    catalogue = Catalogue("node", list(graph.nodes.values()))
    if attribute not in catalogue.names and attribute != "id":
        raise InputError(catalogue.unknown(attribute, amount=False))
    titles = {node: as_label(attributes.get(attribute), attribute) for node, attributes in graph.nodes(data=True)}
    if attribute in catalogue.names and (lacking := list(titles.values()).count(None)):
        warn(f"{counted(lacking, 'node', 'has', 'have')} no {quote(attribute)}, so the id is the name")
    return {node: title or as_name(str(node), "a node's id") for node, title in titles.items()}


def _usual_titles(graph: Any, mentioned: Set[str], added: Set[str]) -> dict[Any, str]:
    """A label is the title. A `name` is one only if the instance speaks of nodes by it, and never by their ids.

    Instances and saved solutions that use the ids of such a graph thus keep their meaning.
    """
    plain, named = {}, {}
    for node, attributes in graph.nodes(data=True):
        label = _text(next((attributes[key] for key in _LABELS if key in attributes), None))
        plain[node] = as_name(label or str(node), "a node's label")
        name = next(filter(None, (_name(attributes.get(key)) for key in _OTHER_NAMES)), None)
        named[node] = plain[node] if label or not name else name
    if named == plain:
        return plain
    old, new = set(_distinct(plain).values()), set(_distinct(named).values())
    by_name = mentioned & (new | set(named.values())) - old
    by_id = {plain[node] for node in plain if named[node] != plain[node]} & mentioned
    if by_name and not by_id:
        return named
    if unclear := by_name | (mentioned - old - added):
        warn(
            f"nodes without a label go by their ids, so the graph has no {some(map(quote, sorted(unclear)))}. "
            'To use the attribute "name" instead, set name_attribute = "name"'
        )
    return plain


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _name(value: object) -> str | None:
    """The instance may have no use for this attribute, so a value that makes no name is no error."""
    try:
        return as_label(value, "name")
    except InputError:
        return None
