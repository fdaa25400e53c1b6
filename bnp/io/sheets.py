"""CSV files as people and spreadsheets save them: any usual separator, a title above the header, decimal commas."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from bnp.errors import InputError
from bnp.model.names import describe, listed, quote, quoted_list

_SEPARATORS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 100
_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[_ /](m|km|ft|deg|s|sec|ms|us|ns|min|h))")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_WITH_COMMA = re.compile(r"[-+]?(?:[0-9]*|[0-9]{1,3}(?:\.[0-9]{3})+),[0-9]+(?:[eE][-+]?[0-9]{1,3})?")
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ",": re.compile(r"[-+]?[0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ".": re.compile(r"[-+]?[0-9]{1,3}(?:\.[0-9]{3}){2,}"),
}
_USUAL_UNITS = frozenset(("", "-", "s", "sec", "m", "m/s", "km/h", "deg", "degrees", "°", "utc"))
_GROUPING_SPACE = re.compile(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}(?![0-9]))")


def heading_parts(heading: str) -> tuple[str, str]:
    """Return ("vehicleid", "") for "Vehicle ID", and ("time", "ms") for "Time [ms]" or "time_ms"."""
    text = heading.strip().casefold()
    found = _UNIT.fullmatch(text)
    word, unit = (found[1], found[2] or found[3] or "") if found else (text, "")
    return "".join(filter(str.isalnum, word)), unit.strip()


def find_columns(header: Sequence[str], words: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Return the column of each role that has one. `words` lists the headings of each role, the likeliest first."""
    column_of = {heading_parts(heading)[0]: column for column, heading in reversed(list(enumerate(header)))}
    found = {role: [column_of[word] for word in options if word in column_of] for role, options in words.items()}
    return {role: columns[0] for role, columns in found.items() if columns}


class Sheet:
    """The header and the rows of a CSV file, which is read as the rows are asked for.

    The header is the first line in which `lacking` misses no column, and `hint` ends the error if there is none.
    A file without a header needs `names`.
    """

    def __init__(
        self,
        lines: Iterator[str],
        lacking: Callable[[list[str]], list[str]],
        names: Sequence[str] | None = None,
        hint: str = "",
    ) -> None:
        top = []
        for line in islice(lines, _MOST_TITLE_LINES):  # no further than need be: a pipe may have no more yet
            top.append(line)
            if line.strip()[:1] not in "#" and (
                names or any(not lacking(_split(line, each)) for each in _SEPARATORS[:-1])
            ):
                break
        if not any(line.strip() for line in top):
            raise InputError("the file is empty")
        self._skipped, self._separator, self.header = _unheaded(top, names) if names else _header(top, lacking, hint)
        self._lines = chain(top[self._skipped :], lines)
        self._decimal_mark: str | None = None
        self._doubtful: str | None = None

    def refuse_twins(self, columns: Sequence[int]) -> None:
        """Refuse a second column with the heading of one of these, since either might be meant."""
        headings = [heading.casefold() for heading in self.header]
        for column in columns:
            if headings.count(headings[column]) > 1:
                raise InputError(f"line {self._skipped}: duplicate column {quote(self.header[column])}. Remove one")

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row, of which the first `needed` must be there.

        Empty rows, comments, a row of units and repeats of the header are passed over.
        """
        width = len(self.header)
        reader = _reader(self._lines, self._separator)
        while True:
            line = self._skipped + reader.line_num + 1
            try:
                cells = [cell.strip().replace("\xa0", " ") for cell in next(reader)]
            except StopIteration:
                return
            except csv.Error as error:
                raise InputError(f"line {line}: not valid CSV: {error}. Is a quotation mark left open?") from None
            if not any(cells) or cells[:width] == self.header or _is_remark(cells, width):
                continue
            if len(cells) < needed or any(cells[width:]):
                commas = len(cells) > width and self._separator == ","
                hint = ". Write decimal points, and put a text that has a comma in quotes" if commas else ""
                raise InputError(f"line {line}: expected {width} values, but found {len(cells)}{hint}")
            yield line, cells + [""] * (width - len(cells))

    def number(self, text: str) -> str | None:
        """Return a number as Python writes it, or None for any other text.

        Whether 1,234 has a decimal comma is decided by the numbers before it, or else by the separator ";".
        """
        if self._decimal_mark == "." and _PLAIN.fullmatch(text):
            return text
        text = _GROUPING_SPACE.sub("", text.replace("−", "-"))
        if _TWO_READINGS.fullmatch(text):
            mark = text[-4]
            if mark == (self._decimal_mark or (mark if self._separator == ";" else ".")):
                self._doubtful = self._doubtful or text
                return text.replace(",", ".")
            raise InputError(f"{describe(text)} has two readings. Write a decimal point, and no thousands separators")
        if _PLAIN.fullmatch(text):
            if "." in text:
                self._learn(".", text)
            return text
        if _WITH_COMMA.fullmatch(text):
            self._learn(",", text)
            return text.replace(".", "").replace(",", ".")
        return next((text.replace(mark, "") for mark, form in _GROUPED.items() if form.fullmatch(text)), None)

    def _learn(self, mark: str, text: str) -> None:
        if self._decimal_mark is None and self._doubtful and mark not in self._doubtful:
            raise InputError(f"{quote(text)} has another decimal mark than {quote(self._doubtful)} above it. Use one")
        self._decimal_mark = self._decimal_mark or mark


def _is_remark(cells: list[str], width: int) -> bool:
    """Tell a comment, or a row of the units that are assumed anyway. A name may start with # too, in a whole row."""
    if cells[0].startswith(("#", "```")):
        return len(cells) != width or cells[0].startswith("# ")
    return all(cell.strip("()[]").lower() in _USUAL_UNITS for cell in cells)


def _reader(lines: Iterator[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader(iter([line]), separator), [])]
    except csv.Error:
        return []


def _header(top: list[str], lacking: Callable[[list[str]], list[str]], hint: str) -> tuple[int, str, list[str]]:
    """Return the header's line number, its separator and its cells. Words of a title may pass for a header too."""
    misses = []
    for separators in (_SEPARATORS[:-1], _SEPARATORS[-1:]):
        for number, line in enumerate(top, 1):
            for separator in separators if line.strip() else ():
                cells = _split(line.lstrip("#%"), separator)
                if not (missing := lacking(cells)):
                    return number, separator, cells
                misses.append((len(missing), separator == " ", number, -len(cells), missing, cells))
    _, _, number, _, missing, cells = min(misses)
    raise InputError(f"line {number}: found no column for {listed(missing)} among {quoted_list(cells, 12)}{hint}")


def _unheaded(top: list[str], names: Sequence[str]) -> tuple[int, str, list[str]]:
    number, line = next(((k, line) for k, line in enumerate(top, 1) if line.strip()[:1] not in "#"), (1, top[0]))
    for separator in _SEPARATORS:
        if len(cells := _split(line, separator)) >= len(names):
            return number - 1, separator, [*names, *[""] * (len(cells) - len(names))]
    raise InputError(f"line {number}: expected {len(names)} values, one for each of the columns that are listed")
