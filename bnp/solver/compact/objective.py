"""Costs of any size as an objective that floating point can decide."""

from typing import NamedTuple

import numpy as np

from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.linear import CapacityRow

LARGEST = 2**24
"""Up to this objective value, a solver's rounding errors stay far below one unit."""


class RoundedObjective(NamedTuple):
    """An assignment costs at least `offset + grid * (sum of its coefficients)`, and with ordinary costs just that."""

    coefficients: np.ndarray  # int64, of the first variables
    offset: int
    grid: int

    @classmethod
    def of(cls, extra: np.ndarray, offset: int, scale: int, largest: int = LARGEST) -> "RoundedObjective":
        """Round costs down so that a total of `scale` becomes at most `largest`. Dearer ones are capped."""
        grid = max(1, -(-scale // largest))
        return cls(np.minimum(extra // grid, largest + 1), offset, grid)

    def bound(self, solver_bound: float) -> float:
        """Return the cost that a solver's dual bound proves, less what its tolerances could have added."""
        value = max(0.0, solver_bound - 1e-5 - 1e-7 * abs(solver_bound))
        if self.offset + self.grid * value < 2**40:  # a float then has room for the fraction
            return self.offset + self.grid * value
        return self.offset + self.grid * int(value)

    def cost(self, value: float) -> int:
        """Return the least cost of an assignment with this objective value, which is whole but for rounding errors."""
        return self.offset + self.grid * round(value)

    def limit(self, cutoff: int) -> float:
        """Return an objective limit that every assignment below the cutoff passes, with room for tolerances."""
        return (cutoff - 1 - self.offset) // self.grid * (1 + 1e-5) + 0.5


def objective(compact: CompactModel, cutoff: int) -> RoundedObjective:
    """Return the costs above each service's cheapest node, rounded down if they are large.

    The grid suits a typical assignment. What is far dearer, such as a prohibitive rejection cost, is capped instead.
    """
    extra, offset = compact.extra_costs()
    if cutoff <= compact.problem.ceiling:
        return RoundedObjective.of(extra, offset, cutoff - offset)
    on_nodes, on_arcs = np.split(extra, [len(compact.x_node)])
    services = np.split(on_nodes, np.flatnonzero(np.diff(compact.x_service)) + 1)
    typical = sum(int(np.sort(costs)[(len(costs) - 1) // 2]) for costs in services if len(costs))
    switches = on_nodes[np.isin(compact.x_service, compact.problem.switch)]
    relations = np.split(on_arcs, np.flatnonzero(np.diff(compact.y_relation)) + 1)
    typical += int(switches.sum()) + sum(int(costs.max(initial=0)) for costs in relations)
    return RoundedObjective.of(extra, offset, 4 * typical)


def demand_cheaper(compact: CompactModel, cutoff: int) -> None:
    """Add exact rows that only assignments cheaper than the cutoff meet, where rounded costs cannot tell."""
    extra, offset = compact.extra_costs()
    room = max(0, cutoff - 1 - offset)
    columns = np.flatnonzero(extra)
    compact.program.add_capacity("cost", 0, CapacityRow(columns, np.minimum(extra[columns], room + 1), room))
