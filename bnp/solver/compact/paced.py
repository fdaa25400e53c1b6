"""A SCIP solve that advances in slices of counted work.

Large amounts and costs are rounded down, which keeps the model a relaxation and its numbers small. So SCIP's bound
holds for the problem, while each of its solutions has to be checked.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from bnp.solver.compact.interrupt import PATIENCE
from bnp.solver.compact.linear import IntegerProgram, StoppedError, TooLargeError
from bnp.solver.compact.objective import RoundedObjective
from bnp.solver.compact.price_counts import add_price_counts, priorities_by_cost
from bnp.solver.compact.scip_model import ScipModel
from bnp.solver.runtime.metering import BUILDING_WORK, WorkMeter
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import interrupt, new_model, proved_bound

_MOST_NONZEROS = 60_000
"""Beyond this, single LPs and rounds of cuts take far longer than a turn."""
_SETTINGS = {
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 20,
    "separating/aggregation/freq": 0,
    "separating/gomory/freq": 0,
    "separating/gomory/maxroundsroot": 2,
    "separating/gomory/maxsepacutsroot": 20,
    "separating/maxroundsroot": 15,
    "separating/rapidlearning/freq": -1,
}
"""By default, strong branching and these cuts take most of SCIP's time here, and for seconds without a pause."""


class Relaxation(Protocol):
    """A programme in which every assignment has a solution that costs no more."""

    def extra_costs(self) -> tuple[np.ndarray, int]:
        """Return the costs of the first variables, none negative, and a constant."""

    def hosting_columns(self) -> np.ndarray:
        """Return the variables that put the instance's services on the network's nodes."""

    def rejecting_columns(self) -> np.ndarray:
        """Return the variables that reject applications."""

    def assignment(self, values: Sequence[float]) -> np.ndarray | None:
        """Return what a solution stands for, if anything. It need not be feasible."""


