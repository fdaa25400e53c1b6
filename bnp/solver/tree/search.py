"""Passes under a rising target. Each finished pass proves a bound, and needs no incumbent."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from bnp.solver.forms.equality import find_symmetry
from bnp.solver.forms.grain import cost_grain
from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.bounds import prunes
from bnp.solver.runtime.duals import Duals, zero_duals
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.frontier import Frontier
from bnp.solver.tree.layout import DEAD, lay_out
from bnp.solver.tree.nodes import NodeSolver, SearchContext, SearchNode
from bnp.solver.tree.orbits import Orbits
from bnp.solver.tree.pseudocosts import Pseudocosts
from bnp.solver.tree.settings import SearchSettings
from bnp.solver.tree.targets import Targets

__all__ = ["SearchSettings", "TreeSearch"]

_RootWork = Generator[None, None, list[SearchNode]]
"""Work on the root that yields while it is paused, and returns the nodes that it opens."""


@dataclass
class _Limit:
    """The cutoff of the present pass."""

    cutoff: Callable[[], int]
    target: float = math.inf

    def __call__(self) -> int:
        return int(min(self.target, self.cutoff()))


class TreeSearch:
    """A search within one domain for assignments below `cutoff()`, which `offer` is expected to lower.

    Any number of threads advance it by calling `step`.
    """

    def __init__(
        self,
        problem: Problem,
        domain: np.ndarray,
        cutoff: Callable[[], int],
        offer: Callable[[np.ndarray], object],
        settings: SearchSettings,
        *,
        duals: Duals | None = None,
        bound: float = 0.0,
        halt: np.ndarray | None = None,
        counts: Counter[str] | None = None,
    ) -> None:
        """`duals` start the multipliers, and `bound` is already proved. `counts` are added to, for statistics."""
        self.layout, state = lay_out(problem, domain, with_joints=settings.couples)
        self._shape, self._cutoff, self._settings = domain.shape, cutoff, settings
        self.bound = bound
        """No assignment in the domain is cheaper than both this and the cutoff."""
        self.nodes = self.work = 0
        halt = np.zeros(1, np.int64) if halt is None else halt
        grain = cost_grain(problem, domain)
        self.pseudocosts = pseudocosts = Pseudocosts(self.layout, grain)
        orbits = Orbits(problem, self.layout, find_symmetry(problem, domain) if settings.symmetry else None)
        self._limit = _Limit(cutoff)
        counts = Counter() if counts is None else counts
        self._context = SearchContext(
            self.layout, grain, pseudocosts, orbits, self._limit, offer, settings, counts, halt
        )
        self._root_work: _RootWork | None = None
        self._solvers: dict[int, NodeSolver] = {}
        self._frontier = Frontier(settings.tuning.plunge if settings.passes else math.inf)
        self._lock = threading.Lock()
        self._in_hand: dict[int, float] = {}
        """For each thread at work, the bound that its node had."""
        self._root_rounds = settings.root_rounds
        self._shaving_pays, self._cliques_pay = True, settings.cliques
        self._targets, self._pass_start = Targets(settings.tuning, grain), 0
        self.root = SearchNode(state, bound)
        self._adopt(duals or zero_duals(problem))
        if not self.node_solver(0).start(state):
            self.bound = math.inf

    @property
    def done(self) -> bool:
        return prunes(self.bound, self._cutoff())

    @property
    def is_at_root(self) -> bool:
        """Tell whether the root's multipliers are still being raised, which is work for one thread."""
        return self._root_rounds > 0

    def fractional(self) -> np.ndarray:
        """Return float64 [service, node]: the root's averaged solution, where nodes are contested."""
        layout, fractional = self.layout, np.zeros(self._shape)
        values = layout.multiplied < len(layout.node)
        fractional.ravel()[layout.original[layout.multiplied[values]]] = self.root.state.average_use[values]
        return fractional

    def surviving_domain(self) -> np.ndarray:
        """Return the domain less what the root has ruled out for assignments below the cutoff."""
        domain = np.zeros(self._shape, bool)
        values = len(self.layout.node)
        domain.ravel()[self.layout.original[:values]] = self.root.state.status[:values] != DEAD
        return domain

    def step(self, thread: int = 0, most_work: float = math.inf) -> int:
        """Work on one node, and return the work done. It is 0 where other threads hold all nodes.

        Ascents are cut short at about `most_work`. Those at the root are long, and so go a turn at a time.
        """
        with self._lock:
            frontier = self._frontier
            if self.done or (self._in_hand and not frontier):
                return 0
            node = frontier.take(thread) if frontier else None
            solver = self.node_solver(thread if node else 0)  # at the root no other thread works, and one may resume
            self._in_hand[thread] = node.bound if node else self.bound
        before, is_at_root = solver.work, self.is_at_root
        solver.allow(most_work if node else min(most_work, self._settings.tuning.turn))
        nodes = solver.expand(node) if node else self._advance_root_work()
        work = solver.work - before + 1
        with self._lock:
            frontier.add(thread, nodes or [])
            del self._in_hand[thread]
            self.work += work
            if nodes is not None and not is_at_root:
                self.nodes += 1
                self._review_pass()
        return work

    def node_solver(self, thread: int) -> NodeSolver:
        if thread not in self._solvers:
            self._solvers[thread] = NodeSolver(self._context)
        return self._solvers[thread]

    def _adopt(self, duals: Duals) -> None:
        """Start each item's multiplier at what the dual of its row charges it, and level those of isolated services."""
        layout, dual = self.layout, self.root.state.multipliers
        dual[: len(layout.item_row)] = duals.capacity[layout.row[layout.item_row]] * layout.item_weight
        values = np.flatnonzero(np.isin(layout.owner[: len(layout.node)], layout.isolated))
        items = np.flatnonzero(np.isin(layout.multiplied[: len(layout.item_row)], values))
        variables, count = layout.multiplied[items], len(layout.node)
        price = layout.cost[:count] + np.bincount(variables, dual[items], count)
        least = np.minimum.reduceat(price, layout.value_start[:-1])[layout.owner[:count]]
        dual[items] -= (price - least)[variables] / np.bincount(variables, minlength=count)[variables]

    def _advance_root_work(self) -> list[SearchNode] | None:
        """Go on with a round at the root, or with the start of a pass. Return its open nodes once it has ended."""
        if self._root_work is None:
            self._root_work = self._raise_root() if self.is_at_root else self._begin_pass()
        try:
            next(self._root_work)
        except StopIteration as end:
            self._root_work = None
            return list(end.value)
        return None

    def _tighten(self, node: SearchNode) -> Generator[None, None, bool]:
        """Give the root or a copy of it one long ascent, yielding at each pause. Tell whether anything is left."""
        solver, schedule = self.node_solver(0), Schedule.at_root(self._settings.tuning.root_steps)
        while (alive := solver.tighten(node, schedule)) and solver.is_paused:
            if node is self.root:
                self.bound = max(self.bound, node.bound)
            yield
            schedule = schedule._replace(resumes=True)
        return alive

    def _raise_root(self) -> _RootWork:
        """Take one round at the root. Rounds after the first begin by shaving, and go on while they gain."""
        root, before, is_first = self.root, self.root.bound, not self.work
        alive = (is_first or self._shave()) and (yield from self._tighten(root))
        stalled = not is_first and root.bound - before < 0.5 * self._context.grain
        self._root_rounds = 0 if stalled else self._root_rounds - 1
        self.bound = max(self.bound, root.bound if alive else math.inf)
        return []

    def _shave(self) -> bool:
        """Shave the root and add cuts, each unless it came to nothing last time. Tell whether anything is left."""
        root, solver = self.root, self.node_solver(0)
        status, members = root.state.status.copy(), root.state.clique_start[-1]
        if self._cliques_pay and solver.can_separate(root):
            alive = solver.separate(root)
            self._cliques_pay = root.state.clique_start[-1] > members
        else:
            alive = not self._shaving_pays or solver.shave(root)
        self._shaving_pays = bool((status != self.root.state.status).any())
        return alive

    def _begin_pass(self) -> _RootWork:
        self._pass_start = self.work
        if not self._settings.passes:
            return [SearchNode(self.root.state.copy(), self.root.bound)]
        self._limit.target = self._targets.above(self.bound, self._cutoff())
        node = SearchNode(self.root.state.copy(), self.root.bound)
        return [node] if (yield from self._tighten(node)) and (yield from self._tighten(node)) else []

    def _review_pass(self) -> None:
        """Raise the bound to the least of all open nodes, and end the pass if there is none. Hold the lock for it."""
        self.bound = max(self.bound, min(self._limit(), self._frontier.bound, *self._in_hand.values()))
        if not self._in_hand and not self._frontier:
            self._targets.end_pass(self.work - self._pass_start)
            self._limit.target = math.inf
