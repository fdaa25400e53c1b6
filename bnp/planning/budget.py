"""How much of a step's time and work is used."""

import math
import threading
import time

from bnp.options import Options


class StepBudget:
    """Time and counted work on one scale, in seconds: whichever limit is nearer decides."""

    def __init__(self, options: Options, started: float, stop: threading.Event) -> None:
        self.started, self._stop = started, stop
        self._time_limit = options.time_limit
        self._work_limit = math.inf if options.work_limit is None else options.work_limit
        self.work = 0.0
        """In seconds."""
        self.reserve = 0.0
        """The seconds that checking and returning the answer will take."""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def time_left(self) -> float:
        return max(0.0, self._time_limit - self.reserve - self.seconds)

    @property
    def work_left(self) -> float:
        return max(0.0, self._work_limit - self.work)

    @property
    def left(self) -> float:
        return 0.0 if self.is_interrupted else min(self.time_left, self.work_left)

    @property
    def used(self) -> float:
        """A clock for plans. With a work limit and time to spare, it shows work, so that they repeat."""
        return self.work if self._work_limit < self._time_limit else self.seconds

    @property
    def is_interrupted(self) -> bool:
        return self._stop.is_set()
