"""Results of ours that cannot be true if the published ones are."""

from collections.abc import Iterator

from benchmarks.published import Published
from benchmarks.thesis.experiment import Experiment
from bnp.model.result import Result

ROUNDING = 0.01
CG_GAP = 0.001
"""Both sides stop column generation at this gap, so either bound may be this far below the master LP's value."""


def contradictions(experiment: Experiment) -> list[str]:
    """Describe each contradiction in a sentence."""
    return [
        f"{run}, instance {row.id}: {sentence}"
        for run, results in experiment.results.items()
        for row in experiment.done(run)
        for sentence in (
            *of_the_optimum(row, results[row.id]),
            *(_of_the_master(row, results[row.id]) if run.startswith("cg") else ()),
        )
    ]


def of_the_optimum(row: Published, result: Result) -> Iterator[str]:
    if (best := row.best_cost) is not None:
        if result.status == "infeasible":
            yield f"infeasible, but a placement of cost {best:g} is published."
        elif result.bound is not None and result.bound > best + ROUNDING:
            yield f"the bound {result.bound:g} is above the published cost {best:g}."
    if result.cost is not None:
        bound = max(row.bound or 0, row.cg_bound or 0, row.root_relaxation or 0)
        if row.status == "infeasible":
            yield f"a placement of cost {result.cost:g}, but it is published as infeasible."
        elif result.cost < bound - ROUNDING:
            yield f"the cost {result.cost:g} is below the published bound {bound:g}."


def _of_the_master(row: Published, result: Result) -> Iterator[str]:
    """A verdict that rests on a dummy column proves nothing, so nothing contradicts it."""
    if row.cg_status == "infeasible" and result.finished and result.status != "infeasible":
        yield "the master LP is feasible, but it is published that an application has no mapping."
    if row.cg_bound is None:
        return
    if result.status == "infeasible":
        yield f"the master LP is infeasible, but its published bound is {row.cg_bound:g}."
    elif result.bound is not None:
        too_high = result.bound * (1 - CG_GAP) > row.cg_bound + ROUNDING
        too_low = result.finished and result.bound < row.cg_bound * (1 - CG_GAP) - ROUNDING
        if too_high or too_low:
            yield f"the bound {result.bound:g} is more than 0.1% from the published {row.cg_bound:g}."
