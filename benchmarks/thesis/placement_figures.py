"""Figures on the compact model and the matheuristics (§6.2.2, §6.2.5)."""

from statistics import mean

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benchmarks.thesis import charts, measures
from benchmarks.thesis.experiment import Comparison, Experiment
from benchmarks.thesis.runs import HEURISTICS

STATUS_COLOURS = {"optimal": "#1b7837", "feasible": "#a6dba0", "unknown": "#bbbbbb", "infeasible": "#762a83"}
POSSIBLE = "#e2e2e2"


def compact_statuses(experiment: Experiment) -> Figure:
    """Show how the compact model's runs ended, with the published ones above ours."""
    figure, rows = charts.grid("Figure 18: compact model solve statuses", 2)
    statuses = experiment.compare(measures.status, "compact")
    names = {"published": "published: Gurobi, 8 cores, 30 minutes", "ours": "ours: SCIP, one thread"}
    for row, (side, name) in zip(rows, names.items(), strict=True):
        for axes, by in zip(row, charts.GROUPINGS, strict=True):
            _stack_statuses(axes, statuses, side, by)
        charts.label_row(row, statuses, name, "instances")
    charts.legend(figure, STATUS_COLOURS)
    return figure


def heuristic_successes(experiment: Experiment) -> Figure:
    """Count each heuristic's placements against the instances that might have one."""
    figure, rows = charts.grid("Figure 23: matheuristics' successes, integral LPs included", len(HEURISTICS), [1])
    for row, run in zip(rows, HEURISTICS, strict=True):
        successes = experiment.compare(measures.success, run)
        charts.bars(row[0], successes, "applications", sum)
        for place, (_, group) in enumerate(sorted(charts.grouped(successes.published, "applications").items())):
            row[0].bar(place, len(group), 0.9, color=POSSIBLE, zorder=0)
        row[0].yaxis.set_major_locator(MaxNLocator(integer=True))
        charts.label_row(row, successes, run, "instances")
    charts.legend(figure, charts.COLOURS | {"not known to be infeasible": POSSIBLE})
    return figure


def heuristic_times(experiment: Experiment) -> Figure:
    """Show each heuristic's mean time, whether it succeeded or not."""
    title = "Figure 24: matheuristics' mean times, column generation included"
    figure, rows = charts.grid(title, len(HEURISTICS), [1])
    for row, run in zip(rows, HEURISTICS, strict=True):
        times = experiment.compare(measures.seconds_to_bound, run)
        charts.bars(row[0], times, "applications", mean)
        charts.log_scale(row[0], times)
        charts.label_row(row, times, run, "seconds")
    charts.legend(figure, charts.COLOURS)
    return figure


def _stack_statuses(axes: Axes, statuses: Comparison[str], side: str, by: str) -> None:
    places = charts.lay_out(axes, statuses, by)
    for key, group in charts.grouped(statuses.sides[side], by).items():
        below = 0
        for status, colour in STATUS_COLOURS.items():
            if count := group.count(status):
                axes.bar(places[key], count, 0.8, bottom=below, color=colour)
                below += count
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
