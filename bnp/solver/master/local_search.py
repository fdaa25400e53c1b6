"""The SCIP heuristic plugin that guides the local search by the LP, and gives it its turns on SCIP's own thread."""

from typing import Any

from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, Heur

from bnp.solver.master.master import Master
from bnp.solver.runtime.duals import prices_of
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.scip import guarded
from bnp.solver.scheduling.scheduler import Scheduler

TIMING = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGPRICINGLOOP | SCIP_HEURTIMING.AFTERLPLOOP
_ROUNDS_PER_GUIDE = 10
"""Pricing rounds. Reading the LP and sampling new menus from it costs about as much as one round."""
_DOUBT = 0.2
"""The local search's emphasis while nothing shows that an assignment exists: the master may prove that none does."""


class LocalSearch(Heur):
    """The pricer enters the mappings of each new incumbent into the master."""

    def __init__(self, master: Master, scheduler: Scheduler) -> None:
        self.master, self.run, self._scheduler = master, master.run, scheduler
        self._calls, self._emphasis = 0, 1.0
        master.book = lambda work: self._scheduler.take_turns(work, self._emphasis)

    @guarded()
    def heurexec(self, timing: int, _: bool) -> dict[str, Any]:
        master = self.master
        if master.probed or self.run.clock.stopped:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._calls += 1
        solved = self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        doubtful = self.run.bounds.incumbent is None and (not solved or master.is_elastic)
        due = timing == SCIP_HEURTIMING.AFTERLPLOOP or self._calls % _ROUNDS_PER_GUIDE == 0
        center = master.region.center if due and solved and self.model.getDepth() == 0 else None
        if center is not None and (self.run.guide is None or master.is_converging):
            self.run.guide = Guide(prices_of(master.problem, center).service.copy(), master.fractional_assignment())
        self._emphasis = _DOUBT if doubtful else 1.0
        master.pause()
        return {"result": SCIP_RESULT.DIDNOTFIND}
