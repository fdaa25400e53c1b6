"""Which column of a CSV trace holds what."""

import re
from collections.abc import Iterator, Mapping, Sequence

from bnp.errors import InputError
from bnp.formats.axes import (
    AXIS_WORDS,
    POINT,
    POINT_WORDS,
    POSITION_COLUMNS,
    POSITION_ROLES,
    axes_among,
    is_point,
    prefixed_degrees,
)
from bnp.formats.traces.trace import Trace
from bnp.io.sheets import Sheet, find_columns, heading_parts, is_number
from bnp.model.names import quote

_SUMO_OWNERS = ("vehicle", "person", "container")
"""SUMO names its columns after the first thing that it writes, which need not be a vehicle."""
_OWNERS = ("vehicle", "veh", "car", "taxi", "bus", "truck", "device", "person", "container")
_CLEAR_WORDS = {
    "time": ("time", "timestamp", "timesteptime", "datetime"),
    "vehicle": tuple(owner + end for end in ("id", "name", "") for owner in _OWNERS),
}
"""Headings that leave no doubt, whatever other columns there are."""
_WORDS = (AXIS_WORDS | POINT_WORDS) | {
    "time": (
        *_CLEAR_WORDS["time"],
        *("t", "ts", "seconds", "simtime", "simulationtime", "gpstime", "unixtime", "epoch", "utc"),
        *("timeutc", "timestamputc", "timestep", "step"),
    ),
    "date": ("date", "day"),
    "vehicle": (
        *_CLEAR_WORDS["vehicle"],
        *("trajectoryid", "id", "trackid", "objectid", "nodeid", "tripid", "name", "node"),
    ),
    "type": ("type", *(f"{owner}type" for owner in _SUMO_OWNERS), "vtype", "class", "vehicleclass", "kind"),
    "tag": tuple(f"{owner}tag" for owner in _SUMO_OWNERS),
}
_RIVAL_HEADINGS = {
    "time": re.compile(r"time", re.IGNORECASE),
    "vehicle": re.compile(r"(?i:(?:^|[\W_])id$|^name$|plate)|[a-z]I[Dd]$"),
}
_DATE_AND_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}.*")


def open_sheet(lines: Iterator[str], trace: Trace) -> tuple[Sheet, dict[str, int]]:
    """Return the sheet, and the column of each role. Without one for the vehicle, the file's name is the vehicle."""
    names = None if isinstance(trace.columns, Mapping) else trace.columns
    chosen = trace.columns if isinstance(trace.columns, Mapping) else {}
    needs_vehicle = not (trace.parts or names) if trace.file_per_vehicle is None else not trace.file_per_vehicle

    def lacking(header: Sequence[str]) -> list[str]:
        columns = _columns(header, chosen, trace)
        needed = ("time", "vehicle") if needs_vehicle else ("time",)
        missing = [f"the {role}" for role in needed if role not in columns and role not in chosen]
        missing += [f"the {role} ({quote(heading)})" for role, heading in chosen.items() if role not in columns]
        return missing + [POSITION_COLUMNS] * (POINT not in columns and axes_among(columns) is None)

    if names is not None and (missing := lacking(names)):
        raise InputError(f"the list of columns lacks {missing[0]}")
    sheet = Sheet(lines, lacking, names, advise=_advice, recognise=None if chosen else _roles_by_content)
    columns = _columns(sheet.header, chosen, trace)
    sheet.refuse_twins(list(columns.values()))
    return sheet, columns


def is_named(role: str, trace: Trace) -> bool:
    """Whether the scenario says which column this is. A list says it of all."""
    return trace.columns is not None and (role in trace.columns or not isinstance(trace.columns, Mapping))


def is_clear(role: str, heading: str) -> bool:
    return heading_parts(heading)[0] in _CLEAR_WORDS[role]


def rivals(role: str, header: Sequence[str], columns: Mapping[str, int]) -> list[str]:
    """Return the unused headings that might be the time's, or the vehicle's, just as well."""
    unused = (heading for column, heading in enumerate(header) if column not in columns.values())
    return [each for each in unused if heading_parts(each)[0] in _WORDS[role] or _RIVAL_HEADINGS[role].search(each)]


def _columns(header: Sequence[str], chosen: Mapping[str, str], trace: Trace) -> dict[str, int]:
    columns = find_columns(header, _WORDS, chosen)
    if "time" not in columns and "time" not in chosen and "date" in columns:
        columns["time"] = columns.pop("date")
    if trace.file_per_vehicle and "vehicle" not in chosen:
        columns.pop("vehicle", None)
    if POINT in chosen:
        return {role: column for role, column in columns.items() if role == POINT or role not in POSITION_ROLES}
    if axes_among(columns) is None:
        columns = prefixed_degrees(header) | columns
    if axes_among(columns) is not None:
        columns.pop(POINT, None)
    return columns


def _roles_by_content(cells: Sequence[str]) -> list[str] | None:
    """Three cells without a header can be told apart if one is a date with a time, and one a point."""
    roles = [POINT if is_point(cell) else "time" if _DATE_AND_TIME.fullmatch(cell) else "vehicle" for cell in cells]
    return roles if sorted(roles) == [POINT, "time", "vehicle"] else None


def _advice(cells: Sequence[str], missing: Sequence[str]) -> str:
    if any(heading_parts(cell)[0] == "polyline" for cell in cells):
        return "A whole trip in one POLYLINE cell is not read. Write a row for each point, with its time"
    if any(map(is_number, cells)):
        position = f'"{POINT}"' if any(map(is_point, cells)) else '"latitude", "longitude"'
        return (
            f'If the file has no header, list what each column holds, as in columns = ["vehicle", "time", {position}]'
        )
    advice = 'Say which they are in the "columns" of the trace'
    return advice + ", or give it file_per_vehicle = true if this is one vehicle" * (list(missing) == ["the vehicle"])
