"""Sites from GeoJSON (RFC 7946): each feature that is a point, with its properties as columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.settings import TABLES
from bnp.formats.graphs.site_files import SiteFile, SiteRow
from bnp.io.notices import counted, some, warn
from bnp.io.sheets import is_number
from bnp.io.syntax import parse_json
from bnp.model.limits import MAX_NODES, refuse_above
from bnp.model.names import as_tuple, describe, place, quote
from bnp.model.position import DEGREES, METRES

_IN_DEGREES = re.compile(r"(?:CRS84|\b4326|\b4258|\b4269)$")
_IN_METRES = re.compile(r"\b(?:32[67]|258)[0-9]{2}$")
"""The UTM zones."""


def geojson_sites(text: str, file: SiteFile) -> list[SiteRow]:
    document = parse_json(text)
    if not isinstance(document, dict) or document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError('this JSON is not GeoJSON, whose "type" is "FeatureCollection". Save it as GeoJSON or CSV')
    if file.listed or file.chosen.keys() - {"name"}:
        raise InputError("GeoJSON has its positions in its geometries, so only the name can be chosen")
    features = [document] if document["type"] == "Feature" else as_tuple(document.get("features"), "features")
    refuse_above(len(features), MAX_NODES, "nodes")
    order = file.point_order or _order(document.get("crs"))
    rows, not_points = [], []
    for number, feature in enumerate(features, 1):
        with place(where := f"feature {number}"):
            feature = _table(feature, "it")
            geometry = _table(feature.get("geometry"), "the geometry")
            pair = geometry.get("coordinates")
            if geometry.get("type") == "MultiPoint" and isinstance(pair, list) and len(pair) == 1:
                pair = pair[0]
            elif geometry and geometry.get("type") != "Point":
                not_points.append(f"{where} ({describe(geometry.get('type')).removeprefix('the text ')})")
                continue
            own_id = {"id": feature["id"]} if "id" in feature else {}
            cells = dict(_cells(own_id | _table(feature.get("properties"), "the properties")))
            numbers = {heading: cell for heading, cell in cells.items() if is_number(cell)}
            rows.append(SiteRow(where, cells, numbers, _coordinates(pair, order) if pair else None))
    if not_points:
        features_are = counted(len(not_points), "feature", "is", "are")
        warn(f"{file.path}: {features_are} no point, and left out: {some(not_points)}")
    blanks = {heading: "" for row in rows for heading in row.cells}
    return [row._replace(cells=blanks | row.cells) for row in rows]


def _table(value: object, what: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise InputError(f"{what} must be a table, not {describe(value)}")
    return value or {}


def _order(crs: object) -> Sequence[str]:
    """Files from before RFC 7946 may name another reference system, as QGIS still does."""
    name = str(_table(_table(crs, "crs").get("properties"), "crs").get("name", "CRS84"))
    if _IN_DEGREES.search(name):
        return DEGREES[::-1]
    if _IN_METRES.search(name):
        return METRES
    raise InputError(
        f"the reference system {quote(name)} is not known. Save the file in WGS 84 (EPSG:4326), "
        'or if its unit is the metre, give the sites point_order = ["x", "y"]'
    )


def _coordinates(pair: object, order: Sequence[str]) -> dict[str, float]:
    if not isinstance(pair, list) or len(pair) < 2 or not all(is_number(str(each)) for each in pair[:2]):
        raise InputError(f"the coordinates of a point must be two numbers: {order[0]} and {order[1]}")
    return {axis: float(str(number)) for axis, number in zip(order, pair, strict=False)}


def _cells(properties: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the texts that a CSV file would have. Tables such as `resources` give a column for each entry."""
    for key, value in properties.items():
        if isinstance(value, dict) and not prefix and key.lower() in TABLES:
            yield from _cells(value, f"{key}.")
        elif isinstance(value, bool):
            yield prefix + key, str(value).lower()
        elif key.strip() and not isinstance(value, dict | list):
            yield prefix + key, "" if value is None else str(value).strip()
