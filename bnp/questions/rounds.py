"""Solving many failures under one time limit: first decide each, and then look for cheaper ways to recover."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from bnp.batch.task import GRACE_SECONDS, Failure, Pool, Task, result_so_far
from bnp.errors import InputError, SolverError
from bnp.model import Instance, Progress, Result
from bnp.options import Options

_LEAST_SECONDS = 1.0
"""Of an attempt to decide. Less would mostly go into setting the problem up."""
_LEAST_SECONDS_TO_IMPROVE = 0.1
_GROWTH = 4
"""A case that is still undecided gets this many times as long in the next round."""


class CaseRounds:
    """Runs solves on a pool, and keeps the best result of each. Keys are the caller's."""

    def __init__(self, pool: Pool, options: Options, stop: threading.Event, started: float) -> None:
        self._pool, self._options, self._stop = pool, options, stop
        self._deadline = started + options.time_limit
        self._has_heard = False
        """Until a solve reports, its process is loading the solver. Like compiling, that does not count as time."""
        self.results: dict[int, Result] = {}

    @property
    def _remaining(self) -> float:
        return 0.0 if self._stop.is_set() else max(0.0, self._deadline - time.monotonic())

    def decide(self, keys: list[int], instance_of: Callable[[int], Instance]) -> Iterator[int]:
        """Look for any placement of each, or a proof that there is none. Yield the keys as they are decided."""
        seconds = max(_LEAST_SECONDS, self._share(len(keys)) / 2)
        while keys and self._remaining:
            for key in self._run(keys, instance_of, replace(self._options, gap=1.0), seconds):
                if self.results[key].status != "unknown":
                    yield key
            keys = [key for key in keys if key in self.results and self._wants_more_time(self.results[key])]
            seconds = max(_GROWTH * seconds, self._share(len(keys)))

    def improve(self, keys: list[int], instance_of: Callable[[int], Instance]) -> Iterator[int]:
        """Look for the cheapest placement of each, in half the time that is left. Yield the keys as they end."""
        if keys and (seconds := self._share(len(keys)) / 2) >= _LEAST_SECONDS_TO_IMPROVE:
            yield from self._run(keys, instance_of, self._options, seconds, until=self._remaining / 2)

    def _wants_more_time(self, result: Result) -> bool:
        """A work limit holds for each solve, so another try under it would end the same way."""
        return result.status == "unknown" and not result.finished and self._options.work_limit is None

    def _share(self, count: int) -> float:
        return self._remaining * min(1.0, max(1, self._pool.slots) / max(1, count))

    def _run(
        self,
        keys: Iterable[int],
        instance_of: Callable[[int], Instance],
        options: Options,
        seconds: float,
        until: float = 0.0,
    ) -> Iterator[int]:
        """Start no further solve once only `until` seconds remain."""
        waiting, running, given_up = deque(keys), dict[int, Progress](), math.inf
        while running or waiting:
            if math.isfinite(until) and self._remaining <= until:
                waiting.clear()
            while waiting and len(running) < self._pool.slots:
                key, limit = waiting.popleft(), min(seconds, self._remaining)
                self._pool.submit(key, Task(instance_of(key), replace(options, time_limit=limit)))
                running[key] = Progress(phase="start")
            if not self._remaining and given_up == math.inf:
                waiting.clear()
                self._pool.stop()
                given_up = time.monotonic() + 2 * GRACE_SECONDS
            before = time.monotonic()
            for key, report in self._pool.poll():
                self._has_heard = True
                if isinstance(report, Progress):
                    running[key] = report
                    continue
                if isinstance(report, Failure):
                    raise (InputError if report.bad_input else SolverError)(report.message)
                del running[key]
                self._keep(key, report)
                yield key
            is_loading = bool(running) and not self._has_heard
            if is_loading or any(progress.phase == "compiling" for progress in running.values()):
                self._deadline += time.monotonic() - before
            if time.monotonic() > given_up:
                for key, progress in running.items():
                    self._keep(key, result_so_far(progress, options.method))
                yield from running
                return

    def _keep(self, key: int, new: Result) -> None:
        """Of two results for one case, keep the better placement and the better bound."""
        old = self.results.get(key)
        if old is None or old.cost is None or new.status == "optimal":
            self.results[key] = new
        else:
            best = new if new.cost is not None and new.cost < old.cost else old
            self.results[key] = replace(best, bound=max(old.bound or 0, new.bound or 0))
