"""One step of a planner: its own rounds, and then the general solver if there is time. Nothing leaves unchecked."""

import gc
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction

from bnp.errors import SolverError
from bnp.model import Instance, Progress, Result, changes_of, check
from bnp.model.instance import described
from bnp.model.result import relative_gap
from bnp.options import Options
from bnp.planning.budget import StepBudget
from bnp.planning.encoding.arrays import BeyondSparseFormError
from bnp.planning.encoding.world import EncodedWorld
from bnp.planning.hints import Hints
from bnp.planning.rounds import Rounds, RoundTuning
from bnp.solver.api import supervise
from bnp.solver.methods import run_method
from bnp.solver.replanning.repair import assignment_of
from bnp.solver.replanning.standing import progress_of
from bnp.solver.runtime.run import Run

_WORK_PER_SERVICE = 2e-5
"""In seconds: what is counted for encoding and checking."""
_ENOUGH_PER_SERVICE = 1e-3
"""In seconds: after so long the rounds gain little."""
_REPORTING_SHARE = 0.05
"""After the first, placements for `progress` are checked in at most this share of the time."""


@dataclass(frozen=True)
class Memory:
    """What lasts from one step to the next, beside the placement."""

    hints: Hints | None = None
    finishing: float = 3e-5
    """The seconds for each service that it took to check the answer, and to collect the garbage of the step."""


