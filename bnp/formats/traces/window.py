"""The part of a trace between its `start` and its `end`, which may be written otherwise than its own times.

In a trace with dates or Unix time, a time of day is on the trace's first day, and a number below 100,000,000 counts
seconds from its first time. In any other trace, both are seconds.
"""

from bnp.errors import InputError
from bnp.formats.traces.times import (
    A_DATE,
    A_NUMBER,
    A_TIME_OF_DAY,
    LATEST,
    TIME_UNITS,
    Instant,
    as_date,
    as_seconds,
    is_unix_time,
)
from bnp.formats.traces.trace import Trace
from bnp.io.notices import warn

_DAY = TIME_UNITS["d"]


def window(trace: Trace, first: Instant) -> tuple[int, int]:
    """Return the earliest and the latest time to read. `first` is the time of the trace's earliest row."""
    start = -LATEST if trace.start is None else _resolved(trace, "start", trace.start, first, first.time)
    end = LATEST if trace.end is None else _resolved(trace, "end", trace.end, first, max(start, first.time))
    if start > end:
        raise InputError("start is after end")
    return start, end


def shown(first: Instant, time: int) -> str:
    """Write a time as the trace does."""
    return as_date(time, first.utc_offset) if _has_dates(first) else f"{as_seconds(time)} s"


def _has_dates(first: Instant) -> bool:
    return first.kind == A_DATE or is_unix_time(first.time)


def _resolved(trace: Trace, key: str, limit: Instant, first: Instant, earliest: int) -> int:
    """A time of day is on the date of `earliest`, in the trace's zone. An end before that is on the next day."""
    if not _has_dates(first):
        if limit.kind == A_DATE:
            warn(f"{trace.file}: {key} is a date, but the trace has none. Give it in seconds or as a time of day")
        return limit.time
    if limit.kind == A_TIME_OF_DAY and limit.time <= 2 * _DAY:
        time = earliest - (earliest + (first.utc_offset or 0)) % int(_DAY) + limit.time
        time += int(_DAY) * (key == "end" and time < earliest)
        reading = "has no date"
    elif limit.kind == A_NUMBER and limit.time > 0 and not is_unix_time(limit.time) and is_unix_time(first.time):
        time, reading = first.time + limit.time, "was counted from the trace's first time"
    elif limit.kind == A_DATE and limit.utc_offset is None and first.utc_offset:
        time, reading = limit.time, "has no zone, which means UTC"
    else:
        return limit.time
    warn(f'{trace.file}: {key} {reading}, and so is "{shown(first, time)}". To confirm it, write it so')
    return time
