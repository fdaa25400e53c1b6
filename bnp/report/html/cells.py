"""The parts that the report's tables are made of. The script sorts cells by `data-key`, then by `data-used`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from bnp.model import Amount, Load
from bnp.model.amounts import amount_text
from bnp.report.console_text import number
from bnp.report.html.loads import level, load_text, share_text
from bnp.report.html.markup import Html, tag, void

_LONG = 12
_OVERLOADED = 1e-9
"""Added to the sort key of an overload that is too small to show in its share."""


def resources_of(places: Iterable[Mapping[str, Load]]) -> list[str]:
    return list(dict.fromkeys(name for loads in places for name in loads))


def resource_headings(resources: Sequence[str]) -> list[Html]:
    """Wrap the names, so that one that starts with # keeps it as a heading."""
    return [tag("span", name) for name in resources]


def load_key(load: Load) -> float:
    return min(load.share, 1e300) + _OVERLOADED * (load.used > load.capacity)


def load_cells(loads: Mapping[str, Load], resources: Sequence[str]) -> Iterator[Html]:
    for name in resources:
        if (load := loads.get(name)) is None:
            yield tag("td", "–", data_key=-1)
            continue
        bar = tag("i", class_=level(load), style=f"width:{min(load.share, 1):.0%}")
        exact = f"{amount_text(load.used)} of {amount_text(load.capacity)}"
        parts = tag("span", bar, class_="bar"), tag("b", share_text(load)), " ", load_text(load)
        keys = {"data_key": load_key(load), "data_used": float(min(load.used, 1e300)) or None}
        yield tag("td", *parts, class_="load", **keys, title=None if exact == parts[-1] else exact)


def number_cell(value: Amount, text: str | None = None, *, style: str = "number") -> Html:
    return tag("td", text or number(value), class_=style, data_key=float(min(value, 1e300)))


def row(*cells: str) -> Html:
    return tag("tr", *(cell if isinstance(cell, Html) else tag("td", cell) for cell in cells))


def table(headings: Sequence[str], rows: Sequence[Html]) -> Html | None:
    """A heading that starts with # is that of a column of numbers."""
    if not rows:
        return None
    head = (
        tag("th", tag("button", each[1:]), class_="number") if each[0] == "#" else tag("th", tag("button", each))
        for each in headings
    )
    search = void("input", type="search", placeholder=f"Filter {len(rows)} rows", aria_label="Filter the rows")
    grid = tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows))
    return tag("div", search if len(rows) > _LONG else None, tag("div", grid, class_="scroll"), class_="table")
