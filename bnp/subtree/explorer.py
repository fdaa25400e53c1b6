"""What one thread does with one search node: bound it, fix what it can, and choose how to split it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bnp.subtree.ascent import Pace, Vectors, ascend
from bnp.subtree.bound import new_solution
from bnp.subtree.fixing import Lifts, fix
from bnp.subtree.layout import FREE, Layout, State
from bnp.subtree.packing import MULTIPLIERS, PAIRS, new_packed, pack_state
from bnp.subtree.propagation import new_marks, settle
from bnp.subtree.pseudocosts import Pseudocosts
from bnp.tune import T

NODE = Pace(
    T("NIT", 26),
    T("F0", 9.0),
    T("F1", 0.5),
    T("B", 0.82),
    T("AL", 0.05),
    T("MARG", 2.0),
    T("NEST", 0.2),
    T("SC", 0.0),
    T("REACH", 0.05),
)
PROBE = NODE._replace(steps=T("SBIT", 15))
ROOT = NODE._replace(
    steps=T("RIT", 300), first=T("RF0", 10.0), last=T("RF1", 0.1), inertia=T("RB", 0.9), averaging=0.02
)
_ROUNDS = T("ROUNDS", 4)
_LEAST_PROGRESS = T("CONT", 0.22)
_SHAVE = T("SHAVE", 0)
_PROBEFIX = T("PF", 0)
_MINR = T("MINR", 0)
_PROBES = T("SB", 6)
_CANDIDATES = T("CAND", 2)
_RELIABLE = T("REL", 3)


@dataclass(eq=False)
class Node:
    state: State
    bound: float
    decision: tuple[int, bool, float] | None = None
    """The branching variable, its new value and its share in the parent, while that is still to be applied."""
    depth: int = 0


@dataclass(frozen=True)
class Rules:
    """What all threads of one search agree on."""

    layout: Layout
    grain: float
    pseudocosts: Pseudocosts
    cutoff: Callable[[], int]
    offer: Callable[[np.ndarray], object]
    fixing: bool
    strong_branching: bool


class Explorer:
    """Owns the scratch arrays of one thread."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._layout = rules, rules.layout
        self.work = 0
        """Roughly in nanoseconds, but counted, so that decisions based on it repeat."""
        self.marks = new_marks(rules.layout)
        self._packed = new_packed(rules.layout)
        self._solution = new_solution(rules.layout, self._packed)
        self._vectors = Vectors(*np.zeros((4, len(rules.layout.multiplied)), np.float32))
        self._lifts = Lifts(*np.zeros((4, len(self._packed.base))))
        self._found = np.zeros(len(rules.layout.value_start) - 1, np.int64)
        self.steps = 0

    def start(self, state: State) -> bool:
        """Propagate everything, and tell whether anything is left."""
        self.marks.service[:] = self.marks.relation[:] = self.marks.row[:] = True
        return settle(self._layout, state, self.marks, -1, False)

    def tighten(self, node: Node, pace: Pace, *, fixing: bool = True) -> bool:
        """Raise a node's bound and fix by it. Tell whether it may still hold something below the cutoff."""
        layout, state, packed, rules = self._layout, node.state, self._packed, self._rules
        pack_state(layout, state, packed)
        before = rules.cutoff()
        bound, cutoff, steps = ascend(
            layout, state, packed, self._solution, self._vectors, pace, before, rules.grain, self._found
        )
        self.steps += steps
        self.work += 60_000 + (steps + 8) * int(
            2 * packed.size[PAIRS] + 8 * packed.size[MULTIPLIERS] + 20 * len(self._found)
        )
        if cutoff < before:
            rules.offer(self._found.copy())
        node.bound = bound
        if bound > cutoff - 1:
            return False
        if (
            fixing
            and rules.fixing
            and fix(layout, state, packed, self._solution, self._vectors.best, cutoff, self._lifts, self.marks.relation)
        ):
            return settle(layout, state, self.marks, -1, False)
        return True

    def shave(self, node: Node, variables: list[int]) -> bool:
        """Fix the variables for which one value fails by propagation alone. Tell whether anything is left.

        This finds what the forest cannot see, such as two dependencies of one service that need the same thin link.
        """
        state = node.state
        for variable in variables:
            for value in (True, False):
                if state.status[variable] == FREE:
                    self.work += 20_000 + 5 * len(state.pairs)
                    if settle(self._layout, state.copy(), self.marks, variable, value):
                        continue
                    if not settle(self._layout, state, self.marks, variable, not value):
                        return False
        return True

    def used_variables(self, node: Node) -> list[int]:
        """Return the variables that the relaxation makes some use of."""
        share = node.state.dual[1]
        return list(np.unique(self._layout.multiplied[(share > 0.03) & (share < T("SHI", 2.0))]).tolist())

    def expand(self, node: Node) -> list[Node]:
        """Return what replaces a node: nothing, itself with more fixed, or two children, the more promising last."""
        rules, before, decision = self._rules, node.bound, node.decision
        node.decision = None
        alive = decision is None or settle(self._layout, node.state, self.marks, *decision[:2])
        for number in range(_ROUNDS):
            previous = node.bound
            alive = alive and self.tighten(node, NODE)
            if alive and not number and _SHAVE:
                alive = self.shave(node, [c[0] for c in rules.pseudocosts.ranked(node.state, _SHAVE)])
            if not alive or (
                number >= _MINR and node.bound - previous < _LEAST_PROGRESS * (rules.cutoff() - node.bound)
            ):
                break
        if decision is not None:
            rules.pseudocosts.learn(*decision, (node.bound if alive else rules.cutoff()) - before)
        return self._branch(node) if alive else []

    def _branch(self, node: Node) -> list[Node]:
        rules = self._rules
        while candidates := rules.pseudocosts.ranked(node.state, _CANDIDATES * _PROBES):
            best, best_score, probes = None, -1.0, 0
            for variable, share, score in candidates:
                children = None
                if rules.strong_branching and probes < _PROBES and rules.pseudocosts.seen(variable) < _RELIABLE:
                    probes += 1
                    children = self._probe(node, variable, share)
                    if len(children) < 2:
                        return children
                    score = rules.pseudocosts.score(*(child.bound - node.bound for child in children))
                if score > best_score:
                    best, best_score = (variable, share, children), score
            assert best is not None
            return best[2] or self._children(node, best[0], best[1])
        return self._branch_blindly(node)

    def _probe(self, node: Node, variable: int, share: float) -> list[Node]:
        """Bound both children a little, and return those that survive."""
        children = []
        for value in (True, False):
            child = Node(node.state.copy(), node.bound, None, node.depth + 1)
            alive = settle(self._layout, child.state, self.marks, variable, value) and self.tighten(
                child, PROBE, fixing=bool(_PROBEFIX)
            )
            self._rules.pseudocosts.learn(
                variable, value, share, (child.bound if alive else self._rules.cutoff()) - node.bound
            )
            if alive:
                children.insert(0, child)
            elif value:
                return [Node(node.state, node.bound, (variable, False, share), node.depth)]
        return children

    def _branch_blindly(self, node: Node) -> list[Node]:
        """Nothing is fractional, yet the bound falls short. Take the likeliest free value, or finish the leaf."""
        layout, status = self._layout, node.state.status[: len(self._layout.node)]
        if not (status == FREE).any():
            self._rules.offer(layout.node[status.nonzero()].astype(np.int64))
            return []
        share = np.zeros(len(layout.original))
        share[layout.multiplied] = node.state.dual[1]
        variable = int(np.where(status == FREE, share[: len(status)], -1).argmax())
        return self._children(node, variable, float(share[variable]))

    @staticmethod
    def _children(node: Node, variable: int, share: float) -> list[Node]:
        return [
            Node(node.state, node.bound, (variable, False, share), node.depth + 1),
            Node(node.state.copy(), node.bound, (variable, True, share), node.depth + 1),
        ]
