"""The sightings of a trace file in the order of time, in memory that does not grow with the file."""

import os
import sqlite3
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, islice, pairwise
from threading import Event

from bnp.errors import InputError
from bnp.formats.traces.files import TraceFiles
from bnp.formats.traces.trace import Sighting, Trace

LOOK_AHEAD = 50_000
"""Sightings that are read before the first step, in half a second. They show disorder and wrong guesses."""
_PIPE_SAMPLE = 2000
"""A pipe is not read ahead, since its writer may take its time. The guesses are checked after so many sightings."""


class OrderedSightings:
    """Call `sightings` once. Setting `stop` ends the reading early."""

    def __init__(self, files: TraceFiles, trace: Trace, stop: Event) -> None:
        self._files, self._trace, self._stop = files, trace, stop
        self._read = self._given = 0
        self._all_read = False

    def share_given(self) -> float | None:
        """Return the share of the file's sightings that have been given out. Of a pipe, that is not known."""
        read = 1.0 if self._all_read else self._files.share_read()
        return read and read * self._given / max(self._read, 1)

    def sightings(self) -> Generator[Sighting, None, None]:
        """Close the generator to close the file."""
        is_pipe = not self._trace.parts and not os.path.isfile(self._trace.file)
        with closing(self._files.sightings(_PIPE_SAMPLE if is_pipe else LOOK_AHEAD)) as written:
            rest = self._counted(written)
            ahead = deque(islice(rest, 0 if is_pipe else LOOK_AHEAD))
            in_order = all(one.time <= other.time for one, other in pairwise(ahead))
            needs_sorting = self._trace.sort or self._trace.parts or not in_order
            sightings = chain((ahead.popleft() for _ in range(len(ahead))), rest)
            for sighting in _sorted(sightings) if needs_sorting else _still_in_order(sightings):
                self._given += 1
                yield sighting

    def _counted(self, sightings: Iterator[Sighting]) -> Iterator[Sighting]:
        for sighting in sightings:
            if self._stop.is_set():
                return
            self._read += 1
            yield sighting
        self._all_read = True


def _sorted(sightings: Iterator[Sighting]) -> Iterator[Sighting]:
    """A database without a name is a temporary file that SQLite sorts on disk, and deletes."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute(f"CREATE TABLE sightings ({', '.join(Sighting._fields)})")
            database.executemany("INSERT INTO sightings VALUES (?, ?, ?, ?, ?, ?, ?)", sightings)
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
