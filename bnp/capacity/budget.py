"""Many solves under one time limit and one work limit, and what the caller sees of them."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, TypeVar

from bnp.batch.background import in_background
from bnp.model import Instance, Placement, Progress, Result
from bnp.model.answers import Outage
from bnp.options import Options
from bnp.questions.failures import restarts
from bnp.questions.faults import Fault
from bnp.questions.rounds import CaseRounds
from bnp.solver.api import solve

T = TypeVar("T")
_LEAST_WORK_OF_A_STEP = 0.002
"""What each step counts at least, so that a loop of steps that count no work still ends at the work limit."""


class SolveBudget:
    """A `share` is the part of what is left that one step may use."""

    def __init__(
        self,
        options: Options,
        started: float,
        stop: threading.Event | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.options, self._started, self._stop = options, started, stop or threading.Event()
        self._progress = progress or (lambda _: None)
        self._deadline = started + options.time_limit
        self._work = math.inf if options.work_limit is None else options.work_limit
        self._reserved = 0.0, 0.0
        self.counts: Counter[str] = Counter()
        self.shown = Progress(phase="planning")
        """What progress reports say. The figures of a single solve are not those of the whole question."""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def is_spent(self) -> bool:
        return self._stop.is_set() or self._seconds_left <= 0 or self._work_left <= 0

    @property
    def is_limited(self) -> bool:
        return min(self._deadline, self._work) < math.inf

    @property
    def _seconds_left(self) -> float:
        return max(0.0, self._deadline - self._reserved[0] - time.monotonic())

    @property
    def _work_left(self) -> float:
        return max(0.0, self._work - self._reserved[1])

    def within(self, share: float, task: Callable[[], T]) -> T:
        """Run a task of many steps, for which the rest of the budget does not exist."""
        before = self._reserved
        kept = [0.0 if left == math.inf else (1 - share) * left for left in (self._seconds_left, self._work_left)]
        self._reserved = before[0] + kept[0], before[1] + kept[1]
        try:
            return task()
        finally:
            self._reserved = before

    def report(self, phase: str) -> None:
        self._progress(replace(self.shown, phase=phase, seconds=self.seconds))

    def solve(
        self,
        instance: Instance,
        share: float,
        *,
        start: Placement | None = None,
        enough: float = -math.inf,
        explain: bool = False,
        **options: Any,
    ) -> Result:
        """Solve a plain instance, until it costs `enough`. Only with `explain` does infeasibility get a reason."""
        stop, before = threading.Event(), time.monotonic()

        def watch(snapshot: Progress) -> None:
            is_good = snapshot.cost is not None and snapshot.cost <= enough
            if self._stop.is_set() or is_good or (snapshot.status == "infeasible" and not explain):
                stop.set()
            if snapshot.phase != "done":
                self.report(snapshot.phase)

        chosen = asdict(self._limited(share)) | options
        result = solve(instance, progress=watch, stop=stop, start=start, **chosen)
        loading = max(0.0, time.monotonic() - before - result.seconds)  # like a single solve, it does not count that
        self._deadline, self._started = self._deadline + loading, self._started + loading
        self.counts.update(result.counts | {"solves": 1})
        self._work -= max(_LEAST_WORK_OF_A_STEP, result.counts.get("work", 0) / 1000)
        return result

    def programme(self, share: float, optimise: Callable[[float, int | None], T]) -> T | None:
        """Call `optimise` with its seconds and its search nodes, of which some hundred make a unit of work."""
        limits = self._limited(share)
        nodes = None if limits.work_limit is None else math.ceil(200 * limits.work_limit)

        def goes_on(_: float) -> bool:
            self.report("counting nodes")
            return not self._stop.is_set()

        self._work -= _LEAST_WORK_OF_A_STEP
        return in_background(lambda: optimise(limits.time_limit, nodes), goes_on)[0]

    def restarts(
        self, instance: Instance, placement: Placement, losses: list[Fault], standby: set[str]
    ) -> list[Outage]:
        options = self._limited(0.5)
        with CaseRounds(options, time.monotonic(), self._stop, lambda *_: self.report("trying failures")) as rounds:
            outages = restarts(instance, placement, losses, rounds, standby)
            self._work -= (
                _LEAST_WORK_OF_A_STEP + sum(each.counts.get("work", 0) for each in rounds.results.values()) / 1000
            )
        return outages

    def _limited(self, share: float) -> Options:
        work = None if self._work == math.inf else share * self._work_left
        return replace(self.options, time_limit=share * self._seconds_left, work_limit=work)
