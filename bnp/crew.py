"""The threads of the default method, and how each divides its work between local search and the tree."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bnp.heuristics.annealer import Annealer, Guide
from bnp.heuristics.neighbourhoods import Neighbourhoods
from bnp.run import Run
from bnp.subtree.search import TreeSearch
from bnp.tune import T

_EAGER, _IDLE = T("EAGER", 0.5), T("IDLE", 0.12)
_PATIENCE = T("PAT", 2.0)
_LNS = T("LNS", 0.5)
_HEAD_START = 3e6


class Worker:
    """One thread's local search. All its choices follow counted work, not time, so a single thread repeats itself."""

    def __init__(self, run: Run, domain: np.ndarray, number: int) -> None:
        self.run, self.number = run, number
        options = run.options
        self._annealer = Annealer(run, domain, number) if options.uses("local-search") else None
        self._neighbourhoods = Neighbourhoods(run, domain, number) if options.uses("lns") else None
        self._annealed = self._searched = self._at_success = self._turn = 0
        self.credit = 0.0
        """The work that local search is owed."""

    @property
    def is_eager(self) -> bool:
        """Tell whether local search has paid lately, or has yet to."""
        return self.run.best is None or self._annealed + self._searched < _PATIENCE * self._at_success

    def improve(self, guide: Guide | None) -> int:
        """Take one step of local search and return its work, which is 0 if there is nothing to do."""
        run, before, work = self.run, self.run.cutoff, 0
        due = self._searched < _LNS * (self._annealed - _HEAD_START * run.problem.service_count)
        if self._neighbourhoods and (due if self._annealer else run.best is not None):
            repair = self._annealer and (run.best is None or (T("REP", 1) and self._turn % 2))
            start = self._annealer.position if self._annealer and repair else run.best
            assert start is not None
            work = self._neighbourhoods.step(start, guide)
            self._searched, self._turn = self._searched + work, self._turn + 1
        elif self._annealer:
            work = self._annealer.step(guide)
            self._annealed += work
        if run.cutoff < before:
            self._at_success = self._annealed + self._searched
        return work


class Crew:
    """Thread 0 is the one that runs SCIP, and works here only when a plugin says so. The others work all the time."""

    def __init__(self, run: Run, domain: np.ndarray) -> None:
        self.run, self._domain = run, domain
        self.guide: Guide | None = None
        self.tree: TreeSearch | None = None
        self.size = run.options.thread_count
        self.first = Worker(run, domain, 0)

    @contextmanager
    def at_work(self) -> Iterator[None]:
        threads = [threading.Thread(target=self._serve, args=(number,), daemon=True) for number in range(1, self.size)]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self.run.stop()
            for thread in threads:
                thread.join()

    def improve(self, work: float) -> bool:
        """Spend about this much of thread 0's work on local search. False means that there is none to do."""
        self.first.credit += work
        with self.run.timed("local search"):
            while self.first.credit > 0 and not self.run.stopped:
                if not (spent := self.first.improve(self.guide)):
                    self.first.credit = 0.0
                    return False
                self.first.credit -= spent
        return True

    def search(self, tree: TreeSearch, budget: float, after_step: Callable[[], None]) -> None:
        """Have all threads work on a tree until it is done or has used its budget."""
        self.tree = tree
        while not tree.done and tree.work < budget and not self.run.stopped:
            self._step(self.first, tree)
            after_step()
        self.tree = None

    def _serve(self, number: int) -> None:
        try:
            worker = Worker(self.run, self._domain, number)
            while not self.run.stopped:
                self._step(worker, self.tree)
        except BaseException as fault:
            self.run.fail(fault)

    def _step(self, worker: Worker, tree: TreeSearch | None) -> None:
        """Local search gets a share of all work. It falls to the last threads, so that few walks get long cycles."""
        overall = _EAGER if worker.is_eager else _IDLE
        share = min(1.0, max(0.0, overall * self.size - (self.size - 1 - worker.number)))
        if worker.credit > 0 or tree is None or tree.is_at_root and worker.number:
            work = worker.improve(self.guide)
            worker.credit = min(worker.credit, 1e9) - (1 - share) * work if work and worker.credit > 0 else 0.0
        else:
            work = tree.step(worker.number)
            worker.credit += share * work
        if not work:
            time.sleep(0.0005)
