"""Where a node stands. A position changes no cost or rule: it is for maps, and for the reach of a radio."""

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from bnp.errors import InputError
from bnp.model.amounts import comma_hint
from bnp.model.names import describe, quoted_list
from bnp.model.tables import WatchedTable

Position = Mapping[str, float]
"""Either `latitude` and `longitude` in degrees, or `x` (east) and `y` (north) in metres."""

DEGREES = ("latitude", "longitude")
METRES = ("x", "y")
EARTH_RADIUS = 6_371_000
"""In metres: the mean radius, which is within 0.6% everywhere."""
_LARGEST = {"latitude": 90, "longitude": 360, "x": 10**12, "y": 10**12}


def as_position(value: object) -> dict[str, float]:
    """Return a private copy of a position. Its keys may be in any letter case."""
    wanted = "position must be a table of latitude and longitude in degrees, or of x and y in metres"
    if not isinstance(value, Mapping):
        raise InputError(f"{wanted}, not {describe(value)}")
    table = {str(key).strip().lower(): number for key, number in value.items()}
    first, second = METRES if "x" in table else DEGREES
    if len(value) != 2 or first not in table or second not in table:
        raise InputError(f"{wanted}, but it has {quoted_list(map(str, value)) or 'no keys'}")
    return WatchedTable({first: as_coordinate(table[first], first), second: as_coordinate(table[second], second)})


def as_coordinate(value: object, axis: str) -> float:
    """Return a latitude, a longitude, an x or a y."""
    most = _LARGEST[axis]
    if type(value) is float and abs(value) <= most:
        return value
    number = math.nan
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            number = float(value)
        except (OverflowError, ValueError):
            number = math.nan
    if not abs(number) <= most:
        unit = "degrees" if axis in DEGREES else "metres"
        hint = comma_hint(value) if isinstance(value, str) else ""
        raise InputError(f"{axis} must be in {unit} from -{most:,} to {most:,}, not {describe(value)}{hint}")
    return number


def unit_of(position: Position) -> str:
    return "metres" if "x" in position else "degrees"


def distance(first: Position, second: Position) -> float:
    """Return the metres between two positions of one unit: straight, or along the great circle (haversine formula)."""
    if "x" in first:
        return math.hypot(first["x"] - second["x"], first["y"] - second["y"])
    north, east = (math.sin(math.radians(second[axis] - first[axis]) / 2) ** 2 for axis in DEGREES)
    haversine = north + math.cos(math.radians(first["latitude"])) * math.cos(math.radians(second["latitude"])) * east
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(1.0, haversine)))


class Landmarks:
    """Positions of one unit, indexed for finding the nearest."""

    def __init__(self, positions: Sequence[Position]) -> None:
        from scipy.spatial import KDTree  # spares `import bnp` a fifth of a second

        self._tree = KDTree(_in_space(positions))

    def nearest(self, positions: Sequence[Position], count: int) -> list[list[int]]:
        """Return, for each position, the indices of the `count` nearest landmarks, or of all, the nearest first."""
        if not positions:
            return []
        return self._tree.query(_in_space(positions), k=range(1, min(count, self._tree.n) + 1))[1].tolist()


def _in_space(positions: Sequence[Position]) -> np.ndarray:
    """Degrees become points on a sphere, where the shorter chord belongs to the shorter arc."""
    if "x" in positions[0]:
        return np.array([(each["x"], each["y"]) for each in positions])
    north, east = np.radians([(each["latitude"], each["longitude"]) for each in positions]).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
