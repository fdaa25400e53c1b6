"""The two things that a scheduler gives work to. Both advance in steps, and return the work of each."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal


@dataclass(eq=False)
class Activity:
    """A search or a bound that gets work by what it has lately gained. It tells `run.bounds` what it finds."""

    phase: str
    """The name under which its time is reported."""
    step: Callable[[], int]
    """Works for some milliseconds and returns the counted work, or 0 if there is nothing to do for now."""
    improves: Literal["cost", "bound"]
    importance: Callable[[], float] = lambda: 1.0
    """Multiplies its weight."""
    is_parallel: bool = False
    """Whether several threads may be in `step` at once."""
    memory: float = 0.6
    """The last fraction of its own work that counts as lately."""

    work: float = field(default=0.0, init=False)
    last_step: float = field(default=0.0, init=False)
    recent_gain: float = field(default=0.0, init=False)
    _gains: deque[tuple[float, float]] = field(default_factory=deque, init=False)
    """(work so far, gain) of the recent steps that gained."""

    def record(self, work: float, gain: float) -> None:
        """Note a step, and how far it moved the cost or the bound. The first only sets the mark to beat."""
        if gain > 0 and self.work:
            self._gains.append((self.work + work, gain))
            self.recent_gain += gain
        self.work, self.last_step = self.work + work, work
        while self._gains and self._gains[0][0] < (1 - self.memory) * self.work:
            self._gains.popleft()
            self.recent_gain = sum(gain for _, gain in self._gains)  # subtracting a huge first gain would leave noise


@dataclass(eq=False)
class FixedShareTask:
    """An attempt that gains nothing until it suddenly ends the solve, so that its gains cannot decide its work.

    It may do a share of the work of all activities, which it states itself. One thread runs all such tasks.
    """

    step: Callable[[], int]
    """Returns the counted work, or 0 once it has ended."""
    share: Callable[[], float]
    """A fraction. It applies to all work so far, so a task that has become more promising catches up."""
    delay: float
    """The activities' first work, which does not count."""
    proved: Callable[[], float] = lambda: 0.0
    """The bound that it has given the run. No activity is credited with that."""
    work: float = field(default=0.0, init=False)
