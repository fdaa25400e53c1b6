"""The two columns of a CSV file that hold a position."""

from collections.abc import Mapping, Sequence

from bnp.errors import InputError
from bnp.io.sheets import Sheet, heading_parts
from bnp.model.names import describe, quote
from bnp.model.position import DEGREES, METRES, as_coordinate

AXIS_WORDS = {
    "latitude": ("latitude", "lat", "vehiclelat", "gpslat", "gpslatitude"),
    "longitude": ("longitude", "lon", "lng", "long", "vehiclelon", "gpslon", "gpslongitude"),
    "x": ("x", "vehiclex", "personx", "posx", "xpos", "positionx", "xposition", "xcoord", "xcoordinate", "easting"),
    "y": ("y", "vehicley", "persony", "posy", "ypos", "positiony", "yposition", "ycoord", "ycoordinate", "northing"),
}
POSITION_COLUMNS = "the position (latitude and longitude, or x and y)"
_METRES_IN = {"": 1, "m": 1, "metres": 1, "meters": 1, "km": 1000, "ft": 0.3048, "feet": 0.3048}


def axes_among(columns: Mapping[str, int], preferred: Sequence[str] = DEGREES) -> Sequence[str] | None:
    """Return the two axes that both have a column."""
    return next((axes for axes in (preferred, DEGREES, METRES) if all(axis in columns for axis in axes)), None)


class Axis:
    """Reads one coordinate from the rows of a sheet. The heading may give another unit than metres."""

    def __init__(self, sheet: Sheet, name: str, column: int) -> None:
        self.name, self.column, self._sheet = name, column, sheet
        unit = heading_parts(sheet.header[column])[1] if name in METRES else ""
        if unit not in _METRES_IN:
            raise InputError(f"column {quote(sheet.header[column])}: the unit must be m, km or ft, not {quote(unit)}")
        self._scale = _METRES_IN[unit]

    def read(self, cells: Sequence[str]) -> float:
        text = cells[self.column]
        if (number := self._sheet.number(text.removesuffix("°"))) is None:
            raise InputError(f"{self.name} must be a number, not {describe(text) if text else 'blank'}")
        return as_coordinate(float(number) * self._scale, self.name)
