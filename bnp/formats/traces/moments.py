"""A trace cut into steps: who is where at each."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, dropwhile, takewhile
from threading import Event
from typing import NamedTuple

from bnp.errors import InputError
from bnp.formats.traces.files import TraceFiles
from bnp.formats.traces.order import OrderedSightings
from bnp.formats.traces.times import Instant, as_seconds
from bnp.formats.traces.trace import Sighting, Trace
from bnp.formats.traces.window import shown, window
from bnp.io.notices import warn
from bnp.model.limits import MAX_NODES
from bnp.model.names import place, quote

_MOST_EMPTY_STEPS = 1000
"""A longer pause is skipped: one time stamp from 1970 would make a billion steps."""
_MOST_VEHICLES = 20 * MAX_NODES
"""At one time. Those of a type that the scenario leaves out become no node."""


class Moment(NamedTuple):
    seconds: int | float
    vehicles: dict[str, Sighting]
    """The latest sighting of each vehicle that is there."""
    done: float | None
    """The share of the trace that lies behind, where that can be told."""


def moments(trace: Trace, stop: Event | None = None) -> Generator[Moment, None, None]:
    """Yield each step, and read the file only as far as that takes. Close the generator to close the file."""
    stop = stop or Event()
    files = TraceFiles(trace)
    ordered = OrderedSightings(files, trace, stop)
    with place(trace.file), closing(ordered.sightings()) as sightings:
        if (earliest := next(sightings, None)) is None:
            if stop.is_set():
                return
            raise InputError("the trace is empty")
        begins = Instant(earliest.time, files.times.kind, files.times.utc_offset)
        start, end = window(trace, begins)
        from_start = dropwhile(lambda each: each.time < start, chain([earliest], sightings))
        first = None
        for time, vehicles in _steps(takewhile(lambda each: each.time <= end, from_start), trace):
            if stop.is_set():  # the step may lack some of its vehicles
                return
            first = time if first is None else first
            done = ordered.share_given()
            if trace.end is not None:
                done = max(done or 0, min(1, (time - first + 1) / (end - first + 1)))
            yield Moment(as_seconds(time), vehicles, done)
        if first is None and not stop.is_set():
            raise InputError(
                f"the trace has no time between its start and end. It begins at {shown(begins, begins.time)}"
            )


def _steps(sightings: Iterable[Sighting], trace: Trace) -> Iterator[tuple[int, dict[str, Sighting]]]:
    """A vehicle is there if it was seen since the step before, or at most `linger` ago."""
    there: dict[str, Sighting] = {}
    due, doubled = None, False
    for sighting in sightings:
        due = sighting.time if due is None else due
        while due < sighting.time:
            yield due, there
            due = _next_due(due, sighting, trace, idle=not there)
            there = {vehicle: seen for vehicle, seen in there.items() if due - seen.time <= trace.linger}
        if sighting.vehicle is None:
            continue
        other = there.get(sighting.vehicle)
        if other and other.time == sighting.time and other[-2:] != sighting[-2:] and not doubled:
            doubled = True
            warn(
                f"{trace.file}: {sighting.where}: vehicle {quote(sighting.vehicle)} is somewhere else at the "
                f"same time on {other.where}. Here and wherever else this happens, the later line counts"
            )
        there[sighting.vehicle] = sighting
        if len(there) > _MOST_VEHICLES:
            raise InputError(f"{sighting.where}: too many vehicles at once: the limit is {_MOST_VEHICLES:,}")
    if due is not None:
        yield due, there


def _next_due(due: int, coming: Sighting, trace: Trace, *, idle: bool) -> int:
    if trace.step is None:
        return coming.time
    steps = -((due - coming.time) // trace.step)
    if not idle or steps <= _MOST_EMPTY_STEPS:
        return due + trace.step
    warn(f"{trace.file}: {coming.where}: the {steps - 1:,} steps before it have no vehicle, and are skipped")
    return due + steps * trace.step
