"""The compact model in SCIP: as a method, as a relaxation, and as a heuristic on restricted domains."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPSOLSTAT, SCIP_PARAMSETTING, Eventhdlr, Model

from bnp.errors import SolverError
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.interrupt import optimize_promptly
from bnp.solver.compact.linear import IntegerProgram, StoppedError, TooLargeError
from bnp.solver.compact.objective import LARGEST, demand_cheaper, objective
from bnp.solver.compact.scip_model import ScipModel
from bnp.solver.runtime.metering import BUILDING_WORK, meter
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import guarded, interrupt, new_model, proved_bound

_COMPLETE = ("optimal", "infeasible")
_WITHOUT_LP = {
    "branching/inference/priority": 10**7,
    "limits/solutions": 1,
    "lp/solvefreq": -1,
    "misc/usesymmetry": 0,
    "nodeselection/restartdfs/stdpriority": 10**7,
    "presolving/maxrounds": 0,
}
"""Depth-first search with propagation, which mostly has a first solution before presolving would have ended."""
_QUICK_TO_BUILD, _QUICK_TO_PROVE = 400_000, 10_000
"""Nonzeros."""


def solve_compact(run: Run, domain: np.ndarray) -> None:
    """Solve the compact model to the end, or until the run stops."""
    with contextlib.suppress(StoppedError):
        if _BranchAndCut(run, domain, proving=True).complete():
            run.bounds.raise_bound(math.inf)


def solve_compact_briefly(run: Run, domain: np.ndarray) -> None:
    """Look for any assignment. Go on as `solve_compact` if that fails, or if the model is small enough for a proof."""
    with contextlib.suppress(StoppedError, TooLargeError):
        first = _BranchAndCut(run, domain, proving=False, node_limit=3000, is_hurried=True)
        first.complete()
        if run.bounds.incumbent is None or first.nonzeros <= _QUICK_TO_PROVE:
            solve_compact(run, domain)


def solve_submip(run: Run, domain: np.ndarray, time_limit: float, node_limit: int | None = None) -> None:
    """Look for a better assignment within restricted domains (§4.3.3). This proves nothing about the whole problem."""
    with contextlib.suppress(StoppedError, TooLargeError):
        _BranchAndCut(run, domain, proving=False, time_limit=time_limit, node_limit=node_limit).complete()


def solve_root_lp(run: Run, domain: np.ndarray) -> None:
    """Bound the cost by the first LP that SCIP solves after presolving (§6.2.1)."""
    with contextlib.suppress(StoppedError):
        compact = CompactModel(run.problem, domain, IntegerProgram(lambda: run.clock.stopped, spend=_spending(run)))
        costs = objective(compact, run.bounds.cutoff)
        model = new_model(run, "root-lp")
        ScipModel(model, compact.program).set_objective(costs.coefficients)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams({"limits/nodes": 1, "presolving/maxrestarts": 0, "lp/threads": 1})
        values: list[float] = []

        def on_first_lp() -> None:
            if model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
                values.append(model.getSolObjVal(None))
                model.interruptSolve()
            elif model.getLPSolstat() == SCIP_LPSOLSTAT.ITERLIMIT:  # only the work limit sets one
                run.clock.spend(run.clock.remaining_work + 1)

        model.includeEventhdlr(_Listener(run, {SCIP_EVENTTYPE.FIRSTLPSOLVED: on_first_lp}), "root", "")
        meter(run, model, compact.program.nonzeros)
        optimize_promptly(run, model)
        if (values or model.getStatus() in (*_COMPLETE, "nodelimit")) and not run.clock.is_out_of_work:
            infeasible = not values and model.getStatus() == "infeasible"
            run.bounds.finished = True
            run.bounds.raise_bound(
                math.inf if infeasible else costs.bound(values[0] if values else proved_bound(model))
            )


def _spending(run: Run) -> Callable[[int], None]:
    return lambda nonzeros: run.clock.spend(BUILDING_WORK * nonzeros)


class _Listener(Eventhdlr):
    def __init__(self, run: Run, reactions: dict[int, Callable[[], None]]) -> None:
        self.run, self._reactions = run, reactions

    def eventinit(self) -> None:
        for event_type in (*self._reactions, SCIP_EVENTTYPE.NODEFOCUSED):
            self.model.catchEvent(event_type, self)

    @guarded()
    def eventexec(self, event: Any) -> None:
        ending = self.model.getStatus() != "unknown"  # SCIP is then taking its tree apart
        for event_type, react in self._reactions.items():
            if event.getType() & event_type and not ending:
                react()
        if self.run.clock.stopped:
            interrupt(self.model)


class _BranchAndCut:
    """Branch and cut on the compact model. It takes one pass, unless the costs had to be rounded."""

    def __init__(
        self,
        run: Run,
        domain: np.ndarray,
        *,
        proving: bool,
        time_limit: float = 1e20,
        node_limit: int | None = None,
        is_hurried: bool = False,
    ) -> None:
        """If it `is_hurried`, it refuses a model that is slow to build, and ends at its first solution."""
        self._is_hurried, self.nonzeros = is_hurried, 0
        self._run, self._domain, self._proving, self._node_limit = run, domain, proving, node_limit
        self._deadline = time.monotonic() + time_limit
        self._counted = 0
        self._cover: np.ndarray | None = None

    def complete(self) -> bool:
        """Search, and tell whether no better assignment is left in the domain."""
        run, strictly = self._run, False
        while self._domain.any(axis=1).all():
            self._build(strictly)
            if run.bounds.cutoff <= self._costs.offset:
                break
            status = self._optimize()
            if status not in _COMPLETE:
                return False
            if status == "infeasible":
                break
            value = round(self._model.getObjVal())
            if value <= LARGEST and self._costs.cost(value) >= run.bounds.cutoff:
                break
            strictly = True
        return True

    def _build(self, strictly: bool) -> None:
        run = self._run
        program = IntegerProgram(
            lambda: run.clock.stopped or time.monotonic() >= self._deadline,
            most_nonzeros=_QUICK_TO_BUILD if self._is_hurried else None,
            spend=_spending(run),
        )
        self._compact = compact = CompactModel(run.problem, self._domain, program)
        self.nonzeros = program.nonzeros
        best, cutoff = run.bounds.incumbent, run.bounds.cutoff
        if strictly:
            demand_cheaper(compact, cutoff)
        self._costs = objective(compact, cutoff)
        self._model: Model = new_model(run, "compact")
        self._scip = ScipModel(self._model, program)
        self._scip.set_objective(self._costs.coefficients)
        if best is not None and not strictly and self._domain[np.arange(len(best)), best].all():
            self._scip.start_from(compact.values(best))
        elif best is not None:
            self._model.setObjlimit(self._costs.limit(cutoff))
        if self._node_limit is not None:
            self._model.setParam("limits/totalnodes", self._node_limit)
        if self._is_hurried:
            self._model.setParams(_WITHOUT_LP)
        reactions = {
            SCIP_EVENTTYPE.BESTSOLFOUND: self._take_solution,
            SCIP_EVENTTYPE.DUALBOUNDIMPROVED | SCIP_EVENTTYPE.NODESOLVED: self._take_bound,
        }
        self._model.includeEventhdlr(_Listener(run, reactions), "progress", "")
        meter(run, self._model, program.nonzeros)

    def _optimize(self) -> str:
        """Return SCIP's status. Should it accept an overloaded capacity in spite of all care, cut that off."""
        model = self._model
        while True:
            self._counted = 0
            optimize_promptly(self._run, model, max(0.0, self._deadline - time.monotonic()))
            if model.getNSols():
                self._take_solution()
            if self._cover is None:
                self._take_bound()
                return str(model.getStatus())
            self._scip.cut_off(self._cover)
            self._cover = None

    def _take_solution(self) -> None:
        assignment = self._compact.assignment(self._scip.values(self._model.getBestSol()))
        if (assignment < 0).any():
            raise SolverError("SCIP left a service without a node in the compact model")
        cover = self._compact.violated_cover(assignment)
        if cover is None:
            self._run.bounds.offer(assignment)
        else:
            self._cover = cover
            interrupt(self._model)

    def _take_bound(self) -> None:
        if not self._proving or self._run.clock.is_out_of_work:
            return
        nodes = self._model.getNTotalNodes()
        self._run.statistics.counts["nodes"] += nodes - self._counted
        self._counted = nodes
        bound = proved_bound(self._model)
        if self._model.getNSols():
            bound = min(bound, self._model.getSolObjVal(self._model.getBestSol()))
        if math.isfinite(bound):
            self._run.bounds.raise_bound(self._costs.bound(bound))
