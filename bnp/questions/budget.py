"""Many solves under one time limit and one work limit."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, TypeVar

from bnp.model import Instance, Progress, Result
from bnp.options import Options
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
        self.options, self._started = options, started
        self._stop, self._progress = stop or threading.Event(), progress
        self._work = math.inf if options.work_limit is None else options.work_limit
        self._reserved = 0.0, 0.0
        """The seconds and the work that are kept for later steps."""
        self.counts: Counter[str] = Counter()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def is_out_of_time(self) -> bool:
        return self._stop.is_set() or self._seconds_left <= 0

    @property
    def is_spent(self) -> bool:
        return self.is_out_of_time or self._work_left <= 0

    @property
    def is_limited(self) -> bool:
        return min(self.options.time_limit, self._work) < math.inf

    @property
    def _seconds_left(self) -> float:
        return max(0.0, self.options.time_limit - self._reserved[0] - self.seconds)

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

    def solve(self, instance: Instance, share: float, **keywords: Any) -> Result:
        """The keywords are those of `solve`, and replace the budget's own."""
        before, own = time.monotonic(), asdict(self._limited(share))
        own |= {"progress": self._progress, "stop": self._stop}
        result = solve(instance, **own | keywords)
        self._started += max(0.0, time.monotonic() - before - result.seconds)  # loading the solver is not counted
        self.counts.update(result.counts | {"solves": 1})
        self._charge(result)
        return result

    def _charge(self, *results: Result) -> None:
        """Take the work of one step off the budget."""
        self._work -= max(_LEAST_WORK_OF_A_STEP, sum(each.counts.get("work", 0) for each in results) / 1000)

    def _limited(self, share: float) -> Options:
        work = None if self._work == math.inf else share * self._work_left
        return replace(self.options, time_limit=share * self._seconds_left, work_limit=work)
