"""What a solve reports about its own work. No decision depends on it."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

Round = tuple[float | None, float | None]
"""The master's value and the Lagrangian bound in one round of column generation."""


class Statistics:
    def __init__(self) -> None:
        self.phase = "start"
        self.timings: defaultdict[str, float] = defaultdict(float)
        self.counts: Counter[str] = Counter()
        self.rounds: list[Round] = []
        """Those at the root."""
        self.latest_round: Round = (None, None)
        self._lock = threading.Lock()
        self._since = time.monotonic()

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Book the time inside under a phase, less that of phases nested in it. For the solver's main thread only."""
        outer = self.phase
        self.enter(phase)
        try:
            yield
        finally:
            self.enter(outer)

    def enter(self, phase: str) -> None:
        """Book the time since the last change of phase, and begin another."""
        with self._lock:
            now = time.monotonic()
            self.timings[self.phase] += now - self._since
            self.phase, self._since = phase, now
