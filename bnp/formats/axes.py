"""The columns of a CSV file that hold a position: two with a number each, or one with `POINT(… …)`."""

import re
from collections.abc import Container, Sequence

from bnp.errors import InputError
from bnp.io.sheets import Sheet, heading_parts
from bnp.io.tables import NULL_WORDS
from bnp.model.names import as_tuple, describe, quote
from bnp.model.position import DEGREES, METRES

POINT = "position"
"""The role of a column that holds both coordinates."""
POSITION_ROLES = (*DEGREES, *METRES, POINT)
POSITION_COLUMNS = "the position (latitude and longitude, or x and y)"

_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
_METRE_FORMS = ("{}", "vehicle{}", "person{}", "container{}", "pos{}", "{}pos", "position{}", "{}position", "{}coord")
AXIS_WORDS = {
    "latitude": (*_LATITUDES, "vehiclelat", "gpslat", "gpslatitude"),
    "longitude": (*_LONGITUDES, "vehiclelon", "gpslon", "gpslongitude"),
    "x": (*(form.format("x") for form in _METRE_FORMS), "xcoordinate", "easting"),
    "y": (*(form.format("y") for form in _METRE_FORMS), "ycoordinate", "northing"),
}
POINT_WORDS = {POINT: ("position", "geometry", "geom", "thegeom", "wkt", "point", "location", "coordinates")}

_METRES_IN = {"": 1, "m": 1, "metres": 1, "meters": 1, "km": 1000, "ft": 0.3048, "feet": 0.3048}
_NUMBER = r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?)"
_POINT = re.compile(
    rf"(?:srid=[0-9]+;)?point *(?:zm?|m)? *\( *{_NUMBER}(?: +| *, *){_NUMBER}(?: +{_NUMBER}){{0,2}} *\)", re.IGNORECASE
)
_LINE_OR_AREA = re.compile(r"\[\[|(?:srid=[0-9]+;)?(?:multi)?(?:linestring|polygon)|multipoint", re.IGNORECASE)
_BLANKS = frozenset(("", "point empty", *NULL_WORDS))
_ORDERS = (DEGREES, DEGREES[::-1], METRES, METRES[::-1])


def axes_among(columns: Container[str], preferred: Sequence[str] = DEGREES) -> Sequence[str] | None:
    """Return the two axes that both have a column."""
    return next((axes for axes in (preferred, DEGREES, METRES) if all(axis in columns for axis in axes)), None)


def prefixed_degrees(header: Sequence[str]) -> dict[str, int]:
    """Return the columns of a pair such as stop_lat and stop_lon, if the header has exactly one such pair."""
    column_of = {heading_parts(heading)[0]: column for column, heading in enumerate(header)}
    pairs = {
        (column, column_of[partner])
        for word, column in column_of.items()
        for latitude in _LATITUDES
        if word.endswith(latitude)
        for longitude in _LONGITUDES
        if (partner := word.removesuffix(latitude) + longitude) in column_of
    }
    return dict(zip(DEGREES, pairs.pop(), strict=True)) if len(pairs) == 1 else {}


def as_point_order(value: object, key: str) -> tuple[str, ...]:
    """Read the key that says what the first and the second number of a point are."""
    order = tuple(str(axis).strip().lower() for axis in as_tuple(value, key))
    if order not in _ORDERS:
        raise InputError(f'{key} must list "latitude" and "longitude", or "x" and "y", in the order of the file')
    return order


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def is_point(text: str) -> bool:
    return _POINT.fullmatch(text) is not None


def point_numbers(text: str) -> tuple[float, float]:
    """Return the first two numbers of a point in well-known text (WKT). A third is the height."""
    if found := _POINT.fullmatch(text):
        return float(found[1]), float(found[2])
    if _LINE_OR_AREA.match(text):
        raise InputError("the position is a line or an area, which is not read. Write a row for each point")
    raise InputError(
        f"the position must be written as POINT(12.5 41.9), not as {describe(text)}. "
        "Or give each coordinate a column of its own"
    )


def fits_degrees(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 180 and abs(latitude) <= 90


def look_like_degrees(points: Sequence[tuple[float, ...]]) -> bool:
    """Whether x and y are too close together to be metres.

    That is when all lie within 1 m, or within 20 m and with digits for less than a millimetre.
    """
    if not points or not all(fits_degrees(x, y) or fits_degrees(y, x) for x, y in points):
        return False
    extent = max(max(values) - min(values) for values in zip(*points, strict=True))
    return 0 < extent < 1 or (extent < 20 and any(round(value, 3) != value for point in points for value in point))


class Axis:
    """Reads one coordinate from the rows of a sheet. The heading may give another unit than metres."""

    def __init__(self, sheet: Sheet, name: str, column: int) -> None:
        self.name, self.column, self._sheet = name, column, sheet
        self.unit = heading_parts(sheet.header[column])[1] if name in METRES else ""
        if self.unit not in _METRES_IN:
            heading = quote(sheet.header[column])
            raise InputError(f"column {heading}: the unit must be m, km or ft, not {quote(self.unit)}")
        self._scale = _METRES_IN[self.unit]

    def number(self, cells: Sequence[str]) -> float:
        """Return the coordinate, whose range is not checked yet."""
        text = cells[self.column]
        if (number := self._sheet.number(text.removesuffix("°"))) is None:
            raise InputError(f"{self.name} must be a number, not {describe(text) if text else 'blank'}")
        return float(number) * self._scale
