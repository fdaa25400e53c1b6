"""The position in each row of a CSV trace, in the network's axes."""

import math
from collections.abc import Mapping, Sequence

from bnp.errors import InputError
from bnp.formats.axes import POINT, Axis, axes_among, fits_degrees, is_blank, point_numbers
from bnp.formats.traces.trace import Trace
from bnp.io.notices import WarnOnce
from bnp.io.sheets import Sheet
from bnp.model.position import DEGREES, METRES, as_coordinate, distance

_NOT_AVAILABLE = (91, 181)
"""The latitude and the longitude that a ship's AIS sends without a fix."""
_NEAR_THE_ORIGIN = 200_000
"""In metres. No land is this near to latitude 0 and longitude 0, so a network there is made up, and 0, 0 is a place."""


class PositionReader:
    """Reads the positions of all files of one trace. Call `start_file` before the rows of each."""

    def __init__(self, trace: Trace, warn_once: WarnOnce) -> None:
        self._trace, self._warn_once = trace, warn_once
        self._point_order = trace.point_order or (METRES if trace.axes == METRES else None)
        self._no_fix: list[tuple[float, float]] = []
        if trace.axes == DEGREES:
            self._no_fix.append(_NOT_AVAILABLE)
            if self._from_network(0, 0) > _NEAR_THE_ORIGIN:
                self._no_fix.append((0, 0))
        self.axes: list[Axis] = []
        """Empty where one column holds both coordinates."""
        self.columns: list[int] = []

    def start_file(self, sheet: Sheet, columns: Mapping[str, int]) -> None:
        if POINT in columns:
            self.axes, self.columns = [], [columns[POINT]]
        else:
            self.columns = [columns[role] for role in self._roles(columns)]
            self.axes = [Axis(sheet, *each) for each in zip(self._trace.axes, self.columns, strict=True)]

    def read(self, cells: Sequence[str]) -> tuple[float, float] | None:
        """Return None for blank cells, and for what a receiver writes while it has no fix."""
        if is_blank(cells[self.columns[0]]) and is_blank(cells[self.columns[-1]]):
            return None
        if self.axes:
            numbers = self.axes[0].number(cells), self.axes[1].number(cells)
        else:
            numbers = self._in_order(point_numbers(cells[self.columns[0]]))
        if numbers in self._no_fix:
            return None
        return as_coordinate(numbers[0], self._trace.axes[0]), as_coordinate(numbers[1], self._trace.axes[1])

    def _roles(self, columns: Mapping[str, int]) -> Sequence[str]:
        """Return the roles of the columns that hold the network's two axes."""
        axes = self._trace.axes
        if axes_among(columns, axes) == axes:
            return axes
        if axes == METRES:
            raise InputError("the trace is in degrees, but the network in metres. Use one unit for both")
        self._warn_once(
            "axes",
            f"{self._trace.file}: since the network is in degrees, x was read as the longitude and y as the latitude. "
            "To confirm it, name them so in the trace's columns",
        )
        return METRES[::-1]

    def _in_order(self, point: tuple[float, float]) -> tuple[float, float]:
        """WKT puts the longitude first, but some traces do not. The first point goes where the network is nearer."""
        if self._point_order is None and point not in self._no_fix:
            swapped = self._from_network(*point) < self._from_network(*point[::-1])
            first, second = self._point_order = DEGREES if swapped else DEGREES[::-1]
            self._warn_once(
                "point order",
                f"{self._trace.file}: the points were read as POINT({first} {second})"
                + ", which puts the first one nearer to the network" * swapped
                + f'. To confirm it, give the trace point_order = ["{first}", "{second}"]',
            )
        return point if self._point_order == self._trace.axes else point[::-1]

    def _from_network(self, latitude: float, longitude: float) -> float:
        if not fits_degrees(longitude, latitude):
            return math.inf
        position = {"latitude": latitude, "longitude": longitude}
        return min((distance(position, node) for node in self._trace.node_positions), default=math.inf)
