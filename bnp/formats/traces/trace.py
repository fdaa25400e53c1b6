"""What a scenario says of its trace, and what a trace says of a vehicle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.traces.times import LATEST, SECOND, TIME_UNITS, TimeReader
from bnp.io.files import locate
from bnp.io.tables import fields
from bnp.model.amounts import as_amount
from bnp.model.names import as_name, as_tuple, describe, place, unknown
from bnp.model.position import DEGREES, METRES

ROLES = ("time", "date", "vehicle", "type", *DEGREES, *METRES)
"""What the columns of a CSV file may hold."""


class Sighting(NamedTuple):
    """A vehicle at a time, in microseconds. Without a `vehicle`, it only says that the trace has this time."""

    time: int
    line: int
    vehicle: str | None = None
    type: str = ""
    first: float = 0.0
    """The latitude, or x."""
    second: float = 0.0
    """The longitude, or y."""


@dataclass(frozen=True)
class Trace:
    """See docs/simulation.md for the keys. Times are in microseconds, and `axes` are those of the network."""

    file: Path
    axes: tuple[str, str]
    step: int | None = None
    linger: int = 0
    start: int = -LATEST
    end: int = LATEST
    sort: bool = False
    columns: Mapping[str, str] | Sequence[str] | None = None
    time_unit: str | None = None
    time_format: str | None = None


def as_trace(given: object, folder: Path, axes: tuple[str, str]) -> Trace:
    """Read the key `trace` of a scenario: the name of a file, or a table."""
    table = fields({"file": given} if isinstance(given, str) else given, ("file",), tuple(_CONVERTERS))
    with place("file"):
        file = locate(folder, table.pop("file"))
    values = {key: _CONVERTERS[key](value, key) for key, value in table.items()}
    trace = Trace(file, axes, **values)
    if trace.step == 0:
        raise InputError("step must be a microsecond or more")
    if trace.start > trace.end:
        raise InputError("start is after end")
    return trace


def _duration(value: object, key: str) -> int:
    return round(min(as_amount(value, key, unlimited=key == "linger") * SECOND, 2 * LATEST))


def _instant(value: object, key: str) -> int:
    with place(key):
        return TimeReader("s", None).read(value.isoformat() if isinstance(value, date | time) else str(value))


def _flag(value: object, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {describe(value)}")
    return value


def _columns(value: object, key: str) -> Mapping[str, str] | Sequence[str]:
    with place(key):
        if isinstance(value, Mapping):
            return {role: as_name(heading, role) for role, heading in fields(value, (), ROLES).items()}
        return [str(name) for name in as_tuple(value, "it")]


def _unit(value: object, key: str) -> str:
    if (unit := as_name(value, key).strip().lower()) not in TIME_UNITS:
        raise InputError(unknown(key, unit, TIME_UNITS))
    return unit


_CONVERTERS: dict[str, Any] = {
    "step": _duration,
    "linger": _duration,
    "start": _instant,
    "end": _instant,
    "sort": _flag,
    "columns": _columns,
    "time_unit": _unit,
    "time_format": as_name,
}