class PacedSolve:
    """Solves a relaxation in a thread that runs only while `step` waits for it, so that a seed repeats its result.

    It looks only below the run's cutoff. Whatever it proves there bounds the run, and solutions are offered if they
    pass the exact check. It ends once its optimum is known, or can no longer raise the run's bound.
    """

    def __init__(self, run: Run, build: Callable[[IntegerProgram], Relaxation], *, heuristics: bool) -> None:
        self._run, self._build, self._heuristics = run, build, heuristics
        self._thread = threading.Thread(target=self._work, name="scip", daemon=True)
        self._resumed, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self.done = False
        self.work = self.nonzeros = 0
        self.bound: float | None = None
        """What this solve alone has proved, once it has solved an LP."""
        self._slice_end = self._given_bound = 0.0

    def proved(self) -> float:
        """Return the last bound with which this solve raised the run's."""
        return self._given_bound

    def step(self) -> int:
        """Advance by about one slice, and return the work done, which is 0 once it has ended."""
        before, clock = self.work, self._run.clock
        self._slice_end = before + self._run.tuning.turn
        with clock.on_stop(self._paused.release):
            if self._ending:
                return 0
            if self._thread.ident is None:
                self._thread.start()
            else:
                self._resumed.release()
            self._paused.acquire(timeout=min(clock.remaining, threading.TIMEOUT_MAX))
        self._run.statistics.counts["compact steps"] += 1
        return max(1, self.work - before)

    def close(self) -> None:
        """End the solve. Should SCIP be slow to notice, it winds down in its thread."""
        self.done = True
        self._resumed.release()
        if self._thread.is_alive():
            self._thread.join(PATIENCE)

    @property
    def _ending(self) -> bool:
        return self.done or self._run.clock.stopped

    def _spend(self, work: int) -> None:
        """Count work, and wait for the next step if the slice is used up."""
        self.work += work
        if self.work >= self._slice_end and not self._ending:
            self._paused.release()
            self._resumed.acquire()

    def _work(self) -> None:
        try:
            with self._run.clock.on_stop(self._resumed.release), contextlib.suppress(StoppedError, TooLargeError):
                program = IntegerProgram(lambda: self._ending, exact=False, most_nonzeros=_MOST_NONZEROS)
                self._relaxation, self.nonzeros = self._build(program), program.nonzeros
                self._priorities = self._add_branching_variables(program)
                self._restarting = True
                while self._restarting and not self._ending:
                    self._spend(self.nonzeros * BUILDING_WORK)
                    self._solve(program)
        except BaseException as fault:
            self._run.clock.fail(fault)
        finally:
            self.done = True
            self._paused.release()

    def _add_branching_variables(self, program: IntegerProgram) -> dict[int, int]:
        """Count the services that pay each price, and return the priorities of what to branch on first."""
        extra, columns = self._relaxation.extra_costs()[0], self._relaxation.hosting_columns()
        price_counts = add_price_counts(program, columns, extra[columns])
        if not self._run.options.uses("cost-priorities"):
            return dict.fromkeys(price_counts, 1)
        rejections = {column: int(extra[column]) for column in self._relaxation.rejecting_columns().tolist()}
        return priorities_by_cost(price_counts | rejections)

    def _solve(self, program: IntegerProgram) -> None:
        run, (extra, offset) = self._run, self._relaxation.extra_costs()
        self._restarting, self._solutions, self._reachable = False, 0, math.inf
        self._first_cutoff = self._cutoff = run.bounds.cutoff
        if self._cutoff <= offset:
            self._prove(offset)
            return
        # The costs are rounded down further than usual, so that SCIP's errors stay far below a unit.
        self._objective = RoundedObjective.of(extra, offset, self._cutoff - offset, 2**20)
        self._model = model = new_model(run, "paced")
        try:
            self._scip = ScipModel(model, program)
            self._scip.set_objective(self._objective.coefficients)
            for column, priority in self._priorities.items():
                self._scip.branch_first([column], priority)
            model.setHeuristics(SCIP_PARAMSETTING.FAST if self._heuristics else SCIP_PARAMSETTING.OFF)
            model.setParams(_SETTINGS)
            model.setObjlimit(self._objective.limit(self._cutoff))
            self._meter = WorkMeter(run, self.nonzeros, self._visit)
            self._meter.attach(model)
            model.setParam("limits/time", min(run.clock.remaining, model.infinity()))
            with run.clock.on_stop(lambda: interrupt(model)):
                try:
                    model.optimizeNogil()
                except Exception:  # PySCIPOpt's word for numerical trouble. The rest of the method goes on
                    self.done = True
                    return
            self._report()
            if model.getStatus() == "infeasible":
                self._prove(self._cutoff)
            elif model.getStatus() == "optimal":
                self._prove(min(self._cutoff, self._objective.cost(model.getObjVal())))
        finally:
            model.free()

    def _visit(self, work: int) -> None:
        """SCIP calls this in each round of presolving and of cuts, and at each node."""
        self._report()
        self._spend(work)
        bounds = self._run.bounds
        if self._reachable <= bounds.lower:
            self.done = True
        elif bounds.cutoff < self._cutoff:
            self._take_cutoff(bounds.cutoff, bounds.lower)
        if self._ending or self._restarting:
            self._model.interruptSolve()

    def _take_cutoff(self, cutoff: int, lower: float) -> None:
        """Start again if a cutoff halves the gap, since the root then fixes more."""
        if 2 * (cutoff - lower) <= self._first_cutoff - lower:
            self._restarting = True
            return
        self._cutoff = cutoff
        if (limit := self._objective.limit(cutoff)) < self._model.getPrimalbound():
            self._model.setObjlimit(limit)

    def _report(self) -> None:
        """Pass SCIP's best solution and its bound on to the run."""
        model, bounds = self._model, self._run.bounds
        if (found := model.getNBestSolsFound()) > self._solutions:
            self._solutions = found
            self._reachable = self._objective.cost(model.getSolObjVal(model.getBestSol()))  # no bound will pass it
            assignment = self._relaxation.assignment(self._scip.values(model.getBestSol()))
            if assignment is not None and (assignment >= 0).all() and self._run.problem.is_feasible(assignment):
                bounds.offer(assignment)
        if math.isfinite(bound := proved_bound(model)):
            self._prove(proved := min(self._cutoff, self._objective.bound(bound)))
            if self._meter.has_seen_lp:
                self.bound = max(proved, self.bound or 0)

    def _prove(self, bound: float) -> None:
        bounds = self._run.bounds
        if min(bound, bounds.cutoff) > bounds.lower and not self._run.clock.is_out_of_work:
            self._run.statistics.counts["compact bounds"] += 1
            self._given_bound = math.ceil(min(bound, bounds.cutoff))
            bounds.raise_bound(bound)
