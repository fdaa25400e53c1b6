"""The sightings of a trace as its file or its files have them, whatever their format."""

import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from bnp.errors import InputError
from bnp.formats.traces.checks import Guesses, check_guesses
from bnp.formats.traces.fcd import fcd_sightings
from bnp.formats.traces.rows import CsvReader
from bnp.formats.traces.times import TimeReader
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import WarnOnce, counted, some, warn
from bnp.io.streams import TextStream, lines_of
from bnp.model.names import quote

_NOT_READ = {
    "GeoJSON": re.compile(r'\s*\{.{0,500}?"type"\s*:\s*"Feature', re.DOTALL),
    "JSON": re.compile(r'\s*(?:\[\s*)?\{\s*"'),
    "an ns-2 mobility file": re.compile(r"(?:\s*#.*\n)*\s*\$(?:node_\(|ns_ at )"),
    "an NMEA log": re.compile(r"\s*[$!](?:G[PNLA]|AI)[A-Z]{3},"),
    "a GeoLife PLT file": re.compile(r"Geolife trajectory\n"),
}
_EXTENSIONS = re.compile(r"(?<=[^/])(?:\.[A-Za-z]\w{0,4})?(?:\.(?:gz|bz2|xz))?$")


class TraceFiles:
    """Reads one file after the other. `times` knows how the trace writes its times, once a row has been read."""

    def __init__(self, trace: Trace) -> None:
        self.times = TimeReader(trace.time_unit, trace.time_format)
        self._trace, self._guesses, self._warn_once = trace, Guesses(), WarnOnce()
        self._csv = CsvReader(trace, self.times, self._guesses, self._warn_once)
        self._stream: TextStream | None = None

    def share_read(self) -> float | None:
        """Of the file that is open. Of a pipe, that is not known."""
        return self._stream.share_read() if self._stream else None

    def sightings(self, sample_size: int) -> Generator[Sighting, None, None]:
        """Check the guesses against the first `sample_size` sightings. Close the generator to close the file."""
        sample: list[Sighting] = []
        with closing(self._of_all_files()) as sightings:
            for sighting in sightings:
                sample.append(sighting)
                if len(sample) >= sample_size:
                    self._csv.warn_of_unplaced_rows(all_read=False)
                    break
                yield sighting
            check_guesses(self._guesses, sample, self._trace)
            del sample[: sample_size - 1]
            yield from chain(sample, sightings)
        self._csv.warn_of_unplaced_rows(all_read=True)

    def _of_all_files(self) -> Generator[Sighting, None, None]:
        trace = self._trace
        if not trace.parts:
            yield from self._of_file(trace.file, "", _vehicle_names([trace.file.name])[0])
            return
        empty = []
        for (name, path), vehicle in zip(trace.parts.items(), _vehicle_names(trace.parts), strict=True):
            is_empty = True
            try:
                for sighting in self._of_file(path, name, vehicle):
                    is_empty = False
                    yield sighting
            except InputError as error:
                advice = '. To leave a file out, give a pattern such as "cabs/new_*.txt"' * is_empty
                raise InputError(f"{name}: {error}{advice}") from None
            empty += [quote(name)] * is_empty
        if empty:
            warn(f"{trace.file}: {counted(len(empty), 'file', 'has', 'have')} no rows: {some(empty)}")

    def _of_file(self, path: Path, name: str, vehicle: str) -> Iterator[Sighting]:
        with closing(TextStream(path)) as self._stream:
            pieces = self._stream.pieces()
            first = next(pieces, "")
            for format_name, start in _NOT_READ.items():
                if start.match(first[:2000]):
                    raise InputError(f"this is {format_name}, which is not read. Save the trace as CSV")
            if first.lstrip().startswith("<"):
                pieces = chain([first.lstrip(" ")], pieces)
                yield from fcd_sightings(pieces, name, self._trace, self.times, self._guesses, self._warn_once)
            elif first.strip() or not name:
                yield from self._csv.sightings(lines_of(chain([first], pieces)), name, vehicle)


def _vehicle_names(files: Iterable[str]) -> list[str]:
    """Return each file's name without its extension, or with it where two would be the same."""
    stems = {file: _EXTENSIONS.sub("", file, count=1) for file in files}
    counts = Counter(stems.values())
    return [stem if counts[stem] == 1 else file for file, stem in stems.items()]
