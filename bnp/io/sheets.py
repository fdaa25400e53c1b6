"""CSV files as people and spreadsheets save them: any usual separator, a title above the header, decimal commas."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from bnp.errors import InputError
from bnp.io.tables import fields
from bnp.model.names import as_name, as_tuple, describe, listed, place, quote, quoted_list

Columns = Mapping[str, str] | Sequence[str]
"""The heading of each role, or a list of headings for a file that has none."""
Advise = Callable[[Sequence[str], Sequence[str]], str]
"""From the cells of the line that is most like a header, and what it lacks, to a sentence of advice."""

_SEPARATORS = (",", ";", "\t", "|", " ")
MOST_TITLE_LINES = 100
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


def is_number(text: str) -> bool:
    """Whether a text is a number as Python writes it."""
    return _PLAIN.fullmatch(text) is not None


def as_columns(value: object, roles: Sequence[str]) -> Columns:
    """Read the key `columns`."""
    with place("columns"):
        if isinstance(value, Mapping):
            return {role: as_name(heading, role) for role, heading in fields(value, (), roles).items()}
        return [str(name) for name in as_tuple(value, "it")]


def find_columns(
    header: Sequence[str], words: Mapping[str, Sequence[str]], chosen: Mapping[str, str] | None = None
) -> dict[str, int]:
    """Return the column of each role that has one.

    `words` lists the usual headings of each role, the likeliest first. `chosen` has those that the user has named.
    """
    column_of = {heading_parts(heading)[0]: column for column, heading in reversed(list(enumerate(header)))}
    found = {role: [column_of[word] for word in options if word in column_of] for role, options in words.items()}
    for role, heading in (chosen or {}).items():
        word = heading_parts(heading)[0]
        found[role] = [header.index(heading)] if heading in header else [column_of[word]] if word in column_of else []
    return {role: columns[0] for role, columns in found.items() if columns}


class Sheet:
    """The header and the rows of a CSV file, which is read as the rows are asked for.

    The header is the first line in which `lacking` misses no column, and `advise` ends the error if there is none.
    A file without a header needs `names`, unless `recognise` can tell them from the cells of its first row.
    """

    def __init__(
        self,
        lines: Iterator[str],
        lacking: Callable[[list[str]], list[str]],
        names: Sequence[str] | None = None,
        *,
        advise: Advise,
        recognise: Callable[[list[str]], Sequence[str] | None] | None = None,
    ) -> None:
        top: list[str] = []
        self.is_recognised = False
        for line in islice(lines, MOST_TITLE_LINES):  # no further than need be: a pipe may have no more yet
            top.append(line)
            if _is_preamble(line):
                continue
            splits = [_split(line, separator) for separator in _SEPARATORS[:-1]]
            if recognise and not names and all(map(_is_preamble, top[:-1])):
                names = next(filter(None, map(recognise, splits)), None)
                self.is_recognised = names is not None
            if names or any(not lacking(cells) for cells in splits):
                break
        if not any(line.strip() for line in top):
            raise InputError("the file is empty")
        found = _unheaded(top, names) if names else _header(top, lacking, advise)
        self._skipped, self._separator, self.header = found
        self._lines = chain(top[self._skipped :], lines)
        self._decimal_mark: str | None = None
        self._doubtful: str | None = None

    def refuse_twins(self, columns: Sequence[int]) -> None:
        """Refuse a second column with the heading of one of these, since either might be meant."""
        headings = [heading.casefold() for heading in self.header]
        for column in columns:
            if headings.count(headings[column]) > 1:
                raise InputError(f"line {self._skipped}: duplicate column {quote(self.header[column])}. Remove one")

    def rows(self, needed: int, key_columns: Sequence[int]) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row, of which the first `needed` must be there.

        Empty rows, comments, a row of units and repeats of the header are passed over. A first row without numbers
        is one of units whatever it says, if the `key_columns` are blank or have the units that are assumed anyway.
        """
        width = len(self.header)
        reader = _reader(self._lines, self._separator)
        is_first = True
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
            was_first, is_first = is_first, False
            if was_first and len(cells) >= needed and _is_row_of_units(cells, key_columns):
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


def _is_preamble(line: str) -> bool:
    """Tell an empty line, a comment, Markdown's fence, and Excel's line that names the separator."""
    return not line.strip() or line.strip().startswith(("#", "```", "sep="))


def _is_remark(cells: list[str], width: int) -> bool:
    """Tell a comment, or a row of the units that are assumed anyway. A name may start with # too, in a whole row."""
    if cells[0].startswith(("#", "```")):
        return len(cells) != width or cells[0].startswith("# ")
    return all(map(_is_usual_unit, cells))


def _is_usual_unit(cell: str) -> bool:
    return cell.strip("()[]").lower() in _USUAL_UNITS


def _is_row_of_units(cells: list[str], key_columns: Sequence[int]) -> bool:
    return all(_is_usual_unit(cells[column]) for column in key_columns) and not any(map(is_number, cells))


def _reader(lines: Iterator[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader(iter([line]), separator), [])]
    except csv.Error:
        return []


def _header(top: list[str], lacking: Callable[[list[str]], list[str]], advise: Advise) -> tuple[int, str, list[str]]:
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
    cause = f"found no column for {listed(missing)} among {quoted_list(cells, 12)}"
    raise InputError(f"line {number}: {cause}. {advise(cells, missing)}")


def _unheaded(top: list[str], names: Sequence[str]) -> tuple[int, str, list[str]]:
    number, line = next(((k, line) for k, line in enumerate(top, 1) if not _is_preamble(line)), (1, top[0]))
    for separator in _SEPARATORS:
        if len(cells := _split(line, separator)) >= len(names):
            return number - 1, separator, [*names, *[""] * (len(cells) - len(names))]
    raise InputError(f"line {number}: expected {len(names)} values, one for each of the columns that are listed")
