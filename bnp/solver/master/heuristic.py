"""What the SCIP heuristic plugins share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Heur

from bnp.solver.master.master import Master
from bnp.solver.runtime.scip import guarded


@dataclass(frozen=True, kw_only=True)
class HeuristicSettings:
    """The defaults suit a heuristic that is a method of its own, as in the thesis."""

    retries: int = 10
    """How often a choice that leaves the LP infeasible may give way to the next best."""
    node_limit: int | None = None
    """Of a sub-MIP."""
    tree_search: bool = False
    """Whether the tree search solves a sub-problem in place of SCIP, where it is small enough."""
    narrow: bool = False
    """Whether a sub-MIP that has an incumbent to beat may use only the nodes on which it or the LP has each service.
    SCIP takes many seconds on the whole domain."""
    delay: float = 0.0
    """The master's work before the first run, unless there is no incumbent."""
    growth: float = math.inf
    """The factor by which the master's work must grow between two runs."""
    fix_fraction: float = 0.6
    """The fraction of the services that rounding fixes."""
    submip_time_limit: float = 600.0
    """Seconds."""


class MasterHeuristic(Heur):
    """Runs on a solved master LP, and offers what it finds to the run."""

    phase: str

    def __init__(self, master: Master, settings: HeuristicSettings) -> None:
        self.master, self.run, self.settings = master, master.run, settings
        self._due = 0.0

    def search(self) -> None:
        raise NotImplementedError

    @guarded()
    def heurexec(self, *_: Any) -> dict[str, Any]:
        master = self.master
        solved = self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        due = self._due if self.run.bounds.incumbent is None else max(self._due, self.settings.delay)
        if self.run.clock.stopped or not solved or master.work < due:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if master.regions.is_closed(master.region) or master.is_elastic:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        with self.run.statistics.timed(self.phase):
            if (assignment := master.integral_assignment()) is not None:
                self.run.bounds.offer(assignment)
            else:
                self.search()
        self._due = self.settings.growth * (master.work + 1)
        return {"result": SCIP_RESULT.DIDNOTFIND}  # SCIP itself keeps no solutions


def with_service_on(domain: np.ndarray, services: Any, nodes: Any) -> np.ndarray:
    """Return a copy of a domain with some services fixed."""
    fixed = domain.copy()
    fixed[services] = False
    fixed[services, nodes] = True
    return fixed
