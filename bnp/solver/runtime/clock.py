"""When a solve must end: at its time or work limit, on request, or after a fault."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np


class Clock:
    """Any thread may stop it."""

    def __init__(self, time_limit: float, started: float | None = None, work_limit: float | None = None) -> None:
        """Both limits are in seconds. A second of work is 1e9 counted units."""
        self.time_limit = time_limit
        self.started = time.monotonic() if started is None else started
        self.work = 0.0
        """Counted so far by all threads, in about nanoseconds."""
        self._most_work = math.inf if work_limit is None else work_limit * 1e9
        self.is_out_of_work = False
        self.halt = np.zeros(1, np.int64)
        """Nonzero once the solve must end. Kernels poll it."""
        self.fault: BaseException | None = None
        self._lock = threading.RLock()
        self._on_stop: list[Callable[[], None]] = []

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.seconds)

    @property
    def remaining_work(self) -> float:
        return max(0.0, self._most_work - self.work)

    @property
    def is_limited(self) -> bool:
        """Tell whether the solve will end even without a proof."""
        return math.isfinite(min(self.time_limit, self._most_work))

    @property
    def left(self) -> float:
        """The seconds of time or of work that remain, whichever are fewer."""
        return 0.0 if self.halt[0] else min(self.remaining, self.remaining_work / 1e9)

    @property
    def is_counting_work(self) -> bool:
        """Tell whether the work limit is the nearer one. Plans must then go by work alone, so that they repeat."""
        return self._most_work / 1e9 < self.time_limit

    @property
    def used(self) -> float:
        """The seconds so far, on the scale by which plans go."""
        return self.work / 1e9 if self.is_counting_work else self.seconds

    def spend(self, work: float) -> None:
        """Count work, and stop at the work limit. Work that is booked with a scheduler is counted there."""
        with self._lock:
            self.work += work
            if self.work >= self._most_work and not self.halt[0]:
                self.is_out_of_work = True
                self.stop()

    @property
    def stopped(self) -> bool:
        """Tell whether to end now: a limit is reached, someone interrupted, or the answer is known."""
        return bool(self.halt[0]) or self.remaining == 0

    def stop(self) -> None:
        with self._lock:
            self.halt[0] = 1
            for callback in self._on_stop:
                callback()

    def fail(self, fault: BaseException) -> None:
        """End the solve because of a fault of the program. `solve` raises it."""
        self.fault = self.fault or fault
        self.stop()

    @contextmanager
    def on_stop(self, callback: Callable[[], None]) -> Iterator[None]:
        """While inside, have `stop` call this, from whichever thread stops the solve."""
        with self._lock:
            self._on_stop.append(callback)
        try:
            yield
        finally:
            with self._lock:
                self._on_stop.remove(callback)
