"""A CSV file of sites as a source of nodes. Each row becomes the attributes that a graph's node would have."""

from collections.abc import Collection, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.axes import AXIS_WORDS, POSITION_COLUMNS, Axis, axes_among
from bnp.formats.graphs.attributes import amount_or_none, as_number
from bnp.formats.graphs.settings import COSTS, TABLES, Slot
from bnp.io.notices import warn
from bnp.io.sheets import Sheet, find_columns, heading_parts
from bnp.io.streams import TextStream, lines_of
from bnp.model.limits import MAX_NODES, refuse_above
from bnp.model.names import as_name, place, quote

_NAME_WORDS = ("name", "sitename", "site", "node", "nodename", "id", "siteid", "nodeid", "label")
_SUMS = ("total", "totals", "grand total", "sum")
_FLAGS = {"true": "true", "yes": "true", "false": "false", "no": "false"}


class Sites(NamedTuple):
    """By the name of a site: its cells as they are written, those that are numbers as Python writes them, its place."""

    cells: dict[str, dict[str, str]]
    numbers: dict[str, dict[str, str]]
    positions: dict[str, dict[str, float]]


def read_sites(path: Path, name_attribute: object = None) -> Sites:
    """The caller puts the path in front of an error. The columns of the name and the position are left out."""
    chosen = None if name_attribute is None else as_name(name_attribute, "name_attribute")
    words = AXIS_WORDS | {"name": _NAME_WORDS if chosen is None else (heading_parts(chosen)[0],)}

    def lacking(header: list[str]) -> list[str]:
        columns = find_columns(header, words)
        return ["the name"] * ("name" not in columns) + [POSITION_COLUMNS] * (axes_among(columns) is None)

    with closing(TextStream(path)) as stream:
        sheet = Sheet(lines_of(stream.pieces()), lacking)
        columns = find_columns(sheet.header, words)
        axes = [Axis(sheet, axis, columns[axis]) for axis in axes_among(columns) or ()]
        sheet.refuse_twins([column for column, heading in enumerate(sheet.header) if heading])
        others = {k: heading for k, heading in enumerate(sheet.header) if heading and k not in columns.values()}
        sites = Sites({}, {}, {})
        for line, cells in sheet.rows(needed=columns["name"] + 1):
            with place(f"line {line}"):
                if (name := as_name(cells[columns["name"]], "the name")) in sites.cells:
                    raise InputError(f"duplicate site {quote(name)}. Rename or remove one")
                if any(as_number(cells[axis.column]) is not None for axis in axes):
                    sites.positions[name] = {axis.name: axis.read(cells) for axis in axes}
                elif name.casefold() in _SUMS:
                    warn(f"{path}: line {line}: {quote(name)} has no position, and was taken for a sum and left out")
                    continue
                sites.cells[name] = {heading: cells[k] for k, heading in others.items()}
                sites.numbers[name] = {
                    heading: number for k, heading in others.items() if (number := sheet.number(cells[k]))
                }
            refuse_above(len(sites.cells), MAX_NODES, "nodes")
    if not sites.cells:
        raise InputError("there is no site below the header")
    return sites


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
            (attributes[name].setdefault(table, {}) if table else attributes[name])[key] = value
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
