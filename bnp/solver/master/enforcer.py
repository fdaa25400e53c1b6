"""The SCIP constraint handlers that have the last word on a node's LP."""

from typing import Any

from pyscipopt import SCIP_RESULT, Conshdlr

from bnp.solver.master.master import Master
from bnp.solver.runtime.scip import guarded


class Enforcer(Conshdlr):
    """A handler without constraints that acts on LP solutions only. Assignments go to the run, so it accepts none.

    It also has the master create its rows when SCIP starts a tree, and release them at the end.
    """

    def __init__(self, master: Master) -> None:
        self.master, self.run = master, master.run

    @guarded()
    def consinitlp(self, _: Any) -> dict[str, Any]:
        self.master.create_rows()
        return {}

    @guarded()
    def consexitsol(self, *_: Any) -> None:
        self.master.release_rows()

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        """SCIP comes here when its LP solver has failed. Drop the node: its region stays open."""
        return {"result": SCIP_RESULT.CUTOFF}

    def conslock(self, *_: Any) -> None:
        pass


class RootOnly(Enforcer):
    """Ends SCIP's solve after the root's LP and its heuristics. The root's region stays open."""

    was_reached = False

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        if not self.run.clock.stopped:
            self.was_reached = True
            if (assignment := self.master.integral_assignment()) is not None:
                self.run.bounds.offer(assignment)
        return {"result": SCIP_RESULT.CUTOFF}
