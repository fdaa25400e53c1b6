"""A file of sites as a source of nodes. Each row becomes the attributes that a graph's node would have."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import closing
from itertools import chain
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.graphs.attributes import amount_or_none, as_number
from bnp.formats.graphs.csv_sites import csv_sites
from bnp.formats.graphs.geojson import geojson_sites
from bnp.formats.graphs.settings import COSTS, TABLES, Slot
from bnp.formats.graphs.site_files import NAME_WORDS, SiteFile, SiteRow
from bnp.io.notices import counted, some, warn
from bnp.io.sheets import find_columns, heading_parts
from bnp.io.streams import TextStream, lines_of, whole_text
from bnp.model.names import as_name, place, quote, unknown
from bnp.model.position import as_position

_SUMS = ("total", "totals", "grand total", "subtotal", "sum")
_LIKE_A_NAME = re.compile(r"(?i:(?:^|[\W_])(?:id|name)$)|[a-z](?:I[Dd]|Name)$")
_FLAGS = {"true": "true", "yes": "true", "false": "false", "no": "false"}


class Sites(NamedTuple):
    """By the name of a site: its cells as they are written, those that are numbers as Python writes them, its place."""

    cells: dict[str, dict[str, str]]
    numbers: dict[str, dict[str, str]]
    positions: dict[str, dict[str, float]]


def read_sites(file: SiteFile) -> Sites:
    """The caller puts the path in front of an error. The columns of the name and the position are left out."""
    rows, is_geojson = _rows(file)
    if not rows:
        raise InputError("the file has no site")
    name_heading = _name_heading(rows, file, names_may_lack=is_geojson)
    sites = Sites({}, {}, {})
    kept: list[SiteRow] = []
    for number, row in enumerate(rows, 1):
        with place(row.where):
            name = f"site-{number}" if name_heading is None else as_name(row.cells[name_heading], "the name")
            if name.casefold().rstrip(":") in _SUMS and _is_sum(row, name, kept, file):
                continue
            if name in sites.cells:
                raise InputError(f"duplicate site {quote(name)}. Rename or remove one, or name them by another column")
            if row.coordinates:
                sites.positions[name] = as_position(row.coordinates)
        sites.cells[name] = {heading: cell for heading, cell in row.cells.items() if heading != name_heading}
        sites.numbers[name] = row.numbers
        kept.append(row)
    if not sites.cells:
        raise InputError("the file has no site")
    _warn_of_zeros(sites, file)
    return sites


def _rows(file: SiteFile) -> tuple[list[SiteRow], bool]:
    """Return the rows, and whether they are GeoJSON's features."""
    with closing(TextStream(file.path)) as stream:
        pieces = stream.pieces()
        first = next(pieces, "")
        pieces = chain([first], pieces)
        if re.match(r"\s*<(?:\?xml|kml|gpx|osm)", first):
            raise InputError("KML, GPX and other XML are not read as sites. Save the file as GeoJSON or CSV")
        if re.match(r'(?:\s++|//.*+)*+(?:\[\s*)?\{\s*["/]', first):
            return geojson_sites(whole_text(pieces), file), True
        return csv_sites(lines_of(pieces), file), False


def _name_heading(rows: Sequence[SiteRow], file: SiteFile, *, names_may_lack: bool) -> str | None:
    """Return the heading of the column with the names, or None if the sites are to be numbered.

    Features of a map often lack a name or share one, so with `names_may_lack` a usual heading is checked too.
    """
    header = list(rows[0].cells)
    column = find_columns(header, {"name": NAME_WORDS}, file.chosen).get("name")
    if column is not None and ("name" in file.chosen or not names_may_lack):
        return header[column]
    if "name" in file.chosen:
        raise InputError(unknown("property", file.chosen["name"], header))
    if file.listed:
        return None
    ids_first = sorted(filter(_LIKE_A_NAME.search, header), key=lambda heading: not heading.lower().endswith("id"))
    candidates = [*([] if column is None else [header[column]]), *ids_first]
    distinct = (each for each in candidates if len({row.cells[each] for row in rows} - {""}) == len(rows))
    if (heading := next(distinct, None)) is None:
        warn(
            f"{file.path}: no usual column has a name for each site, so they are called site-1, site-2 and so on. "
            'To name them by a column, give the sites columns = { name = "…" }'
        )
    elif column is None or heading != header[column]:
        warn(
            f"{file.path}: the sites are named by {quote(heading)}. "
            f"To confirm it, give the sites columns = {{ name = {quote(heading)} }}"
        )
    return heading


