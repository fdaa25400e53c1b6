"""Run the instances of a batch on a pool, skipping those that an earlier run finished."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bnp.batch.background import in_background
from bnp.batch.inputs import Entry
from bnp.batch.records import Row, csv_text, doubt_about, is_same_run, load_record, record_text, stamp_of
from bnp.batch.task import GRACE_SECONDS, Failure, Pool, Report, Task, result_so_far
from bnp.errors import InputError
from bnp.formats import read_result
from bnp.io.files import write_atomic
from bnp.model import Instance, Progress, Result
from bnp.options import Options
from bnp.report.console_progress import COMPILING
from bnp.report.console_streams import Messages, rescue
from bnp.report.console_text import number, percent

TABLE_NAME = "results.csv"
_SECONDS_BEFORE_MENTIONING_WORKERS = 3.0


@dataclass
class _Running:
    stamp: dict[str, Any]
    latest: Progress | None = None


class Batch:
    """The state of one run. `rows` and `failures` tell how it went."""

    def __init__(
        self,
        entries: list[Entry],
        folder: Path,
        options: Options,
        *,
        read: Callable[[Entry], Instance],
        default_threads: int,
        messages: Messages,
    ) -> None:
        self._entries, self._folder, self._options = entries, folder, options
        self._read, self._messages = read, messages
        self._threads = options.threads or default_threads  # not in the stamp: a batch may resume with other --jobs
        self._running: dict[int, _Running] = {}
        self._said: set[str] = set()
        self.rows = [Row(entry.name, "pending") for entry in entries]
        self.failures: list[Failure] = []
        self.skipped = 0
        self.done = 0

    def run(self, pool: Pool, stop: threading.Event, show: Callable[[int, list[str]], None]) -> None:
        """Return when every instance has run or `stop` is set. What was found is saved however this ends."""
        # Those with a file come first, so that the table regains its finished rows before anything slow starts.
        waiting = deque(sorted(range(len(self._entries)), key=lambda index: not self._path(index).exists()))
        start = time.monotonic()
        try:
            while (waiting or self._running) and not stop.is_set():
                starting = bool(waiting) and len(self._running) < pool.slots
                if starting:
                    self._start(waiting.popleft(), pool, stop)
                for index, report in pool.poll(0 if starting else 0.1):
                    self._take(index, report, stop.is_set())
                if not pool.slots and time.monotonic() - start > _SECONDS_BEFORE_MENTIONING_WORKERS:
                    self._note_once("Waiting for the cluster to have a worker.")
                show(self.done, [self._entries[index].name for index in self._running])
        finally:
            self._wind_down(pool)
            if any(row.status != "pending" for row in self.rows):
                self._save_table(final=True)

    def _path(self, index: int) -> Path:
        return self._folder / f"{self._entries[index].name}.json"

    def _start(self, index: int, pool: Pool, stop: threading.Event) -> None:
        try:
            instance, elapsed = in_background(lambda: self._read(self._entries[index]), lambda _: not stop.is_set())
            if instance is None:
                return
            stamp = stamp_of(instance, self._options)
            if not self._resume(index, instance, stamp):
                pool.submit(index, Task(instance, replace(self._options, threads=self._threads), elapsed))
                self._running[index] = _Running(stamp)
        except Exception as error:
            self._fail(index, Failure.of(error))

    def _resume(self, index: int, instance: Instance, stamp: dict[str, Any]) -> bool:
        """Take over the saved result, if it is of a complete run with this stamp."""
        path = self._path(index)
        record = load_record(path)
        if "network" in record or "nodes" in record:
            raise InputError(f"{path}: the result would replace this instance or graph. Choose another folder for -o.")
        if not is_same_run(record, stamp):
            return False
        if doubt := doubt_about(record, instance):
            self._note_once(doubt)
            return False
        try:
            self.rows[index] = Row.of(self._entries[index].name, read_result(path))
        except InputError:
            return False
        self.skipped += 1
        self.done += 1
        return True

    def _take(self, index: int, report: Report, stopping: bool) -> None:
        if isinstance(report, Progress):
            self._running[index].latest = report
            if report.phase == "compiling":
                self._note_once(COMPILING)
        elif isinstance(report, Result):
            self._save(index, report, complete=report.finished or not stopping)
        elif stopping:  # the signal may have reached the worker too
            self._save_snapshot(index)
        else:
            del self._running[index]
            self._fail(index, report)

    def _wind_down(self, pool: Pool) -> None:
        pool.stop()
        deadline = time.monotonic() + GRACE_SECONDS
        with suppress(InputError):
            while self._running and time.monotonic() < deadline:
                for index, report in pool.poll():
                    self._take(index, report, stopping=True)
        for index in list(self._running):
            self._save_snapshot(index)

    def _save_snapshot(self, index: int) -> None:
        latest = self._running[index].latest or Progress(phase="starting")
        self._save(index, result_so_far(latest, self._options.method), complete=False)

    def _save(self, index: int, result: Result, *, complete: bool) -> None:
        """Save a result. That of an interrupted solve is kept if it found anything, but will be run again."""
        stamp = {**self._running.pop(index).stamp, "complete": complete}
        if not complete and result.placement is None and not result.bound:
            return
        name, path, text = self._entries[index].name, self._path(index), record_text(result, stamp)
        try:
            make_folder(path.parent)
            write_atomic(path, text)
        except InputError as error:
            self._fail(index, Failure.of(error))
            rescue(text, self._messages)
            return
        self.rows[index] = Row.of(name, result, None if complete else "interrupted")
        self.done += complete
        self._messages.note(
            f"{self._counter() if complete else '[interrupted]'} {name}: {result.status}  cost {number(result.cost)}  "
            f"bound {number(result.bound, 7)}  gap {percent(result.gap)}  {result.seconds:.1f}s"
        )
        self._save_table()

    def _fail(self, index: int, failure: Failure) -> None:
        name = self._entries[index].name
        self.rows[index] = Row(name, "error", message=failure.message)
        self.failures.append(failure)
        self.done += 1
        self._messages.error(f"{self._counter()} {name}: {failure.message}")
        self._save_table()

    def _counter(self) -> str:
        return f"[{self.done}/{len(self._entries)}]"

    def _save_table(self, *, final: bool = False) -> None:
        """Only the last write has to succeed: a later run can rebuild the table from the result files."""
        try:
            write_atomic(self._folder / TABLE_NAME, csv_text(self.rows))
        except InputError as error:
            if final:
                self.failures.append(Failure.of(error))
                self._messages.error(str(error))

    def _note_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._messages.note(text)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: this is a file, not a folder. Choose another name for -o.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}.") from None
