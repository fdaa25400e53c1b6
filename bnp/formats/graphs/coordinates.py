"""Latencies from the positions of a graph's nodes."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.formats.graphs.attributes import Catalogue, Table, as_number
from bnp.io.notices import warn
from bnp.io.tables import fields
from bnp.model.amounts import comma_hint
from bnp.model.names import as_name, describe, place, quote

_LATITUDES = ("latitude", "lat")
_LONGITUDES = ("longitude", "lon", "lng", "long")
_IN_DEGREES = re.compile(r"epsg:4326|wgs ?84|\+proj=longlat.*|\+init=epsg:4326", re.IGNORECASE)
_EARTH_RADIUS_KM = 6371
_KM_PER_MS = 200
_HINT = "If other attributes hold degrees, name them in coordinate_attributes"

Written = dict[str, tuple[Any, Any]]
"""By node name: latitude and longitude as the graph has them, or None."""


class Position(NamedTuple):
    """In radians."""

    latitude: float
    longitude: float


def latency(first: Position, second: Position) -> Fraction:
    """Return the milliseconds along the great circle (haversine formula), to the microsecond."""
    north, east = (math.sin((to - start) / 2) ** 2 for start, to in zip(first, second, strict=True))
    haversine = north + math.cos(first.latitude) * math.cos(second.latitude) * east
    kilometres = 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, haversine)))
    return Fraction(round(1000 * kilometres / _KM_PER_MS), 1000)


def positions(graph: Any, names: Mapping[Any, str], chosen: object) -> dict[str, Position]:
    """Return the position of each node that has one. `chosen` is the option coordinate_attributes."""
    nodes = {names[node]: attributes for node, attributes in graph.nodes(data=True)}
    if chosen is not None:
        with place("coordinate_attributes"):
            found = _positions(_from_chosen(nodes, chosen))
    else:
        found = _positions({name: _latitude_and_longitude(attributes) for name, attributes in nodes.items()})
        found = found or _guessed(nodes, str(graph.graph.get("crs")))
    if not found:
        hint = f". {_HINT}" if chosen is None else ""
        warn(f"no node has a latitude and a longitude, so no latency comes from coordinates{hint}")
    return found


def _latitude_and_longitude(attributes: Table) -> tuple[Any, Any]:
    given = {str(key).lower(): value for key, value in attributes.items()}
    latitude, longitude = (
        next((given[key] for key in keys if as_number(given.get(key)) is not None), None)
        for keys in (_LATITUDES, _LONGITUDES)
    )
    return latitude, longitude


def _from_chosen(nodes: Mapping[str, Table], chosen: object) -> Written:
    if isinstance(chosen, str):
        wanted = [as_name(chosen, "it")]
    else:
        table = fields(chosen, ("latitude", "longitude"), ())
        wanted = [as_name(table[key], key) for key in ("latitude", "longitude")]
    catalogue = Catalogue("node", list(nodes.values()))
    for attribute in wanted:
        if attribute not in catalogue.names:
            raise InputError(catalogue.unknown(attribute, amount=False))
    if len(wanted) == 1:
        return _from_pairs(nodes, wanted[0])
    return {name: (attributes.get(wanted[0]), attributes.get(wanted[1])) for name, attributes in nodes.items()}


def _from_pairs(nodes: Mapping[str, Table], attribute: str) -> Written:
    """Read [longitude, latitude], the order of GeoJSON. It may be text, or a table of x and y."""
    written = {}
    for name, attributes in nodes.items():
        pair = given = attributes.get(attribute)
        if as_number(given) is None:
            continue
        if isinstance(given, str):
            pair = re.split(r"\s*,\s*|\s+", given.strip(" []()"))
        elif isinstance(given, Mapping) and "x" in given and "y" in given:
            pair = [given["x"], given["y"]]
        if not isinstance(pair, list | tuple | np.ndarray) or np.shape(np.array(pair, dtype=object)) not in (
            (2,),
            (3,),
        ):
            raise InputError(
                f"node {quote(name)}: attribute {quote(attribute)} must be [longitude, latitude], not {describe(given)}"
            )
        written[name] = pair[1], pair[0]
    return written


def _guessed(nodes: Mapping[str, Table], crs: str) -> dict[str, Position]:
    """Try x and y as OSMnx writes them, then pos as TopoHub does. Either may be a mere drawing, so none is an error."""
    try:
        y_and_x = {name: (attributes.get("y"), attributes.get("x")) for name, attributes in nodes.items()}
        if _IN_DEGREES.fullmatch(crs) and (found := _positions(y_and_x)):
            return found
        found = _positions(_from_pairs(nodes, "pos"))
    except InputError:
        return {}
    if all(abs(angle) <= math.radians(1) for position in found.values() for angle in position):
        return {}  # networkx's layouts fill the square from -1 to 1.
    warn('the attribute "pos" was read as [longitude, latitude]. To confirm it, set coordinate_attributes = "pos"')
    return found


def _positions(written: Written) -> dict[str, Position]:
    found = {}
    for name, pair in written.items():
        latitude, longitude = map(as_number, pair)
        if latitude is not None and longitude is not None:
            with place(f"node {quote(name)}"):
                found[name] = Position(_radians(latitude, "latitude", 90), _radians(longitude, "longitude", 360))
    return found


def _radians(value: Any, what: str, most: int) -> float:
    try:
        degrees = float(value)
    except (TypeError, ValueError, OverflowError):
        degrees = math.nan
    if not abs(degrees) <= most:
        hint = comma_hint(value) if isinstance(value, str) else ""
        raise InputError(f"{what} must be in degrees from -{most} to {most}, not {describe(value)}{hint}")
    return math.radians(degrees)
