"""Checks of what was guessed about a trace against its first rows. Each warning names the key that settles it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

from bnp.formats.axes import look_like_degrees
from bnp.formats.traces.times import SECOND, as_seconds
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import counted, warn
from bnp.model.names import quote
from bnp.model.position import distance

_FEWEST_TIMES = 5
"""Among fewer times, it means little that no vehicle is seen twice."""
_JUMPS = ((10_000, 100), (2000, 340))
"""Metres, and metres per second. A move that exceeds both of a pair is no drive."""


@dataclass
class Guesses:
    """What a reader has assumed although neither the file nor the scenario says it."""

    vehicle: str | None = None
    """Where the names of the vehicles come from, such as 'the column "id"'."""
    metres: bool = False


def check_guesses(guesses: Guesses, sample: Sequence[Sighting], trace: Trace) -> None:
    seen = sorted((each for each in sample if each.vehicle is not None), key=attrgetter("time"))
    if guesses.metres and look_like_degrees([(each.first, each.second) for each in seen]):
        warn(
            f"{trace.file}: x and y were read as metres, like the network's, but they lie so close together that "
            "they look like degrees. If so, give the network latitudes and longitudes. "
            'To confirm metres in a CSV file, name x and y in the "columns" of the trace'
        )
    if guesses.vehicle is None:
        return
    way_out = 'Name the right column, or confirm this one, with columns = { vehicle = "…" }'
    if len({each.vehicle for each in seen}) == len(seen) and len({each.time for each in seen}) >= _FEWEST_TIMES:
        warn(
            f"{trace.file}: the vehicles were taken from {guesses.vehicle}, but none is seen twice in "
            f"{len(seen):,} rows. {way_out}"
        )
    elif jumps := list(_jumps(seen, trace)):
        before, after, metres = jumps[0]
        warn(
            f"{trace.file}: {after.where}: vehicle {quote(after.vehicle or '')} jumps {metres / 1000:,.1f} km in "
            f"{as_seconds(after.time - before.time)} s ({counted(len(jumps), 'such jump')} in {len(seen):,} rows). "
            f"The vehicles were taken from {guesses.vehicle}. {way_out}. If times are not seconds, give a time_unit"
        )


def _jumps(seen: Sequence[Sighting], trace: Trace) -> Iterator[tuple[Sighting, Sighting, float]]:
    latest: dict[str | None, Sighting] = {}
    first, second = trace.axes
    for after in seen:
        before, latest[after.vehicle] = latest.get(after.vehicle), after
        if before is None or before.time == after.time:
            continue
        metres = distance({first: before.first, second: before.second}, {first: after.first, second: after.second})
        speed = metres * SECOND / (after.time - before.time)
        if any(metres >= least_metres and speed > top_speed for least_metres, top_speed in _JUMPS):
            yield before, after, metres
