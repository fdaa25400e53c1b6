"""Groups of applications that compete for nothing are searched apart, since one tree would multiply their trees.

Within the propagated domain, an assignment is feasible exactly if its restriction to each part is, and costs their sum:

- Every cost and every relation belongs to one application. An auxiliary service is an application like any other.
- A stated row either holds whatever the free variables do, or has all of them in one part.
- An implied row may span parts. Each part keeps it, with the others at their forced load, which only relaxes it. It
  holds again for the whole, since it follows from the stated rows.
"""

import dataclasses
import math
import threading
from collections.abc import Callable

import numpy as np

from bnp.model.components import Components
from bnp.solver.forms.pairs import NO_LIMIT
from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.bounds import Bounds, prunes
from bnp.solver.tree.layout import FORCED, FREE
from bnp.solver.tree.search import TreeSearch

MOST_PARTS = 12
"""Each keeps arrays of the whole problem's size, so further ones are put together."""


class Part:
    """Some applications as a problem of their own, in which `capacity` is what the others' forced load leaves.

    The other services keep their numbers and stand aside on the last node. Rules give that node costs and weights, as
    to a token that counts a move there. So the others lose all their costs, weights and limits on pairs.
    """

    def __init__(self, whole: Problem, domain: np.ndarray, own: np.ndarray, capacity: np.ndarray) -> None:
        self.own, arrays = own, whole.arrays
        own_relations, term = own[arrays.source], arrays.term.copy()
        term[:, 1] *= np.repeat(np.concatenate([own, own_relations]), np.diff(arrays.term_start))
        arrays = arrays._replace(
            cost=arrays.cost * own[:, None],
            arc_cost=arrays.arc_cost * own_relations[:, None],
            capacity=capacity,
            term=term,
            limit=np.where(own_relations[:, None], arrays.limit, np.int32(NO_LIMIT)),
        )
        domain = np.where(own[:, None], domain, np.arange(whole.node_count) == whole.nowhere)
        self.problem = dataclasses.replace(whole, arrays=arrays, domain=domain, tidiers=())
        self.best: np.ndarray | None = None
        self.cutoff = self.problem.ceiling + 1
        self._lock = threading.Lock()

    def offer(self, assignment: np.ndarray) -> None:
        """Keep this part of an assignment if it is feasible here and the best so far."""
        own = np.where(self.own, assignment, self.problem.nowhere)
        cost = self.problem.cost_of(own)
        with self._lock:
            if cost < self.cutoff and self.problem.is_feasible(own):
                self.best, self.cutoff = own, cost


class PartedSearch:
    """Each assignment is made of one for each part, so the parts' bounds add up. So do their best assignments."""

    def __init__(self, parts: list[Part], bounds: Bounds, search_of: Callable[[Part], TreeSearch]) -> None:
        self._parts, self._bounds = parts, bounds
        self._searches = [search_of(part) for part in parts]
        self._seen: np.ndarray | None = None
        self._offered = math.inf
        self._exchange()

    @property
    def bound(self) -> float:
        total = 0.0
        for part, search in zip(self._parts, self._searches, strict=True):
            bound = search.bound  # read first: it holds for a cutoff that is no lower than the one read next
            if prunes(bound, part.cutoff) and part.best is None:
                return math.inf
            total += math.ceil(min(bound, part.cutoff))
        return total if total < 2**53 else total * (1 - 1e-14)

    @property
    def done(self) -> bool:
        finished = all(search.done for search in self._searches)
        self._exchange()
        return finished or prunes(self.bound, self._bounds.cutoff)

    @property
    def nodes(self) -> int:
        return sum(search.nodes for search in self._searches)

    @property
    def work(self) -> int:
        return sum(search.work for search in self._searches)

    @property
    def is_at_root(self) -> bool:
        return any(search.is_at_root and not search.done for search in self._searches)

    def fractional(self) -> np.ndarray:
        return np.sum([search.fractional() for search in self._searches], axis=0)

    def step(self, thread: int = 0, most_work: float = math.inf) -> int:
        """Advance the part that has had least work, among those that have a node for this thread."""
        steps = (search.step(thread, most_work) for search in sorted(self._searches, key=lambda search: search.work))
        return next(filter(None, steps), 0)

    def _exchange(self) -> None:
        """Hand a new incumbent to the parts, and offer their best assignments together."""
        if (incumbent := self._bounds.incumbent) is not self._seen and incumbent is not None:
            self._seen = incumbent
            for part in self._parts:
                part.offer(incumbent)
        total = sum(part.cutoff for part in self._parts)
        bests = [part.best for part in self._parts if part.best is not None]
        if len(bests) == len(self._parts) and total < self._offered:
            self._offered = total
            self._bounds.offer(np.min(bests, axis=0))  # nowhere is the last node


def independent_parts(problem: Problem, whole: TreeSearch) -> list[Part]:
    """Split a search that has only been propagated. Two applications belong together if both may still overload a row.

    Return nothing unless at least two parts have such a row.
    """
    layout, state = whole.layout, whole.root.state
    variables, rows = layout.multiplied[: len(layout.item_row)], layout.item_row
    service = layout.owner[variables]
    is_use = variables >= len(layout.node)
    service[is_use] = layout.child[service[is_use]]
    free, stated = state.status[variables] == FREE, layout.row < problem.first_implied_row
    total = np.bincount(rows, layout.item_weight * free, len(layout.row))
    contested = free & (stated & ((total > state.room) | (total >= 2**53)))[rows]
    application, count = problem.application_of[service[contested]], problem.application_count
    neighbours = np.flatnonzero(np.diff(rows[contested]) == 0)
    components = Components(count)
    for key in np.unique(application[neighbours] * count + application[neighbours + 1]).tolist():
        components.join(*divmod(key, count))
    leaders = np.array([components.find(each) for each in range(count)])
    groups = np.unique(leaders[application])
    if len(groups) < 2:
        return []
    number = np.zeros(count, np.int64)  # applications that compete with none go with the first part
    number[groups] = np.arange(len(groups)) % MOST_PARTS
    part_of, domain, parts = number[leaders][problem.application_of], whole.surviving_domain(), []
    for part in range(min(len(groups), MOST_PARTS)):
        capacity, taken = (
            problem.arrays.capacity.copy(),
            (state.status[variables] == FORCED) & (part_of[service] != part),
        )
        np.subtract.at(capacity, layout.row[rows[taken]], layout.item_weight[taken])
        parts.append(Part(problem, domain, part_of == part, capacity))
    return parts
