"""SUMO's floating car data: <timestep time> elements that hold <vehicle id x y type> elements."""

import re
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

from bnp.errors import InputError
from bnp.formats.traces.checks import Guesses
from bnp.formats.traces.times import TimeReader
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import WarnOnce
from bnp.model.names import as_name, describe, quote
from bnp.model.position import DEGREES, as_coordinate

_GEO = re.compile(r'<fcd-output\.geo value="([^"]*)"')
_TRUE = ("true", "1", "yes", "on")
_OTHER_FORMATS = {"gpx": "GPX", "kml": "KML", "TrainingCenterDatabase": "TCX"}
_LONGEST_ELEMENT = 2**22


def fcd_sightings(
    pieces: Iterator[str], file: str, trace: Trace, times: TimeReader, guesses: Guesses, warn_once: WarnOnce
) -> Iterator[Sighting]:
    """Yield what comes before a fault, such as the end of a file that SUMO was still writing, and then raise."""
    reader = _FcdReader(file, trace, times, guesses, warn_once)
    for piece in chain(pieces, [""]):
        try:
            reader.feed(piece)
        except InputError:
            yield from reader.found
            raise
        yield from reader.found
        reader.found.clear()


class _FcdReader:
    def __init__(self, file: str, trace: Trace, times: TimeReader, guesses: Guesses, warn_once: WarnOnce) -> None:
        self.found: list[Sighting] = []
        self._file, self._trace, self._times, self._guesses, self._warn_once = file, trace, times, guesses, warn_once
        guesses.metres = trace.axes != DEGREES
        self._options: dict[str, str] | None = None
        """SUMO's options by name, while inside <metadata>."""
        self._time: int | None = None
        self._root: str | None = None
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
        """SUMO opens its output with its options, in a comment or in <metadata>."""
        if self._root is None and "<fcd-output " in text:
            self._check_unit(found[1] if (found := _GEO.search(text)) else "")

    def _check_unit(self, geo_option: str) -> None:
        in_degrees = geo_option.lower() in _TRUE
        if self._trace.axes == DEGREES and not in_degrees:
            raise InputError("the trace is in metres, but the network in degrees. Run SUMO with --fcd-output.geo")
        if self._trace.axes != DEGREES and in_degrees:
            raise InputError("the trace is in degrees, but the network in metres. Run SUMO without --fcd-output.geo")
        self._guesses.metres = False

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._since_element = 0
        line = self._parser.CurrentLineNumber
        if self._root is None:
            self._root = name
            if name in _OTHER_FORMATS:
                raise InputError(f"this is {_OTHER_FORMATS[name]}, which is not read. Save the trace as CSV")
            if name != "fcd-export":
                raise InputError(f"expected <fcd-export>, which sumo --fcd-output writes, not {quote(f'<{name}>')}")
        elif name == "metadata":
            self._options = {}
        elif self._options is not None:
            self._options[name] = attributes.get("value", "")
        elif name == "timestep":
            self._time = self._times.read(_attribute(attributes, "time", name))
            self.found.append(Sighting(self._time, self._file, line))
        elif name == "vehicle":
            if self._time is None:
                raise InputError("a <vehicle> is outside every <timestep>")
            vehicle = as_name(_attribute(attributes, "id", name), "the id")
            kind = attributes.get("type", "")
            self.found.append(Sighting(self._time, self._file, line, vehicle, kind, *self._place(attributes)))
        elif name in ("person", "container"):
            where = f"{self._trace.file}: {Sighting(0, self._file, line).where}"
            self._warn_once(name, f"{where}: each <{name}> is left out, since only vehicles are read")

    def _end(self, name: str) -> None:
        if name == "timestep":
            self._time = None
        elif name == "metadata":
            options, self._options = self._options or {}, None
            if "fcd-output" in options:
                self._check_unit(options.get("fcd-output.geo", ""))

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
