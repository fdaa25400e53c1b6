"""How the parts of free routing take turns under one limit, while the caller's thread reports and can stop them."""

import contextlib
import math
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from bnp.errors import InputError, SolverError
from bnp.options import Options
from bnp.solver.compact.linear import StoppedError
from bnp.solver.runtime.clock import Clock

_TICK = 0.1
_GRACE = 1.0
"""Seconds to wait for a stopped turn, once the whole solve has ended. After that it is left to end by itself."""


@dataclass
class RoutingActivity:
    """Something that starts afresh in each turn. So a turn that ran out of time is followed by a longer one."""

    phase: str
    turn: Callable[[float], bool]
    """It is given the seconds, and tells whether they were enough."""
    seconds: float
    weight: float = 1
    """Its share of the time. With 0 it gets no more turns."""
    used: float = 0

    @property
    def due(self) -> float:
        return self.used / self.weight if self.weight else math.inf


class Turns:
    """Seconds are those of counted work if the work limit is the nearer one, and otherwise those of the clock."""

    def __init__(self, options: Options, started: float, stop: threading.Event, tick: Callable[[], None]) -> None:
        self.clock = Clock(options.time_limit, started, options.work_limit)
        self._options, self.stop, self._tick = options, stop, tick
        self.counts: Counter[str] = Counter()

    @property
    def is_over(self) -> bool:
        return self.stop.is_set() or not self.clock.left

    def options(self, seconds: float) -> Options:
        """Return those of the next turn. Each turn has another seed."""
        clock, seed = self.clock, (self._options.seed + self.counts["turns"]) % 2**31
        self.counts["turns"] += 1
        if clock.is_counting_work:
            return replace(self._options, time_limit=clock.remaining, work_limit=min(seconds, clock.left), seed=seed)
        work = None if self._options.work_limit is None else clock.remaining_work / 1e9
        return replace(self._options, time_limit=min(seconds, clock.remaining), work_limit=work, seed=seed)

    def run(self, seconds: float, work: Callable[[Options, Clock], object]) -> None:
        """Do some work in a thread. It may end by `StoppedError`, and anything else that it raises is raised here."""
        options = self.options(seconds)
        clock = Clock(options.time_limit, None, options.work_limit)

        def guarded() -> None:
            try:
                with contextlib.suppress(StoppedError):
                    work(options, clock)
            except BaseException as fault:
                clock.fail(fault)

        thread = threading.Thread(target=guarded, name="bnp routing", daemon=True)
        thread.start()
        try:
            while thread.is_alive() and not self.stop.is_set() and self.clock.remaining:
                if not clock.remaining:
                    clock.stop()
                thread.join(min(_TICK, clock.remaining or _TICK))
                if thread.is_alive():
                    self._tick()
        finally:
            clock.stop()
            thread.join(_GRACE)
        self.clock.spend(clock.work + 200_000)
        if isinstance(clock.fault, InputError | SolverError):
            raise clock.fault
        if clock.fault is not None:
            raise SolverError(f"{type(clock.fault).__name__}: {clock.fault}") from clock.fault


def spending(clock: Clock) -> Callable[[int], None]:
    """Return a function that counts work, and ends the turn once its clock has stopped."""

    def spend(work: int) -> None:
        clock.spend(work)
        if clock.stopped:
            raise StoppedError

    return spend
