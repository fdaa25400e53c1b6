"""All that one thread's kernels work on, apart from the states of search nodes."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline
from bnp.solver.tree.active import Active, new_active
from bnp.solver.tree.bound import Relaxed, new_relaxed
from bnp.solver.tree.direction import Vectors, new_vectors
from bnp.solver.tree.fixing import Penalties
from bnp.solver.tree.isolated import Levelling
from bnp.solver.tree.layout import Layout
from bnp.solver.tree.propagation import Marks, new_marks
from bnp.solver.tree.pseudocosts import History

CELLS_PER_WORK = 12
"""Measured: the cells of a knapsack's table that are filled in a nanosecond."""


class Workspace(NamedTuple):
    layout: Layout
    history: History
    halt: np.ndarray  # once it is nonzero, long steps end early. What they have proved by then still holds
    grain: float  # a small difference in cost, which keeps the steps independent of the unit
    marks: Marks
    active: Active
    relaxed: Relaxed
    vectors: Vectors
    levels: Levelling
    penalties: Penalties
    candidates: np.ndarray  # float64 [candidate, 3]: a variable to branch on, its average use, and its score
    found: np.ndarray  # int64 [service]: the cheapest assignment that a forest has been
    record: np.ndarray  # int64 [1]: its cost
    spent: np.ndarray  # int64 [1]: counts the work, apart from that on knapsacks, which count their cells
    deadline: np.ndarray  # float64 [1]: an ascent is paused once `work_done` has reached this
    paused: np.ndarray  # float64 [2]: the steps and the best value of the latest ascent if it was paused, or 0 steps
    dropped: np.ndarray  # int64 [1]: counts the values and pairs that fixing has dropped


def new_workspace(layout: Layout, history: History, halt: np.ndarray, grain: float) -> Workspace:
    active = new_active(layout)
    return Workspace(
        layout,
        history,
        halt,
        float(grain),
        new_marks(layout),
        active,
        new_relaxed(layout, active),
        new_vectors(layout),
        Levelling(*np.zeros((4, len(active.base)), np.float32)),
        Penalties(*np.zeros((4, len(active.base)))),
        candidates=np.zeros((12, 3)),  # twice the usual probes, since some are reliable already
        found=np.zeros(len(layout.value_start) - 1, np.int64),
        record=np.array([np.iinfo(np.int64).max]),
        spent=np.zeros(1, np.int64),
        deadline=np.array([np.inf]),
        paused=np.zeros(2),
        dropped=np.zeros(1, np.int64),
    )


@inline
def work_done(work: Workspace) -> int:
    return int(work.spent[0] + work.relaxed.knapsack.cells[0] // CELLS_PER_WORK)
