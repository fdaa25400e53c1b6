"""One solve, or one step of a planner, as its caller sees it: in the instance's names and costs, and checked."""

import functools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnp.errors import InputError, SolverError
from bnp.lowering.lowered import Lowered
from bnp.model import Instance
from bnp.model.amounts import as_number, rounded_down
from bnp.model.result import Progress, Result, Status, relative_gap
from bnp.options import Options
from bnp.solver.answer import CheckedAnswer, Claim, Findings, History
from bnp.solver.explain import Explanation, explain, infeasible_alone, whole_instance
from bnp.solver.forms.build import dense_problem
from bnp.solver.forms.sparse.arrays import TooManyDigitsError
from bnp.solver.forms.sparse.problem import SparseProblem
from bnp.solver.memory import Memory
from bnp.solver.methods import run_method
from bnp.solver.replanning.editing import move_count
from bnp.solver.replanning.repair import assignment_of, repair
from bnp.solver.replanning.standing import is_replanning
from bnp.solver.replanning.ties import tie_break
from bnp.solver.replanning.undo_moves import with_fewer_moves
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.garbage import without_garbage_collection
from bnp.solver.runtime.run import Run, default_tuning
from bnp.solver.runtime.scip import free_models
from bnp.solver.runtime.statistics import Round, Statistics
from bnp.solver.sizing import Size
from bnp.solver.sparse.hints import Hints
from bnp.solver.sparse.rounds import Rounds
from bnp.solver.sparse.stage import SparseStage

_SECONDS_TO_STOP = 1.0


class _AbandonedError(Exception):
    """The solve ended while a form was being built."""


