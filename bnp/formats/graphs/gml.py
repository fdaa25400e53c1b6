"""GML, the Graph Modelling Language: nested lists of keys and values."""

import re
import sys
from collections import defaultdict
from html.entities import html5
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.graphs.parsed import Attributes, ParsedGraph
from bnp.io.notices import warn
from bnp.io.syntax import TOO_DEEP
from bnp.io.text import ODD_SPACES, line_of
from bnp.model.limits import MAX_NESTING, MAX_NODES, refuse_above
from bnp.model.names import describe, quote

_TOKEN = re.compile(r'"[^"]*+"?|#.*|[][]|[^][\s"#]++')
_INTEGER = re.compile(r"[-+]?[0-9]{1,200}")
_REAL = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w{1,32}));")
_KEY_AND_STRING = re.compile(r'^([ \t]*+[^][\s"#]++[ \t]++")(.*".*)"[ \t]*+$', re.MULTILINE)
_WELL_QUOTED = re.compile(r'(?:[^"#]*+"[^"]*+"(?![^\s\]#]))*+[^"#]*+(?:#.*)?')
_BY_GEPHI = re.compile(r'^[ \t]*+Creator[ \t]++"?Gephi', re.MULTILINE)
_BARE_ID = re.compile(r'^([ \t]*+(?:id|source|target) )([^"\s][^"\n]*+)$', re.MULTILINE)
_KEYWORDS = {"node": ("id", "label"), "edge": ("id", "label", "source", "target", "directed"), "graph": ("directed",)}
_NETWORKX_LIST_START = "_networkx_list_start"


class _Block(NamedTuple):
    """A list in brackets, and where in the text its key starts."""

    entries: list[tuple[str, Any]]
    position: int


def parse_gml(text: str) -> ParsedGraph:
    """Read the first graph of a GML file."""
    text = _mended(text)
    graphs = _blocks(_parse(text), "graph")
    if not graphs:
        raise InputError('not valid GML: there is no "graph ["')
    if len(graphs) > 1:
        warn(f"the file holds {len(graphs)} graphs, and only the first was read")
    own = [entry for entry in graphs[0].entries if entry[0].lower() not in ("node", "edge")]
    parsed = ParsedGraph(_attributes(own, "graph"))
    directed = _is_true(parsed.attributes.get("directed"))
    block = graphs[0]
    try:
        for number, block in enumerate(_blocks(graphs[0], "node"), 1):
            attributes = _attributes(block.entries, "node")
            attributes.setdefault("id", f"node {number}")  # A node that no edge names needs no id.
            parsed.add_node(_take_id(attributes, "id"), attributes)
        for block in _blocks(graphs[0], "edge"):
            attributes = _attributes(block.entries, "edge")
            ends = _take_id(attributes, "source"), _take_id(attributes, "target")
            parsed.add_edge(*ends, _is_true(attributes.get("directed", directed)), attributes)
    except InputError as error:
        raise InputError(f"line {line_of(text, block.position)}: {error}") from None
    _add_yed_groups(parsed)
    return parsed


def _mended(text: str) -> str:
    """Escape the quotes that programs leave inside a string, and quote Gephi's ids, which may hold spaces."""

    def escaped(line: re.Match[str]) -> str:
        return line[0] if _WELL_QUOTED.fullmatch(line[0]) else line[1] + re.sub(r'\\?"', "&quot;", line[2]) + '"'

    text = text if text.isascii() else re.sub(f"[{ODD_SPACES}]", " ", text)
    if _BY_GEPHI.search(text):
        text = _BARE_ID.sub(lambda line: line[0] if _has_keywords(line[2]) else f'{line[1]}"{line[2].strip()}"', text)
    return _KEY_AND_STRING.sub(escaped, text)


def _has_keywords(rest: str) -> bool:
    """Whether what follows an id on its line is something else than the rest of a name."""
    first, *others = rest.split()
    return bool(_REAL.fullmatch(first) and not others) or any(word in (*_KEYWORDS["edge"], "]") for word in others)


