"""SUMO's floating car data: <timestep time> elements that hold <vehicle id x y type> elements."""

import re
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

from bnp.errors import InputError
from bnp.formats.traces.times import TimeReader
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import warn
from bnp.model.names import as_name, describe, quote
from bnp.model.position import DEGREES, as_coordinate

_GEO = re.compile(r'<fcd-output\.geo value="(?:true|1|yes|on)"', re.IGNORECASE)
_LONGEST_ELEMENT = 2**22


def fcd_sightings(pieces: Iterator[str], trace: Trace) -> Iterator[Sighting]:
    """Yield what comes before a fault, such as the end of a file that SUMO was still writing, and then raise."""
    reader = _FcdReader(trace)
    for piece in chain(pieces, [""]):
        try:
            reader.feed(piece)
        except InputError:
            yield from reader.found
            raise
        yield from reader.found
        reader.found.clear()


class _FcdReader:
    def __init__(self, trace: Trace) -> None:
        self.found: list[Sighting] = []
        self._trace = trace
        self._times = TimeReader(trace.time_unit, trace.time_format)
        self._time: int | None = None
        self._root: str | None = None
        self._passed_over: set[str] = set()
        self._since_element = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CommentHandler = self._comment
        self._parser.EntityDeclHandler = self._refuse_entity

    def feed(self, piece: str) -> None:
        """An empty piece ends the file."""
        try:
            self._since_element += len(piece)
            if self._since_element > _LONGEST_ELEMENT:
                raise InputError(f"there is no element in {_LONGEST_ELEMENT:,} characters")
            self._parser.Parse(piece, not piece)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code) if piece else "the file is cut short. Did SUMO finish?"
            raise InputError(f"line {error.lineno}: not valid XML: {cause}") from None
        except InputError as error:
            raise InputError(f"line {self._parser.CurrentLineNumber}: {error}") from None

    def _refuse_entity(self, *_: object) -> None:
        raise InputError("an entity is declared, which a trace has no use for")

    def _comment(self, text: str) -> None:
        """SUMO opens its output with its options, which tell whether x and y are degrees."""
        if self._root is not None or "<fcd-output " not in text:
            return
        if self._trace.axes == DEGREES and not _GEO.search(text):
            raise InputError("the trace is in metres, but the network in degrees. Run SUMO with --fcd-output.geo")
        if self._trace.axes != DEGREES and _GEO.search(text):
            raise InputError("the trace is in degrees, but the network in metres. Run SUMO without --fcd-output.geo")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._since_element = 0
        line = self._parser.CurrentLineNumber
        if self._root is None:
            self._root = name
            if name != "fcd-export":
                raise InputError(f"expected <fcd-export>, which sumo --fcd-output writes, not {quote(f'<{name}>')}")
        elif name == "timestep":
            self._time = self._times.read(_attribute(attributes, "time", name))
            self.found.append(Sighting(self._time, line))
        elif name == "vehicle":
            if self._time is None:
                raise InputError("a <vehicle> is outside every <timestep>")
            vehicle = as_name(_attribute(attributes, "id", name), "the id")
            self.found.append(Sighting(self._time, line, vehicle, attributes.get("type", ""), *self._place(attributes)))
        elif name in ("person", "container") and name not in self._passed_over:
            self._passed_over.add(name)
            warn(f"{self._trace.file}: line {line}: each <{name}> is left out, since only vehicles are read")

    def _end(self, name: str) -> None:
        if name == "timestep":
            self._time = None

    def _place(self, attributes: dict[str, str]) -> Iterator[float]:
        for key, axis in zip("yx" if self._trace.axes == DEGREES else "xy", self._trace.axes, strict=True):
            text = _attribute(attributes, key, "vehicle")
            try:
                number = float(text)
            except ValueError:
                raise InputError(f"{key} must be a number, not {describe(text)}") from None
            yield as_coordinate(number, axis)


def _attribute(attributes: dict[str, str], key: str, element: str) -> str:
    if key not in attributes:
        raise InputError(f"a <{element}> lacks the attribute {quote(key)}")
    return attributes[key]
