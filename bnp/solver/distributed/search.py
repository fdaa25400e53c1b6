"""A tree search whose passes are made by the slots of a cluster, while this machine goes on raising the root.

A slot rebuilds the search from its problem's arrays and its domain alone. So a part, or a copy without costs, must have
all that sets it apart in those.

The rebuilt search must number its variables, pairs and rows as the original does, which `layout_digest` confirms.
"""

import dataclasses
import itertools
import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bnp.errors import SolverError
from bnp.solver.distributed.jobs import Blueprint, Exploration, Explored, layout_digest
from bnp.solver.distributed.subtrees import Lease, OpenSubtrees, explore
from bnp.solver.forms.problem import Problem
from bnp.solver.tree.frontier import Frontier
from bnp.solver.tree.nodes import SearchNode
from bnp.solver.tree.search import SearchSettings, TreeSearch

_NUMBERS = itertools.count()
_MOST_PASSES = 3
"""At a time. The later ones get only the slots for which the earlier have nothing."""


class Broker(Protocol):
    """Where a search finds slots for its subtrees."""

    @property
    def ready_slots(self) -> int: ...

    def advertise(self, search: "SharedSearch") -> None: ...


class SharedSearch(TreeSearch):
    """Until a slot is ready it is an ordinary search. From then on it keeps the open subtrees of overlapping passes.

    A slot explores under the limit of its lease: the lower of its pass's target and the cutoff at that time. The target
    stays, and the cutoff only falls. So for each pass on its own, the least of the two and of its open subtrees' bounds
    is proved. Each begins from a copy of the root, which is only ever narrowed by the cutoff.
    """

    def __init__(
        self,
        broker: Broker,
        problem: Problem,
        domain: np.ndarray,
        cutoff: Callable[[], int],
        offer: Callable[[np.ndarray], object],
        settings: SearchSettings,
        **start: Any,
    ) -> None:
        super().__init__(problem, domain, cutoff, offer, settings, **start)
        self.problem, self.offer = problem, offer
        self.number = next(_NUMBERS)
        """By which the slots know it."""
        self._broker, self._recipe = broker, (domain.copy(), settings)
        self._passes: list[OpenSubtrees] | None = None
        """By rising target. None while it is an ordinary search."""
        self._root_copy: SearchNode | None = None
        """The root as it was after the latest step on it."""
        self._leasing = threading.Lock()
        self._threads_inside = 0

    @cached_property
    def blueprint(self) -> Blueprint:
        # A copy of the problem has none of the cached properties, which other threads may add while it is pickled.
        return Blueprint(dataclasses.replace(self.problem), *self._recipe, layout_digest(self))

    def limit_of(self, lease: Lease) -> int:
        """Return what a lease's subtrees are to be searched under."""
        return int(min(lease.owner.target, self._cutoff()))

    def step(self, thread: int = 0, most_work: float = math.inf) -> int:
        """Do what no slot can, and return that work. It is 0 while all is in the hands of the slots."""
        if self._passes is None:
            return self._step_alone(thread, most_work)
        has_slots = self._broker.ready_slots > 0
        if has_slots and thread == 0:  # another thread might come after thread 0 has withdrawn this search
            self._broker.advertise(self)
        if self._root_copy is None or self.is_at_root:
            return 0 if thread else self._step_root(most_work)
        if has_slots or thread or (lease := self.lease(1, 0)) is None:
            return 0
        self._limit.target = lease.owner.target
        (solver := self.node_solver(0)).allow(most_work)
        exploration = explore(solver, lease.nodes, 0)
        self._replace(lease, exploration)
        return exploration.work

    def lease(self, slots: int, budget: float) -> Lease | None:
        """Lease from the earliest pass in which subtrees wait, or else from a new one."""
        with self._leasing:
            if self.done or self._passes is None:
                return None
            for each in self._passes:
                if lease := each.lease(slots, budget):
                    return lease
            if (new := self._next_pass(self._passes)) is None:
                return None
            self._context.counts["overlapping passes"] += bool(self._passes)
            self._passes.append(new)
            return new.lease(slots, budget)

    def accept(self, lease: Lease, reply: Explored) -> None:
        """Accept a slot's exploration. Its assignment must have been offered, since the slot has pruned by it."""
        if reply.limit < self.limit_of(lease):
            raise SolverError(f"a worker pruned at the cost {reply.limit}, but sent no placement that is so cheap")
        self.pseudocosts.add(reply.pseudocosts)
        self._replace(lease, reply.exploration)

    def revoke(self, lease: Lease) -> None:
        with self._leasing:
            lease.owner.revoke(lease)

    def _step_alone(self, thread: int, most_work: float) -> int:
        """Step as an ordinary search. Once a slot is ready and no thread holds a node, make the open ones a pass."""
        with self._leasing:
            if self._passes is not None:
                return 0
            if self._broker.ready_slots:
                if not self._threads_inside:
                    self._begin_sharing()
                return 0
            self._threads_inside += 1
        try:
            return super().step(thread, most_work)
        finally:
            with self._leasing:
                self._threads_inside -= 1

    def _begin_sharing(self) -> None:
        nodes = list(self._frontier)
        self._frontier = Frontier(math.inf)
        self._passes = [OpenSubtrees(self._limit.target, nodes, self.work - self._pass_start)] if nodes else []

    def _step_root(self, most_work: float) -> int:
        """Passes begin once the root has had a whole round."""
        work = super().step(0, most_work) if self.is_at_root else 0
        if self._root_work is None or not self.is_at_root:
            self._root_copy = SearchNode(self.root.state.copy(), self.root.bound)
        return work

    def _next_pass(self, passes: list[OpenSubtrees]) -> OpenSubtrees | None:
        """A pass that begins before the last has learned its pseudo-costs would grow a larger tree."""
        root, bound, cutoff = self._root_copy, self.bound, self._cutoff()
        if root is None or len(passes) == _MOST_PASSES:
            return None
        if passes:
            if passes[-1].target >= cutoff or passes[-1].work < self._targets.last_work:
                return None
            bound = max(bound, passes[-1].target)
        target = self._targets.above(bound, cutoff) if self._settings.passes else math.inf
        return OpenSubtrees(target, [SearchNode(root.state.copy(), root.bound, begins_pass=self._settings.passes)])

    def _replace(self, lease: Lease, exploration: Exploration) -> None:
        with self._leasing, self._lock:
            subtrees, passes = lease.owner, self._passes or []
            subtrees.complete(lease, exploration)
            self.nodes += exploration.nodes
            self.work += exploration.work
            self.bound = max(self.bound, min(subtrees.bound, self._cutoff()))
            if not subtrees and subtrees in passes:
                self._targets.end_pass(subtrees.work)
            self._passes = [each for each in passes if each and each.target > self.bound]
