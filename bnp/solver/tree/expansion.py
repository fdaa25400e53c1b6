"""All work on one search node as one kernel, which runs without Python's lock: bound, fix, probe and choose a split."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import flag, inline, kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.tree.ascent import ascend
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.fixing import fix
from bnp.solver.tree.layout import State
from bnp.solver.tree.propagation import copy_state, decide, propagate_marked
from bnp.solver.tree.pseudocosts import is_reliable, learn, rank, score_of
from bnp.solver.tree.workspace import Workspace

CLOSED, OPEN, SPLIT, PROBED, ONLY_TRUE, ONLY_FALSE, UNDECIDED = range(7)
"""How a node ends. OPEN: no split was sought. SPLIT: on the variable, and PROBED: with both children among the spare
states. ONLY_TRUE has that child there. ONLY_FALSE: it is closed if the variable is 1. UNDECIDED: none is fractional."""


class Plan(NamedTuple):
    schedule: Schedule
    probing: Schedule
    fixing: bool
    branching: bool
    """Without it the node stays whole, and gets one round."""
    probes: int
    """The candidates that strong branching tries."""


class Decision(NamedTuple):
    """One side of a branching."""

    variable: int
    value: bool
    use: float
    """The variable's average use in the parent. It is negative if the pseudo-costs have already seen this side."""


class Outcome(NamedTuple):
    ending: int
    bound: float
    variable: int
    use: float
    """The variable's average use."""
    spare: int
    """The spare state of the child with the value 0. The next is that of the other."""
    bound_if_false: float
    bound_if_true: float


@kernel
def expand(
    workspace: Workspace,
    node: State,
    spares: tuple[State, ...],
    plan: Plan,
    bound: float,
    decision: Decision,
    variables: np.ndarray,
    cutoff: int,
) -> Outcome:
    """Give `variables` the decision's value, and work on the node that this makes. It needs four `spares`.

    A node in which an assignment turns up stays OPEN, since only its owner can say what that does to the cutoff.
    """
    work, state, before = reference(workspace), reference(node), bound
    for variable in variables:
        if not decide(work.layout, state, work.marks, variable, decision.value):
            bound = np.inf
    alive, record = propagate_marked(work.layout, state, work.marks) and bound < np.inf, work.record[0]
    scratch = reference(spares[0]), reference(spares[1]), reference(spares[2]), reference(spares[3])
    # While a round gains two fifths of the gap that is left, the next is likelier to close the node than a split is.
    for _ in range((4 if plan.branching else 1) * alive):
        previous = bound
        bound, alive = _tighten(work, state, plan.schedule, plan.fixing, cutoff)
        if not alive or work.record[0] < record or bound - previous < 0.4 * (cutoff - bound):
            break
    if decision.use >= 0:
        learn(work.history, decision.variable, decision.value, decision.use, (bound if alive else cutoff) - before)
    if not alive or not plan.branching or work.record[0] < record:
        return Outcome(OPEN if alive else CLOSED, bound, -1, 0.0, 0, 0.0, 0.0)
    return _choose(work, state, scratch, plan, bound, cutoff)


@part
def _tighten(work: Workspace, state: State, schedule: Schedule, fixing: bool, cutoff: int) -> tuple[float, bool]:
    """Return a state's raised bound, and whether it may still hold something below the cutoff."""
    layout, active, bound = work.layout, work.active, ascend(work, state, schedule, cutoff)
    if np.ceil(bound) >= cutoff:
        return bound, False
    if not fixing or work.paused[0]:
        return bound, True
    dropped = fix(layout, state, active, work.relaxed, work.vectors.best, cutoff, work.penalties, work.marks)
    work.dropped[0] += dropped
    return bound, dropped == 0 or propagate_marked(layout, state, work.marks)


@inline
def _choose(work: Workspace, state: State, spares: tuple[State, ...], plan: Plan, bound: float, cutoff: int) -> Outcome:
    """Choose by pseudo-costs, and probe the best candidates of which too little is known."""
    history, candidates, probes, spare, best_score = work.history, work.candidates, plan.probes, 0, -1.0
    best = Outcome(UNDECIDED, bound, -1, 0.0, 0, 0.0, 0.0)
    for place in range(rank(work.layout, state, history, candidates)):
        variable, use, score = signed(candidates[place, 0]), candidates[place, 1], candidates[place, 2]
        outcome = Outcome(SPLIT, bound, variable, use, 0, 0.0, 0.0)
        if probes and not is_reliable(history, variable):
            probes -= 1
            if_true = _probe(work, state, spares[spare + 1], plan, Decision(variable, True, use), bound, cutoff)
            if if_true == np.inf:
                return Outcome(ONLY_FALSE, bound, variable, use, 0, 0.0, 0.0)
            if_false = _probe(work, state, spares[spare], plan, Decision(variable, False, use), bound, cutoff)
            if if_false == np.inf:
                return Outcome(ONLY_TRUE, bound, variable, use, spare, 0.0, if_true)
            score = score_of(history, if_false - bound, if_true - bound)
            outcome = Outcome(PROBED, bound, variable, use, spare, if_false, if_true)
        if score > best_score:
            best, best_score, spare = outcome, score, 2 - spare if outcome.ending == PROBED else spare
    return best


@part
def _probe(work: Workspace, state: State, child: State, plan: Plan, side: Decision, bound: float, cutoff: int) -> float:
    """Make `child` one side of a state, and return a quick bound for it: infinity if it is closed."""
    copy_state(state, child, flag(True))
    raised, alive = np.inf, decide(work.layout, child, work.marks, side.variable, side.value)
    if propagate_marked(work.layout, child, work.marks) and alive:
        raised, alive = _tighten(work, child, plan.probing, flag(False), cutoff)
        raised = raised if alive else np.inf
    learn(work.history, side.variable, side.value, side.use, min(raised, cutoff) - bound)
    return raised
