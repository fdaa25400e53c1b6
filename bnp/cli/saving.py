"""Getting the result of a solve out, so that no interrupt, full disk or closed pipe loses it."""

import time
from dataclasses import replace
from pathlib import Path

from bnp.batch.task import result_so_far
from bnp.errors import InputError
from bnp.formats import result_json
from bnp.io.files import is_stream, write_atomic
from bnp.model import Instance, Progress, Result
from bnp.model.instance import described
from bnp.report.console_streams import Messages, rescue, show, show_json
from bnp.report.console_summary import answer, summary
from bnp.report.workload_names import with_workload_names

_SECONDS_BETWEEN_BOUNDS = 1.0


class Saver:
    """Keeps -o up to date: each better placement at once, and better bounds once a second."""

    def __init__(self, path: Path | None, method: str, messages: Messages) -> None:
        self.path = path
        self.instance: Instance | None = None
        self.latest = self._saved = Progress(phase="starting")
        self._method, self._messages = method, messages
        self._saved_at = time.monotonic()
        self._warned = False

    def update(self, progress: Progress) -> None:
        self.latest = progress
        if self.path is not None and self._due(progress):
            self._saved, self._saved_at = progress, time.monotonic()
            self.save(progress.plan or result_so_far(progress, self._method))

    def save(self, result: Result) -> None:
        """Save a result that is not the last. A device or a pipe would collect every version, so it gets none."""
        if self.path is None or is_stream(self.path):
            return
        try:
            is_whole = result.capacity is not None
            write_atomic(
                self.path, result_json(result if is_whole or not self.instance else described(result, self.instance))
            )
        except InputError as error:
            if not self._warned:
                self._messages.warning(f"{str(error).rstrip('.')}. Solving goes on, and saving will be tried again.")
            self._warned = True

    def _due(self, progress: Progress) -> bool:
        is_new = progress.placement is not self._saved.placement or progress.paths is not self._saved.paths
        if is_new or progress.status != self._saved.status:
            return True
        better_bound = (progress.bound or 0) > (self._saved.bound or 0)
        return better_bound and time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_BOUNDS


def deliver(instance: Instance | None, result: Result, saver: Saver, messages: Messages, *, as_json: bool) -> bool:
    """Save and print the result, and tell whether both worked. If no full copy got out, keep one elsewhere."""
    text = result_json(result)
    problems: list[InputError] = []
    kept = False
    if saver.path is not None:
        try:
            write_atomic(saver.path, text)
            kept = True
        except InputError as error:
            problems.append(error)
    if instance is not None and result.reason:
        result = replace(result, reason=with_workload_names(result.reason, instance))
    try:
        if as_json:
            show_json(text)
            kept = True
        else:
            show(*(answer(result) if messages.quiet else summary(instance, result)))
    except InputError as error:
        problems.append(error)
    if as_json and not messages.quiet:
        for line in answer(result):
            messages.console.print(line, soft_wrap=True)
    for problem in problems:
        messages.error(str(problem))
    if problems and not kept:
        rescue(text, messages)
    return not problems
