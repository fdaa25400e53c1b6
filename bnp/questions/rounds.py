"""Solving many failures under one time limit: first decide each, and then look for cheaper ways to recover."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Self

from bnp.batch.task import GRACE_SECONDS, Failure, Pool, Task, result_so_far
from bnp.batch.threads import ThreadPool
from bnp.cores import available_cores
from bnp.errors import InputError, SolverError
from bnp.model import Instance, Progress, Result
from bnp.model.amounts import as_count
from bnp.options import Options

_LEAST_SECONDS = 1.0
"""The shortest attempt to decide a case. A shorter one would mostly go into setting the problem up."""
_LEAST_SECONDS_TO_IMPROVE = 0.1
_GROWTH = 4
"""A case that is still undecided gets this many times as long in the next round."""


class CaseRounds:
    """Runs solves on a pool, keeps the best result of each, and reports progress. Keys are the caller's.

    Use it in a `with`, which closes the pool. The time limit runs from `started`.
    """

    def __init__(
        self,
        options: Options,
        started: float,
        stop: threading.Event | None = None,
        progress: Callable[[str, int, int], object] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        self._pool, self._options, self._stop = _pool(jobs, scheduler), options, stop or threading.Event()
        self._shares_cores = scheduler is None and options.threads is None
        self._deadline = started + options.time_limit
        self._any_solve_has_reported = False
        """Until one has, its process is loading the solver. Like compiling, that does not count as time."""
        self._progress, self._phase, self._done, self._total = progress or (lambda *_: None), "", 0, 0
        self.results: dict[int, Result] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    @property
    def _remaining(self) -> float:
        return 0.0 if self._stop.is_set() else max(0.0, self._deadline - time.monotonic())

    def is_over(self) -> bool:
        """Tell whether the time is up, or the caller has asked to stop."""
        return not self._remaining

    def begin(self, phase: str, total: int) -> None:
        self._phase, self._done, self._total = phase, 0, total
        self._report()

    def advance(self) -> None:
        """Count one more case of the phase as done."""
        self._done += 1
        self._report()

    def _report(self) -> None:
        self._progress(self._phase, self._done, self._total)

    def decide(self, keys: list[int], instance_of: Callable[[int], Instance]) -> Iterator[int]:
        """Look for any placement of each, or a proof that there is none. Yield the keys as they are decided."""
        if self._shares_cores:
            at_once = max(1, min(self._pool.slots, len(keys)))
            self._options = replace(self._options, threads=max(1, available_cores() // at_once))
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
        """Return the seconds that each of so many solves gets, if they share what is left evenly."""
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
        waiting, running, give_up_at = deque(keys), dict[int, Progress](), math.inf
        while running or waiting:
            if math.isfinite(until) and self._remaining <= until:
                waiting.clear()
            while waiting and len(running) < self._pool.slots and self._remaining:
                instance = instance_of(key := waiting.popleft())
                self._pool.submit(key, Task(instance, replace(options, time_limit=min(seconds, self._remaining))))
                running[key] = Progress(phase="start")
            if not self._remaining and give_up_at == math.inf:
                waiting.clear()
                self._pool.stop()
                give_up_at = time.monotonic() + 2 * GRACE_SECONDS
            before, reports = time.monotonic(), self._pool.poll()
            waited = time.monotonic() - before
            if all(isinstance(report, Progress) for _, report in reports):
                self._report()  # shows that a long solve is still alive
            for key, report in reports:
                self._any_solve_has_reported = True
                if isinstance(report, Progress):
                    running[key] = report
                    continue
                if isinstance(report, Failure):
                    # A signal to the whole process group ends the workers too, a moment before `stop` is set.
                    if report.bad_input or not self._stop.wait(GRACE_SECONDS):
                        raise (InputError if report.bad_input else SolverError)(report.message)
                    report = result_so_far(running[key], options.method)
                del running[key]
                self._keep(key, report)
                yield key
            is_loading = bool(running) and not self._any_solve_has_reported
            if is_loading or any(progress.phase == "compiling" for progress in running.values()):
                self._deadline += waited
            if time.monotonic() > give_up_at:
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


def _pool(jobs: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        if jobs is not None:
            raise InputError("give jobs or a scheduler, not both.")
        from bnp.batch.cluster import ClusterPool

        return ClusterPool(scheduler)
    if jobs is None or as_count(jobs, "jobs", least=1) == 1:
        return ThreadPool(jobs or available_cores())
    from bnp.batch.processes import ProcessPool

    return ProcessPool(jobs)