def _is_sum(row: SiteRow, name: str, above: Sequence[SiteRow], file: SiteFile) -> bool:
    """Tell a spreadsheet's row of sums from a site that happens to be called Total, and say which it was taken for."""
    where = f"{file.path}: {row.where}: {quote(name)}"
    if row.coordinates is None:
        warn(f"{where} has no position, and was taken for a sum and left out")
        return True
    amounts = [_amounts(each) for each in above]
    for heading, amount in _amounts(row).items():
        parts = [each[heading] for each in amounts if each.get(heading)]
        if len(parts) > 1 and math.isclose(amount, sum(parts), rel_tol=1e-4):
            warn(f"{where} has the sum of the rows above it under {quote(heading)}, and was left out")
            return True
    warn(f"{where} was read as a site. If it is a row of sums, remove it")
    return False


def _amounts(row: SiteRow) -> dict[str, float]:
    return {heading: float(number) for heading, number in row.numbers.items()} | (row.coordinates or {})


def _warn_of_zeros(sites: Sites, file: SiteFile) -> None:
    """Exports write latitude 0 and longitude 0 for an address that they could not find."""
    in_degrees = {name: each for name, each in sites.positions.items() if "latitude" in each}
    zeros = [quote(name) for name, each in in_degrees.items() if not any(each.values())]
    others = [max(map(abs, each.values())) for each in in_degrees.values() if any(each.values())]
    if zeros and others and min(others) > 2:
        warn(
            f"{file.path}: {counted(len(zeros), 'site', 'is', 'are')} at latitude 0 and longitude 0, far from all "
            f"others: {some(zeros)}. Leave the position blank where it is not known"
        )


def site_attributes(sites: Sites, wanted: Iterable[Slot], mapped: Collection[str]) -> dict[str, dict[str, Any]]:
    """Sort each site's cells into the tables of a node.

    `wanted` holds the values that the instance speaks of, and `mapped` the columns that node_attributes reads.
    """
    known = {heading_parts(slot.name)[0]: slot for slot in sorted(wanted) if slot.table != "prices"}
    known |= {heading_parts(key)[0]: Slot("", key) for key in COSTS}
    attributes: dict[str, dict[str, Any]] = {name: {} for name in sites.cells}
    for heading in next(iter(sites.cells.values()), ()):
        texts = {name: cells[heading] for name, cells in sites.cells.items()}
        amounts = {
            name: sites.numbers[name].get(heading, _FLAGS.get(text.lower(), text)) for name, text in texts.items()
        }
        table, key = Slot("", heading) if heading in mapped else _slot(heading, list(amounts.values()), known)
        for name, value in (texts if table == "labels" else amounts).items():
            values = attributes[name].setdefault(table, {}) if table else attributes[name]
            if value or key not in values:  # "cpu" and "resources.cpu" may each be blank where the other is not
                values[key] = value
    return attributes


def _slot(heading: str, values: list[str], known: dict[str, Slot]) -> Slot:
    table, _, name = heading.partition(".")
    if table.lower() in TABLES and name.strip():
        return Slot(table.lower(), name.strip())
    if slot := known.get(heading_parts(heading)[0]):
        return slot
    given = [value for value in values if as_number(value) is not None]
    if not given or any(amount_or_none(value) is None for value in given):
        return Slot("labels", heading)
    return Slot("properties" if set(given) <= set(_FLAGS.values()) else "resources", heading)
