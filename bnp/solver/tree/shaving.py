"""Shaving: fixing the variables for which one value fails by propagation alone.

It finds the load that an application puts on itself, which the forest cannot see, such as two dependencies of one
service that need the same thin link. On the way it finds the conflicts from which cliques.py makes cuts.
"""

import numpy as np

from bnp.solver.kernels.jit import flag, kernel
from bnp.solver.kernels.reference import reference
from bnp.solver.tree.layout import DEAD, FREE, Layout, State
from bnp.solver.tree.propagation import Marks, copy_state, decide, propagate_marked


@kernel
def shave(
    layout: Layout,
    state: State,
    spare: State,
    marks: Marks,
    variables: np.ndarray,
    others: np.ndarray,
    conflicts: np.ndarray,
    halt: np.ndarray,
) -> bool:
    """Propagate the marks, and then try both values of some variables. Tell whether anything is left.

    `conflicts` is bool [one of `variables`, one of `others`], all false. It is set where the value 1 kills the other.
    """
    layout, state, spare, marks = reference(layout), reference(state), reference(spare), reference(marks)
    if not propagate_marked(layout, state, marks):
        return False
    for row, variable in enumerate(variables):
        for value in (True, False):
            if state.status[variable] != FREE or halt[0]:
                break
            copy_state(state, spare, flag(False))
            decide(layout, spare, marks, variable, value)
            if not propagate_marked(layout, spare, marks):
                decide(layout, state, marks, variable, not value)
                if not propagate_marked(layout, state, marks):
                    return False
            elif value:
                for column in range(len(others)):
                    conflicts[row, column] = spare.status[others[column]] == DEAD
    return True
