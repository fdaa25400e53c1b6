"""CSV traces: a row for each time that a vehicle was seen. SUMO's own CSV output is one."""

import json
from collections.abc import Iterator, Mapping

from bnp.errors import InputError
from bnp.formats.traces.checks import Guesses
from bnp.formats.traces.columns import is_clear, is_named, open_sheet, rivals
from bnp.formats.traces.positions import PositionReader
from bnp.formats.traces.times import A_NUMBER, TimeReader, is_unix_time
from bnp.formats.traces.trace import Sighting, Trace
from bnp.io.notices import WarnOnce, counted
from bnp.io.sheets import Sheet, heading_parts
from bnp.model.names import as_name, quote, quoted_list
from bnp.model.position import METRES

_UNIT_WORDS = {"sec": "s", "seconds": "s", "µs": "us", "μs": "us", "milliseconds": "ms", "minutes": "min", "hours": "h"}


class CsvReader:
    """Reads the CSV files of one trace, and notes in `guesses` what it assumes."""

    def __init__(self, trace: Trace, times: TimeReader, guesses: Guesses, warn_once: WarnOnce) -> None:
        self._trace, self._times, self._guesses, self._warn_once = trace, times, guesses, warn_once
        self._positions = PositionReader(trace, warn_once)
        self._unplaced, self._first_unplaced = 0, ""

    def sightings(self, lines: Iterator[str], file: str, file_vehicle: str) -> Iterator[Sighting]:
        """`file_vehicle` is the vehicle of a file that has no column for it."""
        sheet, columns = open_sheet(lines, self._trace)
        self._start_file(sheet, columns)
        time, vehicle, kind, day, tag = (columns.get(role, -1) for role in ("time", "vehicle", "type", "date", "tag"))
        needed = [time, *self._positions.columns, *[vehicle] * (vehicle >= 0)]
        first_row = None
        for line, cells in sheet.rows(needed=1 + max(needed), key_columns=needed):
            try:
                text = cells[time]
                when = self._times.read(f"{cells[day]} {text}" if day >= 0 and ":" in text[:3] else text)
                if first_row is None:
                    first_row = cells
                    self._check_time(sheet, columns, text, when)
                    self._say_what_was_chosen("time", sheet, columns)
                    self._say_what_was_chosen("vehicle", sheet, columns)
                elif day >= 0 and cells[day] != first_row[day]:
                    self._check_date_is_used(sheet, columns, when)
                name = cells[vehicle] if vehicle >= 0 else file_vehicle
                sighting = Sighting(when, file, line)
                if tag >= 0 and cells[tag] in ("person", "container"):
                    self._warn(cells[tag], f"{sighting.where}: each {cells[tag]} is left out, since it is no vehicle")
                elif position := self._positions.read(cells):
                    name = as_name(name, "the vehicle")
                    sighting = Sighting(when, file, line, name, cells[kind] if kind >= 0 else "", *position)
                elif name:
                    self._unplaced, self._first_unplaced = self._unplaced + 1, self._first_unplaced or sighting.where
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
            yield sighting

    def warn_of_unplaced_rows(self, *, all_read: bool) -> None:
        if self._unplaced:
            rows = ("" if all_read else "at least ") + counted(self._unplaced, "row", "has", "have")
            self._warn("unplaced", f"{rows} no position, first on {self._first_unplaced}. Such rows are left out")

    def _start_file(self, sheet: Sheet, columns: Mapping[str, int]) -> None:
        trace, positions = self._trace, self._positions
        positions.start_file(sheet, columns)
        unit = heading_parts(sheet.header[columns["time"]])[1]
        self._times.start_file(_UNIT_WORDS.get(unit, unit), sheet.number)
        if sheet.is_recognised:
            self._warn("header", f"there is no header, so it was read with columns = {json.dumps(sheet.header)}")
        if "vehicle" not in columns:
            self._guesses.vehicle = None if trace.file_per_vehicle else "the name of each file"
        elif not is_named("vehicle", trace):
            self._guesses.vehicle = f"the column {quote(sheet.header[columns['vehicle']])}"
        says_metres = is_named("x", trace) or trace.point_order or any(axis.unit for axis in positions.axes)
        self._guesses.metres = trace.axes == METRES and not says_metres

    def _say_what_was_chosen(self, role: str, sheet: Sheet, columns: Mapping[str, int]) -> None:
        if role not in columns or is_named(role, self._trace) or is_clear(role, heading := sheet.header[columns[role]]):
            return
        others = [quoted_list(found)] if (found := rivals(role, sheet.header, columns)) else []
        if role == "vehicle" and self._trace.parts and self._trace.file_per_vehicle is None:
            others.append("the name of each file (file_per_vehicle = true)")
        if others:
            self._warn(
                role,
                f"the {role} was read from the column {quote(heading)}, and not from {' or '.join(others)}. "
                f"To confirm it, give the trace columns = {{ {role} = {quote(heading)} }}",
            )

    def _check_time(self, sheet: Sheet, columns: Mapping[str, int], text: str, time: int) -> None:
        """A small number under "date" or "day" is a day of the month, or 20261224, but not seconds."""
        heading = sheet.header[columns["time"]]
        is_settled = self._trace.time_unit or "time" in (self._trace.columns or ())
        if heading.casefold() not in ("date", "day") or is_settled:
            return
        if self._times.kind == A_NUMBER and not is_unix_time(time):
            example = next(iter(rivals("time", sheet.header, columns)), heading)
            raise InputError(
                f"the column {quote(heading)} holds {quote(text)}, which is no date. Say which column is the time, "
                f"as in columns = {{ time = {quote(example)} }}, or give a time_unit or a time_format"
            )

    def _check_date_is_used(self, sheet: Sheet, columns: Mapping[str, int], time: int) -> None:
        if self._times.kind == A_NUMBER and not is_unix_time(time) and not is_named("time", self._trace):
            day, heading = (quote(sheet.header[columns[role]]) for role in ("date", "time"))
            self._warn(
                "date",
                f"the column {day} changes but is not read, since {heading} holds numbers and no times of day. "
                f"To confirm it, give the trace columns = {{ time = {heading} }}",
            )

    def _warn(self, topic: str, message: str) -> None:
        self._warn_once(topic, f"{self._trace.file}: {message}")
