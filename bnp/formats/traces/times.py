"""The times in a trace, as whole microseconds, so that steps of 0.1 s add up exactly."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple

from bnp.errors import InputError
from bnp.io.notices import warn
from bnp.model.names import quote

SECOND = 10**6
TIME_UNITS: dict[str, int | Decimal] = {
    "ns": Decimal("0.001"),
    "us": 1,
    "ms": 1000,
    "s": SECOND,
    "min": 60 * SECOND,
    "h": 3600 * SECOND,
    "d": 86_400 * SECOND,
}
LATEST = 10**11 * SECOND
"""In the year 5138 of Unix time."""
A_NUMBER, A_TIME_OF_DAY, A_DATE = "a number", "a time of day", "a date"
"""The kinds of time."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNIX_YEARS = (10**8 * SECOND, 42 * 10**8 * SECOND)
"""From 1973 to 2103, for telling the unit of a number that is too large to be seconds."""
_SPREADSHEET_DAYS = (36_526, 54_789)
"""From 2000 to 2050."""
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_CLOCK = re.compile(r"(?:([0-9]{1,5}):)??([0-9]{1,5}):([0-5]?[0-9]):([0-5]?[0-9](?:[.,][0-9]+)?) ?([ap]m)?")
_DATE = re.compile(
    r"(?:[a-z]+,? )??(\w+)([-/. ]) ?(\w+),?\2 ?([0-9]+),?[t ]+(?:at )?"
    r"([0-9]{1,2}:[0-9]{2})(:[0-9.,]+)? ?([ap]m)? ?(?:z|utc|gmt)? ?(?:([-+])([0-9]{2}):?([0-9]{2})?)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WAY_OUT = 'Give the trace a time_format, such as "%d/%m/%Y %H:%M:%S"'


class Instant(NamedTuple):
    """A time, and how it was written."""

    time: int
    kind: str | None
    utc_offset: int | None
    """That of its zone, if it has one."""


def _plain_number(text: str) -> str | None:
    return text if _NUMBER.fullmatch(text) else None


class TimeReader:
    """Reads the times of one trace: numbers, times of day or dates, but all of one kind. A date without a zone is UTC.

    `unit` is that of numbers, and `pattern` is for strptime.
    """

    def __init__(self, unit: str | None, pattern: str | None) -> None:
        self._unit = self._given_unit = unit
        self._pattern = pattern
        self._number: Callable[[str], str | None] = _plain_number
        self.kind: str | None = None
        self.utc_offset: int | None = None
        """That of the first date that has a zone."""
        self._day_first: bool | None = None
        self._text: str | None = None
        self._time = 0
        self._warned = self._may_be_days = False

    def start_file(self, heading_unit: str, number: Callable[[str], str | None]) -> None:
        """Take the unit that a CSV file's heading gives, and the function that rewrites its numbers as Python's."""
        if self._given_unit is None and heading_unit in TIME_UNITS:
            self._unit = heading_unit
        self._number, self._text, self._time = number, None, 0

    def instant(self, text: str) -> Instant:
        return Instant(self.read(text), self.kind, self.utc_offset)

    def read(self, text: str) -> int:
        if text != self._text:
            kind, time = self._parsed(text.strip())
            if kind != (self.kind or kind):
                raise InputError(f"the time {quote(text)} is {kind}, but the one before it is {self.kind}")
            if abs(time) > LATEST:
                raise InputError(f"the time {quote(text)} is too large. If it is not in seconds, give a time_unit")
            if kind == A_TIME_OF_DAY and self._time - time > 23 * TIME_UNITS["h"] and not self._warned:
                self._warned = True
                warn(f"the time {quote(text)} is taken to be earlier than {quote(self._text or '')}: it has no date")
            self.kind, self._text, self._time = kind, text, time
        return self._time

    def _parsed(self, text: str) -> tuple[str, int]:
        if not text:
            raise InputError("the time is blank")
        if self._pattern is not None:
            try:
                return A_DATE, self._unix_time(datetime.strptime(text, self._pattern))
            except (ValueError, re.error):
                raise InputError(f"the time {quote(text)} does not match {quote(self._pattern)}") from None
        if self._unit is None and len(text) == 14 and text.startswith("20") and text.isdigit():
            text = f"{text[:8]}T{text[8:]}"  # as a number it is no Unix time in any unit
        if (number := self._number(text)) is not None:
            return A_NUMBER, self._scaled(Decimal(number))
        plain = " ".join(text.lower().split())
        if (time := _time_of_day(plain)) is not None:
            return A_TIME_OF_DAY, time
        with suppress(ValueError, OverflowError):
            if (time := self._date(plain)) is not None:
                return A_DATE, time
        with suppress(ValueError):
            return A_DATE, self._unix_time(datetime.fromisoformat(text))
        self._refuse_two_readings(plain)
        raise InputError(
            f"cannot read the time {quote(text)}. Write seconds or an ISO 8601 date, or give a time_format"
        )

    def _scaled(self, number: Decimal) -> int:
        if self._unit is None:
            low, high = _UNIX_YEARS
            fitting = [unit for unit in ("ms", "us", "ns") if low <= number * TIME_UNITS[unit] <= high]
            self._unit = fitting[0] if fitting else "s"
            if fitting:
                warn(f"the times of the trace were read as Unix time in {self._unit}. To confirm it, give a time_unit")
            self._may_be_days = _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]
        if self._may_be_days and abs(number) < 10**6 and number % Decimal("0.001"):
            self._may_be_days = False
            warn(f'the time {number} was read as seconds. If it is a spreadsheet\'s date, give time_unit = "d"')
        return round(number * TIME_UNITS[self._unit])

    def _date(self, text: str) -> int | None:
        if not (found := _DATE.fullmatch(text)):
            return None
        first, mark, second, third, minutes, seconds, half, sign, zone_hours, zone_minutes = found.groups("")
        day = self._day(first, mark, second, third)
        time = _time_of_day(f"{minutes}{seconds or ':00'}{half}")
        if day is None or time is None or time > TIME_UNITS["d"]:
            return None
        offset = int(f"{sign}{zone_hours or 0}") * 60 + int(f"{sign}{zone_minutes or 0}")
        zone = timezone(timedelta(minutes=offset)) if sign else None
        return self._unix_time(datetime(*day, tzinfo=zone)) + time

    def _unix_time(self, date: datetime) -> int:
        if (offset := date.utcoffset()) is None:
            date = date.replace(tzinfo=UTC)
        elif self.utc_offset is None:
            self.utc_offset = offset // _MICROSECOND
        return (date - _EPOCH) // _MICROSECOND

    def _day(self, first: str, mark: str, second: str, third: str) -> tuple[int, int, int] | None:
        """Return year, month and day. The order of day and month is that of the first date that shows it."""
        if len(first) == 4 and first.isdigit():
            return int(first), _month(second), int(third)
        year = int(third) + (2000 if len(third) == 2 else 0)
        if not (first + second).isdigit():
            return (year, _month(second), int(first)) if first.isdigit() else (year, _month(first), int(second))
        if self._day_first is None and (mark == "." or max(int(first), int(second)) > 12):
            self._day_first = mark == "." or int(first) > 12
        if self._day_first is None and int(first) != int(second):
            return None
        return (year, int(second), int(first)) if self._day_first else (year, int(first), int(second))

    def _refuse_two_readings(self, text: str) -> None:
        if self._day_first is None and re.match(r"[01]?[0-9][-/][01]?[0-9][-/][0-9]{2,4}\b", text):
            raise InputError(f"the date {quote(text)} may start with the day or with the month. {_WAY_OUT}")
        if re.fullmatch(r"[0-9]{1,2}:[0-9]{2}", text):
            raise InputError(f'the time {quote(text)} may start with hours or minutes. Give a time_format: "%H:%M"')


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1


def _time_of_day(text: str) -> int | None:
    """Read h:m:s, which SUMO may start with days."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, seconds, half = found.groups("")
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    whole = ((int(days or 0) * 24 + hour) * 60 + int(minutes)) * 60
    return whole * SECOND + round(Decimal(seconds.replace(",", ".")) * SECOND)


def is_unix_time(time: int) -> bool:
    """Whether a time is too large to count from the start of a trace."""
    return time >= _UNIX_YEARS[0]


def as_date(time: int, utc_offset: int | None) -> str:
    try:
        date = (_EPOCH + time * _MICROSECOND).astimezone(timezone((utc_offset or 0) * _MICROSECOND))
    except OverflowError:
        return f"{as_seconds(time)} s"
    return str(date.replace(tzinfo=None) if utc_offset is None else date)


def as_seconds(time: int) -> int | float:
    return time / SECOND if time % SECOND else time // SECOND
