"""YAML and JSON text to plain data, within stated limits.

The data is built from the events of PyYAML's safe loader. That is several times faster than its own constructor,
needs no recursion, and lets us count what an alias adds before anything walks it. No error quotes the text, since
the text may be a Secret.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from bnp.errors import InputError
from bnp.io.text import line_of
from bnp.kubernetes.parsing.scalars import Scalar, Unquoted, meaning
from bnp.model.names import quote

MAX_NESTING = 100
MAX_ALIAS_CHARACTERS = 10_000_000
"""What all aliases of one file may add to it, if each were written out."""

TEMPLATE = "this is a template that has not been rendered ({{ … }}). Give bnp the output of helm template"
_MERGE_OVERRIDES = "a merge key (<<) overrides a key that stands before it, as it does for kubectl. Put it first: {}"
_SECRET_TABLES = ("data", "stringData", "binaryData")
_TOO_DEEP = f"the nesting is too deep: the limit is {MAX_NESTING} levels"
Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
STARTS = (yaml.MappingStartEvent, yaml.SequenceStartEvent)
ENDS = (yaml.MappingEndEvent, yaml.SequenceEndEvent)
_CORE_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|binary|timestamp|map|seq|(?P<plain>int|float|bool|null))")
_ACTION = re.compile(r"^[^#\n]*?\{\{", re.MULTILINE)
_SPACE = re.compile(r"\s*")
_NO_KEY: Any = object()


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*\{\s*"', text)) and "\n---" not in text


def parse(text: str, remark: Callable[[str, int], object] = lambda message, line: None) -> list[Any]:
    """Return the documents of a file. An error starts with its line. `remark` hears of doubtful readings."""
    if is_json(text):
        return [document for _, document in json_documents(text)]
    try:
        return _Builder(remark).build(text)
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line if error.problem_mark else 0, text.rstrip().count("\n")) + 1
        raise _syntax_error(text, line, re.sub(r"""(?<=.{12}) ['"].{2,}['"]$""", "", error.problem or "")) from None
    except yaml.reader.ReaderError as error:
        line = line_of(text, max(0, text.find(chr(error.character)))) if error.character > 0 else 1
        raise InputError(f"line {line}: not valid YAML: a control character. Remove it") from None


def _syntax_error(text: str, line: int, problem: str) -> InputError:
    if "nesting depth" in problem:  # some versions of the parser notice it before we do
        return InputError(f"line {line}: {_TOO_DEEP}")
    near = text.split("\n", line)[max(0, line - 2) : line]
    if _ACTION.search("\n".join(near)):
        return InputError(f"line {line if '{{' in near[-1] else line - 1}: {TEMPLATE}")
    hint = ". Indent with spaces, not tabs" if re.match(r" *\t", near[-1]) else ""
    return InputError(f"line {line}: not valid YAML: {problem}{hint}")


