"""What the SCIP heuristic plugins share."""

import math
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Heur

from bnp.solver.master.master import Master
from bnp.solver.runtime.scip import guarded


class MasterHeuristic(Heur):
    """Runs on a solved master LP, and offers what it finds to the run.

    As a method of its own, as in the thesis, it runs once and to the end. Inside branch-and-price it runs now and then,
    and gives up sooner.
    """

    phase: str

    def __init__(self, master: Master, *, delay: float = 0.0, growth: float = math.inf) -> None:
        """With an incumbent it waits for `delay` of the master's work. That must grow by `growth` between two runs."""
        self.master, self.run, self._delay, self._growth = master, master.run, delay, growth
        self._due = 0.0
        self.runs_once = growth == math.inf
        self.retries = 10 if self.runs_once else 3
        """How often a choice that leaves the LP infeasible may give way to the next best."""
        self.node_limit = None if self.runs_once else 200
        """Of a sub-MIP."""

    def search(self) -> None:
        raise NotImplementedError

    @guarded()
    def heurexec(self, *_: Any) -> dict[str, Any]:
        master = self.master
        solved = self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        due = self._due if self.run.bounds.incumbent is None else max(self._due, self._delay)
        if self.run.clock.stopped or not solved or master.work < due:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if master.regions.is_closed(master.region) or master.is_elastic:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        with self.run.statistics.timed(self.phase):
            if (assignment := master.integral_assignment()) is not None:
                self.run.bounds.offer(assignment)
            else:
                self.search()
        self._due = self._growth * (master.work + 1)
        return {"result": SCIP_RESULT.DIDNOTFIND}  # SCIP itself keeps no solutions


def with_service_on(domain: np.ndarray, services: Any, nodes: Any) -> np.ndarray:
    """Return a copy of a domain with some services fixed."""
    fixed = domain.copy()
    fixed[services] = False
    fixed[services, nodes] = True
    return fixed
