"""The performance profile (Dolan and Moré) of the time to a proof."""

from matplotlib.figure import Figure

from benchmarks.compare.summary import Records
from benchmarks.running import is_proved


def draw_profile(records: Records) -> Figure:
    """Times are seconds + 1, so that start-up noise does not decide the ratios."""
    times = {
        solver: {number: record["seconds"] + 1 for number, record in runs.items() if is_proved(record)}
        for solver, runs in records.items()
    }
    ratios = {
        solver: sorted(time / min(other.get(number, time) for other in times.values()) for number, time in own.items())
        for solver, own in times.items()
    }
    end = 1.5 * max((ratio for own in ratios.values() for ratio in own), default=1)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for solver, own in ratios.items():
        shares = [100 * count / max(1, len(records[solver])) for count in (*range(len(own) + 1), len(own))]
        axes.step([1, *own, end], shares, where="post", label=solver)
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 101), ylabel="instances proved, %")
    axes.set_xlabel("within this factor of the fastest solver's seconds + 1")
    axes.legend(loc="best")
    return figure
