"""The progress of one solve: a live table on a terminal, plain lines elsewhere."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from bnp.model.result import Progress
from bnp.report.console_streams import Messages
from bnp.report.console_text import number, percent

COMPILING = "Compiling the kernels. This happens once, outside the time limit."
PROVED_EARLY = "Proved {}. Compiling goes on so that later runs start at once; Ctrl-C skips it."
INFEASIBLE = "Proved infeasible. Looking for the reason."
_HEADINGS = ("time", "iteration", "master", "Lagrangian", "bound", "best", "gap", "columns", "nodes")
_ROWS = 8
_SECONDS_BETWEEN_NEWS = 1.0
_SECONDS_BETWEEN_SIGNS_OF_LIFE = 10.0


@contextmanager
def solve_display(messages: Messages, time_limit: float) -> Iterator[Callable[[Progress], None]]:
    """Yield the function that shows each snapshot."""
    if messages.quiet:
        yield lambda _: None
        return
    display = _LiveTable(messages, time_limit) if messages.console.is_interactive else _PlainLines(messages)
    announced: set[str] = set()

    def announce(notice: str | None) -> None:
        if notice and notice not in announced:
            announced.add(notice)
            messages.note(notice)

    def update(progress: Progress) -> None:
        explaining = progress.status == "infeasible" and progress.phase != "done"
        is_compiling = progress.phase == "compiling"
        announce(COMPILING if is_compiling else INFEASIBLE if explaining else None)
        display.update(progress)
        if is_compiling and progress.status in ("optimal", "infeasible"):
            announce(PROVED_EARLY.format(progress.status))

    try:
        yield update
    finally:
        display.close()


def _cells(progress: Progress) -> tuple[str, ...]:
    return (
        f"{progress.seconds:.1f}s",
        str(progress.iteration),
        number(progress.master_value, 7),
        number(progress.lagrangian_bound, 7),
        "infeasible" if progress.status == "infeasible" else number(progress.bound, 7),
        number(progress.cost),
        percent(progress.gap),
        str(progress.columns),
        str(progress.nodes),
    )


def _is_news(progress: Progress, before: Progress | None) -> bool:
    known = (None, None) if before is None else (before.bound, before.cost)
    return (progress.bound, progress.cost) != known


def _has_figures(progress: Progress) -> bool:
    return progress.phase not in ("reading", "compiling") or progress.cost is not None or bool(progress.bound)


class _PlainLines:
    """A log that stays short: at most a line a second while the bounds move, and few while they do not."""

    def __init__(self, messages: Messages) -> None:
        self._messages = messages
        self._latest: Progress | None = None
        self._printed: Progress | None = None
        self._printed_at = time.monotonic()

    def update(self, progress: Progress) -> None:
        self._latest = progress
        news = _is_news(progress, self._printed) and _has_figures(progress)
        pause = _SECONDS_BETWEEN_NEWS if news else _SECONDS_BETWEEN_SIGNS_OF_LIFE
        if (news and self._printed is None) or time.monotonic() - self._printed_at >= pause:
            self._print(progress)

    def close(self) -> None:
        if self._latest is not None and self._latest != self._printed:
            self._print(self._latest)

    def _print(self, progress: Progress) -> None:
        self._printed, self._printed_at = progress, time.monotonic()
        if not _has_figures(progress):
            self._messages.note(f"Still {progress.phase}.")
            return
        fields = "  ".join(f"{heading} {cell}" for heading, cell in zip(_HEADINGS, _cells(progress), strict=True))
        self._messages.note(f"{fields}  ({progress.phase})")


class _LiveTable:
    """The latest improvements, the present state beneath them, and the phase with the time used."""

    def __init__(self, messages: Messages, time_limit: float) -> None:
        console = messages.console
        self._time_limit = time_limit
        self._improvements: deque[Progress] = deque(maxlen=_ROWS)
        self._latest: Progress | None = None
        self._spinner = Spinner("line" if console.options.ascii_only else "dots", style="cyan")
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._live.start()

    def update(self, progress: Progress) -> None:
        if _is_news(progress, self._latest):
            self._improvements.append(progress)
        self._latest = progress
        self._live.update(Group(self._table(progress), self._status(progress)), refresh=True)

    def close(self) -> None:
        self._live.stop()
        if self._latest is not None and self._improvements:
            self._live.console.print(self._table(self._latest), "")

    def _table(self, latest: Progress) -> Table:
        table = Table(box=None, padding=(0, 0, 0, 1), pad_edge=False, header_style="bold cyan")
        for heading in _HEADINGS:
            table.add_column(heading, justify="right", overflow="fold", min_width=7)
        for earlier in list(self._improvements)[:-1]:
            table.add_row(*_cells(earlier), style="dim")
        table.add_row(*_cells(latest), style="bold")
        return table

    def _status(self, progress: Progress) -> Table:
        line = Table.grid(padding=(0, 1))
        phase = Text(progress.phase.ljust(19))
        if 0 < self._time_limit < math.inf:
            bar = ProgressBar(total=self._time_limit, completed=progress.seconds, width=20, complete_style="cyan")
            hint = f"limit {number(self._time_limit)} s; Ctrl-C keeps the best"
            line.add_row(self._spinner, phase, bar, Text(hint, style="dim"))
        else:
            line.add_row(self._spinner, phase, Text("Ctrl-C keeps the best", style="dim"))
        return line
