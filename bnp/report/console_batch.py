"""The progress of many solves: a bar on a terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from bnp.report.console_streams import Messages
from bnp.report.console_text import visible


@contextmanager
def batch_bar(messages: Messages, total: int) -> Iterator[Callable[[int, list[str]], None]]:
    """Yield the function that takes how many instances are done and the names of those running."""
    if messages.quiet or not messages.console.is_interactive:
        yield lambda done, running: None
        return
    with _bar(messages) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, running: bar.update(task, completed=done, description=_abridged(running))


@contextmanager
def counting_bar(messages: Messages) -> Iterator[Callable[[str, int, int], None]]:
    """Yield the function that takes a phase, and how many of how many cases it has done. A log gets a line a second."""
    if messages.quiet or not messages.console.is_interactive:
        due = time.monotonic() + 1

        def note(phase: str, done: int, total: int) -> None:
            nonlocal due
            if time.monotonic() >= due:
                messages.note(f"{phase}: {done} of {total}")
                due = time.monotonic() + 1

        yield note
        return
    with _bar(messages) as bar:
        task = bar.add_task("", total=None)
        yield lambda phase, done, total: bar.update(task, completed=done, total=total, description=phase)


def _bar(messages: Messages) -> Progress:
    columns = (BarColumn(30), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    return Progress(*columns, console=messages.console, transient=True, redirect_stdout=False, redirect_stderr=False)


def _abridged(names: list[str], width: int = 30) -> str:
    text = visible(", ".join(names))
    return text if len(text) <= width else text[: width - 3] + "..."
