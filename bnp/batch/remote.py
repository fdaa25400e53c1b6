"""Solve one instance on one worker of a cluster. That is what `--scheduler` does for a method that shares no search."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from bnp.batch.task import GRACE_SECONDS, Failure, Pool, Report, Task, result_so_far
from bnp.errors import InputError, SolverError
from bnp.model import Instance, Progress, Result, check
from bnp.options import Options


def solve_remotely(
    instance: Instance,
    options: Options,
    pool: Pool,
    *,
    progress: Callable[[Progress], None],
    warn: Callable[[str], None],
    stop: threading.Event,
    elapsed: float = 0.0,
) -> Result:
    """The wait for a worker counts against the time limit. If the solve is lost, its last snapshot is the result."""
    remote = _RemoteSolve(instance, pool, elapsed)
    while remote.ending is None and not stop.is_set() and remote.seconds < options.time_limit:
        if pool.slots and not remote.has_begun:
            remote.begin(replace(options, threads=options.threads or 1))
        remote.listen()
        progress(replace(remote.latest, seconds=remote.seconds))
    pool.stop()
    deadline = time.monotonic() + GRACE_SECONDS
    while remote.has_begun and remote.ending is None and time.monotonic() < deadline:
        remote.listen()

    if not remote.has_begun:
        warn("nothing was solved: the scheduler had not answered yet, or has no worker.")
    if isinstance(failure := remote.ending, Failure):
        if remote.latest.placement is None:
            raise (InputError if failure.bad_input else SolverError)(failure.message)
        warn(f"the solve on the cluster failed: {failure.message}")
    result = remote.ending if isinstance(remote.ending, Result) else result_so_far(remote.latest, options.method)
    timings = result.timings | {"reading": elapsed}
    timings["cluster"] = max(0.0, remote.seconds - sum(timings.values()))
    counts = result.counts | {"racers": int(remote.has_begun)}
    return replace(result, seconds=remote.seconds, timings=timings, counts=counts)


class _RemoteSolve:
    """What the worker has reported. No placement counts until it has passed the check on this machine."""

    def __init__(self, instance: Instance, pool: Pool, elapsed: float) -> None:
        self._instance, self._pool, self._since = instance, pool, time.monotonic()
        self.seconds = elapsed
        """Against the time limit, which leaves out the worker's compiling."""
        self.has_begun = False
        self.latest = Progress(phase="waiting for a worker")
        self.ending: Result | Failure | None = None

    def begin(self, options: Options) -> None:
        self._pool.submit(0, Task(self._instance, options, self.seconds))
        self.has_begun = True

    def listen(self) -> None:
        reports: list[Report]
        try:
            reports = [report for _, report in self._pool.poll()]
        except InputError as error:  # the scheduler has gone, but what it delivered still holds
            reports = [Failure.of(error)]
        before, self._since = self._since, time.monotonic()
        self.seconds += 0 if self.latest.phase == "compiling" else self._since - before
        for report in reports:
            if not isinstance(report, Failure) and _is_new(report, self.latest):
                self._check(report)
            if not isinstance(report, Progress):
                self.ending = report
            elif not _is_worse(report, self.latest):
                self.latest = report

    def _check(self, report: Progress | Result) -> None:
        verdict = check(self._instance, report.placement or {}, paths=report.paths)
        if not verdict.ok or verdict.cost != report.cost:
            fault = "; ".join(verdict.violations) or "its cost differs"
            raise SolverError(f"a worker sent a placement that is not valid: {fault}")


def _is_new(new: Progress | Result, old: Progress) -> bool:
    return new.placement is not None and (new.placement, new.paths) != (old.placement, old.paths)


def _is_worse(new: Progress, old: Progress) -> bool:
    """After a worker has died, Dask starts the solve again from nothing."""
    return old.cost is not None and (new.cost is None or new.cost > old.cost)
