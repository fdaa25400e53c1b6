"""Search nodes, and one thread's way into the kernels that work on them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnp.solver.runtime.bounds import prunes
from bnp.solver.tree import expansion
from bnp.solver.tree.cliques import violated_cliques, with_cliques
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.expansion import CLOSED, ONLY_FALSE, ONLY_TRUE, OPEN, PROBED, SPLIT, Decision, Outcome, Plan
from bnp.solver.tree.layout import FREE, Layout, State
from bnp.solver.tree.orbits import Orbits, Pins
from bnp.solver.tree.pseudocosts import Pseudocosts
from bnp.solver.tree.settings import SearchSettings
from bnp.solver.tree.shaving import shave
from bnp.solver.tree.workspace import CELLS_PER_WORK, new_workspace

_NONE = np.zeros(0, np.int64)
_NO_DECISION = Decision(-1, False, -1.0)
_IN_USE = 0.03
"""A free variable with a higher average use counts as fractional."""


@dataclass(eq=False)
class SearchNode:
    state: State
    bound: float
    decision: Decision | None = None
    """One that is still to be applied."""
    pins: Pins = Pins()  # noqa: RUF009
    """What the decisions above it have taken out of the symmetry."""
    begins_pass: bool = False
    """Whether it is a copy of the root that is still to get the long ascents of a pass."""


@dataclass(frozen=True)
class SearchContext:
    """What all threads of one search agree on."""

    layout: Layout
    grain: float
    pseudocosts: Pseudocosts
    orbits: Orbits
    cutoff: Callable[[], int]
    offer: Callable[[np.ndarray], object]
    settings: SearchSettings
    counts: Counter[str]
    halt: np.ndarray


class NodeSolver:
    """Owns the scratch arrays of one thread."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._layout = context, context.layout
        self.workspace = new_workspace(context.layout, context.pseudocosts.history, context.halt, context.grain)
        self._spares = tuple(State.blank(context.layout) for _ in range(4))
        settings, steps = context.settings, context.settings.tuning.node_steps
        self._plan = Plan(
            Schedule.below_root(steps),
            probing=Schedule.below_root(steps // 2 + 1),
            fixing=settings.fixing,
            branching=True,
            probes=settings.tuning.probes * settings.strong_branching,
        )

    @property
    def work(self) -> int:
        """Roughly in nanoseconds, but counted, so that decisions based on it repeat."""
        return int(self.workspace.spent[0]) + int(self.workspace.relaxed.knapsack.cells[0]) // CELLS_PER_WORK

    @property
    def is_paused(self) -> bool:
        """Tell whether the latest ascent has run out of work, so that a schedule can resume it."""
        return bool(self.workspace.paused[0])

    def allow(self, work: float) -> None:
        """Have ascents pause after this much more work. What they have proved by then holds."""
        self.workspace.deadline[0] = self.work + work

    def start(self, state: State) -> bool:
        """Propagate everything, and tell whether anything is left."""
        marks = self.workspace.marks
        marks.service[:] = marks.relation[:] = marks.row[:] = True
        return self._shave(state, _NONE, _NONE)[0]

    def shave(self, node: SearchNode) -> bool:
        """Shave the fractional variables, those with the dearest multipliers first. Tell whether anything is left."""
        state = node.state
        doubt = np.abs(state.multipliers) * (state.average_use > _IN_USE) * (1.2 - state.average_use)
        doubt *= state.status[self._layout.multiplied] == FREE
        dearest = np.argsort(-doubt, kind="stable")[: min(np.count_nonzero(doubt), _most_shaved(state))]
        return self._shave(state, self._layout.multiplied[dearest].astype(np.int64), _NONE)[0]

    def can_separate(self, node: SearchNode) -> bool:
        """Tell whether all fractional variables can be shaved in one step, and their conflicts fit into 50 MB."""
        is_free = node.state.status == FREE
        fractional = np.count_nonzero(self._average_use(node.state)[is_free] > _IN_USE)
        return bool(0 < fractional <= min(2 * _most_shaved(node.state), 5e7 / max(1, is_free.sum())))

    def separate(self, node: SearchNode) -> bool:
        """Shave the fractional variables, and add the clique cuts that they violate. Tell whether anything is left."""
        state, free = node.state, np.flatnonzero(node.state.status == FREE)
        use = self._average_use(state)[free]
        probed = np.flatnonzero(use > _IN_USE)
        alive, conflicts = self._shave(state, free[probed], free)
        is_free = state.status[free] == FREE
        conflicts, probed = conflicts[is_free[probed]] & is_free, probed[is_free[probed]]

        def probe(position: int) -> np.ndarray:
            nonlocal alive
            alive, rows = self._shave(state, free[[position]], free) if alive else (False, np.zeros_like(conflicts))
            return np.asarray(rows[0])

        cliques = violated_cliques(use, probed, conflicts, probe) if alive else []
        self.workspace.spent[0] += 50_000 * len(probed)
        self._context.counts["cliques"] += len(cliques)
        node.state = with_cliques(state, [free[each] for each in cliques])
        return alive

    def tighten(self, node: SearchNode, schedule: Schedule, *, fixing: bool = True) -> bool:
        """Raise a node's bound and fix by it. Tell whether it may still hold something below the cutoff."""
        plan = self._plan._replace(schedule=schedule, fixing=fixing and self._plan.fixing, branching=False)
        return self._run(node, plan).ending != CLOSED and not prunes(node.bound, self._context.cutoff())

    def expand(self, node: SearchNode) -> list[SearchNode]:
        """Return what replaces a node: nothing, itself with more fixed, or two children, the more promising last."""
        if prunes(node.bound, self._context.cutoff()):
            return []
        if node.begins_pass:
            node.begins_pass, schedule = False, Schedule.at_root(self._context.settings.tuning.root_steps)
            return [node] if self.tighten(node, schedule) and self.tighten(node, schedule) else []
        outcome = self._run(node, self._plan)
        if outcome.ending == CLOSED or prunes(node.bound, self._context.cutoff()):
            return []
        if outcome.ending == OPEN:
            return [node]
        if outcome.ending == ONLY_FALSE:
            return [_child(node, node.state, Decision(outcome.variable, False, outcome.use))]
        if outcome.ending == ONLY_TRUE:
            return [self._probed_child(node, outcome, True)]
        if outcome.ending == PROBED:
            children = [self._probed_child(node, outcome, value) for value in (False, True)]
        elif outcome.ending == SPLIT:
            children = _children(node, outcome.variable, outcome.use)
        else:
            children = self._split_blindly(node)
        self._context.counts["branchings"] += len(children) == 2
        return children

    def _run(self, node: SearchNode, plan: Plan) -> Outcome:
        """Apply a node's decision to its whole orbit, follow a plan, and offer what turns up."""
        context, workspace, decision, variables = self._context, self.workspace, node.decision, _NONE
        if decision is not None:
            variables, node.pins = context.orbits.side(decision.variable, decision.value, node.pins)
            context.counts["orbits"] += len(variables) > 1
        record, node.decision = workspace.record[0], None
        outcome = expansion.expand(
            workspace,
            node.state,
            self._spares,
            plan,
            float(node.bound),
            decision or _NO_DECISION,
            variables,
            context.cutoff(),
        )
        node.bound = outcome.bound
        context.counts["fixed"] += int(workspace.dropped[0])
        workspace.dropped[0] = 0
        if workspace.record[0] < record:
            context.offer(workspace.found.copy())
        return outcome

    def _shave(self, state: State, variables: np.ndarray, others: np.ndarray) -> tuple[bool, np.ndarray]:
        """Tell whether anything is left, and which of the others conflict with each variable."""
        conflicts, marks = np.zeros((len(variables), len(others)), bool), self.workspace.marks
        self.workspace.spent[0] += _shaving_work(state) * len(variables)
        alive = shave(self._layout, state, self._spares[0], marks, variables, others, conflicts, self._context.halt)
        return alive, conflicts

    def _average_use(self, state: State) -> np.ndarray:
        """Return float64 [variable]. It is 0 for those without a multiplier."""
        use = np.zeros(len(self._layout.original))
        np.maximum.at(use, self._layout.multiplied, state.average_use)
        return use

    def _probed_child(self, node: SearchNode, outcome: Outcome, value: bool) -> SearchNode:
        """A probe set the variable alone. The decision stays due for the sake of its orbit and pins."""
        bound = outcome.bound_if_true if value else outcome.bound_if_false
        state = self._spares[outcome.spare + value].copy()
        return SearchNode(state, bound, Decision(outcome.variable, value, -1.0), node.pins)

    def _split_blindly(self, node: SearchNode) -> list[SearchNode]:
        """Nothing is fractional, yet the bound falls short. Take the likeliest free value, or finish the leaf."""
        layout, status = self._layout, node.state.status[: len(self._layout.node)]
        if not (status == FREE).any():
            self._context.offer(layout.node[status.nonzero()].astype(np.int64))
            return []
        use = self._average_use(node.state)
        variable = int(np.where(status == FREE, use[: len(status)], -1).argmax())
        return _children(node, variable, float(use[variable]))


def _shaving_work(state: State) -> int:
    """Return the work of trying both values of one variable."""
    return 20_000 + 10 * int(state.span[1, -1] if state.span.size else 0)


def _most_shaved(state: State) -> int:
    """Return how many variables take about the work of one ascent at the root."""
    return int(4e8 / _shaving_work(state))


def _child(node: SearchNode, state: State, decision: Decision) -> SearchNode:
    return SearchNode(state, node.bound, decision, node.pins)


def _children(node: SearchNode, variable: int, use: float) -> list[SearchNode]:
    return [
        _child(node, node.state, Decision(variable, False, use)),
        _child(node, node.state.copy(), Decision(variable, True, use)),
    ]
