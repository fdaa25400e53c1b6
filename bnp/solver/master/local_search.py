"""The SCIP heuristic plugin that guides the local search by the LP, and gives it its turns on SCIP's own thread."""

from typing import Any

from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, Heur

from bnp.solver.master.master import Master
from bnp.solver.runtime.duals import prices_of
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.scip import guarded
from bnp.solver.scheduling.scheduler import Scheduler

TIMING = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGPRICINGLOOP | SCIP_HEURTIMING.AFTERLPLOOP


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
        # Reading the LP and drawing new menus from it costs about one round of pricing, so only every tenth does.
        due = timing == SCIP_HEURTIMING.AFTERLPLOOP or self._calls % 10 == 0
        center = master.region.center if due and solved and self.model.getDepth() == 0 else None
        if center is not None and (self.run.guide is None or master.is_converging):
            self.run.guide = Guide(prices_of(master.problem, center).service.copy(), master.fractional_assignment())
        self._emphasis = 0.2 if doubtful else 1.0  # the master may be about to prove that there is no assignment
        master.pause()
        return {"result": SCIP_RESULT.DIDNOTFIND}
