"""Keeping every slot of a cluster busy with subtrees or local search, and taking in what comes back."""

import dataclasses
import itertools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from bnp.solver.distributed.cluster import Backend, Lost, Refused
from bnp.solver.distributed.jobs import Explore, Explored, Improve, Improved, Prepare
from bnp.solver.distributed.search import SharedSearch
from bnp.solver.distributed.subtrees import Lease
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.credits import CreditScheduler


@dataclass(eq=False)
class _Slot:
    name: str
    is_prepared: bool = False
    has_refused: bool = False
    ticket: int | None = None
    """That of the job in hand."""
    sent: float = math.inf
    """When that job was sent, if a reply is due soon."""
    is_overdue: bool = False
    held: tuple[SharedSearch, Lease] | None = None
    searches: set[int] = field(default_factory=set)
    """Those of which it has been sent the blueprint."""
    guide: Guide | None = None
    work_since_guide: float = math.inf


class Dispatcher:
    """One thread calls `turn`. Each slot has one job at a time, and only the first reply to that job counts."""

    def __init__(self, run: Run, cluster: Backend, warn: Callable[[str], None]) -> None:
        self._run, self._cluster, self._warn = run, cluster, warn
        self.ready_slots = 0
        """How many are prepared and answer in time."""
        self.news = threading.Event()
        """Set at each reply."""
        self._slots: dict[str, _Slot] = {}
        self._searches: list[SharedSearch] = []
        self._numbers = itertools.count(run.options.thread_count)
        """For tickets and random streams. The lower streams are those of this machine's threads."""
        self._credits: CreditScheduler[type] = CreditScheduler(self._weight, most_credit=10 * run.tuning.lease)
        self._credits.add(Explore)
        self._credits.add(Improve)
        self._improving_budget = 2 * run.tuning.turn
        self._can_improve = run.options.uses("local-search") or run.options.uses("lns")
        self._patience = run.tuning.cluster_patience
        self._counts = run.statistics.counts
        self._counts.update({"racers": 0, "subtree jobs": 0, "repeated jobs": 0})

    def advertise(self, search: SharedSearch) -> None:
        """Have the slots work on a search's open subtrees, until `withdraw`."""
        if search not in self._searches:
            self._searches = [*self._searches, search]

    def withdraw(self) -> None:
        """Lease nothing more from the searches so far. What is leased already still comes back to them."""
        self._searches = []

    def serve(self) -> None:
        """Take turns until the solve ends."""
        clock, begins = self._run.clock, time.monotonic() + self._run.tuning.cluster_delay
        try:
            while not clock.stopped:
                if time.monotonic() < begins:
                    time.sleep(0.01)
                else:
                    self.turn(0.01)
        except BaseException as fault:
            clock.fail(fault)

    def turn(self, seconds: float) -> None:
        """Take in the replies, waiting this long for one, and give each idle slot a job."""
        for ticket, reply in self._cluster.poll(seconds):
            if slot := next((slot for slot in self._slots.values() if slot.ticket == ticket), None):
                self._receive(slot, reply)
                self.news.set()
        self._update_slots()
        for slot in self._slots.values():
            if slot.ticket is None and not slot.has_refused and not self._run.clock.stopped:
                self._assign_job(slot)

    def _receive(self, slot: _Slot, reply: object) -> None:
        bounds, held = self._run.bounds, slot.held
        if slot.is_overdue:
            self._patience = max(self._patience, 2 * (time.monotonic() - slot.sent))
        slot.ticket, slot.sent, slot.is_overdue = None, math.inf, False
        if isinstance(reply, Lost | Refused):
            self._revoke(slot)
            self._slots[slot.name] = _Slot(slot.name, has_refused=isinstance(reply, Refused))
            if isinstance(reply, Refused):
                self._warn(f"a worker is left out: {reply.reason}")
        elif isinstance(reply, Improved):
            if reply.assignment is not None:
                bounds.offer(reply.assignment)
            slot.work_since_guide += reply.work
            self._run.clock.spend(reply.work)
            self._credits.charge(Improve, max(0, reply.work - self._improving_budget))  # one step can take many budgets
        elif isinstance(reply, Explored) and held is not None:
            (search, lease), slot.held = held, None
            if reply.assignment is not None:
                search.offer(reply.assignment)
            search.accept(lease, reply)
            self._counts["subtree jobs"] += 1
            self._run.clock.spend(reply.exploration.work)
            self._credits.charge(Explore, reply.exploration.work)
        else:
            slot.is_prepared = True

    def _update_slots(self) -> None:
        """Welcome new slots, and take the subtrees back from those that have gone or are overdue."""
        names, due = self._cluster.slots, time.monotonic() - self._patience
        for name in self._slots.keys() - names:
            self._revoke(self._slots.pop(name))
        for name in names:
            slot = self._slots.get(name) or self._slots.setdefault(name, _Slot(name))
            if slot.sent < due and not slot.is_overdue:
                slot.is_overdue = True
                self._revoke(slot)
        self.ready_slots = sum(slot.is_prepared and not slot.is_overdue for slot in self._slots.values())
        self._counts["racers"] = max(self._counts["racers"], self.ready_slots)

    def _revoke(self, slot: _Slot) -> None:
        if slot.held is not None:
            (search, lease), slot.held = slot.held, None
            search.revoke(lease)
            self._counts["repeated jobs"] += 1

    def _assign_job(self, slot: _Slot) -> None:
        job: object = None
        if not slot.is_prepared:
            job = self._preparation()
        elif not (self._can_improve and self._credits.by_credit()[0] is Improve):
            job = self._exploration(slot)
        if job is None and slot.is_prepared and self._can_improve:
            job = self._improvement(slot)
        if job is not None:
            slot.ticket, slot.sent = next(self._numbers), time.monotonic() if slot.is_prepared else math.inf
            self._cluster.submit(slot.name, slot.ticket, job)

    def _weight(self, job: type) -> float:
        """The local search gets half of the slots' work while the gap is above 5%, and down to 6% as it closes."""
        bounds = self._run.bounds
        gap = 1.0 if bounds.incumbent is None else (bounds.cutoff - bounds.lower) / max(1, bounds.cutoff)
        improving = min(0.5, 0.06 + 9 * gap)
        return improving if job is Improve else 1 - improving

    def _preparation(self) -> Prepare | None:
        preparing = sum(slot.ticket is not None and not slot.is_prepared for slot in self._slots.values())
        if preparing >= 16:  # each is a copy of the problem in this machine's memory
            return None
        return Prepare(dataclasses.replace(self._run.problem), self._run.options, self._run.tuning, next(self._numbers))

    def _exploration(self, slot: _Slot) -> Explore | None:
        """Lease from the search that has had least work, among those in which subtrees wait."""
        for search in sorted(self._searches, key=lambda search: search.work):
            if lease := search.lease(self.ready_slots, self._run.tuning.lease):
                blueprint = None if search.number in slot.searches else search.blueprint
                if blueprint is not None and search.problem is self._run.problem:
                    blueprint = dataclasses.replace(blueprint, problem=None)
                slot.held = search, lease
                slot.searches.add(search.number)
                learned = search.pseudocosts.observations()
                return Explore(search.number, blueprint, lease.nodes, search.limit_of(lease), lease.budget, learned)
        return None

    def _improvement(self, slot: _Slot) -> Improve:
        guide = self._run.guide
        size = 0 if guide is None else sum(array.nbytes for array in guide)
        if guide is slot.guide or slot.work_since_guide < 100 * size:  # so that sending takes little of its time
            guide = None
        else:
            slot.guide, slot.work_since_guide = guide, 0
        self._credits.charge(Improve, self._improving_budget)  # at once, or all idle slots would get such a job
        return Improve(self._run.bounds.incumbent, guide, self._improving_budget)
