"""A trace cut into steps: who is where at each."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from threading import Event
from typing import NamedTuple

from bnp.errors import InputError
from bnp.formats.traces.order import OrderedSightings
from bnp.formats.traces.times import as_seconds
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import warn
from bnp.io.streams import TextStream
from bnp.model.limits import MAX_NODES
from bnp.model.names import place, quote

_MOST_EMPTY_STEPS = 1000
"""A longer pause is skipped: one time stamp from 1970 would make a billion steps."""
_MOST_VEHICLES = 100 * MAX_NODES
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
    with place(trace.file), closing(TextStream(trace.file)) as stream:
        sightings = OrderedSightings(stream, trace, stop)
        first = None
        for time, vehicles in _steps(sightings, trace):
            if stop.is_set():  # the step may lack some of its vehicles
                return
            first = time if first is None else first
            done = sightings.share_given()
            if trace.end != Trace.end:
                done = max(done or 0, min(1, (time - first + 1) / (trace.end - first + 1)))
            yield Moment(as_seconds(time), vehicles, done)
        if first is None and not stop.is_set():
            limited = (trace.start, trace.end) != (Trace.start, Trace.end)
            raise InputError("the trace has no time between its start and end" if limited else "the trace is empty")


def _steps(sightings: Iterable[Sighting], trace: Trace) -> Iterator[tuple[int, dict[str, Sighting]]]:
    """A vehicle is there if it was seen since the step before, or at most `linger` ago."""
    there: dict[str, Sighting] = {}
    due, doubled = None, False
    for sighting in sightings:
        if sighting.time < trace.start:
            continue
        if sighting.time > trace.end:
            break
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
                f"{trace.file}: line {sighting.line}: vehicle {quote(sighting.vehicle)} is somewhere else at the "
                f"same time on line {other.line}. Here and wherever else this happens, the later line counts"
            )
        there[sighting.vehicle] = sighting
        if len(there) > _MOST_VEHICLES:
            raise InputError(f"line {sighting.line}: too many vehicles at once: the limit is {_MOST_VEHICLES:,}")
    if due is not None:
        yield due, there


def _next_due(due: int, coming: Sighting, trace: Trace, *, idle: bool) -> int:
    if trace.step is None:
        return coming.time
    steps = -((due - coming.time) // trace.step)
    if not idle or steps <= _MOST_EMPTY_STEPS:
        return due + trace.step
    warn(f"{trace.file}: line {coming.line}: the {steps - 1:,} steps before it have no vehicle, and are skipped")
    return due + steps * trace.step
