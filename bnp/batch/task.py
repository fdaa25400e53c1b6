"""One solve as it travels to another process, and what comes back."""

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass

from bnp.errors import InputError
from bnp.model import Instance
from bnp.model.result import Progress, Result, Status
from bnp.options import Options
from bnp.solver import api

GRACE_SECONDS = 1.0
"""How long a stopped task has to send its result, before its last snapshot stands in."""
_SECONDS_BETWEEN_SNAPSHOTS = 0.3


@dataclass(frozen=True)
class Task:
    instance: Instance
    options: Options
    elapsed: float = 0.0
    """Seconds of the time limit that are already spent."""


@dataclass(frozen=True)
class Failure:
    """Why a task has no result."""

    message: str
    bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, InputError):
            return cls(str(error), bad_input=True)
        return cls(f"{type(error).__name__}: {error}")


Report = Progress | Result | Failure


class Pool(ABC):
    """Somewhere to run tasks. Each sends snapshots, then exactly one Result or Failure. No method blocks for long."""

    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[tuple[int, Report]] = queue.SimpleQueue()

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks can run at once just now."""

    @abstractmethod
    def submit(self, key: int, task: Task) -> None:
        """Start a task. Its reports carry `key`."""

    @abstractmethod
    def stop(self) -> None:
        """Ask every running task to end with the best that it has."""

    @abstractmethod
    def close(self) -> None:
        """Give up whatever still runs."""

    def poll(self, seconds: float = 0.1) -> list[tuple[int, Report]]:
        """Return the reports that have arrived, waiting this long for the first."""
        try:
            reports = [self._inbox.get(timeout=seconds)]
        except queue.Empty:
            return []
        while not self._inbox.empty():
            reports.append(self._inbox.get())
        return reports


def run_task(task: Task, send: Callable[[Progress], None], stop: threading.Event) -> Result | Failure:
    """Solve, sending each better placement at once and other snapshots now and then."""
    sent, sent_at = Progress(phase=""), 0.0

    def forward(progress: Progress) -> None:
        nonlocal sent, sent_at
        news = progress.placement is not sent.placement or progress.status != sent.status
        if news or time.monotonic() - sent_at >= _SECONDS_BETWEEN_SNAPSHOTS:
            sent, sent_at = progress, time.monotonic()
            send(progress)

    try:
        return api.solve(task.instance, progress=forward, stop=stop, elapsed=task.elapsed, **asdict(task.options))
    except Exception as error:
        return Failure.of(error)


def result_so_far(progress: Progress, method: str) -> Result:
    """Turn a snapshot into the result of a solve that was cut short there."""
    status: Status = "infeasible" if progress.status == "infeasible" else "unknown"
    if progress.placement is not None:
        status = "optimal" if progress.gap == 0 else "feasible"
    return Result(
        status=status,
        cost=progress.cost,
        bound=progress.bound,
        gap=progress.gap,
        placement=progress.placement,
        seconds=progress.seconds,
        method=method,
        finished=False,
        costs=progress.costs,
        paths=progress.paths,
    )
