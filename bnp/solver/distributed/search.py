"""A tree search whose passes are begun on this machine and finished by the slots of a cluster.

A slot rebuilds the search from its problem's arrays and its domain alone. So a part, or a copy without costs, must have
all that sets it apart in those.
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
from bnp.solver.encoding.problem import Problem
from bnp.solver.tree.search import SearchSettings, TreeSearch

_NUMBERS = itertools.count()


class Broker(Protocol):
    """Where a search finds slots for its subtrees."""

    @property
    def ready_slots(self) -> int: ...

    def advertise(self, search: "SharedSearch") -> None: ...


class SharedSearch(TreeSearch):
    """While no slot is ready it is an ordinary search, which also finishes what lost slots have left.

    A slot explores under the limit of its lease: the lower of the pass's target and the cutoff at that time. The
    target stays until no subtree is open, and the cutoff only falls. So whatever a slot prunes, this search could have
    pruned too, and the least of the limit and the open subtrees' bounds is proved.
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
        self._broker, self._recipe, self._present_cutoff = broker, (domain.copy(), settings), cutoff
        self._subtrees, self._pass_target = OpenSubtrees(), math.inf
        self._leasing = threading.Lock()

    @cached_property
    def blueprint(self) -> Blueprint:
        # A copy of the problem has none of the cached properties, which other threads may add while it is pickled.
        return Blueprint(dataclasses.replace(self.problem), *self._recipe, layout_digest(self))

    @property
    def limit(self) -> int:
        """What the open subtrees are to be searched under."""
        return int(min(self._pass_target, self._present_cutoff()))

    def step(self, thread: int = 0, most_work: float = math.inf) -> int:
        """Do what no slot can, and return that work. It is 0 while all is in the hands of the slots."""
        if self._broker.ready_slots:
            self._borrow()
            if self._subtrees:
                if thread == 0:  # another thread might come after thread 0 has withdrawn this search
                    self._broker.advertise(self)
                return 0
        elif lease := self.lease(1, 0):
            (solver := self.node_solver(thread)).allow(most_work)
            exploration = explore(solver, lease.nodes, 0)
            self._replace(lease, exploration)
            return exploration.work
        return super().step(thread, most_work)

    def lease(self, slots: int, budget: float) -> Lease | None:
        with self._leasing:
            return None if self.done else self._subtrees.lease(slots, budget)

    def settle(self, lease: Lease, reply: Explored) -> None:
        """Accept a slot's exploration. Its assignment must have been offered, since the slot has pruned by it."""
        if reply.limit < self.limit:
            raise SolverError(f"a worker pruned at the cost {reply.limit}, but sent no placement that is so cheap")
        self.pseudocosts.add(reply.pseudocosts)
        self._replace(lease, reply.exploration)

    def revoke(self, lease: Lease) -> None:
        with self._leasing:
            self._subtrees.revoke(lease)

    def _borrow(self) -> None:
        with self._leasing:
            nodes, target = self.lend()
            if nodes:
                self._subtrees.add(nodes)
                self._pass_target = target

    def _replace(self, lease: Lease, exploration: Exploration) -> None:
        with self._leasing:
            self._subtrees.settle(lease, exploration)
            self.report_on_loan(self._subtrees.bound, exploration.nodes, exploration.work)
