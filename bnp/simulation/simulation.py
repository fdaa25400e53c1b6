"""`Simulation`: a scenario, one step at a time, for a caller who places the services."""

import math
import threading
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

from bnp.errors import InputError, SolverError
from bnp.formats.traces import moments
from bnp.io.files import PathLike
from bnp.model import Instance, Placement, Result, with_current
from bnp.model.amounts import as_count
from bnp.model.changes import with_departures
from bnp.model.checker import Checker
from bnp.model.current import CurrentCache
from bnp.model.instance import as_placement
from bnp.model.names import place
from bnp.model.result import relative_gap
from bnp.planning.planner import REPLANNING
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.outcome import PolicyAnswer, StepOutcome, outcome_of
from bnp.simulation.policies import StepSolver
from bnp.simulation.scenario import read_scenario
from bnp.simulation.worlds import Scene, Worlds


class Simulation:
    """A scenario that you drive yourself. It hands out each step's world, and takes your placement for it.

    Args:
        scenario: The scenario file.
        steps: End after this many steps.
        current: The placement that runs at first.
        step_bounds: Whether the planner also solves each step, which gives the step a bound.
        **options: `migration_cost`, `drop_cost` and `max_moves` hold for each step. The other options of `solve` are
            for the planner that gives the bounds.
    """

    def __init__(
        self,
        scenario: PathLike,
        *,
        steps: int | None = None,
        current: Placement | Result | None = None,
        step_bounds: bool = False,
        **options: Any,
    ) -> None:
        self._most_steps = None if steps is None else as_count(steps, "steps", least=1)
        self._first_running = as_placement((current.placement if isinstance(current, Result) else current) or {})
        self._solver, self._has_step_bounds = StepSolver(options), step_bounds
        self._prices: dict[str, Any] = {name: options.get(name) for name in REPLANNING}
        self._scenario = read_scenario(scenario)
        with_current(self._scenario.fixed, None, **self._prices)  # refuses a bad value now
        self._recorded: dict[str, Any] = self._solver.recorded_options()
        self._recorded |= {"steps": self._most_steps, "step_bounds": bool(step_bounds)}
        self._policy_name, self._stop = "own", threading.Event()
        self._scenes: Generator[Scene, None, None] | None = None
        self._now: tuple[Scene, Instance] | None = None
        """The step that waits for its placement, and its world with the prices and the current nodes."""
        self._with_current, self._checker = CurrentCache(), Checker()
        self._running, self._handed_out = self._first_running, 0.0
        self.totals = self._new_totals()
        """The steps since `reset`, added up."""

    @property
    def running(self) -> Placement:
        """A copy of the placement that runs now."""
        return as_placement(self._running)

    def reset(self) -> Instance:
        """Start the run, or start it again, and return the first world. Its services have their `current` nodes."""
        self.close()
        self._running, self._scenes = self._first_running, self._all_scenes()
        self.totals = self._new_totals()
        world = self._next_world()
        assert world is not None  # an empty trace is an error
        return world

    def step(self, placement: Placement | Result | None) -> tuple[Instance | None, StepFigures]:
        """Carry out a placement. Return the next world, or None after the last, and the figures of this step.

        A `placement` of None means that none was found, so that everything runs on as it did. One that breaks a rule
        raises InputError, and the step can be tried again.
        """
        if self._now is None:
            raise InputError("no step is waiting for a placement. Call reset() to start a run")
        (scene, world), seconds = self._now, time.perf_counter() - self._handed_out
        with place(self._where):
            answer = self._assessed(world, placement, seconds)
        outcome = outcome_of(self.totals.steps, self._scenario, scene, self._running, answer)
        self._record(scene, outcome)
        self._running = outcome.running
        return self._next_world(), outcome.step

    def close(self) -> None:
        """Close the trace of a run that has not reached its end."""
        if self._scenes is not None:
            self._scenes.close()
        self._scenes = self._now = None

    @property
    def _where(self) -> str:
        assert self._now is not None
        return f"step {self.totals.steps}, at time {self._now[0].seconds}"

    def _new_totals(self) -> Totals:
        totals = Totals(policy=self._policy_name, seed=self._recorded["seed"], options=dict(self._recorded))
        if not self._has_step_bounds:
            totals.bound = totals.mean_gap = None
        return totals

    def _all_scenes(self) -> Generator[Scene, None, None]:
        with closing(moments(self._scenario.trace, self._stop)) as trace:
            yield from Worlds(self._scenario).scenes(islice(trace, self._most_steps))

    def _next_world(self) -> Instance | None:
        assert self._scenes is not None
        self._now = None
        if (scene := next(self._scenes, None)) is None:
            self._end()
            return None
        world = self._with_current.apply(scene.world, self._running, **self._prices, warn=False)
        self._now, self._handed_out = (scene, world), time.perf_counter()
        return world

    def _record(self, scene: Scene, outcome: StepOutcome) -> None:
        self.totals.add(outcome.step, outcome.result.costs)

    def _end(self) -> None:
        self.totals.finished = True

    def _assessed(self, world: Instance, answer: Placement | Result | None, seconds: float) -> PolicyAnswer:
        """Only the placement of a caller's result is taken. Its cost is worked out here."""
        placement = answer.placement if isinstance(answer, Result) else answer
        result = Result(status="unknown", seconds=seconds, method=self._policy_name)
        if placement is not None:
            placement = as_placement(placement)
            if not (verdict := self._checker.check(world, placement)) or verdict.cost is None:
                whose = "" if self._policy_name == "own" else f" of policy {self._policy_name}"
                more = f" (and {len(verdict.violations) - 1} more)" * (len(verdict.violations) > 1)
                raise InputError(f"the placement{whose} is not valid: {verdict.violations[0]}{more}")
            changes = self._checker.changes(world, placement)
            result = replace(
                result, status="feasible", cost=verdict.cost, costs=verdict.costs, placement=placement, changes=changes
            )
            result = with_departures(result, world, self._running)
        if not self._has_step_bounds:
            return PolicyAnswer(result)
        planned = self._solver.planned(world, self._running)
        return PolicyAnswer(_with_bound(result, planned), planned.cost)


def _with_bound(result: Result, planned: Result) -> Result:
    """The planner's bound from the policy's own state holds for whatever the policy could do in this step."""
    if result.cost is None:
        is_infeasible = planned.status == "infeasible"
        return replace(
            result, status="infeasible" if is_infeasible else "unknown", bound=planned.bound, reason=planned.reason
        )
    bound = math.inf if planned.status == "infeasible" else planned.bound
    if bound is not None and bound > result.cost * (1 + 1e-9):
        raise SolverError(f"a valid placement costs {result.cost}, below the planner's bound of {bound}")
    if bound is not None and (bound >= result.cost or (planned.status, planned.cost) == ("optimal", result.cost)):
        return replace(result, status="optimal", bound=result.cost, gap=0.0)
    return replace(result, bound=bound, gap=relative_gap(result.cost, bound))
