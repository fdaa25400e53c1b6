"""Run each scenario of a batch under each policy and seed, skipping the runs that an earlier batch finished.

The greedy policy runs without step bounds here. A scenario's run bound is proved once, after its first run.
"""

import hashlib
import json
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import product
from pathlib import Path
from typing import Any

from bnp.batch.inputs import Entry
from bnp.batch.processes import ProcessPool
from bnp.batch.records import csv_text, load_record
from bnp.batch.run import TABLE_NAME
from bnp.batch.run_task import RECORD_NAME, RunTask
from bnp.batch.task import Failure, Report
from bnp.errors import InputError
from bnp.io.files import write_atomic
from bnp.model import Progress
from bnp.report.console_progress import COMPILING
from bnp.report.console_streams import Messages
from bnp.report.console_text import number
from bnp.simulation.run import RunSettings
from bnp.simulation.scenario import read_scenario

_SECONDS_TO_SAVE = 5.0
"""How long stopped runs have to write their summaries and reports."""


@dataclass(frozen=True)
class RunRow:
    """A line of results.csv. The status is "complete", "incomplete" where a step has no cost, "error" or "pending"."""

    name: str
    policy: str
    seed: int
    status: str = "pending"
    steps: int | None = None
    infeasible: int | None = None
    unknown: int | None = None
    cost: float | None = None
    run_bound: float | None = None
    moves: int | None = None
    rejections: int | None = None
    drops: int | None = None
    mean_latency: float | None = None
    utilisation: float | None = None
    seconds: float | None = None
    slowest: float | None = None
    message: str | None = None
    version: str | None = None

    @property
    def folder(self) -> str:
        return f"{self.name}/{self.policy}-seed-{self.seed}"


_FROM_TOTALS = [field.name for field in fields(RunRow)[4:] if field.name != "message"]


