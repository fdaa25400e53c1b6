"""The kinds of chart that the figures are made of. Published values are always orange and ours blue."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from benchmarks.published import Published
from benchmarks.thesis.experiment import Comparison

T = TypeVar("T")

COLOURS = {"published": "#e08a1e", "ours": "#2166ac"}
SHIFTS = {"published": -0.2, "ours": 0.2}
WIDTH = 0.36
GROUPINGS = {"nodes": "network size", "applications": "applications", "density": "density (services per node)"}
"""The attributes of an instance that the thesis groups by, and their axis labels."""


def grid(title: str, rows: int, widths: Sequence[float] = (1, 3, 1.6)) -> tuple[Figure, list[list[Axes]]]:
    """Make a figure. The default widths suit a column for each grouping."""
    figure = Figure(figsize=(14, 0.9 + 3.1 * rows), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(rows, len(widths), squeeze=False, width_ratios=widths)
    return figure, [list(row) for row in axes]


def legend(figure: Figure, colours: dict[str, str]) -> None:
    """Explain the colours once, below the panels."""
    handles = [Patch(color=colour, label=label) for label, colour in colours.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)


def grouped(values: Iterable[tuple[Published, T]], by: str) -> dict[float, list[T]]:
    """Collect values by an attribute of their instances."""
    groups = defaultdict(list)
    for row, value in values:
        groups[getattr(row, by)].append(value)
    return dict(groups)


def lay_out(axes: Axes, comparison: Comparison[T], by: str) -> dict[float, int]:
    """Give each group that either side has a place on the x axis."""
    keys = sorted({getattr(row, by) for values in comparison.sides.values() for row, _ in values})
    axes.set_xticks(range(len(keys)), [f"{key:g}" for key in keys], fontsize=8, rotation=90 * _crowded(keys, by))
    axes.set_xlim(-0.6, max(len(keys), 1) - 0.4)
    axes.set_xlabel(GROUPINGS[by])
    axes.set_axisbelow(True)
    axes.grid(axis="y", alpha=0.3)
    if not keys:
        note(axes, "no values")
    return {key: place for place, key in enumerate(keys)}


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="grey")


def bars(axes: Axes, comparison: Comparison[float], by: str, total: Callable[[list[float]], float]) -> None:
    """Draw a pair of bars for each group."""
    places = lay_out(axes, comparison, by)
    for side, values in comparison.sides.items():
        for key, group in grouped(values, by).items():
            axes.bar(places[key] + SHIFTS[side], total(group), WIDTH, color=COLOURS[side])


def boxes(axes: Axes, comparison: Comparison[float], by: str) -> None:
    """Draw a pair of box plots for each group, with whiskers at the extremes and a dot at the mean."""
    places = lay_out(axes, comparison, by)
    for side, values in comparison.sides.items():
        if groups := grouped(values, by):
            line = {"color": COLOURS[side]}
            axes.boxplot(
                list(groups.values()),
                positions=[places[key] + SHIFTS[side] for key in groups],
                widths=WIDTH * 0.85,
                whis=(0, 100),
                manage_ticks=False,
                patch_artist=True,
                showmeans=True,
                boxprops={"facecolor": COLOURS[side] + "55", "edgecolor": COLOURS[side]},
                meanprops={"marker": ".", "markerfacecolor": COLOURS[side], "markeredgecolor": COLOURS[side]},
                medianprops=line,
                whiskerprops=line,
                capprops=line,
            )


def box_row(row: list[Axes], comparison: Comparison[float], name: str, unit: str, *, log: bool = False) -> None:
    """Fill a row of panels with box plots, one panel for each grouping."""
    for axes, by in zip(row, GROUPINGS, strict=True):
        boxes(axes, comparison, by)
        if log:
            log_scale(axes, comparison)
    label_row(row, comparison, name, unit)


def log_scale(axes: Axes, comparison: Comparison[float]) -> None:
    """Use a logarithmic y axis, if there is something to put on it."""
    if any(value > 0 for values in comparison.sides.values() for _, value in values):
        axes.set_yscale("log")


def label_row(row: list[Axes], comparison: Comparison[T], name: str, unit: str) -> None:
    """Name a row of panels, and say which instances it covers."""
    row[0].set_ylabel(unit)
    row[len(row) // 2].set_title(f"{name} ({comparison.scope})", fontsize=10)


def _crowded(keys: list[float], by: str) -> bool:
    return by == "density" and len(keys) > 12
