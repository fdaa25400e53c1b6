"""The route lines of a thesis network, "0 3 : 0 17 3". There are n² of them, so they are parsed as one array."""

import re

import numpy as np

from bnp.errors import InputError
from bnp.io.text import line_of
from bnp.model import Routes
from bnp.model.names import quote
from bnp.model.routes import offsets, pairs_of

_COLON, _LINE_END = -1, -2
_HEADING = 3  # source, target and colon
_SHAPE = 'expected a route such as "0 2 : 0 1 2"'


def parse_routes(text: str, first_line: int, count: int) -> tuple[Routes, np.ndarray]:
    """Return the routes among `count` nodes, and the number of the line on which each stands."""

    def wrong(line: int, cause: str) -> InputError:
        written = text.split("\n", line + 1)[line].strip()
        return InputError(f"line {first_line + line}: {cause}, in {quote(written)}")

    if stray := re.search("[^0-9: \n]", text):
        raise wrong(line_of(text, stray.start()) - 1, _SHAPE)
    marked = (text + "\n").replace(":", f" {_COLON} ").replace("\n", f" {_LINE_END} ")
    tokens = np.fromstring(marked, dtype=np.int64, sep=" ")  # Too long a number saturates.
    ends = np.flatnonzero(tokens == _LINE_END)
    starts = np.append(0, ends[:-1] + 1)
    lines = np.flatnonzero(ends > starts)
    starts, ends = starts[lines], ends[lines]

    def refuse(faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            raise wrong(int(lines[faulty.argmax()]), cause)

    refuse(ends - starts <= _HEADING, _SHAPE)
    refuse((tokens[starts + 2] != _COLON) | (np.add.reduceat(tokens == _COLON, starts, dtype=np.int32) != 1), _SHAPE)
    refuse(np.maximum.reduceat(tokens, starts) >= count, f"unknown node: they are numbered 0 to {count - 1}")
    refuse(
        (tokens[starts] != tokens[starts + _HEADING]) | (tokens[starts + 1] != tokens[ends - 1]),
        "the route must start and end at the two nodes before the colon",
    )
    is_stop = tokens >= 0
    is_stop[starts] = is_stop[starts + 1] = False
    names = [str(node) for node in range(count)]
    return Routes(names, offsets(ends - starts - _HEADING), tokens[is_stop]), lines + first_line


def check_complete(routes: Routes, last_line: int) -> None:
    """Refuse distinct routes that leave a pair out, which is how a file that was cut short shows."""
    count = len(routes.names)
    if len(routes) < count * count:
        pairs = np.append(np.sort(pairs_of(routes)), -1)
        source, target = divmod(int((pairs != np.arange(len(pairs))).argmax()), count)
        raise InputError(
            f"line {last_line}: the file ends with {len(routes):,} of {count * count:,} routes, and the route from "
            f"{source} to {target} is missing. A network must list the route of every pair of nodes"
        )
