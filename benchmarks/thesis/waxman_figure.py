"""The generator's figure (§5.1.1)."""

from matplotlib.figure import Figure

from benchmarks.thesis import charts
from benchmarks.thesis.experiment import Experiment
from generator.stream import Stream
from generator.waxman import ATTEMPTS, connected_waxman

SIZES = range(2, 101, 2)


def waxman_parameters(experiment: Experiment) -> Figure:
    """Show the first α = β that gave a connected edge topology of each size."""
    figure, [[axes]] = charts.grid(f"Figure 9: first Waxman α = β with a connected graph in {ATTEMPTS} tries", 1, [1])
    figure.set_size_inches(9, 5)
    values = [connected_waxman(size, Stream(0, "waxman", size)).parameter for size in SIZES]
    axes.plot(SIZES, values, ".", color=charts.COLOURS["ours"])
    axes.set(xlabel="edge nodes", ylabel="α = β", ylim=(0, None))
    axes.set_title("ours only: the published logs do not hold this figure's values", fontsize=10)
    axes.grid(alpha=0.3)
    return figure
