"""Sites from a CSV file, with a row for each."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from bnp.errors import InputError
from bnp.formats.axes import (
    AXIS_WORDS,
    POINT,
    POINT_WORDS,
    POSITION_COLUMNS,
    Axis,
    axes_among,
    fits_degrees,
    is_blank,
    look_like_degrees,
    point_numbers,
    prefixed_degrees,
)
from bnp.formats.graphs.site_files import NAME_WORDS, SiteFile, SiteRow
from bnp.io.notices import warn
from bnp.io.sheets import MOST_TITLE_LINES, Sheet, find_columns, is_number
from bnp.model.limits import MAX_NODES, refuse_above
from bnp.model.names import place, quote
from bnp.model.position import DEGREES, METRES


def csv_sites(lines: Iterator[str], file: SiteFile) -> list[SiteRow]:
    sheet = _open_sheet(lines, file)
    columns = _columns(sheet.header, file)
    axes = [Axis(sheet, axis, columns[axis]) for axis in axes_among(columns) or ()]
    sheet.refuse_twins([column for column, heading in enumerate(sheet.header) if heading])
    name_columns = [columns.pop("name")] if "name" in columns else []
    position_columns = [axis.column for axis in axes] or [columns[POINT]]
    others = {k: heading for k, heading in enumerate(sheet.header) if heading and k not in columns.values()}
    rows: list[SiteRow] = []
    for line, cells in sheet.rows(1 + max(name_columns, default=0), [*name_columns, *position_columns]):
        with place(f"line {line}"):
            coordinates = None
            if not all(is_blank(cells[column]) for column in position_columns):
                pair = [axis.number(cells) for axis in axes] or point_numbers(cells[columns[POINT]])
                coordinates = dict(zip([axis.name for axis in axes] or METRES, pair, strict=True))
            texts = {heading: cells[k] for k, heading in others.items()}
            numbers = {
                heading: number
                for k, heading in others.items()
                if k not in name_columns and (number := sheet.number(cells[k]))
            }
        rows.append(SiteRow(f"line {line}", texts, numbers, coordinates))
        refuse_above(len(rows), MAX_NODES, "nodes")
    if file.listed and rows and not rows[0].coordinates and not rows[0].numbers:
        warn(f"{file.path}: {rows[0].where} has no position and no number, but was read as a site. Is it a title?")
    if not axes:
        return _with_point_order(rows, file)
    is_guess = axes[0].name == "x" and not (file.listed or "x" in file.chosen or any(axis.unit for axis in axes))
    if is_guess and look_like_degrees(_points(rows)):
        x, y = (quote(sheet.header[axis.column]) for axis in axes)
        warn(
            f"{file.path}: {x} and {y} were read as metres, but lie so close together that they look like degrees. "
            f'If so, give the sites columns = {{ longitude = {x}, latitude = {y} }}. If not, name them as "x" and "y"'
        )
    return rows


def _open_sheet(lines: Iterator[str], file: SiteFile) -> Sheet:
    """A line with a name and two axes is looked for first, since a title such as "Location" may pass for less."""
    if file.listed and (missing := _lacking(file.listed, file, strict=False)):
        raise InputError(f"the list of columns lacks {missing[0]}")
    top = list(islice(lines, MOST_TITLE_LINES))
    with suppress(InputError):
        return Sheet(chain(top, lines), partial(_lacking, file=file, strict=True), file.listed, advise=_advice)
    return Sheet(chain(top, lines), partial(_lacking, file=file, strict=False), file.listed, advise=_advice)


def _columns(header: Sequence[str], file: SiteFile) -> dict[str, int]:
    """Return the column of the name, if it is plain which that is, and those of the position."""
    if POINT in file.chosen or axes_among(file.chosen):
        return find_columns(header, {"name": NAME_WORDS}, file.chosen)
    columns = find_columns(header, AXIS_WORDS | {"name": NAME_WORDS}, file.chosen)
    if axes_among(columns) is None:
        columns = (prefixed_degrees(header) or find_columns(header, POINT_WORDS)) | columns
    return columns


def _lacking(header: Sequence[str], file: SiteFile, *, strict: bool) -> list[str]:
    columns = _columns(header, file)
    if missing := [f"the {role} ({quote(heading)})" for role, heading in file.chosen.items() if role not in columns]:
        return missing
    has_position = axes_among(columns) is not None or (POINT in columns and not strict)
    return ["the name"] * (strict and "name" not in columns) + [POSITION_COLUMNS] * (not has_position)


def _advice(cells: Sequence[str], _missing: Sequence[str]) -> str:
    if any(map(is_number, cells)):
        example = 'sites = { file = "…", columns = ["name", "latitude", "longitude"] }'
        return f"If the file has no header, list what each column holds, as in {example}"
    return 'Say which they are, as in sites = { file = "…", columns = { x = "east", y = "north" } }'


def _points(rows: Sequence[SiteRow]) -> list[tuple[float, ...]]:
    return [tuple(row.coordinates.values()) for row in rows if row.coordinates]


def _with_point_order(rows: list[SiteRow], file: SiteFile) -> list[SiteRow]:
    """Points do not say what their numbers are, so the first order that all of them fit is taken."""
    order, points = file.point_order, _points(rows)
    if order is None:
        if all(fits_degrees(*point) for point in points):
            order = DEGREES[::-1]
        else:
            order = DEGREES if all(fits_degrees(*point[::-1]) for point in points) else METRES
        warn(
            f"{file.path}: the points were read as POINT({order[0]} {order[1]}). "
            f'To confirm it, give the sites point_order = ["{order[0]}", "{order[1]}"]'
        )
    return [
        row._replace(coordinates=dict(zip(order, row.coordinates.values(), strict=True))) if row.coordinates else row
        for row in rows
    ]
