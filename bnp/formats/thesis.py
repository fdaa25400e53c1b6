"""The thesis's file pairs (appendix A): a topology, and its resources and properties."""

import math
import re
from collections.abc import Container, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from bnp.errors import InputError
from bnp.formats.thesis_routes import check_complete, parse_routes
from bnp.io.text import ODD_SPACES, read_text
from bnp.model import Application, Dependency, Link, Network, Node, Service
from bnp.model.amounts import Amount, as_amount, comma_hint
from bnp.model.components import Components
from bnp.model.limits import MAX_LINKS, MAX_NODES, MAX_SERVICES, refuse_above
from bnp.model.names import place, quote, unknown
from bnp.model.routes import RouteError

UNLIMITED_CORES = 1_000_000_000
PROPERTIES = ("has_camera", "has_gpu")
_PER_ITEM = ("core", *PROPERTIES)
_PER_PAIR = ("bandwidth", "latency")
_ALL = (*_PER_ITEM, *_PER_PAIR)
_WORDS = {"inf": math.inf, "infinity": math.inf, "nan": math.nan, "true": 1, "false": 0}
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_PAIR = re.compile(r"([0-9]{1,18}),([0-9]{1,18})")

Pair = tuple[int, int]


class _Line(NamedTuple):
    number: int
    words: list[str]
    end: int
    """Where the next line starts in the text."""


class _Kind(NamedTuple):
    """How the files of a network differ from those of an application."""

    item: str
    pair: str
    most: int
    is_network: bool

    def key(self, pair: Pair) -> Pair:
        return (min(pair), max(pair)) if self.is_network else pair


_NETWORK = _Kind("node", "link", MAX_NODES, is_network=True)
_APPLICATION = _Kind("service", "dependency", MAX_SERVICES, is_network=False)


def read_network(topology: Path, resources: Path) -> Network:
    with place(topology):
        text = _text(topology)
        lines = _lines(text)
        count = _count(_next(lines, "the number of nodes"), _NETWORK)
        pairs = _pairs([_next(lines, "the links")] if count > 1 else [], count, _NETWORK)
        refuse_above(len(pairs), MAX_LINKS, "links")
        line = _next(lines, "the costs of the nodes")
        costs = _row([line], line.number, "cost", count, _NETWORK)
        routes, route_lines = parse_routes(text[line.end :], line.number + 1, count)
    with place(resources):
        values = _values(resources, count, pairs, _NETWORK, topology)
        cores = [math.inf if core == UNLIMITED_CORES else core for core in values["core"]]
    nodes = [
        Node(str(node), costs[node], {"core": cores[node]}, {name: values[name][node] for name in PROPERTIES})
        for node in range(count)
    ]
    links = [Link((tail, head), *rest) for tail, head, *rest in _traffic(pairs, values)]
    with place(topology):
        try:
            network = Network(nodes, links, routes)
        except RouteError as error:
            raise InputError(f"line {route_lines[error.index]}: {error}") from None
        check_complete(routes, text.rstrip().count("\n") + 1)
    return network


def read_services(
    topology: Path, resources: Path, offered: Container[str] = PROPERTIES
) -> tuple[list[Service], list[Dependency]]:
    """Read an application's files. They must list both properties, so a 0 for one not `offered` is left out."""
    with place(topology):
        lines = _lines(_text(topology))
        count = _count(_next(lines, "the number of services"), _APPLICATION)
        pairs = _pairs(list(lines), count, _APPLICATION)
    with place(resources):
        values = _values(resources, count, pairs, _APPLICATION, topology)
    services = [
        Service(
            str(service),
            {"core": values["core"][service]},
            {name: values[name][service] for name in PROPERTIES if values[name][service] or name in offered},
        )
        for service in range(count)
    ]
    return services, [Dependency(*parts) for parts in _traffic(pairs, values)]


def read_applications(topology: Path, resources: Path) -> list[Application]:
    """Read merged applications: each weakly connected component is one, in order of its lowest service."""
    services, dependencies = read_services(topology, resources)
    components = Components(len(services))
    for dependency in dependencies:
        components.join(int(dependency.source), int(dependency.target))
    parts: dict[int, tuple[list[Service], list[Dependency]]] = {}
    for each in services:
        parts.setdefault(components.find(int(each.name)), ([], []))[0].append(each)
    for dependency in dependencies:
        parts[components.find(int(dependency.source))][1].append(dependency)
    return [Application(f"app{number}", *part) for number, part in enumerate(parts.values())]


def _traffic(pairs: Sequence[Pair], values: dict[str, list[Amount]]) -> Iterator[tuple]:
    for (tail, head), bandwidth, latency in zip(pairs, values["bandwidth"], values["latency"], strict=True):
        yield str(tail), str(head), {"bandwidth": bandwidth}, {"latency": latency}


def _text(path: Path) -> str:
    """Return the text without comments, and with plain spaces only. Lines keep their numbers."""
    text = read_text(path, has_names=False)
    if not text.isascii():
        text = re.sub(f"[{ODD_SPACES}]", " ", re.sub("[\x85\u2028\u2029]", "\n", text))
    if "#" in text:
        text = re.sub("#.*", "", text)
    return text.replace("\t", " ").replace("\f", " ").replace("\v", " ")


def _lines(text: str) -> Iterator[_Line]:
    """Yield the lines that are not blank, lazily: a network's route lines are parsed in bulk instead."""
    number, position = 1, 0
    for found in re.finditer(r"\S.*\n?", text):
        number += text.count("\n", position, found.start())
        position = found.start()
        yield _Line(number, ",".join(piece.strip() for piece in found[0].split(",")).split(), found.end())


def _next(lines: Iterator[_Line], what: str) -> _Line:
    if (line := next(lines, None)) is None:
        raise InputError(f"the file ends before the line with {what}. Is it cut short?")
    return line


