"""CSV traces: a row for each time that a vehicle was seen. SUMO's own CSV output is one."""

from collections.abc import Iterator, Mapping, Sequence

from bnp.errors import InputError
from bnp.formats.axes import AXIS_WORDS, POSITION_COLUMNS, Axis, axes_among
from bnp.formats.traces.times import TIME_UNITS, TimeReader
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import counted, warn
from bnp.io.sheets import Sheet, find_columns, heading_parts
from bnp.model.names import as_name, quote
from bnp.model.position import METRES

_OWNERS = ("vehicle", "veh", "car", "taxi", "bus", "truck", "device", "person")
"""SUMO names its columns after the first thing that it writes, which may be a person."""
_WORDS = AXIS_WORDS | {
    "time": (
        *("time", "timestamp", "timesteptime", "datetime", "t", "ts", "seconds", "simtime", "simulationtime"),
        *("gpstime", "unixtime", "epoch", "utc", "timeutc", "timestamputc", "timestep", "step"),
    ),
    "date": ("date", "day"),
    "vehicle": (
        *(owner + end for end in ("id", "name", "") for owner in _OWNERS),
        *("id", "trackid", "objectid", "nodeid", "tripid", "name", "node"),
    ),
    "type": ("type", "vehicletype", "persontype", "vtype", "class", "vehicleclass", "kind"),
}
_UNIT_WORDS = {"sec": "s", "seconds": "s", "µs": "us", "μs": "us", "milliseconds": "ms", "minutes": "min", "hours": "h"}


def csv_sightings(lines: Iterator[str], trace: Trace) -> Iterator[Sighting]:
    sheet, columns = _opened(lines, trace)
    axes = [Axis(sheet, axis, columns[role]) for axis, role in zip(trace.axes, _roles(columns, trace), strict=True)]
    time, vehicle, kind, day = (columns.get(role, -1) for role in ("time", "vehicle", "type", "date"))
    unit = heading_parts(sheet.header[time])[1]
    unit = _UNIT_WORDS.get(unit, unit)
    times = TimeReader(trace.time_unit or (unit if unit in TIME_UNITS else None), trace.time_format, sheet.number)
    first, second = axes
    unplaced, first_unplaced = 0, 0
    for line, cells in sheet.rows(needed=1 + max(time, vehicle, first.column, second.column)):
        try:
            text = cells[time]
            when = times.read(f"{cells[day]} {text}" if day >= 0 and ":" in text[:3] else text)
            if cells[first.column] or cells[second.column]:
                name = as_name(cells[vehicle], "the vehicle")
                yield Sighting(
                    when, line, name, cells[kind] if kind >= 0 else "", first.read(cells), second.read(cells)
                )
                continue
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        yield Sighting(when, line)
        if cells[vehicle]:
            unplaced, first_unplaced = unplaced + 1, first_unplaced or line
    if unplaced:
        warn(f"{trace.file}: {counted(unplaced, 'row', 'has', 'have')} no position, first on line {first_unplaced}")


def _opened(lines: Iterator[str], trace: Trace) -> tuple[Sheet, dict[str, int]]:
    """Return the sheet, and the column of each role."""
    chosen = trace.columns if isinstance(trace.columns, Mapping) else {}
    words = _WORDS | {role: (heading_parts(heading)[0],) for role, heading in chosen.items()}

    def columns_of(header: Sequence[str]) -> dict[str, int]:
        columns = find_columns(header, words)
        if "time" not in columns and "date" in columns:
            columns["time"] = columns.pop("date")
        return columns

    def lacking(header: Sequence[str]) -> list[str]:
        columns = columns_of(header)
        missing = [f"the {role}" for role in ("time", "vehicle") if role not in columns and role not in chosen]
        missing += [f"the {role} ({quote(heading)})" for role, heading in chosen.items() if role not in columns]
        return missing + [POSITION_COLUMNS] * (axes_among(columns) is None)

    names = None if trace.columns is None or isinstance(trace.columns, Mapping) else trace.columns
    if names is not None and (missing := lacking(names)):
        raise InputError(f"the list of columns lacks {missing[0]}")
    sheet = Sheet(lines, lacking, names, hint='. Say which they are in the "columns" of the trace')
    columns = columns_of(sheet.header)
    sheet.refuse_twins(list(columns.values()))
    return sheet, columns


def _roles(columns: Mapping[str, int], trace: Trace) -> Sequence[str]:
    """Return the roles of the columns that hold the network's two axes."""
    if axes_among(columns, trace.axes) == trace.axes:
        return trace.axes
    if trace.axes == METRES:
        raise InputError("the trace is in degrees, but the network in metres. Use one unit for both")
    warn(
        f"{trace.file}: since the network is in degrees, x was read as the longitude and y as the latitude. "
        "To confirm it, name them so in the trace's columns"
    )
    return METRES[::-1]
