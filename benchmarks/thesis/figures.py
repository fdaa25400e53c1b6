"""The figures by their numbers in the thesis."""

from pathlib import Path

from benchmarks.thesis import bound_figures, placement_figures, waxman_figure
from benchmarks.thesis.experiment import Experiment

FIGURES = {
    5: bound_figures.tailing_off,
    9: waxman_figure.waxman_parameters,
    17: bound_figures.root_relaxation,
    18: placement_figures.compact_statuses,
    19: bound_figures.column_generation_times,
    20: bound_figures.bound_gaps,
    21: bound_figures.bound_improvements,
    22: bound_figures.heuristic_pricing,
    23: placement_figures.heuristic_successes,
    24: placement_figures.heuristic_times,
}


def draw_all(experiment: Experiment, folder: Path) -> list[str]:
    """Write each figure as a PNG file, and return the files' names."""
    names = {f"figure-{number:02}.png": plot for number, plot in FIGURES.items()}
    for name, plot in names.items():
        plot(experiment).savefig(folder / name, dpi=110)
    return list(names)