def json_documents(text: str) -> Iterator[tuple[int, Any]]:
    """Yield each document with its position. kubectl can print several in a row, without a list around them."""
    repeated: list[tuple[dict[str, Any], str]] = []

    def table_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(table := dict(pairs)) < len(pairs):
            repeated.extend((table, key) for key, value in pairs if value != table[key])
        return table

    decoder, position = json.JSONDecoder(parse_float=Unquoted, parse_constant=str, object_pairs_hook=table_of), 0
    while (position := _SPACE.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON: {error.msg.removesuffix(' at')}") from None
        except RecursionError:
            raise InputError(f"line {line_of(text, position)}: {_TOO_DEEP}") from None
        except ValueError:
            raise InputError(f"line {line_of(text, position)}: a number in this object is too long") from None
        if height(document) > MAX_NESTING:
            raise InputError(f"line {line_of(text, position)}: {_TOO_DEEP}")
        if repeated:
            raise InputError(f"line {line_of(text, position)}: {_duplicate(document, *repeated[-1])}. Remove one")
        yield position, document
        position = end


def _duplicate(document: Any, table: dict[str, Any], key: str) -> str:
    """Name a repeated key with the way to its table, unless it could be a Secret's."""
    waiting: list[tuple[Any, str, bool]] = [(document, "", False)]
    while waiting:
        value, path, is_secret = waiting.pop()
        if value is table:
            where = (
                f"{path.removeprefix('.')} of the object that starts here" if path else "the object that starts here"
            )
            return f"duplicate key {'' if is_secret else quote(key) + ' '}in {where}"
        if type(value) is list:
            waiting += [(item, f"{path}[{number}]", is_secret) for number, item in enumerate(value)]
        elif type(value) is dict:
            waiting += [
                (item, path if is_secret else f"{path}.{name[:80]}", is_secret or name in _SECRET_TABLES)
                for name, item in value.items()
            ]
    return "duplicate key in the object that starts here"


def height(value: Any) -> int:
    """Count the levels of tables and lists."""
    height, level = 0, [value] if type(value) in (dict, list) else []
    while level:
        members = (each.values() if type(each) is dict else each for each in level)
        height, level = height + 1, [inner for each in members for inner in each if type(inner) in (dict, list)]
    return height


@dataclass(slots=True)
class _Anchor:
    value: Any
    characters: int
    height: int | None = None


class _Builder:
    """Turns the events of one file into dicts, lists and scalars."""

    def __init__(self, remark: Callable[[str, int], object]) -> None:
        self.remark = remark
        self.anchors: dict[str, _Anchor] = {}
        self.added = 0
        """The characters that aliases have stood for so far."""

    def build(self, text: str) -> list[Any]:
        next_event = Loader(text).get_event
        documents: list[Any] = []
        meanings: dict[str, Scalar] = {}
        enclosing: list[tuple[Any, Any, Any, int]] = []
        parent: Any = documents
        key: Any = None  # None in a list. In a table, the key that waits for its value, or else _NO_KEY.
        value: Any
        while event := next_event():
            kind = type(event)
            if kind is yaml.ScalarEvent:
                value = event.value
                if event.anchor or event.tag:
                    value = self._decorated(event)
                elif key is not _NO_KEY and not event.style:
                    value = meanings[value] if value in meanings else meanings.setdefault(value, meaning(value))
            elif kind in STARTS:
                if key is _NO_KEY:
                    raise _syntax_error(text, event.start_mark.line + 1, "a key must be text")
                if len(enclosing) >= MAX_NESTING:
                    raise _at(event, _TOO_DEEP)
                enclosing.append((parent, key, event, self.added))
                parent, key = ({}, _NO_KEY) if kind is yaml.MappingStartEvent else ([], None)
                continue
            elif kind in ENDS:
                value = self._merged(parent, enclosing[-1][2], event) if key is _NO_KEY and "<<" in parent else parent
                parent, key, start, added = enclosing.pop()
                if start.anchor or start.tag:
                    _check_tag(start)
                    characters = event.end_mark.index - start.start_mark.index + self.added - added
                    self.anchors[start.anchor] = _Anchor(value, characters)
                event = start
            elif kind is yaml.AliasEvent:
                value = self._aliased(event, len(enclosing))
            else:
                self.anchors.clear()
                continue
            if key is _NO_KEY:
                key = value if type(value) is str else str(value)
                if key in parent:
                    key = _Repeated(key, event)
            elif key is None:
                parent.append(value)
            else:
                if type(key) is _Repeated:
                    key.resolve(parent, value)
                else:
                    parent[key] = value
                key = _NO_KEY
        return documents

    def _merged(self, table: dict[str, Any], start: Any, end: Any) -> dict[str, Any]:
        """Apply the merge key as kubectl does: of its sources the first wins, and they override the keys before it."""
        merged: dict[str, Any] = {}
        for key, value in table.items():
            for source in reversed(_as_list(value)) if key == "<<" else [{key: value}]:
                if type(source) is not dict:
                    raise _at(end, "not valid YAML: << in the table that ends here must name tables")
                merged |= source
        if any(merged[key] != value for key, value in table.items() if key != "<<"):
            self.remark(_MERGE_OVERRIDES, start.start_mark.line + 1)
        return merged

    def _decorated(self, event: yaml.ScalarEvent) -> Scalar:
        plain = _check_tag(event) if event.tag else not event.style
        value = meaning(event.value) if plain else event.value
        if event.anchor:
            self.anchors[event.anchor] = _Anchor(value, len(event.value))
        return value

    def _aliased(self, event: Any, depth: int) -> Any:
        if (anchor := self.anchors.get(event.anchor)) is None:
            raise _at(
                event, "not valid YAML: an alias (*) has no finished anchor (&) before it. If it is text, quote it"
            )
        self.added += anchor.characters
        if self.added > MAX_ALIAS_CHARACTERS:
            raise _at(event, f"the aliases expand too far: the limit is {MAX_ALIAS_CHARACTERS:,} characters in a file")
        if type(anchor.value) in (dict, list):
            if anchor.height is None:
                anchor.height = height(anchor.value)
            if depth + anchor.height > MAX_NESTING:
                raise _at(event, _TOO_DEEP)
        return anchor.value


@dataclass(slots=True)
class _Repeated:
    """A key that its table already has. Charts often repeat a label with its value, which loses nothing."""

    name: str
    event: Any

    def resolve(self, table: dict[str, Any], value: Any) -> None:
        if self.name == "<<":
            for source in reversed(_as_list(value)):  # it overrides the keys between the two as well
                table |= {key: source[key] for key in table if type(source) is dict and key in source}
            table["<<"] = [*_as_list(value), *_as_list(table["<<"])]
        elif table[self.name] != value:
            lost = self.name in ("apiVersion", "kind", "metadata")
            raise _at(self.event, "duplicate key. " + ("Put --- between two objects" if lost else "Remove one"))


def _as_list(value: Any) -> list[Any]:
    return value if type(value) is list else [value]


def _check_tag(event: Any) -> bool:
    """Refuse a tag outside YAML's core, and tell whether it asks for something other than text."""
    if not (found := _CORE_TAG.fullmatch(event.tag or "!")):
        raise _at(event, "a tag (!) that Kubernetes does not know. If it is text, quote it")
    return bool(found["plain"])


def _at(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")