class Experiment:
    """The state of one batch of runs. `rows` and `failures` tell how it went."""

    def __init__(
        self,
        entries: Sequence[Entry],
        folder: Path,
        options: dict[str, Any],
        settings: RunSettings,
        *,
        policies: Sequence[str],
        seeds: Sequence[int],
        default_threads: int,
        messages: Messages,
    ) -> None:
        self._folder, self._options, self._settings = folder, options, settings
        self._threads, self._messages = default_threads, messages
        self._scenarios = {entry.name: entry.files[0] for entry in entries}
        self._digests: dict[str, str] = {}
        self._running: set[int] = set()
        self._said: set[str] = set()
        self._runs_each = len(policies) * len(seeds)
        self._own_rows = [RunRow(*each) for each in product(self._scenarios, policies, seeds)]
        self.failures: list[Failure] = []
        self.skipped = self.done = 0

    @property
    def rows(self) -> list[RunRow]:
        """A scenario's first run proves its bound, which holds for all that place every step."""
        rows = self._own_rows
        return [
            replace(row, run_bound=rows[index - index % self._runs_each].run_bound) if row.status == "complete" else row
            for index, row in enumerate(rows)
        ]

    def run(self, pool: ProcessPool, stop: threading.Event, show: Callable[[int, list[str]], None]) -> None:
        """Return when every run is done or `stop` is set. The table is saved however this ends."""
        try:
            tasks = ((index, self._task(index)) for index in range(len(self._own_rows)) if not stop.is_set())
            waiting = deque((index, task) for index, task in tasks if task)
            while (waiting or self._running) and not stop.is_set():
                while waiting and len(self._running) < pool.slots:
                    self._running.add(waiting[0][0])
                    pool.submit(*waiting.popleft())
                for index, report in pool.poll():
                    self._take(index, report, stopping=stop.is_set())
                show(self.done, [self._own_rows[index].folder for index in self._running])
        finally:
            pool.stop()
            deadline = time.monotonic() + _SECONDS_TO_SAVE
            while self._running and time.monotonic() < deadline:
                for index, report in pool.poll():
                    self._take(index, report, stopping=True)
            if self.done:
                self._save_table(final=True)

    def _task(self, index: int) -> RunTask | None:
        """Return what is to run, or None where the row could be filled in now."""
        row = self._own_rows[index]
        options, is_first = self._options | {"seed": row.seed}, index % self._runs_each == 0
        settings = self._settings
        if not is_first:
            settings = replace(settings, run_bound=False, run_bound_time_limit=0)
        try:
            described = {"input": self._digest(row.name), "policy": row.policy, "options": options} | asdict(settings)
        except InputError as error:
            self._fail(index, Failure.of(error))
            return None
        stamp = json.loads(json.dumps(described, default=str), parse_constant=str)
        if load_record(self._folder / row.folder / RECORD_NAME).get("stamp") == stamp and self._fill(index):
            self.skipped += 1
            return None
        options = {"threads": self._threads} | options  # not in the stamp: a batch may resume with other --jobs
        return RunTask(self._scenarios[row.name], self._folder / row.folder, row.policy, options, settings, stamp)

    def _digest(self, name: str) -> str:
        """Identify a scenario by all the files that go into it."""
        if name not in self._digests:
            with warnings.catch_warnings(action="ignore"):  # its runs repeat them
                files = read_scenario(self._scenarios[name]).files
            digest = hashlib.sha256()
            for path in files:
                if path.is_file():
                    try:
                        with open(path, "rb") as file:
                            digest.update(path.name.encode(errors="replace"))
                            digest.update(hashlib.file_digest(file, "sha256").digest())
                    except OSError as error:
                        raise InputError(f"{path}: cannot read this file: {error.strerror}.") from None
                elif path.exists() and not path.is_dir():
                    raise InputError(f"{path}: a batch reads it once for each run, so it must be a file, not a pipe.")
            self._digests[name] = digest.hexdigest()
        return self._digests[name]

    def _take(self, index: int, report: Report, *, stopping: bool) -> None:
        if isinstance(report, Progress):
            self._say_once(self._messages.note, COMPILING)
            return
        self._running.remove(index)
        if isinstance(report, Failure):
            if not stopping:  # the signal may have reached the worker too
                self._fail(index, report)
        elif report.finished and not self._fill(index):
            self._fail(index, Failure(f"its {RECORD_NAME} cannot be read back."))
        elif report.finished:
            row = self._own_rows[index]
            self._messages.note(f"{self._counter()} {row.folder}: {row.status}  cost {number(row.cost, 10)}")
            self._save_table()

    def _fill(self, index: int) -> bool:
        """Fill in a row from its run's record, and tell whether that was whole."""
        row = self._own_rows[index]
        record = load_record(self._folder / row.folder / RECORD_NAME)
        try:
            figures, warned = {name: record["totals"][name] for name in _FROM_TOTALS}, list(record["warnings"])
        except (KeyError, TypeError):
            return False
        status = "incomplete" if figures["infeasible"] or figures["unknown"] else "complete"
        self._own_rows[index] = replace(row, status=status, **figures)
        self.done += 1
        for text in warned:
            self._say_once(self._messages.warning, f"{row.name}: {text}")
        return True

    def _fail(self, index: int, failure: Failure) -> None:
        self._own_rows[index] = row = replace(self._own_rows[index], status="error", message=failure.message)
        self.failures.append(failure)
        self.done += 1
        self._messages.error(f"{self._counter()} {row.folder}: {failure.message}")

    def _counter(self) -> str:
        return f"[{self.done}/{len(self._own_rows)}]"

    def _save_table(self, *, final: bool = False) -> None:
        """Only the last write has to succeed: a later batch can rebuild the table from the runs' folders."""
        try:
            write_atomic(self._folder / TABLE_NAME, csv_text(self.rows, RunRow))
        except InputError as error:
            if final:
                self.failures.append(Failure.of(error))
                self._messages.error(str(error))

    def _say_once(self, say: Callable[[str], None], text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(text)
