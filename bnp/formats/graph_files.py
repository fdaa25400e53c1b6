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
_GML_KEYWORDS = {"graph", "node", "edge", "id", "label", "source", "target", "directed", "multigraph"}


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
    # Edge ids become keys, and of parallel edges with one key only the last would be kept.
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

    text = re.sub(f"[{ODD_SPACES}]", " ", text) if not text.isascii() else text
    open_keys: list[str] = []
    key = None
    node_count = 0

    def tidy(token: re.Match[str]) -> str:
        """Follow the keys and values, to mend what networkx would refuse or misread."""
        nonlocal key, node_count
        word = token[0]
        if token["comment"]:
            return ""
        if word == "]":
            del open_keys[-1:]
        elif key is None:
            key = word = word.lower() if word.lower() in _GML_KEYWORDS else word
            return "was_multigraph" if key == "multigraph" else word
        elif word == "[":
            open_keys.append(key)
            node_count += open_keys == ["graph", "node"]
            refuse_above(node_count, MAX_NODES, "nodes")
            if len(open_keys) > MAX_NESTING:
                raise InputError(f"line {line_of(text, token.start())}: {TOO_DEEP}")
            word = "[ multigraph 1 " if open_keys == ["graph"] else word
        elif token["word"] and comma_hint(word):
            raise InputError(f"line {line_of(text, token.start())}: {quote(word)} is not a number{comma_hint(word)}")
        elif re.fullmatch(r"[-+]?[0-9]+[eE][-+]?[0-9]+", word):
            word = re.sub("[eE]", ".0e", word)  # networkx takes 1e9 for the number 1 and a key.
        elif token["string"]:
            word = re.sub(r"\s*\n\s*", " ", word) + "\n" * word.count("\n")
        key = None
        return word

    return nx.parse_gml(_GML_TOKEN.sub(tidy, text).split("\n"), label=None)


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
