"""The sightings of a trace file in the order of time, in memory that does not grow with the file."""

import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice, pairwise
from threading import Event

from bnp.errors import InputError
from bnp.formats.traces.fcd import fcd_sightings
from bnp.formats.traces.rows import csv_sightings
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.streams import TextStream, lines_of

LOOK_AHEAD = 50_000
"""Sightings that are read before the first step, in half a second. They tell whether the trace needs sorting."""


class OrderedSightings:
    """Iterate over it once. Setting `stop` ends the reading early."""

    def __init__(self, stream: TextStream, trace: Trace, stop: Event) -> None:
        self._stream, self._trace, self._stop = stream, trace, stop
        self._read = self._given = 0
        self._all_read = False

    def share_given(self) -> float | None:
        """Return the share of the file's sightings that have been given out. Of a pipe, that is not known."""
        read = 1.0 if self._all_read else self._stream.share_read()
        return read and read * self._given / max(self._read, 1)

    def __iter__(self) -> Iterator[Sighting]:
        rest = self._counted(self._as_written())
        wanted = 0 if self._stream.size is None else LOOK_AHEAD  # the writer of a pipe may take its time
        ahead = deque(islice(rest, wanted))
        in_order = not self._trace.sort and all(one.time <= other.time for one, other in pairwise(ahead))
        sightings = chain((ahead.popleft() for _ in range(len(ahead))), rest)
        for sighting in _still_in_order(sightings) if in_order else _sorted(sightings):
            self._given += 1
            yield sighting

    def _counted(self, sightings: Iterator[Sighting]) -> Iterator[Sighting]:
        for sighting in sightings:
            if self._stop.is_set():
                return
            self._read += 1
            yield sighting
        self._all_read = True

    def _as_written(self) -> Iterator[Sighting]:
        pieces = self._stream.pieces()
        first = next(pieces, "")
        if first.lstrip().startswith("<"):
            return fcd_sightings(chain([first.lstrip(" ")], pieces), self._trace)
        return csv_sightings(lines_of(chain([first], pieces)), self._trace)


def _sorted(sightings: Iterator[Sighting]) -> Iterator[Sighting]:
    """A database without a name is a temporary file that SQLite sorts on disk, and deletes."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute(f"CREATE TABLE sightings ({', '.join(Sighting._fields)})")
            database.executemany("INSERT INTO sightings VALUES (?, ?, ?, ?, ?, ?)", sightings)
            yield from map(Sighting._make, database.execute("SELECT * FROM sightings ORDER BY time, rowid"))
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot sort it by time in a temporary file: {error}") from None


def _still_in_order(sightings: Iterator[Sighting]) -> Iterator[Sighting]:
    before = None
    for sighting in sightings:
        if before is not None and sighting.time < before.time:
            raise InputError(
                f"line {sighting.line}: the time is earlier than on line {before.line}. Give the trace sort = true"
            )
        yield (before := sighting)
