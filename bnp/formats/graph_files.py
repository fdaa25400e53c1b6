"""GraphML, GML and node-link JSON files, read by networkx as multigraphs so that no parallel link is lost."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

from bnp.errors import InputError
from bnp.formats.syntax import TOO_DEEP, parse_json
from bnp.formats.tables import as_table
from bnp.formats.text import ODD_SPACES, line_of, read_text
from bnp.model.amounts import comma_hint
from bnp.model.limits import MAX_LINKS, MAX_NESTING, MAX_NODES, refuse_above
from bnp.model.names import as_tuple, describe, quote, refuse_duplicates, unknown

_GML_TOKEN = re.compile(r'(?P<string>"[^"]*+"?)|(?P<comment>#.*)|(?P<bracket>[][])|(?P<word>[^][\s"#]++)')
_GML_FIELDS = ("id", "label", "source", "target", "directed")
_GML_RENAMED = {"multigraph": "was_multigraph", "key": "edge_key"}


def read_graph(path: Path) -> Any:
    """Return the networkx graph in a file, whose format its extension or else its first character tells."""
    text = read_text(path)
    by_content = {"<": ".graphml", "{": ".json"}.get(text.lstrip()[0], ".gml")
    language, parser = _PARSERS.get(path.suffix.lower(), _PARSERS[by_content])
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return parser(text)
    except InputError:
        raise
    except Exception as error:  # networkx reports a malformed file with whatever exception it runs into.
        cause = str(error).split("\n")[0][:200]
        value = re.search(r"'([^']*)'$", cause)
        hint = comma_hint(value[1].strip()) if value else ""
        cause = f"{cause} is unknown or missing" if isinstance(error, KeyError) else cause
        raise InputError(f"not valid {language}: {cause}{hint}") from None


def _check_ends(nodes: list[str], ends: list[tuple[str, str]]) -> None:
    """networkx would merge nodes that share an id, and invent those that only an edge names."""
    refuse_above(len(nodes), MAX_NODES, "nodes")
    refuse_above(len(ends), MAX_LINKS, "links")
    refuse_duplicates(nodes, "node id")
    known = dict.fromkeys(nodes)
    for source, target in ends:
        for end in (source, target):
            if end not in known:
                raise InputError(f"edge from {quote(source)} to {quote(target)}: {unknown('node id', end, known)}")


def _graphml(text: str) -> Any:
    import networkx as nx

    body = re.sub(r"\A\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)  # It is decoded already.
    _inspect_xml(body)
    if not re.search(r"<(\w+:)?graphml[^>]*\sxmlns(:\w+)?\s*=\s*.http://graphml", body):
        body = re.sub(r"<graphml\b", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', body, count=1)
    # Edge ids, or else attributes called "key", become keys. Of parallel edges with one key, one would be kept.
    body = re.sub(r"""attr\.name\s*=\s*["']key["']""", 'attr.name="edge_key"', body)
    graph = nx.read_graphml(io.BytesIO(body.encode()), edge_key_type=lambda _: object(), force_multigraph=True)
    items = [("node_default", graph.nodes.values()), ("edge_default", graph.edges.values())]
    for defaults, tables in items:
        for attributes in tables:
            for key, value in graph.graph.get(defaults, {}).items():
                attributes.setdefault(key, value)
    return graph


def _inspect_xml(text: str) -> None:
    """Refuse entities, deep nesting and too many nodes in one streaming pass, before a tree is built."""
    parser = expat.ParserCreate()
    open_tags: list[str] = []
    nodes: list[str] = []
    ends: list[tuple[str, str]] = []
    graphs: list[int] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > MAX_NESTING:
            raise InputError(TOO_DEEP)
        match open_tags[-2:]:
            case ["graph", "node"]:
                nodes.append(attributes["id"])
                refuse_above(len(nodes), MAX_NODES, "nodes")
            case ["graph", "edge"]:
                ends.append((attributes["source"], attributes["target"]))
            case [_, "graph"]:
                graphs.append(parser.CurrentLineNumber)

    def entity(*_: object) -> None:
        raise InputError("XML entity declarations are refused, since they can expand without limit. Remove them")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_tags.pop()
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
    except KeyError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: <{open_tags[-1]}> has no attribute {error}") from None
    except InputError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None
    if len(graphs) > 1:
        raise InputError(f"line {graphs[1]}: a second or nested graph. Save the network as one flat graph")
    _check_ends(nodes, ends)


def _gml(text: str) -> Any:
    import networkx as nx

    text = text if text.isascii() else re.sub(f"[{ODD_SPACES}]", " ", text)
    return nx.parse_gml(_GML_TOKEN.sub(_GmlMender(), text).split("\n"), label=None)


class _GmlMender:
    """Follows a GML file token by token, to mend what networkx would refuse or misread. Lines keep their numbers."""

    def __init__(self) -> None:
        self.open: list[str] = []
        self.key: str | None = None
        self.seen: set[str] = set()
        self.nodes = 0

    def __call__(self, token: re.Match[str]) -> str:
        word = token[0]
        if token["comment"]:
            return ""
        if word == "]":
            del self.open[-1:]
            self.key = None
            return word
        if self.key is None:
            self.key = self._key(word)
            return self.key
        key, self.key = self.key, None
        try:
            return self._block(key) if word == "[" else _gml_value(word)
        except InputError as error:
            raise InputError(f"line {line_of(token.string, token.start())}: {error}") from None

    def _key(self, word: str) -> str:
        """Keywords may be in any case, but a "Source" that follows a "source" is an attribute."""
        lower = word.lower()
        if lower in ("graph", "node", "edge") or (lower in _GML_FIELDS and lower not in self.seen):
            word = lower
        self.seen.add(word)
        return _GML_RENAMED.get(word, word)

    def _block(self, key: str) -> str:
        self.open.append(key)
        self.seen.clear()
        self.nodes += self.open == ["graph", "node"]
        refuse_above(self.nodes, MAX_NODES, "nodes")
        if len(self.open) > MAX_NESTING:
            raise InputError(TOO_DEEP)
        return "[ multigraph 1 " if self.open == ["graph"] else "["


def _gml_value(word: str) -> str:
    if word.startswith('"'):
        return " ".join(map(str.strip, word.split("\n"))) + "\n" * word.count("\n")
    if hint := comma_hint(word):
        raise InputError(f"{quote(word)} is not a number{hint}")
    if re.fullmatch(r"[-+]?[0-9]+[eE][-+]?[0-9]+", word):
        return re.sub("[eE]", ".0e", word)  # networkx takes 1e9 for the number 1 and a key.
    return word


def _node_link(text: str) -> Any:
    """Built directly, since networkx's reader names its edge list differently from one release to the next."""
    import networkx as nx

    table = as_table(parse_json(text))
    lists = [key for key in ("links", "edges") if key in table]
    if "nodes" not in table or len(lists) != 1:
        raise InputError('node-link JSON needs the key "nodes", and either "links" or "edges"')
    nodes = [_identified(node, "node", "id") for node in as_tuple(table["nodes"], "nodes")]
    edges = [_identified(edge, "edge", "source", "target") for edge in as_tuple(table[lists[0]], lists[0])]
    _check_ends([node[0] for node in nodes], [edge[:2] for edge in edges])
    graph = nx.MultiDiGraph() if table.get("directed") is True else nx.MultiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((source, target, number, rest) for number, (source, target, rest) in enumerate(edges))
    return graph


def _identified(entry: object, kind: str, *keys: str) -> tuple:
    """Return the ids under `keys` as text, then the other attributes."""
    if not isinstance(entry, dict):
        raise InputError(f"each {kind} must be a table, not {describe(entry)}")
    written = {key.lower(): key for key in entry} | {key: key for key in entry}
    for key in keys:
        if key not in written:
            raise InputError(f"a {kind} has no key {quote(key)}")
    ids = [entry.pop(written[key]) for key in keys]
    return (*(str(tuple(each) if isinstance(each, list) else each) for each in ids), entry)


_PARSERS: dict[str, tuple[str, Callable[[str], Any]]] = {
    ".graphml": ("GraphML", _graphml),
    ".gml": ("GML", _gml),
    ".json": ("node-link JSON", _node_link),
}
