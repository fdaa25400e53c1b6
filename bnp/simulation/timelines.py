"""The figures of a run over time, as charts under the map."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

import numpy as np

from bnp.report.console_text import number
from bnp.report.html.chart import ticks
from bnp.report.html.markup import Html, tag
from bnp.simulation.figures import StepFigures

_LEFT, _RIGHT, _TOP, _BOTTOM, _HEIGHT = 70, 985, 22, 84, 106
_CHARTS = (
    (("cost", "cost", "cost"), ("bound", "bound", "lower bound")),
    (("vehicles", "served", "vehicles"), ("rejections", "full", "rejected applications")),
    (("moves", "moving", "moves"), ("drops", "dropped", "drops")),
    (("mean_latency", "served", "mean latency"), ("max_latency", "high", "highest latency")),
    (
        ("utilisation", "served", "utilisation of the nodes in %"),
        ("peak_link_utilisation", "high", "fullest link in %"),
    ),
    (("gap", "high", "gap in %"),),
    (("seconds", "low", "seconds"),),
)
"""The curves of each chart: the series, the CSS class that colours it, and its name."""
_IN_PERCENT = ("gap", "utilisation", "peak_link_utilisation")
_ROUGHLY = ("seconds", "mean_latency", *_IN_PERCENT)
_UNIX_TIMES = (10**8, 10**10)
"""Seconds in this range are shown as dates."""


def time_text(seconds: float, date_format: str = "%Y-%m-%d %H:%M:%S") -> str:
    if _UNIX_TIMES[0] <= seconds < _UNIX_TIMES[1]:
        return datetime.fromtimestamp(seconds, UTC).strftime(date_format)
    return f"{number(seconds, 10)} s"


def curve_values(step: StepFigures) -> list[str]:
    """Return what each curve of each chart stands for at this step, for the script to write beside its name."""
    values = {name: getattr(step, name) for curves in _CHARTS for name, *_ in curves}
    values |= {name: values[name] and 100 * values[name] for name in _IN_PERCENT}
    return [number(value, 3 if name in _ROUGHLY else 7) for name, value in values.items()]


class Timelines:
    def __init__(self, series: Mapping[str, np.ndarray], first: float, last: float) -> None:
        """`first` and `last` are times that the charts must cover."""
        self._series = {name: 100 * values if name in _IN_PERCENT else values for name, values in series.items()}
        self._first, self._last = min(first, series["time"][0]), max(last, series["time"][-1])

    def across(self, seconds: float) -> float:
        return round(float(_LEFT + (_RIGHT - _LEFT) * (seconds - self._first) / (self._last - self._first or 1)), 1)

    def charts(self) -> Iterator[Html]:
        for curves in _CHARTS:
            high = max(float(np.nan_to_num(self._series[name]).max()) for name, *_ in curves) or 1.0
            keys = [
                tag("tspan", label, " ", tag("tspan", class_="value"), "\u2003", class_=colour)
                for _, colour, label in curves
            ]
            yield tag(
                "svg",
                *self._axes(high),
                *(tag("path", d=self._path(name, high), class_=colour) for name, colour, _ in reversed(curves)),
                tag("text", *keys, x=_LEFT, y=14, class_="keys"),
                tag("line", x1=_LEFT, x2=_LEFT, y1=_TOP, y2=_BOTTOM, class_="cursor"),
                viewBox=f"0 0 1000 {_HEIGHT}",
                class_="chart timeline",
                role="img",
                aria_label=f"Over time: {' and '.join(label for *_, label in curves)}",
            )

    def _axes(self, high: float) -> Iterator[Html]:
        values = ticks(0, high)
        for value in values[:: 1 + (len(values) > 4)]:
            yield tag("line", x1=_LEFT, x2=_RIGHT, y1=_up(value, high), y2=_up(value, high))
            yield tag("text", f"{value:.7g}", x=_LEFT - 8, y=_up(value, high), dy="0.35em", text_anchor="end")
        date_format = "%H:%M:%S" if self._last - self._first < 86_400 else "%m-%d %H:%M"
        for seconds in ticks(self._first, self._last) if self._last > self._first else [self._first]:
            x = self.across(seconds)
            yield tag("line", x1=x, x2=x, y1=_TOP, y2=_BOTTOM)
            yield tag(
                "text", time_text(seconds, date_format), x=x, y=_BOTTOM + 15, text_anchor="end" if x > 955 else "middle"
            )

    def _path(self, name: str, high: float) -> str:
        """The line breaks where a figure is not known."""
        parts, broken = [], True
        for seconds, value in zip(self._series["time"], self._series[name], strict=True):
            if not np.isnan(value):
                point = f"{self.across(seconds)} {_up(value, high)}"
                parts.append(f"M{point}h0" if broken else f"L{point}")
            broken = bool(np.isnan(value))
        return "".join(parts)


def _up(value: float, high: float) -> float:
    return round(float(_BOTTOM - (_BOTTOM - _TOP) * max(value, 0) / high), 1)
