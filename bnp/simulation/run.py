"""`simulate`: the loop over the steps."""

import threading
from collections.abc import Callable
from contextlib import closing
from itertools import islice
from typing import Any

from bnp.errors import InputError
from bnp.formats.traces import moments
from bnp.io.files import PathLike, as_path
from bnp.io.notices import noting, warn
from bnp.model import Placement, Result
from bnp.model.amounts import as_count
from bnp.model.instance import as_placement
from bnp.model.names import place
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.outcome import outcome_of
from bnp.simulation.output import RunFolder
from bnp.simulation.policies import Decider, Policy
from bnp.simulation.scenario import read_scenario
from bnp.simulation.worlds import Worlds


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
    **options: Any,
) -> Totals:
    """Drive a scenario's vehicles through its network, and place their services at each step.

    `policy` is "planner", "greedy", "afresh", or a function from the world and the running placement to the next
    placement. The options are those of `solve`, and hold for each step. `progress` is given each step when it is done.
    The folder `output` gets the steps so far however the run ends: after `steps` steps, by `stop`, or by an exception.
    An earlier run in that folder moves to its subfolder earlier-run, with a warning, unless `overwrite` is set.
    """
    stop = stop or threading.Event()
    decider = Decider(policy, options, stop)
    return play(
        scenario,
        output,
        decider,
        steps,
        current,
        lambda step, _: progress and progress(step),
        stop,
        overwrite=overwrite,
    )


def play(
    path: PathLike,
    output: PathLike | None,
    decider: Decider,
    steps: int | None,
    current: Placement | Result | None,
    progress: Callable[[StepFigures, float | None], object],
    stop: threading.Event,
    *,
    overwrite: bool = False,
    unsaved: Callable[[Totals], object] = lambda _: None,
) -> Totals:
    """`progress` is also given the share of the run that is done, where that can be told.

    `unsaved` is given the totals if the summary or the report cannot be written.
    """
    from bnp.simulation.page import render_run
    from bnp.simulation.recording import Recording  # drawing needs scipy, which `import bnp` does without

    most = None if steps is None else as_count(steps, "steps", least=1)
    running = as_placement((current.placement if isinstance(current, Result) else current) or {})
    totals = Totals(policy=decider.name)
    with noting() as warned:
        scenario = read_scenario(path)
        folder = None if output is None else RunFolder(as_path(output), scenario.files, overwrite=overwrite)
        recording = Recording(scenario)
        failed = True
        try:
            with closing(moments(scenario.trace, stop)) as trace:
                for number, scene in enumerate(Worlds(scenario).scenes(islice(trace, most))):
                    with place(f"step {number}, at time {scene.seconds}"):
                        decision = decider.decide(scene.world, running)
                    if stop.is_set():  # the step was cut short, so its figures would mislead
                        break
                    outcome = outcome_of(number, scene, running, decision)
                    running = outcome.running
                    if folder:
                        folder.log(outcome)
                        recording.add(scene, outcome)
                    totals.add(outcome.step, outcome.result.costs)
                    progress(outcome.step, max(scene.done or 0, (number + 1) / most) if most else scene.done)
            totals.finished, failed = not stop.is_set(), False
        finally:
            if folder and totals.steps:
                try:
                    folder.finish(totals, render_run(scenario, totals, recording, decider.options, warned))
                except InputError as error:
                    unsaved(totals)
                    if not failed:
                        raise
                    warn(str(error))  # the error that ended the run is the one to raise
    return totals
