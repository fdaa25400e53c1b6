"""GraphML, with nested graphs, mixed directions, hyperedges and the labels that yEd draws."""

import re
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from bnp.errors import InputError
from bnp.formats.graphs.parsed import Attributes, ParsedGraph
from bnp.io.notices import counted, warn
from bnp.io.syntax import TOO_DEEP
from bnp.model.limits import MAX_NESTING, MAX_NODES, refuse_above

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_TYPES: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
}
_REQUIRED = {
    ("graph", "node"): ("id",),
    ("graph", "edge"): ("source", "target"),
    ("hyperedge", "endpoint"): ("node",),
}
_YED_LABELLED = ("GenericNode", "ShapeNode", "SVGNode", "ImageNode", "GroupNode", "GenericGroupNode", "TableNode")


class _Key(NamedTuple):
    """The declaration of an attribute. `domain` is the kind of element that it is for, or "all"."""

    name: str
    type: str = "string"
    domain: str = "all"

    def value(self, text: str) -> Any:
        """Text that is not of the declared type stays text."""
        try:
            return _TYPES.get(self.type, str)(text)
        except (KeyError, ValueError):
            return text


def parse_graphml(text: str) -> ParsedGraph:
    """Read the first graph of a GraphML document."""
    root = _parse_xml(text)
    if root.tag != "graphml":
        raise InputError(f"this is XML, but not GraphML: it starts with <{root.tag[:40]}>. Export the graph as GraphML")
    graphs = root.findall("graph")
    if not graphs:
        raise InputError("not valid GraphML: there is no <graph>")
    if len(graphs) > 1:
        warn(f"the file holds {len(graphs)} graphs, and only the first was read")
    reader = _Reader([*root.findall("key"), *graphs[0].findall("key")])
    reader.parsed.attributes = reader.attributes(graphs[0])
    reader.add_graph(graphs[0], directed=False)
    if reader.hyperedges:
        warn(
            f"{counted(reader.hyperedges, 'hyperedge')} became links between every two ends, "
            "and each link has the full capacity"
        )
    return reader.parsed


class _Reader:
    """Collects the nodes and edges of a graph and of the graphs nested in it."""

    def __init__(self, declarations: list[Element]) -> None:
        self.parsed = ParsedGraph()
        self.hyperedges = 0
        self.keys: dict[tuple[str, str], _Key] = {}
        self.defaults: list[tuple[_Key, Any]] = []
        for element in declarations:
            key_id = element.get("id", "")
            key = _Key(
                element.get("attr.name", key_id),
                element.get("attr.type", "string").lower(),
                element.get("for", "all").lower(),
            )
            # Some programs use one id for nodes and for edges, and Cytoscape has declared edge keys for nodes.
            self.keys[key.domain, key_id] = self.keys["any", key_id] = key
            if (default := element.findtext("default", "")).strip():
                self.defaults.append((key, key.value(default)))
        self.defaults.sort(key=lambda default: default[0].domain != "all")

    def attributes(self, element: Element) -> Attributes:
        found = {key.name: value for key, value in self.defaults if key.domain in (element.tag, "all")}
        for data in element.findall("data"):
            key_id = data.get("key", "")
            key = self.keys.get((element.tag, key_id)) or self.keys.get(("any", key_id)) or _Key(key_id)
            if len(data):
                _add_drawing(data, found)
            else:
                found[key.name] = key.value(data.text or "")
        return found

    def add_graph(self, graph: Element, directed: bool) -> None:
        if graph.find("locator") is not None:
            raise InputError("a <locator> says that a graph is in another file. Save the network as one file")
        if "edgedefault" in graph.attrib:
            directed = graph.attrib["edgedefault"].strip().lower() == "directed"
        for element in graph:
            if element.tag == "node":
                self._add_node(element)
            elif element.tag == "edge":
                one_way = _BOOLEANS.get(element.get("directed", "").strip().lower(), directed)
                ends = element.attrib["source"], element.attrib["target"]
                self.parsed.add_edge(*ends, one_way, self.attributes(element))
            elif element.tag == "hyperedge":
                self._add_hyperedge(element)
            else:
                continue
            for nested in element.findall("graph"):
                self.add_graph(nested, directed)

    def _add_node(self, node: Element) -> None:
        self.parsed.add_node(node.attrib["id"], self.attributes(node))
        members = [member.attrib["id"] for member in node.findall("graph/node")]
        if members or "yfiles.foldertype" in node.attrib:
            self.parsed.groups[node.attrib["id"]] = members

    def _add_hyperedge(self, hyperedge: Element) -> None:
        self.hyperedges += 1
        attributes = self.attributes(hyperedge)
        for first, second in combinations(
            dict.fromkeys(end.attrib["node"] for end in hyperedge.findall("endpoint")), 2
        ):
            self.parsed.add_edge(first, second, False, attributes)


def _add_drawing(data: Element, attributes: Attributes) -> None:
    """Take label, position and shape from yEd's markup. Any other text that it shows may serve as "name"."""
    for drawn in data.iter():
        if drawn.tag in _YED_LABELLED:
            if (label := drawn.find("NodeLabel")) is not None:
                attributes["label"] = label.text
            if (geometry := drawn.find("Geometry")) is not None:
                attributes.update(x=geometry.get("x"), y=geometry.get("y"))
            shape = drawn.find("Shape")
            attributes["shape_type"] = drawn.get("configuration") if shape is None else shape.get("type")
            break  # A group is drawn twice: open, then closed.
    if (label := data.find("*/EdgeLabel")) is not None:
        attributes["label"] = label.text
    for label in data.iter():
        if label.tag in ("NodeLabel", "Label", "Label.Text") and (text := label.get("Text", label.text or "").strip()):
            attributes.setdefault("name", text)


def _parse_xml(text: str) -> Element:
    """Return the tree without namespaces, which many programs omit. Entities and deep nesting are refused."""
    parser, builder = expat.ParserCreate(), TreeBuilder()
    open_tags: list[str] = []
    nodes = 0

    def start(written: str, attributes: dict[str, str]) -> None:
        nonlocal nodes
        tag = written.rpartition(":")[2]
        if open_tags and "data" not in open_tags and "key" not in open_tags:
            for name in _REQUIRED.get((open_tags[-1], tag), ()):
                if name not in attributes:
                    raise InputError(f"<{tag}> has no attribute '{name}'")
            nodes += tag == "node"
            refuse_above(nodes, MAX_NODES, "nodes")
        open_tags.append(tag)
        if len(open_tags) > MAX_NESTING:
            raise InputError(TOO_DEEP)
        builder.start(tag, attributes)

    def entity(*_: object) -> None:
        raise InputError("XML entity declarations are refused, since they can expand without limit. Remove them")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = entity
    body = re.sub(r"\A\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)  # It is decoded already.
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    except InputError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None
    return builder.close()
