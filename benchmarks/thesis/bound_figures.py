"""Figures on the root relaxation and column generation (§4.1.1, §6.2.1, §6.2.3, §6.2.4)."""

import math
from statistics import mean

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from benchmarks.thesis import charts, measures
from benchmarks.thesis.experiment import Experiment


def tailing_off(experiment: Experiment) -> Figure:
    """Follow the longest column generation among the instances with a published bound."""
    figure, [[axes]] = charts.grid("Figure 5: the Lagrangian bound cuts the tailing-off of column generation", 1, [1])
    figure.set_size_inches(9, 5)
    axes.set(xlabel="round", ylabel="cost")
    runs = [
        (run, row, experiment.results[run][row.id].rounds)
        for run in ("cg", "cg-submodel")
        for row in experiment.done(run)
    ]
    runs = [(run, row, rounds) for run, row, rounds in runs if rounds and row.cg_bound]
    if not runs:
        charts.note(axes, "cg was not run, and the published logs hold no values by round")
        return figure
    run, row, rounds = max(runs, key=lambda entry: (entry[0] == "cg", len(entry[2])))
    for column, label, style in ((0, "master value", "o-"), (1, "Lagrangian bound", ".--")):
        values = [math.nan if (value := pair[column]) is None else value for pair in rounds]
        axes.plot(range(1, len(rounds) + 1), values, style, ms=4, color=charts.COLOURS["ours"], label=f"ours: {label}")
    final = row.cg_bound or 0
    label = f"published: final bound, after {row.cg_iterations} rounds (the logs hold no values by round)"
    axes.axhline(final, color=charts.COLOURS["published"], label=label)
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, 0.5 * final), min(high, 1.5 * final))  # early bounds can be far below zero
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title(f"{run} on instance {row.id}: {row.nodes} nodes, {row.applications} applications", fontsize=10)
    figure.legend(loc="outside lower center", frameon=False)
    return figure


def root_relaxation(experiment: Experiment) -> Figure:
    """Show how often the root relaxation is feasible, and how long it takes."""
    figure, [top, bottom] = charts.grid("Figure 17: root node relaxation", 2)
    feasible = experiment.compare(measures.percent_feasible, "root-lp")
    for axes, by in zip(top, charts.GROUPINGS, strict=True):
        charts.bars(axes, feasible, by, mean)
        axes.set_ylim(0, 105)
    charts.label_row(top, feasible, "feasible, of the runs that finished", "%")
    times = experiment.compare(measures.seconds, "root-lp")
    charts.box_row(bottom, times, "time; the logs have none where presolving failed", "seconds", log=True)
    charts.legend(figure, charts.COLOURS)
    return figure


def column_generation_times(experiment: Experiment) -> Figure:
    """Set both of our exact pricing choices beside the thesis's MIP pricing."""
    figure, rows = charts.grid("Figure 19: column generation times (a run cut short counts as its time limit)", 2)
    for row, run, name in zip(rows, ("cg", "cg-submodel"), ("the search", "the submodel"), strict=True):
        times = experiment.compare(measures.seconds_to_bound, run)
        charts.box_row(row, times, f"ours priced by {name}", "seconds", log=True)
    charts.legend(figure, charts.COLOURS)
    return figure


def bound_gaps(experiment: Experiment) -> Figure:
    """Show how far each bound is from the optimum, or from the best cost where Gurobi left a gap."""
    figure, rows = charts.grid("Figure 20: gaps between the bounds and Gurobi's published cost", 2)
    for row, run, name in zip(rows, ("root-lp", "cg"), ("root relaxation", "column generation"), strict=True):
        charts.box_row(row, experiment.compare(measures.bound_gap, run), name, "gap, %")
    charts.legend(figure, charts.COLOURS)
    return figure


def bound_improvements(experiment: Experiment) -> Figure:
    """Show what column generation gains over the same side's root relaxation."""
    figure, [row] = charts.grid("Figure 21: bound improvements", 1)
    gains = experiment.compare(measures.bound_improvement, "root-lp", "cg")
    charts.box_row(row, gains, "column generation over the root relaxation", "improvement, %")
    charts.legend(figure, charts.COLOURS)
    return figure


def heuristic_pricing(experiment: Experiment) -> Figure:
    """Show what semi-greedy pricing saves, where both runs finished."""
    figure, [row] = charts.grid("Figure 22: time improvements of column generation with heuristic pricing", 1)
    saved = experiment.compare(measures.time_saved, "cg-submodel", "cg-semi-greedy")
    charts.box_row(row, saved, "semi-greedy against the submodel alone", "time saved, %")
    for axes in row:
        axes.axhline(0, color="black", linewidth=0.6)
    charts.legend(figure, charts.COLOURS)
    return figure