class Session:
    """`work` runs in the solver's thread, and everything else in the caller's."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        started: float,
        reading: float,
        standing: Result | None = None,
        memory: Memory | None = None,
        earlier: Findings | None = None,
    ) -> None:
        """`standing` is the running placement, where that is valid. It is the answer until there is a better one.

        With `memory` this is a step of a planner, which replaces its hints and always gets its first answer.
        What was found `earlier` is reported where it is better, and never steers the work.
        """
        self._earlier = earlier
        self._instance, self._options, self._reading, self._as_it_runs = instance, options, reading, standing
        self._memory, self.is_step = memory or Memory(), memory is not None
        self._is_replanning = is_replanning(instance, options)
        self.clock = Clock(options.time_limit, started, options.work_limit)
        self._statistics, self._answer = Statistics(), CheckedAnswer(instance, self._memory.checker)
        self._rounds: Rounds | None = None
        """The work on the sparse form."""
        self._run: Run | None = None
        """The work on the dense form, which goes on from there."""
        self._afterwards: Run | None = None
        """The search for a reason, or for fewer moves. A proof has stopped the first clock."""
        self._final: np.ndarray | None = None
        """The last incumbent, with the needless moves taken back."""
        self._explanation: Explanation | None = None
        self._stopped = False
        self._news = threading.Event()
        self.answered = threading.Event()
        """Set unless a first answer is owed, as it is for a step or where something runs."""
        if not self.is_step and (standing is not None or not self._is_replanning):
            self.answered.set()
        self.reported = threading.Event()
        """While the caller keeps it clear, the work waits at that first answer."""
        self.reported.set()
        self.explains = True
        """Whether a proof of infeasibility is followed by the search for a reason."""
        self.breaks_ties = True
        """Whether the proof of a re-plan is followed by the search for fewer moves."""
        self.ended = False
        self.fault: BaseException | None = None
        self._thread: threading.Thread | None = None

    @property
    def is_dense(self) -> bool:
        return self._run is not None

    @property
    def has_placed(self) -> bool:
        """Tell whether the work has a placement, on either form."""
        if self._run is not None:
            return self._run.bounds.incumbent is not None
        return self._rounds is not None and self._rounds.best is not None

    def start(self, name: str, method: Callable[[Run], None] | None = None) -> None:
        """Begin to work in a thread of this name. Call `close` afterwards."""
        self._thread = threading.Thread(target=self.work, args=(method,), name=name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop the work, and wait briefly for it. A thread that is deep in an LP is left to end by itself."""
        self.stop()
        if self._thread is not None:
            self._thread.join(_SECONDS_TO_STOP)

    def raise_fault(self) -> None:
        """Raise what went wrong in the work, if anything, as one of bnp's own errors."""
        if isinstance(self.fault, InputError | SolverError):
            raise self.fault
        if self.fault is not None:
            raise SolverError(f"{type(self.fault).__name__}: {self.fault}") from self.fault

    def work(self, method: Callable[[Run], None] | None = None) -> None:
        """Solve. `method` stands in for what the options would run on the dense form."""
        try:
            with without_garbage_collection():
                lowered = self._memory.lowering.lower(self._instance, self._poll)
                goes_on = self._solve_sparse_form(lowered)
            if goes_on:
                self._solve_dense_form(lowered, method or run_method)
        except _AbandonedError:
            pass
        except BaseException as fault:
            self.fault = fault
        finally:
            self.ended = True
            self.answered.set()
            self._news.set()

    def _solve_sparse_form(self, lowered: Lowered) -> bool:
        """Tell whether the dense form is to follow."""
        size = Size.of_lowered(lowered)
        if lowered.contradictions and size.dense_start == math.inf:
            origin = lowered.contradictions[0]
            self._explanation = Explanation(origin.text, list(origin.subject.services))
            return False
        if lowered.contradictions or not size.starts_sparse(self._options, is_one_of_many=self.is_step):
            return True
        try:
            problem = SparseProblem(lowered)
        except TooManyDigitsError:
            return True
        self.clock.time_limit -= min(self._memory.finishing * size.services, self.clock.time_limit / 2)
        self._rounds = rounds = Rounds(problem, self._options, self.clock, default_tuning())
        dense_start = math.inf if self._options.form == "sparse" else size.dense_start
        goes_on = SparseStage(rounds, self._statistics, dense_start).solve(
            self._memory.hints, self._poll_stop, self._first_answer
        )
        if alone := rounds.infeasible_alone:
            self._explanation = infeasible_alone(self._instance, self._instance.applications[alone[0]].name)
        if self.is_step:
            self._memory.search_ended = None if goes_on else (time.monotonic(), size.services)
            self._memory.hints = Hints(problem, rounds.pool)
        return goes_on

    def _first_answer(self) -> None:
        self.answered.set()
        self._news.set()
        self.reported.wait()

    def _solve_dense_form(self, lowered: Lowered, method: Callable[[Run], None]) -> None:
        if not self._is_replanning:
            self.answered.set()
        try:
            problem = dense_problem(lowered, self._poll, presolve=self._options.presolves)
        except InputError:
            if self._rounds is None:
                raise
            SparseStage(self._rounds, self._statistics, math.inf).improve(None)  # it rounds what the dense form refuses
            return
        run = Run(problem, self._options, clock=self.clock, statistics=self._statistics)
        if self._is_replanning:
            run.bounds.rank = functools.partial(move_count, problem)
        if self._as_it_runs is not None:
            run.bounds.offer(assignment_of(problem, self._as_it_runs.placement or {}))
        if self._rounds is not None:
            self._hand_over(self._rounds, run)
        self._run = run
        if self._is_replanning:
            repair(run)
        self.answered.set()
        if self._stopped:
            return
        if not run.bounds.finished:
            method(run)
        if run.clock.fault is not None:
            raise run.clock.fault
        free_models(run)
        if run.bounds.closed and run.bounds.incumbent is None:
            if self.explains:
                self._explain(run)
        elif run.bounds.closed and self._is_replanning and self.breaks_ties:
            self._break_ties(run)

    def _hand_over(self, rounds: Rounds, run: Run) -> None:
        """Where the dense form has rounded shares down, it is a relaxation, in which the bound may not hold in full."""
        problem = run.problem
        self._statistics.counts["handovers"] += 1
        if rounds.best is not None:
            run.bounds.offer(rounds.problem.replica_hosts(rounds.best.assignment))
        if rounds.is_infeasible:
            run.bounds.raise_bound(math.inf)
        elif not problem.has_rounded_rows:
            run.bounds.raise_bound(math.ceil((rounds.bound - problem.rounding - problem.offset) / problem.unit))

    def _break_ties(self, run: Run) -> None:
        with run.statistics.timed("ties"):
            self._choose_final(run)
            assert self._final is not None
            self._afterwards = ranking = tie_break(run, self._final, self._poll)
            if ranking is not None and not self._stopped:
                run_method(ranking)
                if ranking.clock.fault is not None:
                    raise ranking.clock.fault
                free_models(ranking)

    def _choose_final(self, run: Run) -> None:
        """Choose the assignment to return: of the cheapest that were found, that with the fewest moves."""
        best, ranking = self._final if self._final is not None else run.bounds.incumbent, self._afterwards
        if best is None or not self._is_replanning:
            return
        if ranking is not None and ranking.bounds.incumbent is not None:
            best = run.problem.tidied(ranking.bounds.incumbent[: run.problem.first_auxiliary])
        best = with_fewer_moves(run.problem, best)
        if (cost := run.problem.cost_of(best)) < run.bounds.lower:
            raise SolverError(f"a placement costs {cost}, less than the bound {run.bounds.lower} that was proved")
        run.bounds.offer(best)
        self._final = best

    def _explain(self, run: Run) -> None:
        with run.statistics.timed("explanation"):
            self._news.set()
            left = None if self._options.work_limit is None else run.clock.remaining_work / 1e9
            self._afterwards = Run(run.problem, replace(self._options, work_limit=left), self.clock.started)
            self._afterwards.bounds.certificate = run.bounds.certificate
            for explanation in () if self._stopped else explain(self._afterwards):
                self._explanation = explanation

    def wait(self, seconds: float) -> None:
        """Return after so long, or at the first answer, the proof of infeasibility or the end of the work."""
        if self._news.wait(seconds):
            self._news.clear()

    def _poll(self) -> None:
        self._poll_stop()
        if not self.clock.remaining and self.answered.is_set():
            raise _AbandonedError

    def _poll_stop(self) -> None:
        if self._stopped:
            raise _AbandonedError

    def stop(self) -> None:
        self._stopped = True
        self.reported.set()
        for clock in [self.clock] if self._afterwards is None else [self.clock, self._afterwards.clock]:
            clock.stop()
            self.fault = self.fault or clock.fault

    def progress(self) -> Progress:
        status, cost, bound = self._standing(final=False)
        statistics, answer = self._statistics, self._best_answer
        value, lagrangian = self._round(statistics.latest_round)
        return Progress(
            phase=statistics.phase,
            status=status,
            seconds=self.clock.seconds,
            iteration=statistics.counts["iterations"],
            master_value=value,
            lagrangian_bound=lagrangian,
            bound=bound,
            cost=cost,
            gap=relative_gap(cost, bound),
            columns=statistics.counts["columns"],
            nodes=statistics.counts["nodes"],
            placement=answer.placement,
            costs=answer.costs,
        )

    def result(self) -> Result:
        run, rounds, statistics = self._run, self._rounds, self._statistics
        if run is not None:
            self._choose_final(run)
        status, cost, bound = self._standing(final=True)
        answer = self._best_answer
        changes = None if answer.placement is None else self._memory.checker.changes(self._instance, answer.placement)
        explanation = (self._explanation or whole_instance(self._instance)) if status == "infeasible" else None
        statistics.enter(statistics.phase)
        seconds = self.clock.seconds
        timings = {"reading": self._reading, "start": 0.0, "pricing": 0.0, "master": 0.0} | dict(statistics.timings)
        timings["start"] += max(0.0, seconds - sum(timings.values()))
        has_finished = (run is not None and run.bounds.finished) or (rounds is not None and rounds.is_finished)
        return Result(
            status=status,
            cost=cost,
            bound=bound,
            gap=relative_gap(cost, bound),
            placement=answer.placement,
            seconds=round(seconds, 4),
            timings={phase: round(spent, 4) for phase, spent in timings.items()},
            reason=explanation and explanation.reason,
            conflict=explanation and explanation.conflict,
            method=self._options.method,
            finished=has_finished or status in ("optimal", "infeasible"),
            counts=dict(statistics.counts) | {"work": round(self.clock.work / 1e6)},
            history=self._history() if self._earlier is None else self._earlier.followed_by(self._history()),
            rounds=[self._round(each) for each in list(statistics.rounds)],
            costs=answer.costs,
            changes=changes,
        )

    def findings(self, *, final: bool = True) -> Findings:
        """The bound is read first, as both sides may still move."""
        run, rounds, earlier = self._run, self._rounds, self._earlier
        bound = whole = Fraction(0) if rounds is None else rounds.bound
        is_infeasible = (rounds is not None and rounds.is_infeasible) or self._explanation is not None
        if run is not None:
            lower = run.bounds.lower
            bound, whole = max(bound, run.problem.amount(lower)), max(whole, run.problem.amount(math.ceil(lower)))
            is_infeasible |= lower > run.problem.ceiling and run.bounds.incumbent is None
        if earlier is not None:
            bound, whole = max(bound, earlier.bound), max(whole, earlier.whole_bound)
            is_infeasible |= earlier.is_infeasible
        self._check_best(final=final)
        return Findings(self._best_answer, bound, whole, is_infeasible)

    @property
    def _best_answer(self) -> CheckedAnswer:
        own, earlier = self._answer, self._earlier
        if earlier is None or earlier.answer.cost is None or (own.cost is not None and own.cost <= earlier.answer.cost):
            return own
        return earlier.answer

    def _standing(self, *, final: bool) -> tuple[Status, float | None, float | None]:
        """Return the status, the cost and the bound."""
        answer, bound, whole, is_infeasible = self.findings(final=final)
        if answer.cost is None:
            return ("infeasible", None, None) if is_infeasible else ("unknown", None, rounded_down(bound))
        cost = as_number(answer.cost)
        if is_infeasible or bound > answer.cost:
            raise SolverError(f"a placement costs {cost}, less than the bound {float(bound)} that was proved")
        return ("optimal", cost, cost) if whole >= answer.cost else ("feasible", cost, rounded_down(bound))

    def _check_best(self, *, final: bool) -> None:
        """Check the best assignment of the latest form. Where that gives no answer, those before it may."""
        run, rounds, answer = self._run, self._rounds, self._answer
        best = None if run is None else run.bounds.incumbent if self._final is None else self._final
        if run is not None and best is not None and answer.is_due(best, final=final):
            problem = run.problem
            least = problem.amount(problem.cost_of(best))
            claim = Claim(problem.placement(best), least, least + problem.rounding, problem.has_rounded_rows)
            answer.check(best, claim)
        found = rounds and rounds.best
        if rounds and found and (best is None or answer.cost is None) and answer.is_due(found, final=final):
            costs = rounds.problem.true_costs(found.cost)
            answer.check(found, Claim(rounds.problem.placement(found.assignment), *costs))
        if self._as_it_runs is not None and (answer.cost is None or (final and best is None)):
            placement = self._as_it_runs.placement or {}
            if answer.cost is None or answer.cost > (self._as_it_runs.cost or 0):
                answer.check(placement, Claim(placement, 0, math.inf))

    def _history(self) -> History:
        """Join those of both forms. The dense one starts from nothing, until it is handed the other's results."""
        history: History = [] if self._rounds is None else list(self._rounds.history)
        if (run := self._run) is None:
            return history
        for at, lower, cutoff in list(run.bounds.history):
            _, last_bound, last_cost = history[-1] if history else (0, 0, None)
            costs = [last_cost, None if cutoff is None else as_number(run.problem.amount(cutoff))]
            bound = max(last_bound or 0, rounded_down(run.problem.amount(lower)))
            entry = bound, min((each for each in costs if each is not None), default=None)
            if lower <= run.problem.ceiling and (not history or entry != (last_bound, last_cost)):
                history.append((round(at, 4), *entry))
        return history

    def _round(self, values: Round) -> Round:
        if self._run is None:
            return None, None
        unit, offset = float(self._run.problem.unit), float(self._run.problem.offset)
        value, bound = (None if each is None else offset + each * unit for each in values)
        return value, bound