def _count(line: _Line, kind: _Kind) -> int:
    with place(f"line {line.number}"):
        written = " ".join(line.words)
        if not re.fullmatch("0*[1-9][0-9]*", written):
            raise InputError(
                f"expected the number of {kind.item}s (1 or more), not {quote(written)}. Is this a topology file?"
            )
        if len(written) > 30:
            raise InputError(f"too many {kind.item}s: the limit is {kind.most:,} {kind.item}s")
        refuse_above(int(written), kind.most, f"{kind.item}s")
        return int(written)


def _pair(word: str, count: int, kind: _Kind) -> Pair:
    if not (found := _PAIR.fullmatch(word)):
        raise InputError(f"expected a {kind.pair} such as 0,1, not {quote(word)}")
    pair = int(found[1]), int(found[2])
    if max(pair) >= count:
        raise InputError(f"{kind.pair} {word}: unknown {kind.item} {max(pair)}. They are numbered 0 to {count - 1}")
    return pair


def _pairs(lines: Sequence[_Line], count: int, kind: _Kind) -> list[Pair]:
    pairs: dict[Pair, Pair] = {}
    for line in lines:
        with place(f"line {line.number}"):
            for word in line.words:
                pair = _pair(word, count, kind)
                if pair[0] == pair[1]:
                    raise InputError(f"{kind.pair} {word} joins a {kind.item} to itself. Remove it")
                if kind.key(pair) in pairs:
                    raise InputError(f"duplicate {kind.pair} {word}. Remove one")
                pairs[kind.key(pair)] = pair
    return list(pairs.values())


def _amount(word: str, section: str, owner: str, kind: _Kind) -> Amount:
    if len(word) < 20 and word.isascii() and word.isdigit():
        return int(word)
    what = f"{section} of {owner}"
    unlimited = section not in ("cost", "latency") if kind.is_network else section == "latency"
    if word.lower() in _WORDS:
        return as_amount(_WORDS[word.lower()], what, unlimited=unlimited)
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{what} must be a number, not {quote(word)}{comma_hint(word)}")
    try:
        return as_amount(Decimal(word), what)
    except InvalidOperation:
        raise InputError(f"{what} has an exponent past every limit") from None


def _row(lines: Sequence[_Line], heading: int, section: str, count: int, kind: _Kind) -> list[Amount]:
    """Read one value for each node or service."""
    row: list[Amount] = []
    for line in lines:
        with place(f"line {line.number}"):
            for word in line.words[: count + 1 - len(row)]:
                row.append(_amount(word, section, f"{kind.item} {len(row)}", kind))
    if len(row) != count:
        found = sum(len(line.words) for line in lines)
        raise InputError(
            f"line {lines[-1].number if lines else heading}: expected {count} values of {section}, "
            f"one for each {kind.item}, but found {found}"
        )
    return row


def _column(
    lines: Sequence[_Line], heading: int, section: str, count: int, pairs: Sequence[Pair], kind: _Kind, topology: Path
) -> list[Amount]:
    """Read one value for each link or dependency, and return them in the topology's order."""
    wanted = dict.fromkeys(map(kind.key, pairs))
    column: dict[Pair, Amount] = {}
    for line in lines:
        with place(f"line {line.number}"):
            if len(line.words) != 2:
                raise InputError(f'expected a {kind.pair} and its {section}, such as "0,1 5", not {_shown(line)}')
            pair, owner = kind.key(_pair(line.words[0], count, kind)), f"{kind.pair} {line.words[0]}"
            if pair not in wanted:
                raise InputError(f"{owner} is not in {topology.name}. Do the two files belong together?")
            if pair in column:
                raise InputError(f"duplicate {section} of {owner}. Remove one")
            column[pair] = _amount(line.words[1], section, owner, kind)
    for tail, head in wanted:
        if (tail, head) not in column:
            raise InputError(f"line {heading}: the {section} of {kind.pair} {tail},{head} is missing from this section")
    return [column[pair] for pair in wanted]


def _shown(line: _Line) -> str:
    return quote(" ".join(line.words))


def _sections(text: str) -> dict[str, tuple[int, list[_Line]]]:
    """Split a resources file at its keywords. Each gives the line of its heading and the lines under it."""
    sections: dict[str, tuple[int, list[_Line]]] = {}
    body = None
    for line in _lines(text):
        word = line.words[0].lower()
        if not word[0].isalpha() or word in _WORDS or (body is not None and word not in _ALL and line.words[1:]):
            if body is None:
                raise InputError(f'line {line.number}: expected "core", not {_shown(line)}. Is this a resources file?')
            body.append(line)
        elif word not in _ALL:
            raise InputError(f"line {line.number}: {unknown('keyword', line.words[0], _ALL)}")
        elif word in sections:
            raise InputError(f"line {line.number}: duplicate section {quote(word)}. Remove one")
        else:
            body = [line._replace(words=line.words[1:])] if line.words[1:] else []
            sections[word] = (line.number, body)
    return sections


def _values(path: Path, count: int, pairs: Sequence[Pair], kind: _Kind, topology: Path) -> dict[str, list[Amount]]:
    text = _text(path)
    sections = _sections(text)
    values: dict[str, list[Amount]] = {name: [] for name in _PER_PAIR}
    for name, (heading, lines) in sections.items():
        if name in _PER_ITEM:
            values[name] = _row(lines, heading, name, count, kind)
        else:
            values[name] = _column(lines, heading, name, count, pairs, kind, topology)
    for name in _ALL if pairs else _PER_ITEM:
        if name not in sections:
            last = text.rstrip().count("\n") + 1
            raise InputError(f"line {last}: the file ends without a {quote(name)} section. Is it cut short?")
    return values
