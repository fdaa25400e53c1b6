"""An integer programme inside SCIP."""

from typing import Any

import numpy as np
from pyscipopt import Expr, ExprCons, Model
from pyscipopt.scip import Term

from bnp.solver.compact.linear import IntegerProgram


class ScipModel:
    """Fills an empty SCIP model, and translates between its variables and the programme's."""

    def __init__(self, model: Model, program: IntegerProgram) -> None:
        self.model, self._program = model, program
        self.variables: list[Any] = []
        for upper in program.upper:
            if len(self.variables) % 1024 == 0:  # that is every few milliseconds
                program.poll()
            self.variables.append(model.addVar("", "B" if upper == 1 else "I", ub=upper))
        self._terms = [Term(variable) for variable in self.variables]
        self._add_rows()
        if program.carries:  # presolving joins the digits again, and has then called feasible models infeasible
            model.setParam("presolving/maxrounds", 0)

    def set_objective(self, costs: np.ndarray) -> None:
        """Minimise these costs of the first variables."""
        columns = np.flatnonzero(costs)
        self.model.setObjective(self._sum(columns.tolist(), costs[columns].tolist()))

    def branch_first(self, columns: list[int], priority: int = 1) -> None:
        """Have SCIP branch on these variables before all of lower priority, and not replace them by sums.

        It must stay free to replace one by a single other variable. After `markDoNotAggrVar`, the presolving of
        SCIP 10 cuts off optimal solutions of about one small model in two thousand.
        """
        for variable in map(self.variables.__getitem__, columns):
            self.model.markDoNotMultaggrVar(variable)
            self.model.chgVarBranchPriority(variable, priority)

    def values(self, solution: Any) -> list[float]:
        return [self.model.getSolVal(solution, variable) for variable in self.variables]

    def start_from(self, values: np.ndarray) -> None:
        """Give SCIP a solution's first variables. It works out the carries, if there are any."""
        solution = self.model.createPartialSol() if self._program.carries else self.model.createSol()
        for variable, value in zip(self.variables, values.tolist(), strict=False):
            self.model.setSolVal(solution, variable, value)
        self.model.addSol(solution)

    def cut_off(self, cover: np.ndarray) -> None:
        """End the solve, and forbid these variables to be 1 together in the next."""
        self.model.freeTransform()
        self.model.addCons(self._sum(cover.tolist(), [1] * len(cover)) <= len(cover) - 1)

    def _add_rows(self) -> None:
        for batch in self._program.batches:
            self._program.poll()
            for columns, values, limit in batch.rows():
                row = ExprCons(self._sum(columns, values), limit if batch.is_equation else None, limit)
                self.model.addCons(row)

    def _sum(self, columns: list[int], values: list[Any]) -> Expr:
        return Expr(dict(zip(map(self._terms.__getitem__, columns), values, strict=True)))