def _parse(text: str) -> _Block:
    """Return the whole file as one block."""

    def invalid(position: int, cause: str) -> InputError:
        return InputError(f"line {line_of(text, position)}: not valid GML: {cause}")

    open_blocks = [_Block([], 0)]
    key: re.Match[str] | None = None
    nodes = 0
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word[0] == "#":
            continue
        if word[0] == '"' and (len(word) == 1 or word[-1] != '"'):
            raise invalid(token.start(), "a string has no closing quote")
        if key is None:
            if word == "]" and len(open_blocks) > 1:
                open_blocks.pop()
            elif word[0] in '"[]' or _REAL.fullmatch(word):
                raise invalid(token.start(), f"expected a key, not {quote(word)}. Put text with spaces in quotes")
            else:
                key = token
            continue
        if word == "[":
            value: Any = _Block([], key.start())
            nodes += len(open_blocks) == 2 and key[0].lower() == "node"
            refuse_above(nodes, MAX_NODES, "nodes")
        else:
            value = _value(word)
            is_bare_word = isinstance(value, str) and word[0] != '"'
            if word == "]" or (is_bare_word and "\n" in text[key.end() : token.start()]):
                raise invalid(key.start(), f"the key {quote(key[0])} has no value. Put text with spaces in quotes")
        open_blocks[-1].entries.append((key[0], value))
        if word == "[":
            open_blocks.append(value)
            if len(open_blocks) > MAX_NESTING + 1:
                raise invalid(token.start(), TOO_DEEP)
        key = None
    if key is not None:
        raise invalid(key.start(), f"the key {quote(key[0])} has no value. The file may be cut short")
    if len(open_blocks) > 1:
        raise invalid(open_blocks[-1].position, 'a "[" is never closed. The file may be cut short')
    return open_blocks[0]


def _value(word: str) -> Any:
    """A bare word that is no number, such as Inf, NaN or true, is kept as text."""
    if word[0] != '"':
        return int(word) if _INTEGER.fullmatch(word) else float(word) if _REAL.fullmatch(word) else word
    text = " ".join(map(str.strip, word.split("\n")))[1:-1]
    if "&" in text:  # Java writes a character beyond 16 bits as two entities, which UTF-16 joins.
        text = _ENTITY.sub(_character, text).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    return text


def _character(entity: re.Match[str]) -> str:
    if entity[3]:
        return html5.get(f"{entity[3]};", entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if code <= sys.maxunicode else entity[0]


def _blocks(parent: _Block, kind: str) -> list[_Block]:
    return [value for key, value in parent.entries if key.lower() == kind and isinstance(value, _Block)]


def _attributes(entries: list[tuple[str, Any]], kind: str = "") -> Attributes:
    """A repeated key makes a list. Keywords may be in any case, but a "Source" beside a "source" is an attribute."""
    lists = defaultdict(list)
    for key, value in entries:
        lists[key].append(_attributes(value.entries) if isinstance(value, _Block) else value)
    for key in list(lists):
        if key.lower() in _KEYWORDS.get(kind, ()) and key.lower() not in lists:
            lists[key.lower()] = lists.pop(key)
    return {
        key: values[0] if len(values) == 1 else values[1:] if values[0] == _NETWORKX_LIST_START else values
        for key, values in lists.items()
    }


def _take_id(attributes: Attributes, key: str) -> str:
    if key not in attributes:
        raise InputError(f"an edge has no {key}")
    if isinstance(value := attributes.pop(key), list | dict):
        raise InputError(f"{key} must be one number or text, not {describe(value)}")
    return _id_text(value)


def _id_text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _is_true(value: object) -> bool:
    return value is not None and str(value).lower() not in ("0", "0.0", "false", "")


def _add_yed_groups(parsed: ParsedGraph) -> None:
    """yEd marks a group with isGroup, and gives each of its members the group's id as gid."""
    parsed.groups = {node: [] for node, attributes in parsed.nodes.items() if _is_true(attributes.get("isGroup"))}
    for node, attributes in parsed.nodes.items():
        if "gid" in attributes and (group := _id_text(attributes["gid"])) in parsed.groups:
            parsed.groups[group].append(node)
