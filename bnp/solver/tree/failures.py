"""Learning from failures: a decision that propagation has refuted at one search node is tried first at others.

This is quick shaving (Lhomme 2005). Such a decision mostly fails for a reason that holds in much of the tree, and in
later passes too. Trying it takes a small part of an ascent, and a failure fixes its variable without a branching.
"""

from bnp.solver.kernels.jit import part, signed
from bnp.solver.tree.layout import AVERAGE_USE, FREE, State
from bnp.solver.tree.packing import PAIRS
from bnp.solver.tree.propagation import decide, settle
from bnp.solver.tree.pseudocosts import FRACTIONAL
from bnp.solver.tree.shaving import fails
from bnp.solver.tree.workspace import Workspace


@part
def recall_failures(work: Workspace, state: State, spare: State, least_rate: float) -> bool:
    """Try the sides of fractional variables that fail in this share of their trials. Tell whether anything is left."""
    layout, history, marks = work.layout, work.history, work.marks
    for multiplier in range(len(layout.multiplied)):
        if not FRACTIONAL < state.dual[AVERAGE_USE, multiplier] < 1 - FRACTIONAL:
            continue
        variable = signed(layout.multiplied[multiplier])
        for side in range(2):
            is_suspect = history.failures[side, variable] > least_rate * (history.trials[side, variable] + 0.5)
            if is_suspect and state.status[variable] == FREE:
                history.trials[side, variable] += 1
                work.spent[0] += 5000 + len(state.status) + 10 * work.packed.size[PAIRS]
                if fails(layout, state, spare, marks, variable, side == 1):
                    history.failures[side, variable] += 1
                    decide(layout, state, marks, variable, side == 0)
                    if not settle(layout, state, marks):
                        return False
    return True
