"""One run of a scenario as it travels to another process, which writes the run's folder itself."""

import json
import threading
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bnp.batch.task import Failure
from bnp.errors import InputWarning
from bnp.io.files import write_atomic, writing
from bnp.model import Progress, Result
from bnp.simulation.policies import Decider
from bnp.simulation.run import RunSettings, play

RECORD_NAME = "batch.json"
"""It is written last, and only for a run that came to its end. It has the stamp, the totals and the warnings."""


@dataclass(frozen=True)
class RunTask:
    scenario: Path
    folder: Path
    policy: str
    options: dict[str, Any]
    settings: RunSettings
    stamp: dict[str, Any]


def run_scenario(task: RunTask, send: Callable[[Progress], None], stop: threading.Event) -> Result | Failure:
    """The result only says whether the run came to its end. Its figures are in the folder."""

    def forward(progress: Progress) -> None:
        if progress.phase == "compiling":
            send(progress)

    try:
        with writing(task.folder / RECORD_NAME) as record:
            record.unlink(missing_ok=True)
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            decider = Decider(task.policy, task.options, stop, forward)
            totals = play(task.scenario, task.folder, decider, task.settings, lambda *_: None)
        if finished := not stop.is_set():
            warned = [str(each.message) for each in caught or () if issubclass(each.category, InputWarning)]
            content = {"stamp": task.stamp, "totals": asdict(totals), "warnings": warned}
            write_atomic(record, json.dumps(content, indent=2) + "\n")
        return Result(status="unknown", finished=finished)
    except Exception as error:
        return Failure.of(error)
