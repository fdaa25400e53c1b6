"""The progress of a batch: a line per instance, above a bar on a terminal."""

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
    columns = (BarColumn(30), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(
        *columns, console=messages.console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, running: bar.update(task, completed=done, description=_abridged(running))


def _abridged(names: list[str], width: int = 30) -> str:
    text = visible(", ".join(names))
    return text if len(text) <= width else text[: width - 3] + "..."
