"""One solve as its caller sees it: in the instance's names and costs, and passed by the independent checker."""

import functools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.errors import SolverError
from bnp.model import Instance, changes_of, check
from bnp.model.result import Placement, Progress, Result, Status, relative_gap
from bnp.options import Options
from bnp.solver.explain import Explanation, explain, whole_instance
from bnp.solver.forms.build import build_problem
from bnp.solver.methods import run_method
from bnp.solver.replanning.editing import move_count
from bnp.solver.replanning.repair import assignment_of, repaired
from bnp.solver.replanning.standing import is_replanning, progress_of
from bnp.solver.replanning.ties import tie_break
from bnp.solver.replanning.undo_moves import with_fewer_moves
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import free_models
from bnp.solver.runtime.statistics import Round

_CHECKING_SHARE = 0.05
"""The checker holds Python's lock, so while the solve runs it gets at most this share of the time."""


class _Checked(NamedTuple):
    assignment: np.ndarray
    cost: Fraction
    """In the instance."""
    placement: Placement
    costs: dict[str, float] | None
    next_due: float
    """When a better assignment may be checked."""


class _AbandonedError(Exception):
    """The solve ended while its problem was being built."""


class Session:
    """`work` runs in the solver's thread, and everything else in the caller's."""

    def __init__(
        self, instance: Instance, options: Options, started: float, reading: float, standing: Result | None = None
    ) -> None:
        """`standing` is the running placement, where that is valid. It is the answer until there is a better one."""
        self._instance, self._options, self._started, self._reading = instance, options, started, reading
        self._as_it_runs = standing
        self._is_replanning = is_replanning(instance, options)
        self._run: Run | None = None
        self._afterwards: Run | None = None
        """The search for a reason, or for fewer moves. A proof has stopped the first run's clock."""
        self._settled: np.ndarray | None = None
        """The last incumbent, with the needless moves taken back."""
        self.is_repairing = self._is_replanning and standing is None
        """Whether something runs, and the first attempt to make an answer of it is still to come."""
        self._explanation: Explanation | None = None
        self._stopped = False
        self._checked: _Checked | None = None
        self._news = threading.Event()
        self.ended = False
        self.fault: BaseException | None = None

    @property
    def remaining(self) -> float:
        return max(0.0, self._options.time_limit - (time.monotonic() - self._started))

    def work(self, method: Callable[[Run], None] | None = None) -> None:
        """Solve. `method` stands in for the one that the options name."""
        try:
            self._run = run = Run(
                build_problem(self._instance, self._poll, presolve=self._options.presolves),
                self._options,
                self._started,
            )
            if self._is_replanning:
                self._start_from_what_runs(run)
            if self._stopped:
                return
            (method or run_method)(run)
            if run.clock.fault is not None:
                raise run.clock.fault
            free_models(run)
            if run.bounds.closed and run.bounds.incumbent is None:
                self._explain(run)
            elif run.bounds.closed and self._is_replanning:
                self._break_ties(run)
        except _AbandonedError:
            pass
        except BaseException as fault:
            self.fault = fault
        finally:
            self.ended = True
            self._news.set()

    def _start_from_what_runs(self, run: Run) -> None:
        run.bounds.rank = functools.partial(move_count, run.problem)
        if self._as_it_runs is not None:
            run.bounds.offer(assignment_of(run.problem, self._as_it_runs.placement or {}))
        if (assignment := repaired(run.problem, run.clock)) is not None:
            run.bounds.offer(assignment)
        self.is_repairing = False

    def _break_ties(self, run: Run) -> None:
        with run.statistics.timed("ties"):
            self._settle(run)
            assert self._settled is not None
            self._afterwards = ranking = tie_break(run, self._settled, self._poll)
            if ranking is not None and not self._stopped:
                run_method(ranking)
                if ranking.clock.fault is not None:
                    raise ranking.clock.fault
                free_models(ranking)

    def _settle(self, run: Run) -> None:
        """Choose the assignment to return: of the cheapest that were found, that with the fewest moves."""
        best, ranking = self._settled if self._settled is not None else run.bounds.incumbent, self._afterwards
        if best is None or not self._is_replanning:
            return
        if ranking is not None and ranking.bounds.incumbent is not None:
            best = run.problem.tidied(ranking.bounds.incumbent[: run.problem.first_auxiliary])
        best = with_fewer_moves(run.problem, best)
        if (cost := run.problem.cost_of(best)) < run.bounds.lower:
            raise SolverError(f"a placement costs {cost}, less than the bound {run.bounds.lower} that was proved")
        run.bounds.offer(best)
        self._settled = best

    def _explain(self, run: Run) -> None:
        with run.statistics.timed("explanation"):
            self._news.set()
            left = None if self._options.work_limit is None else run.clock.remaining_work / 1e9
            self._afterwards = Run(run.problem, replace(self._options, work_limit=left), self._started)
            self._afterwards.bounds.certificate = run.bounds.certificate
            for explanation in () if self._stopped else explain(self._afterwards):
                self._explanation = explanation

    def wait(self, seconds: float) -> None:
        """Return after so long, or as soon as infeasibility is proved or the work has ended."""
        if self._news.wait(seconds):
            self._news.clear()

    def _poll(self) -> None:
        if self._stopped or not (self.remaining or self.is_repairing):
            raise _AbandonedError

    def stop(self) -> None:
        self._stopped = True
        for run in (self._run, self._afterwards):
            if run is not None:
                run.clock.stop()
                self.fault = self.fault or run.clock.fault

    def progress(self) -> Progress:
        run, seconds = self._run, time.monotonic() - self._started
        if run is None or (run.bounds.incumbent is None and self._as_it_runs is not None):
            return progress_of(self._as_it_runs, "start", seconds)
        status, cost, bound, placement = self._standing(run, final=False)
        value, lagrangian = self._round(run, run.statistics.latest_round)
        return Progress(
            phase=run.statistics.phase,
            status=status,
            seconds=seconds,
            iteration=run.statistics.counts["iterations"],
            master_value=value,
            lagrangian_bound=lagrangian,
            bound=bound,
            cost=cost,
            gap=relative_gap(cost, bound),
            columns=run.statistics.counts["columns"],
            nodes=run.statistics.counts["nodes"],
            placement=placement,
            costs=self._checked and self._checked.costs,
        )

    def result(self) -> Result:
        run, method = self._run, self._options.method
        if run is None or (run.bounds.incumbent is None and self._as_it_runs is not None):
            first = self._as_it_runs or Result(status="unknown", bound=0, method=method, finished=False)
            return replace(first, seconds=time.monotonic() - self._started)
        self._settle(run)
        status, cost, bound, placement = self._standing(run, final=True)
        explanation = (self._explanation or whole_instance(self._instance)) if status == "infeasible" else None
        run.statistics.enter(run.statistics.phase)
        seconds = run.clock.seconds
        timings = {"reading": self._reading, "start": 0.0, "pricing": 0.0, "master": 0.0} | dict(run.statistics.timings)
        timings["start"] += max(0.0, seconds - sum(timings.values()))
        return Result(
            status=status,
            cost=cost,
            bound=bound,
            gap=relative_gap(cost, bound),
            placement=placement,
            seconds=round(seconds, 4),
            timings={phase: round(spent, 4) for phase, spent in timings.items()},
            reason=explanation and explanation.reason,
            conflict=explanation and explanation.conflict,
            method=method,
            finished=run.bounds.finished or status in ("optimal", "infeasible"),
            counts=dict(run.statistics.counts) | {"work": round(run.clock.work / 1e6)},
            history=[
                (round(at, 4), self._amount(run, low), None if high is None else self._amount(run, high))
                for at, low, high in list(run.bounds.history)
                if low <= run.problem.ceiling
            ],
            rounds=[self._round(run, each) for each in list(run.statistics.rounds)],
            costs=self._checked and self._checked.costs,
            changes=None if placement is None else changes_of(self._instance, placement),
        )

    def _standing(self, run: Run, *, final: bool) -> tuple[Status, float | None, float | None, Placement | None]:
        """Return the status, cost, bound and placement. The bound is read first, as both sides may still move."""
        bound, best, checked = run.bounds.lower, run.bounds.incumbent, self._checked
        best = best if self._settled is None else self._settled
        is_due = checked is None or (checked.assignment is not best and (final or time.monotonic() >= checked.next_due))
        if best is not None and is_due:
            self._checked = checked = self._check(run, best) or checked
        if checked is None:
            if best is None and bound > run.problem.ceiling:
                return "infeasible", None, None, None
            return "unknown", None, self._amount(run, bound), None
        cost = _number(checked.cost)
        if run.problem.amount(math.ceil(bound)) >= checked.cost:  # with rounded shares, a closed run may fall short
            return "optimal", cost, cost, checked.placement
        return "feasible", cost, self._amount(run, bound), checked.placement

    def _check(self, run: Run, assignment: np.ndarray) -> _Checked | None:
        """None is for an assignment that only fits because shares of traffic were rounded down."""
        problem, before = run.problem, time.thread_time()
        least, placement = problem.amount(problem.cost_of(assignment)), problem.placement(assignment)
        verdict = check(self._instance, placement)
        if problem.has_rounded_rows and not verdict.ok and all(each.startswith("link") for each in verdict.violations):
            return None
        if not verdict.ok or verdict.exact_cost is None or not 0 <= verdict.exact_cost - least <= problem.rounding:
            raise SolverError(f"the checker refused a placement: {'; '.join(verdict.violations) or 'its cost differs'}")
        pause = (time.thread_time() - before) * (1 / _CHECKING_SHARE - 1)
        return _Checked(assignment, Fraction(verdict.exact_cost), placement, verdict.costs, time.monotonic() + pause)

    @staticmethod
    def _round(run: Run, values: Round) -> Round:
        unit, offset = float(run.problem.unit), float(run.problem.offset)
        value, bound = (None if each is None else offset + each * unit for each in values)
        return value, bound

    @staticmethod
    def _amount(run: Run, units: float) -> float:
        """Convert to the instance's costs. A fractional bound is rounded down."""
        exact = run.problem.amount(units)
        if isinstance(units, int):
            return _number(exact)
        return float(exact) if float(exact) <= exact else math.nextafter(float(exact), 0)


def _number(exact: Fraction) -> float:
    return int(exact) if exact.denominator == 1 else float(exact)
