"""A mixed integer programme in floats, built row by row and solved by SCIP."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_TOLERANCE = 1e-6
"""What is taken off the solver's bound, relative to it and to a typical cost."""


class ProgrammeSolution(NamedTuple):
    bound: float
    """It is infinite if there is no solution."""
    cost: float = math.inf
    values: np.ndarray | None = None
    """By column, and last a 0 for the column -1."""


class Programme:
    """No cost and no variable is negative. The column -1 stands for a variable that is always 0."""

    def __init__(self) -> None:
        self._variables: list[np.ndarray] = []
        self._size = 0
        self._rows: list[tuple[np.ndarray, np.ndarray, float, float]] = []

    def variables(
        self, upper: np.ndarray, cost: ArrayLike = 0, lower: ArrayLike = 0, *, whole: bool = False
    ) -> np.ndarray:
        """Return columns in the shape of `upper`."""
        exists, columns = upper > 0, np.full(upper.shape, -1)
        columns[exists] = self._size + np.arange(exists.sum())
        self._size += int(exists.sum())
        parts = [np.broadcast_to(each, upper.shape)[exists] for each in (lower, upper, cost, whole)]
        self._variables.append(np.array(parts, float))
        return columns

    def row(
        self, columns: Sequence[int] | np.ndarray, values: ArrayLike, lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Add a row, scaled so that its largest coefficient is 1."""
        at = np.asarray(columns, int)
        weights = np.broadcast_to(np.asarray(values, float), at.shape)
        kept = (at >= 0) & (weights != 0)
        scale = np.abs(weights[kept]).max(initial=0) or 1
        if lower > -math.inf or upper < math.inf:
            self._rows.append((at[kept], weights[kept] / scale, lower / scale, upper / scale))

    def minimise(self, seconds: float, search_nodes: int | None, gap: float) -> ProgrammeSolution:
        from pyscipopt import SCIP_PARAMSETTING, Expr, ExprCons, Model  # too slow for every import of bnp
        from pyscipopt.scip import Term

        from bnp.solver.runtime.scip import proved_bound

        if any(not len(columns) and not lower <= 0 <= upper for columns, _, lower, upper in self._rows):
            return ProgrammeSolution(math.inf)
        table = np.hstack(self._variables)
        unit = float(np.median(table[2, table[2] > 0])) if table[2].any() else 1.0
        model = Model("node counts")
        model.hideOutput()
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        limits = {"limits/time": min(seconds, 1e20), "limits/totalnodes": search_nodes or -1, "limits/gap": gap}
        model.setParams({"misc/catchctrlc": False, "misc/usesymmetry": 0, **limits})
        variables = [
            model.addVar(vtype="I" if whole else "C", lb=lower, ub=upper, obj=cost / unit)
            for lower, upper, cost, whole in table.T.tolist()
        ]
        terms = list(map(Term, variables))
        for columns, values, lower, upper in (row for row in self._rows if len(row[0])):
            total = Expr(dict(zip(map(terms.__getitem__, columns.tolist()), values.tolist(), strict=True)))
            model.addCons(ExprCons(total, *(side if math.isfinite(side) else None for side in (lower, upper))))
        try:
            model.optimizeNogil()
        except Exception:  # PySCIPOpt's word for numerical trouble. It proves nothing, and the plan goes on
            return ProgrammeSolution(0.0)
        if model.getStatus() == "infeasible":
            return ProgrammeSolution(math.inf)
        least = max(0.0, proved_bound(model))
        bound = max(0.0, unit * (least - _TOLERANCE * (10 + least))) if least < math.inf else 0.0
        if not model.getNSols():
            return ProgrammeSolution(bound)
        best = model.getBestSol()
        return ProgrammeSolution(bound, unit * model.getSolObjVal(best), np.array([*(best[v] for v in variables), 0]))
