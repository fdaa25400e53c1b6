"""The threads of a solve, and what each of them does next."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Protocol

from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.activity import Activity, FixedShareTask
from bnp.solver.scheduling.credits import CreditScheduler
from bnp.solver.tree.search import TreeSearch

_CLOSING_IN = 0.15
"""Fraction of the gap. While the proof has lately closed more, it will soon end by itself, so only this same fraction
of the work counts for the fixed-share tasks."""


class Search(Protocol):
    """A tree search, on which any number of threads may work."""

    @property
    def nodes(self) -> int: ...

    @property
    def done(self) -> bool: ...

    def step(self, thread: int, most_work: float) -> int: ...


class Scheduler:
    """Divides the work between the *proof*, which is the method's own code, and all that is added to run beside it.

    Thread 0 runs the proof, and works for the others only inside `take_turns`, `steps` and `use_up_limit`. The other
    threads work all the time. Each takes one step of whatever is owed most work and has something to do. Work is
    counted, not timed, so a single thread repeats itself.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.new_search: Callable[..., TreeSearch] = TreeSearch
        """Makes a tree search that this scheduler can share."""
        # A pass of the tree search may take several times as long as all before it to show its gain.
        self.proof = Activity("proof", lambda: 0, "bound", is_parallel=True, memory=0.87)
        self._credits: CreditScheduler[Activity] = CreditScheduler(self._weight, most_credit=2 * run.tuning.turn)
        self._credits.add(self.proof)
        self._tasks: list[FixedShareTask] = []
        self._ended_tasks: list[FixedShareTask] = []
        self._search: Search | None = None
        self._report: Callable[[], None] = lambda: None
        self._lock = threading.Lock()
        self._busy: set[Activity] = set()
        self._idle: set[Activity] = set()
        """Those that had nothing to do when last asked. They earn credit only until they are first in line."""
        self._has_full_weight, self._emphasis = False, 1.0
        self._credited: dict[str, float] = {"cost": -run.bounds.cutoff, "bound": run.bounds.lower}
        """The cost and bound that the gains credited so far add up to."""
        self._threads = run.options.thread_count
        self.work = self._work_for_tasks = 0.0
        """Of all activities so far."""

    @property
    def has_cluster(self) -> bool:
        """Tell whether other machines are at work on this solve just now."""
        return False

    def add(self, activity: Activity) -> None:
        """Of activities that are owed the same, as all are at first, the one that was added earlier goes first."""
        with self._lock:
            self._credits.add(activity)

    def add_task(self, task: FixedShareTask) -> None:
        self._tasks.append(task)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keep the other threads at work while inside. Leaving ends the solve."""
        threads = [threading.Thread(target=self._serve, args=(k,), daemon=True) for k in range(1, self._threads)]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self.run.clock.stop()
            for thread in threads:
                thread.join()

    @contextmanager
    def at_full_weight(self) -> Iterator[None]:
        """While inside, the proof has the weight 1. For a phase that ends by itself, and gains only now and then."""
        self._has_full_weight = True
        try:
            yield
        finally:
            self._has_full_weight = False

    def take_turns(self, work: float, emphasis: float = 1.0) -> None:
        """Book work that thread 0 has done for the proof, and have it make up what the others are then owed.

        `emphasis` multiplies their weights meanwhile.
        """
        self._emphasis = emphasis
        self._book(self.proof, work)
        while not self.run.clock.stopped and self._by_credit()[0] is not self.proof and self._step(0, until_proof=True):
            pass
        self._emphasis = 1.0

    def steps(self, search: Search, report: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Make a search the proof of all threads until it is done, and yield after each of thread 0's steps.

        `report` passes the search's bound on to the run. It comes before a step is booked, which may end the solve.
        """
        self._search, self._report, counted = search, report, search.nodes
        try:
            while not search.done and not self.run.clock.stopped:
                if not self._step(0):
                    self._wait()
                report()
                nodes = search.nodes
                self.run.statistics.counts["nodes"] += nodes - counted
                counted = nodes
                yield
        finally:
            self._search = None

    def use_up_limit(self) -> None:
        """Go on without the proof until the time or work limit, if there is one."""
        while not self.run.clock.stopped and self.run.clock.is_limited and self._step(0):
            pass

    def _serve(self, thread: int) -> None:
        try:
            while not self.run.clock.stopped:
                if not self._step(thread):
                    self._wait()
        except BaseException as fault:
            self.run.clock.fail(fault)

    def _wait(self) -> None:
        time.sleep(0.0005)

    def _step(self, thread: int, *, until_proof: bool = False) -> bool:
        """Take one step of whatever is due, and tell whether there was anything to do."""
        if thread == self._threads - 1 and self._step_task():  # their steps are long, so they keep off thread 0
            return True
        for activity in self._by_credit():
            if activity is not self.proof:
                if self._step_activity(activity, thread):
                    return True
            elif until_proof:
                break
            elif (search := self._search) and (work := search.step(thread, self.run.clock.remaining_work)):
                if not thread:
                    self._report()
                self._book(activity, work)
                return True
        return False

    def _step_activity(self, activity: Activity, thread: int) -> bool:
        with self._lock:
            if activity in self._busy and not activity.is_parallel:
                return False
            self._busy.add(activity)
            # Count the step as taken already, so that other threads do not all rush to make up the same debt.
            self._credits.credit[activity] -= (expected := activity.last_step)
        before = self._progress(activity)
        with nullcontext() if thread else self.run.statistics.timed(activity.phase):
            work = activity.step()
        with self._lock:
            self._busy.discard(activity)
            self._credits.credit[activity] += expected
            (self._idle.discard if work else self._idle.add)(activity)
        if work:
            self._book(activity, work, before)
        return work > 0

    def _step_task(self) -> bool:
        """Step the task that is furthest behind its share, if that covers another turn."""
        due = {
            each: each.work / share
            for each in self._tasks
            if each.work < (share := each.share()) * (self._work_for_tasks - each.delay) - self.run.tuning.turn
        }
        if not due:
            return False
        task = min(due, key=due.__getitem__)
        if not (work := task.step()):
            self._ended_tasks.append(task)
            self._tasks.remove(task)
        task.work += work
        self.run.clock.spend(work)
        return True

    def _by_credit(self) -> list[Activity]:
        with self._lock:
            return self._credits.by_credit()

    def _progress(self, activity: Activity) -> float:
        """Return what an activity is to raise: the bound, or the negated cost."""
        return self.run.bounds.lower if activity.improves == "bound" else -self.run.bounds.cutoff

    def _book(self, activity: Activity, work: float, before: float = -math.inf) -> None:
        """Book a step that began at the progress `before`. No gain is credited twice, and the proof gets the rest."""
        with self._lock:
            by_tasks = max((task.proved() for task in (*self._tasks, *self._ended_tasks)), default=0.0)
            self._credited["bound"] = max(self._credited["bound"], min(by_tasks, self.run.bounds.lower))
            gain = self._progress(activity) - max(before, self._credited[activity.improves])
            self._credited[activity.improves] += gain
            activity.record(work, gain)
            self._credits.charge(activity, work)
            self.work += work
            self._work_for_tasks += work * (_CLOSING_IN if self._closed_lately(self.proof) > _CLOSING_IN else 1.0)
        self.run.clock.spend(work)

    def _is_on_trial(self, activity: Activity) -> bool:
        return activity.work < self.run.tuning.turn or (activity is self.proof and self._has_full_weight)

    def _closed_lately(self, activity: Activity) -> float:
        """Return an activity's recent gain as a fraction of the present gap, or 0 while it is on trial."""
        gap = max(1.0, self.run.bounds.cutoff - self.run.bounds.lower)
        return 0.0 if self._is_on_trial(activity) else activity.recent_gain / gap

    def _weight(self, activity: Activity) -> float:
        """Return from `idle_weight` for no gain to 1 for a good one, and more for an activity that is closing the gap.

        While there is no incumbent, no gain can be measured against the gap.
        """
        if activity in self._idle and self._credits.by_credit()[0] is activity:
            return 0.0
        tuning, success = self.run.tuning, 1.0
        if self.run.bounds.incumbent is not None and not self._is_on_trial(activity):
            closed = self._closed_lately(activity)
            success = min(1.0, closed / tuning.full_gain) + min(1.5, closed)
        importance = activity.importance() * (1.0 if activity is self.proof else self._emphasis)
        return importance * (tuning.idle_weight + (1 - tuning.idle_weight) * success)


NewScheduler = Callable[[Run], Scheduler]
