"""Counting SCIP's work while it solves an ordinary model. The weights are nanoseconds, fitted to processor times."""

from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, SCIP_STAGE, Heur, Model

from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import guarded

BUILDING_WORK = 5000
"""For each nonzero of a model."""


def meter(run: Run, model: Model, nonzeros: int) -> None:
    """Have a model's work count against the run's work limit. Call it once, before solving."""
    if run.options.work_limit is not None:
        WorkMeter(run, nonzeros, run.clock.spend).attach(model)
        # Nothing is counted within an LP, so none may be longer than all that is left.
        longest = run.clock.remaining_work / _iteration_work(model.getNConss() + model.getNVars())
        model.setParam("lp/iterlim", int(min(longest, 2**62)) + 1)


class WorkMeter(Heur):
    """Tells `spend` the work of each round of presolving and of cuts, and of each node.

    It is a heuristic only for the timing: there SCIP is also ready for a better cutoff.
    """

    def __init__(self, run: Run, nonzeros: int, spend: Callable[[int], None]) -> None:
        self.run, self._nonzeros, self._spend = run, nonzeros, spend
        self._iterations = 0

    def attach(self, model: Model) -> None:
        timing = SCIP_HEURTIMING.DURINGPRESOLLOOP | SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP
        model.includeHeur(self, "meter", "counts work", "p", priority=10**6, timingmask=timing)

    @guarded()
    def heurexec(self, *_: Any) -> dict[str, Any]:
        model, work = self.model, self._nonzeros * 700  # a round of presolving
        if model.getStage() == SCIP_STAGE.SOLVING:
            before, self._iterations = self._iterations, model.getNLPIterations() + model.getNStrongbranchLPIterations()
            work = max(0, self._iterations - before) * _iteration_work(model.getNLPRows() + model.getNLPCols())
            work += self._nonzeros * (30 if model.getDepth() > 0 else 1400)  # a node, or a round of cuts
        self._spend(work)
        return {"result": SCIP_RESULT.DIDNOTRUN}

    @property
    def has_seen_lp(self) -> bool:
        return self._iterations > 0


def _iteration_work(lines: int) -> int:
    """Of a simplex iteration on so many rows and columns, with its part of what SCIP does between LPs."""
    return 33_000 + 7 * lines
