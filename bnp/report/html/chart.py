"""The best cost and the lower bound over time, as a step chart."""

import math
from collections.abc import Callable, Iterator

from bnp.model import Result
from bnp.report.console_text import number
from bnp.report.html.markup import Html, section, tag

_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 975, 14, 250
_SERIES = (("bound", "lower bound", 1), ("cost", "best cost", 2))
Scale = Callable[[float], float]


def bounds(result: Result) -> Html | None:
    """Return the section, or None if the result has no history."""
    history = sorted(result.history, key=lambda row: row[0])
    series = {
        name: [(row[0], value) for row in history if (value := row[column]) is not None and math.isfinite(value)]
        for name, _, column in _SERIES
    }
    if not any(series.values()):
        return None
    end = max(result.seconds, history[-1][0], 0.001)
    low, high = _range(series)

    def across(seconds: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * max(seconds, 0) / end, 1)

    def up(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * min(max((value - low) / (high - low), 0), 1), 1)

    curves = (part for name, points in series.items() if points for part in _curve(name, points, across, up))
    picture = tag(
        "svg",
        *_axes(end, low, high, across, up),
        *curves,
        viewBox="0 0 1000 280",
        class_="chart",
        role="img",
        aria_label="The best cost and the lower bound over time",
    )
    keys = (
        tag("span", tag("i", class_=name), f"{label}, finally {number(series[name][-1][1], 10)}")
        for name, label, _ in reversed(_SERIES)
        if series[name]
    )
    cut = any(not low <= value <= high for points in series.values() for _, value in points)
    note = "As the solution file records them." + " Early values far from the final ones are drawn at the edge." * cut
    return section(
        "bounds", "Bounds over time", note, tag("p", *keys, class_="legend"), tag("div", picture, class_="wide")
    )


def _range(series: dict[str, list[tuple[float, float]]]) -> tuple[float, float]:
    """Stay near the final values: a trivial first bound would flatten the part that matters."""
    finals = [points[-1][1] for points in series.values() if points]
    values = [value for points in series.values() for _, value in points]
    reach = max(abs(final) for final in finals) / 4 or math.inf
    low, high = max(min(values), min(finals) - reach), min(max(values), max(finals) + reach)
    margin = max((high - low) * 0.06, abs(high) * 1e-6) if high > low else abs(high) * 0.05 or 1
    return low - margin, high + margin


def ticks(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (power * factor) <= 6)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _axes(end: float, low: float, high: float, across: Scale, up: Scale) -> Iterator[Html]:
    for value in ticks(low, high):
        yield tag("line", x1=_LEFT, x2=_RIGHT, y1=up(value), y2=up(value))
        yield tag("text", f"{value:.9g}", x=_LEFT - 8, y=up(value), dy="0.35em", text_anchor="end")
    for seconds in ticks(0, end):
        yield tag("line", x1=across(seconds), x2=across(seconds), y1=_TOP, y2=_BOTTOM)
        yield tag("text", f"{seconds:g} s", x=across(seconds), y=_BOTTOM + 20, text_anchor="middle")


def _curve(name: str, points: list[tuple[float, float]], across: Scale, up: Scale) -> Iterator[Html]:
    """A dot marks the first value, which may be the only one."""
    x, y = across(points[0][0]), up(points[0][1])
    steps = "".join(f"H{across(seconds)}V{up(value)}" for seconds, value in points[1:])
    yield tag("path", d=f"M{x} {y}{steps}H{_RIGHT}", class_=name)
    yield tag("circle", cx=x, cy=y, r=4, class_=name)