class PlanningStep:
    def __init__(
        self,
        instance: Instance,
        options: Options,
        memory: Memory,
        report: Callable[[Progress], object] | None,
        stop: threading.Event,
        started: float,
    ) -> None:
        """`instance` has the running placement as its `current` nodes. The step replaces its `memory`."""
        self._instance, self._options, self._report, self._stop = instance, options, report, stop
        self._budget = StepBudget(options, started, stop)
        self._services = sum(service.replicas or 1 for each in instance.applications for service in each.services)
        self._timings: dict[str, float] = {}
        self._checked = Result(status="unknown", bound=0, finished=False)
        self._checked_assignment: object = None
        self._exact_cost: Fraction | None = None
        self._bound = Fraction(0)
        self.memory = memory

    def finish(self, own: Result | None) -> Result:
        """Return the step's result, given that of `by_rounds`."""
        if "rounds" in self._timings:
            self._lap("checking")
            took = self._timings["checking"] / self._services
            self.memory = replace(self.memory, finishing=(self.memory.finishing + took) / 2)
        if own is None or (not own.finished and self._is_worth_solving(math.inf if own.gap is None else own.gap)):
            return self._done(self._by_solver(own))
        return self._done(own)

    def by_rounds(self) -> Result | None:
        """Return what the rounds achieve, or None if the instance or the method is not for them."""
        budget, hints = self._budget, self.memory.hints
        if self._options.method != "bnp":
            return None
        if not self._services:
            costs, changes = check(self._instance, {}).costs, changes_of(self._instance, {})
            return Result(status="optimal", cost=0, bound=0, gap=0.0, placement={}, costs=costs, changes=changes)
        try:
            world = EncodedWorld(self._instance)
        except BeyondSparseFormError:
            return None
        rounds = Rounds(world, self._options, budget, RoundTuning())
        budget.work += _WORK_PER_SERVICE * self._services
        budget.reserve = self.memory.finishing * self._services
        self._lap("start")
        rounds.repair(hints)
        self._lap("repair")
        next_check = self._tell(world, rounds, "repair", 0.0)
        if hints is not None:
            rounds.recall(hints)
        seconds = self._first_share()
        while True:
            for _ in rounds.improve(seconds):
                next_check = self._tell(world, rounds, "rounds", next_check)
            if rounds.is_settled or seconds >= budget.left or self._is_worth_solving(rounds.gap):
                break
            seconds = budget.left
        self._lap("rounds")
        result = self._result(world, rounds)
        self.memory = replace(self.memory, hints=Hints(world, rounds.pool))
        return result

    @property
    def _solver_start(self) -> float:
        """About the seconds that the general solver takes to its first answer, since its arrays are dense."""
        nodes = len(self._instance.network.nodes)
        return 0.015 + 3e-7 * nodes * (nodes + self._services)

    def _first_share(self) -> float:
        """Return the seconds for the rounds. They leave some to the general solver only if it could use them."""
        left = self._budget.left
        return min(left / 2, 0.01 + _ENOUGH_PER_SERVICE * self._services) if left > 8 * self._solver_start else left

    def _is_worth_solving(self, gap: float) -> bool:
        """The narrower the gap, the longer the general solver needs to narrow it further."""
        return self._budget.left > self._solver_start * (1 if gap == math.inf else 4 if gap > 0.05 else 12)

    def _result(self, world: EncodedWorld, rounds: Rounds) -> Result:
        """Return the standing of the rounds, with the placement checked."""
        if rounds.assignment is not self._checked_assignment and rounds.assignment is not None:
            self._checked_assignment, placement = rounds.assignment, world.placement(rounds.assignment)
            verdict = check(self._instance, placement)
            if not verdict.ok or not math.isclose(verdict.cost or 0, rounds.cost, rel_tol=1e-9):
                cause = "; ".join(verdict.violations) or "its cost differs"
                raise SolverError(f"the checker refused a placement: {cause}")
            self._exact_cost = Fraction(verdict.exact_cost or 0)
            self._checked = Result(
                status="feasible",
                cost=verdict.cost,
                placement=placement,
                costs=verdict.costs,
                changes=changes_of(self._instance, placement),
            )
        self._bound, cost = rounds.bound, self._checked.cost
        if self._exact_cost is not None and rounds.bound > self._exact_cost:
            raise SolverError(f"a placement costs {cost}, less than the bound {float(rounds.bound)} that was proved")
        is_optimal = rounds.bound == self._exact_cost
        bound = cost if is_optimal else _rounded_down(rounds.bound)
        gap = relative_gap(cost, bound)
        return replace(
            self._checked,
            status="optimal" if is_optimal else self._checked.status,
            bound=bound,
            gap=gap,
            finished=is_optimal or (gap is not None and 0 < gap <= self._options.stop_gap),
            counts={"iterations": rounds.count, "columns": int(rounds.pool.filled.sum())},
            history=list(rounds.history),
        )

    def _tell(self, world: EncodedWorld, rounds: Rounds, phase: str, due: float) -> float:
        """Report the standing if that is due, and return when it will be next."""
        before = self._budget.seconds
        if self._report is None or before < due:
            return due
        self._report(_progress_of(self._result(world, rounds), phase, before))
        return before + max(0.1, (self._budget.seconds - before) / _REPORTING_SHARE)

    def _by_solver(self, own: Result | None) -> Result:
        """Have the general solver go on from the rounds' placement and bound."""
        budget, options = self._budget, self._options
        if own is not None:
            work_limit = None if options.work_limit is None else budget.work_left
            time_limit = max(0.0, options.time_limit - budget.reserve - self._solver_start / 2)
            options = replace(options, time_limit=time_limit, work_limit=work_limit)

        def method(run: Run) -> None:
            if own is not None:
                if own.placement is not None:
                    run.bounds.offer(assignment_of(run.problem, own.placement))
                run.bounds.raise_bound(math.ceil((self._bound - run.problem.offset) / run.problem.unit))
            if not run.clock.stopped:
                run_method(run)

        def report(progress: Progress) -> None:
            if self._report is not None and progress.phase != "done":
                is_behind = own is not None and own.cost is not None and own.cost < (progress.cost or math.inf)
                self._report(_progress_of(own, progress.phase, progress.seconds) if own and is_behind else progress)

        result = supervise(self._instance, options, report, self._stop, budget.started, 0.0, method if own else None)
        if own is None:
            self._timings = result.timings
            return result
        self._lap("solver")
        return _better_of(own, result)

    def _lap(self, phase: str) -> None:
        self._timings[phase] = self._budget.seconds - sum(self._timings.values())

    def _done(self, result: Result) -> Result:
        timings = {phase: round(seconds, 4) for phase, seconds in self._timings.items()}
        result = described(replace(result, seconds=round(self._budget.seconds, 4), timings=timings), self._instance)
        if self._report is not None:
            self._report(_progress_of(result, "done", result.seconds))
        return result


def _better_of(own: Result, solved: Result) -> Result:
    """The general solver may have been stopped before it was given the rounds' placement and bound."""
    if solved.status in ("optimal", "infeasible"):
        best, bound = solved, solved.bound
    else:
        is_better = solved.cost is not None and (own.cost is None or solved.cost <= own.cost)
        best, bound = solved if is_better else own, max(own.bound or 0, solved.bound or 0)
    history = list(own.history)
    for seconds, low, high in solved.history:
        _, last_low, last_high = history[-1] if history else (0, 0, None)
        entry = (
            max(low or 0, last_low or 0),
            min((each for each in (high, last_high) if each is not None), default=None),
        )
        history += [(seconds, *entry)] * (entry != (last_low, last_high))
    return replace(best, bound=bound, gap=relative_gap(best.cost, bound), history=history)


def _progress_of(result: Result, phase: str, seconds: float) -> Progress:
    return replace(progress_of(result, phase, seconds), iteration=result.counts.get("iterations", 0))


def _rounded_down(amount: Fraction) -> float:
    if amount.denominator == 1:
        return int(amount)
    return float(amount) if float(amount) <= amount else math.nextafter(float(amount), 0)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """A full collection can take as long as a whole step, and the rounds make no cycles of references."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
            gc.collect(0)  # is due now, and so counts as a part of the step
