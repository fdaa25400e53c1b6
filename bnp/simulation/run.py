"""`simulate`: a loop over a `Simulation`, which also writes the files of the run."""

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from bnp.errors import InputError
from bnp.io.files import PathLike, as_path
from bnp.io.notices import counted, noting, warn
from bnp.model import Instance, Placement, Result
from bnp.model.amounts import as_amount, as_count
from bnp.model.capacity import as_json
from bnp.model.current import CurrentCache
from bnp.model.names import place
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.outcome import PlacedStep, PolicyAnswer, StepOutcome
from bnp.simulation.output import RunFolder
from bnp.simulation.policies import RUN_BOUND_TIME_LIMIT, Decider, Policy
from bnp.simulation.simulation import Simulation
from bnp.simulation.worlds import Scene


def simulate(
    scenario: PathLike,
    output: PathLike | None = None,
    *,
    policy: str | Policy = "planner",
    steps: int | None = None,
    current: Placement | Result | None = None,
    progress: Callable[[StepFigures], object] | None = None,
    stop: threading.Event | None = None,
    overwrite: bool = False,
    step_bounds: bool = True,
    run_bound: bool = False,
    run_bound_time_limit: float = RUN_BOUND_TIME_LIMIT,
    **options: Any,
) -> Totals:
    """Drive a scenario's vehicles through its network, place their services at each step, and return the totals.

    Args:
        scenario: The scenario file.
        output: The folder for the run's files. It gets the steps so far however the run ends, even by an exception.
        policy: "planner", "greedy", "afresh", or a function from the world and the running placement to the next
            placement.
        steps: End after this many steps.
        current: The placement that runs at first.
        progress: A function that is given the figures of each step when it is done.
        stop: An event that any thread may set, to end the run.
        overwrite: Replace an earlier run in `output`. Otherwise that moves to the subfolder earlier-run, with a
            warning.
        step_bounds: Whether the planner also solves each step beside "greedy" or a function, which gives the step a
            bound.
        run_bound: Whether to prove a bound on the total of every policy, after the last step.
        run_bound_time_limit: The seconds that this proof may take.
        **options: The options of `Planner`, which hold for each step. The default `time_limit` is one second.
    """
    decider = Decider(policy, options, stop or threading.Event())
    settings = RunSettings(
        steps=steps,
        current=current,
        overwrite=overwrite,
        step_bounds=step_bounds,
        run_bound=run_bound,
        run_bound_time_limit=run_bound_time_limit,
    )
    return play(scenario, output, decider, settings, lambda step, _: progress and progress(step))


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """The keywords of `simulate` that are about the run as a whole."""

    steps: int | None = None
    current: Placement | Result | None = None
    overwrite: bool = False
    step_bounds: bool = True
    run_bound: bool = False
    run_bound_time_limit: float = RUN_BOUND_TIME_LIMIT

    def __post_init__(self) -> None:
        if self.steps is not None:
            as_count(self.steps, "steps", least=1)
        as_amount(self.run_bound_time_limit, "the time limit of the run bound", unlimited=True)


def play(
    path: PathLike,
    output: PathLike | None,
    decider: Decider,
    settings: RunSettings,
    progress: Callable[[StepFigures, float | None], object],
    *,
    unsaved: Callable[[Totals], object] = lambda _: None,
    bounding: Callable[[], object] = lambda: None,
) -> Totals:
    """`progress` is also given the share of the run that is done, where that can be told.

    `unsaved` is given the totals if the summary or the report cannot be written. `bounding` is called when the
    steps are done and the work on the run's bound begins.
    """
    with noting() as warned, closing(_PolicyRun(path, output, decider, settings, progress)) as run:
        failed = True
        try:
            with suppress(_StoppedError):
                run.to_the_end()
                if settings.run_bound:
                    bounding()
                    run.prove_bound(float(settings.run_bound_time_limit))
            failed = False
        finally:
            try:
                run.save(warned)
            except InputError as error:
                unsaved(run.totals)
                if not failed:
                    raise
                warn(str(error))  # the error that ended the run is the one to raise
    return run.totals


class _StoppedError(Exception):
    """The run was asked to stop. A step that was cut short is left out, since its figures would mislead."""


class _PolicyRun(Simulation):
    """A simulation that one policy drives, and whose steps are logged."""

    def __init__(
        self,
        path: PathLike,
        output: PathLike | None,
        decider: Decider,
        settings: RunSettings,
        progress: Callable[[StepFigures, float | None], object],
    ) -> None:
        from bnp.simulation.recording import Recording  # drawing needs scipy, which `import bnp` does without

        step_bounds = settings.step_bounds or decider.is_solver
        options = decider.solver.options
        super().__init__(path, steps=settings.steps, current=settings.current, step_bounds=step_bounds, **options)
        self._policy_name, self._solver, self._stop = decider.name, decider.solver, decider.stop
        limit = as_json(as_amount(settings.run_bound_time_limit, "run_bound_time_limit", unlimited=True))
        self._recorded |= {"run_bound": bool(settings.run_bound), "run_bound_time_limit": limit}
        self._decider, self._progress, self.totals = decider, progress, self._new_totals()
        inputs = self._scenario.files
        self._folder = None if output is None else RunFolder(as_path(output), inputs, overwrite=settings.overwrite)
        self._recording = Recording(self._scenario)
        self._placed: list[PlacedStep] | None = [] if settings.run_bound else None
        self._without_current = CurrentCache()

    def to_the_end(self) -> None:
        world: Instance | None = self.reset()
        while world is not None:
            with place(self._where):
                answer = self._decider.decide(world, self.running)
            world, _ = self.step(answer)

    def prove_bound(self, time_limit: float) -> None:
        from bnp.simulation.run_bound import run_bound  # it loads SCIP

        threads = self._solver.options.get("threads")
        self.totals.run_bound = run_bound(self._placed or [], time_limit, threads, self._stop)
        if unplaced := self.totals.infeasible + self.totals.unknown:
            warn(f"like the total cost, run_bound leaves out {counted(unplaced, 'step')} without a placement")

    def save(self, warned: list[str]) -> None:
        from bnp.simulation.page import render_run

        if self._folder and self.totals.steps:
            given = {name: self._recorded[name] for name in self._solver.options}
            page = render_run(self._scenario, self.totals, self._recording, given, warned)
            self._folder.finish(self.totals, page)

    def _assessed(self, world: Instance, answer: Placement | Result | None, seconds: float) -> PolicyAnswer:
        if self._decider.is_solver and isinstance(answer, Result):
            return PolicyAnswer(answer)
        return super()._assessed(world, answer, seconds)

    def _record(self, scene: Scene, outcome: StepOutcome) -> None:
        self._end_if_stopped()
        if self._folder:
            self._folder.log(outcome)
            self._recording.add(scene, outcome)
        super()._record(scene, outcome)
        if self._placed is not None and (cost := outcome.step.cost) is not None:
            before = (
                dict.fromkeys(each.name for each in scene.world.applications) if outcome.step.step else self._running
            )
            world = self._without_current.apply(scene.world, before, **self._prices, warn=False)
            self._placed.append(PlacedStep(outcome.step.step, world, cost))
        most = self._most_steps
        self._progress(outcome.step, max(scene.done or 0, self.totals.steps / most) if most else scene.done)

    def _end(self) -> None:
        self._end_if_stopped()
        super()._end()

    def _end_if_stopped(self) -> None:
        if self._stop.is_set():
            raise _StoppedError
