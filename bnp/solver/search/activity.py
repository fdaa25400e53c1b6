"""The local search as an activity of the scheduler."""

import threading

import numpy as np

from bnp.solver.scheduling.activity import Activity
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.search.portfolio import Portfolio


def add_local_search(scheduler: Scheduler, domain: np.ndarray) -> None:
    """Have the scheduler look for assignments within a domain, unless the options switch that off."""
    if scheduler.run.options.uses("local-search") or scheduler.run.options.uses("lns"):
        searches = _Searches(scheduler, domain)
        scheduler.add(Activity("local search", searches.step, "cost", searches.importance, is_parallel=True))


class _Searches:
    """As many independent local searches as threads have wanted one at the same time."""

    def __init__(self, scheduler: Scheduler, domain: np.ndarray) -> None:
        self._scheduler, self._run, self._domain = scheduler, scheduler.run, domain
        self._lock = threading.Lock()
        self._idle: dict[int, Portfolio | None] = dict.fromkeys(range(self._run.options.thread_count))

    def step(self) -> int:
        """Advance the first search that is idle, so that one gets long cycles. A cluster runs searches of its own."""
        if self._scheduler.has_cluster:
            return 0
        with self._lock:
            number = min(self._idle)
            portfolio = self._idle.pop(number)
        portfolio = portfolio or Portfolio(self._run, self._domain, number)
        work = portfolio.improve(self._run.guide)
        with self._lock:
            self._idle[number] = portfolio
        return work

    def importance(self) -> float:
        """Rise from about a third of the proof's to a little above it, and be there while there is no incumbent."""
        risen = 1.0 if self._run.bounds.incumbent is None else self._scheduler.work / self._run.tuning.local_search_ramp
        return min(1.2, 0.35 + risen)
