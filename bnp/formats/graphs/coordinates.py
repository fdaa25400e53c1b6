"""The positions of a graph's nodes, and latencies from them.

The first source that any node has is used: `coordinate_attributes`, a latitude and a longitude, a table called
`position`, x and y where the graph's `crs` is epsg:4326 or a UTM zone, and `pos`. `coordinate_attributes` may also
name one attribute that holds [longitude, latitude]. Distances between degrees follow the great circle.
"""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.formats.graphs.attributes import Catalogue, Table, as_number
from bnp.io.notices import counted, warn
from bnp.io.tables import as_table, fields
from bnp.model.names import as_name, describe, place, quote
from bnp.model.position import DEGREES, METRES, Position, as_position, distance

_LATITUDES = ("latitude", "lat")
_LONGITUDES = ("longitude", "lon", "lng", "long")
_IN_DEGREES = re.compile(r"epsg:4326|wgs ?84|\+proj=longlat.*|\+init=epsg:4326", re.IGNORECASE)
_IN_METRES = re.compile(r"(?:\+init=)?epsg:(?:32[67]|258)[0-9]{2}|\+proj=utm.*", re.IGNORECASE)
"""The UTM zones, to which OSMnx projects."""
_METRES_PER_MS = 200_000

Written = dict[str, dict[str, Any]]
"""By node name: the two coordinates as the graph has them, or None."""


def latency(first: Position, second: Position) -> Fraction:
    """Return the milliseconds that light takes in a fibre, to four significant digits and at least to the microsecond.

    More digits would say nothing, since the earth is no sphere. The last of at most eight decimals stands for 2 mm.
    """
    exact = distance(first, second) / _METRES_PER_MS
    decimals = min(max(3 - math.floor(math.log10(exact)), 3), 8) if exact else 0
    return Fraction(round(exact * 10**decimals), 10**decimals)


def positions(nodes: Mapping[str, Table], crs: str, chosen: object, *, measured: bool) -> dict[str, Position]:
    """Return the position of each node that has one. `chosen` is the option coordinate_attributes.

    Unless latencies are `measured` from them, positions change no answer, and attributes that nobody chose cannot fail.
    """
    if chosen is not None:
        with place("coordinate_attributes"):
            return _positions(_from_chosen(nodes, chosen), strict=True)
    written = {name: _latitude_and_longitude(attributes) for name, attributes in nodes.items()}
    return _positions(written, strict=measured) or _own(nodes) or _guessed(nodes, crs, measured=measured)


def _latitude_and_longitude(attributes: Table) -> dict[str, Any]:
    given = {str(key).lower(): value for key, value in attributes.items()}
    return {
        axis: next((given[key] for key in keys if as_number(given.get(key)) is not None), None)
        for axis, keys in zip(DEGREES, (_LATITUDES, _LONGITUDES), strict=True)
    }


def _own(nodes: Mapping[str, Table]) -> dict[str, Position]:
    """Read a `position` that is written like a node's. With x and y it is taken for a drawing, as Cytoscape's is."""
    tables = {name: each["position"] for name, each in nodes.items() if isinstance(each.get("position"), Mapping)}
    return _positions({name: _latitude_and_longitude(table) for name, table in tables.items()}, strict=False)


def _from_chosen(nodes: Mapping[str, Table], chosen: object) -> Written:
    axes = METRES if isinstance(chosen, Mapping) and "x" in as_table(chosen) else DEGREES
    if isinstance(chosen, str):
        wanted = [as_name(chosen, "it")]
    else:
        table = fields(chosen, axes, ())
        wanted = [as_name(table[axis], axis) for axis in axes]
    catalogue = Catalogue("node", list(nodes.values()))
    for attribute in wanted:
        if attribute not in catalogue.names:
            raise InputError(catalogue.unknown(attribute, amount=False))
    if len(wanted) == 1:
        return _from_pairs(nodes, wanted[0])
    return _from_two(nodes, dict(zip(axes, wanted, strict=True)))


def _from_two(nodes: Mapping[str, Table], attributes: Mapping[str, str]) -> Written:
    return {name: {axis: each.get(attribute) for axis, attribute in attributes.items()} for name, each in nodes.items()}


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
        written[name] = {"latitude": pair[1], "longitude": pair[0]}
    return written


def _guessed(nodes: Mapping[str, Table], crs: str, *, measured: bool) -> dict[str, Position]:
    """Try x and y as OSMnx writes them, then pos as TopoHub does. Either may be a mere drawing, so none is an error."""
    try:
        for system, attributes in (
            (_IN_DEGREES, {"latitude": "y", "longitude": "x"}),
            (_IN_METRES, {"x": "x", "y": "y"}),
        ):
            if system.fullmatch(crs) and (found := _positions(_from_two(nodes, attributes), strict=True)):
                return found
        found = _positions(_from_pairs(nodes, "pos"), strict=True)
    except InputError:
        return {}
    if all(abs(angle) <= 1 for position in found.values() for angle in position.values()):
        return {}  # networkx's layouts fill the square from -1 to 1.
    if measured:
        warn('the attribute "pos" was read as [longitude, latitude]. To confirm it, set coordinate_attributes = "pos"')
    return found


def _positions(written: Written, *, strict: bool) -> dict[str, Position]:
    found: dict[str, Position] = {}
    faults = []
    for name, given in written.items():
        numbers = {axis: as_number(value) for axis, value in given.items()}
        if all(number is not None for number in numbers.values()):
            try:
                found[name] = as_position(numbers)
            except InputError as error:
                faults.append(f"node {quote(name)}: {error}")
    if faults and strict:
        raise InputError(faults[0])
    if faults and found:
        warn(f"{counted(len(faults), 'node', 'is', 'are')} left without a position, such as {faults[0]}")
    return found
