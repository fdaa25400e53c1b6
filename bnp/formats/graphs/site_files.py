"""What a network says of its file of sites, and the rows of such a file, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from bnp.errors import InputError
from bnp.formats.axes import POINT, POSITION_ROLES, as_point_order
from bnp.io.files import locate
from bnp.io.sheets import Columns, as_columns
from bnp.io.tables import as_table, fields
from bnp.model.names import as_name, place
from bnp.model.position import DEGREES, METRES

NAME_WORDS = ("name", "sitename", "site", "node", "nodename", "id", "siteid", "nodeid", "label")
"""The usual headings of a site's name, the likeliest first."""


@dataclass(frozen=True)
class SiteFile:
    """See docs/graphs.md for the keys."""

    path: Path
    columns: Columns | None = None
    point_order: tuple[str, ...] | None = None

    @property
    def chosen(self) -> Mapping[str, str]:
        """The heading of each role that the user has named."""
        return self.columns if isinstance(self.columns, Mapping) else {}

    @property
    def listed(self) -> list[str] | None:
        """The headings of a file that has none."""
        return None if self.columns is None or isinstance(self.columns, Mapping) else list(self.columns)


class SiteRow(NamedTuple):
    """`cells` holds texts by heading, without the position, and `numbers` those that are numbers, as Python's."""

    where: str
    cells: dict[str, str]
    numbers: dict[str, str]
    coordinates: dict[str, float] | None
    """By axis. Their range is not checked yet."""


def as_site_file(given: object, folder: Path) -> SiteFile:
    """Read the key `sites`: the name of a file, or a table."""
    table = fields(given if isinstance(given, Mapping) else {"file": given}, ("file",), ("columns", "point_order"))
    return SiteFile(
        locate(folder, table["file"]),
        as_columns(table["columns"], ("name", *POSITION_ROLES)) if "columns" in table else None,
        as_point_order(table["point_order"], "point_order") if "point_order" in table else None,
    )


def with_attributes(file: SiteFile, name_attribute: Any, coordinate_attributes: Any) -> SiteFile:
    """Let the two keys that choose a graph's attributes choose columns."""
    chosen = {} if name_attribute is None else {"name": as_name(name_attribute, "name_attribute")}
    with place("coordinate_attributes"):
        if isinstance(coordinate_attributes, str):
            chosen[POINT] = as_name(coordinate_attributes, "it")
        elif coordinate_attributes is not None:
            axes = METRES if "x" in as_table(coordinate_attributes) else DEGREES
            chosen |= {
                axis: as_name(heading, axis) for axis, heading in fields(coordinate_attributes, axes, ()).items()
            }
    if chosen and file.listed:
        raise InputError("the sites have a list of columns, so remove name_attribute and coordinate_attributes")
    return replace(file, columns=chosen | dict(file.chosen)) if chosen else file
