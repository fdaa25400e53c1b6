"""The tree search with the costs left out, which is far quicker at proving that nothing fits.

It assumes that no rule is stated as a cost: what is forbidden is outside a domain, a pair or a row. So the copy has the
same assignments. Its bounds say nothing about costs, and only "none" is passed on.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.duals import Duals
from bnp.solver.tree.search import SearchSettings, TreeSearch


def feasibility_search(
    problem: Problem,
    domain: np.ndarray,
    duals: Duals | None,
    found: list[np.ndarray],
    halt: np.ndarray,
    settings: SearchSettings,
    new_search: Callable[..., TreeSearch] = TreeSearch,
) -> TreeSearch:
    """Return a search that is done once it has put an assignment into `found` or proved that there is none."""
    if duals is not None and (total := duals.capacity @ problem.arrays.capacity) > 0:
        # Without costs only the duals' proportions matter, so they are brought to the scale of the steps.
        duals = duals._replace(capacity=duals.capacity * (10 / total))
    return new_search(
        problem.without_costs(),
        domain,
        lambda: 0 if found else 1,
        found.append,
        dataclasses.replace(settings, passes=False),
        duals=duals,
        halt=halt,
    )
