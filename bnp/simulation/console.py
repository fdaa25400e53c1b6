"""The progress of a run: a bar on a terminal, and a line every few seconds elsewhere."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars

from bnp.model import Progress
from bnp.report.console_progress import COMPILING
from bnp.report.console_streams import Messages
from bnp.report.console_text import counted, number, percent
from bnp.simulation.figures import StepFigures

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_FRAMES = 0.2


class StepDisplay:
    """The bar is drawn between the steps only: a thread of its own would take time from a step of 50 ms."""

    def __init__(self, messages: Messages, bar: bars.Progress | None) -> None:
        self._messages, self._bar = messages, bar
        self._task = bar.add_task("Reading", total=None) if bar else bars.TaskID(0)
        self._due = 0.0
        self._compiling = False

    def solving(self, progress: Progress) -> None:
        if progress.phase == "compiling" and not self._compiling:
            self._compiling = True
            self._messages.note(COMPILING)

    def stepped(self, step: StepFigures, done: float | None) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (_SECONDS_BETWEEN_FRAMES if self._bar else _SECONDS_BETWEEN_LINES)
        outcome = step.status if step.cost is None else f"cost {number(step.cost)}"
        outcome += "" if step.gap is None else f", gap {percent(step.gap)}"
        text = f"step {step.step}: {counted(step.vehicles, 'vehicle')}, {outcome}"
        if self._bar:
            self._bar.update(self._task, description=text, total=done and 1, completed=done, refresh=True)
        else:
            self._messages.note(text if done is None else f"{done:4.0%}  {text}")


@contextmanager
def step_display(messages: Messages) -> Iterator[StepDisplay]:
    if messages.quiet or not messages.console.is_interactive:
        yield StepDisplay(messages, None)
        return
    columns = bars.BarColumn(20), bars.TaskProgressColumn(), bars.TimeRemainingColumn()
    with bars.Progress(
        *columns,
        bars.TextColumn("{task.description}", markup=False),
        console=messages.console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        yield StepDisplay(messages, bar)
