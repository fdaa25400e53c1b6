"""What a scenario says of its trace, and what a trace says of a vehicle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.axes import POSITION_ROLES, as_point_order
from bnp.formats.traces.times import A_TIME_OF_DAY, LATEST, SECOND, TIME_UNITS, Instant, TimeReader
from bnp.io.files import files_matching, locate
from bnp.io.sheets import Columns, as_columns
from bnp.io.tables import fields
from bnp.model.amounts import as_amount
from bnp.model.names import as_name, describe, place, unknown
from bnp.model.position import Position

ROLES = ("time", "date", "vehicle", "type", *POSITION_ROLES)
"""What the columns of a CSV file may hold."""


class Sighting(NamedTuple):
    """A vehicle at a time, in microseconds. Without a `vehicle`, it only says that the trace has this time."""

    time: int
    file: str
    """Which of the trace's files, or "" if it has only one."""
    line: int
    vehicle: str | None = None
    type: str = ""
    first: float = 0.0
    """The latitude, or x."""
    second: float = 0.0
    """The longitude, or y."""

    @property
    def where(self) -> str:
        return f"line {self.line}" + (f" of {self.file}" if self.file else "")


@dataclass(frozen=True)
class Trace:
    """See docs/simulation.md for the keys. Times are in microseconds."""

    file: Path
    """A file, a folder or a pattern."""
    parts: Mapping[str, Path]
    """The files of a folder or a pattern, by their names within it. Empty for a single file."""
    axes: tuple[str, str]
    """Those of the network."""
    node_positions: Sequence[Position] = ()
    step: int | None = None
    linger: int = 0
    start: Instant | None = None
    end: Instant | None = None
    sort: bool = False
    columns: Columns | None = None
    file_per_vehicle: bool | None = None
    point_order: tuple[str, ...] | None = None
    time_unit: str | None = None
    time_format: str | None = None


def as_trace(given: object, folder: Path, axes: tuple[str, str], node_positions: Sequence[Position] = ()) -> Trace:
    """Read the key `trace` of a scenario: the name of a file, or a table."""
    table = fields({"file": given} if isinstance(given, str) else given, ("file",), tuple(_CONVERTERS))
    with place("file"):
        file = locate(folder, table.pop("file"))
        parts = files_matching(file)
    values = {key: _CONVERTERS[key](value, key) for key, value in table.items()}
    trace = Trace(file, parts, axes, node_positions, **values)
    if trace.step == 0:
        raise InputError("step must be a microsecond or more")
    start, end = trace.start, trace.end
    if start and end and start.kind == end.kind != A_TIME_OF_DAY and start.time > end.time:
        raise InputError("start is after end")
    if trace.point_order and set(trace.point_order) != set(axes):
        raise InputError(f'point_order must list "{axes[0]}" and "{axes[1]}", which the network has')
    return trace


def _duration(value: object, key: str) -> int:
    return round(min(as_amount(value, key, unlimited=key == "linger") * SECOND, 2 * LATEST))


def _instant(value: object, key: str) -> Instant:
    with place(key):
        return TimeReader("s", None).instant(value.isoformat() if isinstance(value, date | time) else str(value))


def _flag(value: object, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {describe(value)}")
    return value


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
    "columns": lambda value, _: as_columns(value, ROLES),
    "file_per_vehicle": _flag,
    "point_order": as_point_order,
    "time_unit": _unit,
    "time_format": as_name,
}
