"""Shaving: fixing the variables for which one value fails by propagation alone.

It finds the load that an application puts on itself, which the forest cannot see, such as two dependencies of one
service that need the same thin link.
"""

import numpy as np

from bnp.solver.kernels.jit import flag, inline, kernel
from bnp.solver.kernels.reference import reference
from bnp.solver.tree.layout import FREE, Layout, State
from bnp.solver.tree.propagation import Marks, copy_state, decide, propagate_marked


@kernel
def shave(layout: Layout, state: State, spare: State, marks: Marks, variables: np.ndarray, halt: np.ndarray) -> bool:
    """Propagate the marks, and then try both values of some variables. Tell whether anything is left."""
    layout, state, spare, marks = reference(layout), reference(state), reference(spare), reference(marks)
    if not propagate_marked(layout, state, marks):
        return False
    for variable in variables:
        for value in (True, False):
            if state.status[variable] == FREE and not halt[0] and _fails(layout, state, spare, marks, variable, value):
                decide(layout, state, marks, variable, not value)
                if not propagate_marked(layout, state, marks):
                    return False
    return True


@inline
def _fails(layout: Layout, state: State, spare: State, marks: Marks, variable: int, value: bool) -> bool:
    """Tell whether propagation leaves nothing once a free variable has this value. The state stays as it is."""
    copy_state(state, spare, flag(False))
    decide(layout, spare, marks, variable, value)
    return not propagate_marked(layout, spare, marks)
