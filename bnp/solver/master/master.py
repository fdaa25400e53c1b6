"""The restricted master problem: its rows, columns and cuts in SCIP.

Artificial columns keep the first LPs feasible. If they are still in use when pricing ends, they are fixed to zero, and
Farkas pricing decides whether the LP is feasible.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from bnp.solver.forms.variables import binding_rows
from bnp.solver.master.matrices import ColumnPool, by_variable, cut_matrix, entries, mapping_matrix
from bnp.solver.runtime.column import Column
from bnp.solver.runtime.cut import Cut
from bnp.solver.runtime.duals import Duals
from bnp.solver.runtime.regions import OpenRegions, Region
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import new_model

ZERO = 1e-6
"""Weights and reduced costs below this are the LP solver's noise."""
INTEGRALITY = 1e-4
"""An x nearer than this to 0 or 1 counts as integral."""


class Master:
    """Rows are scaled to a right-hand side of 1, and large costs are scaled down. Duals come out unscaled.

    SCIP is told no incumbent: it would prune by its LP tolerances, whereas `regions` prunes by proved bounds. Rows and
    columns exist only in SCIP's transformed problem, so `freeTransform` leaves an empty master with all its plugins.
    """

    def __init__(self, run: Run, regions: OpenRegions) -> None:
        self.run, self.problem, self.regions = run, run.problem, regions
        self.work = 0.0
        """Of pricing, cuts and the LPs so far, in about nanoseconds."""
        self.book: Callable[[float], None] = run.clock.spend
        """Is told the work at each pause, and may let other activities have their turn."""
        self._booked = 0.0
        self.probed: Region | None = None
        """Where a heuristic or strong branching has taken the LP, while it probes."""
        self._width = self.problem.domain.size + self.problem.arrays.arc_cost.size
        costs = self.problem.dearest(regions.root.domain)
        self.scale = max(1.0, costs.max() / 1e6)  # so that the LP solver can meet its absolute tolerances
        self.model = new_model(run, "master")
        _configure(self.model)
        self._room = np.maximum(1, self.problem.arrays.capacity).astype(float)
        # Artificial columns let pricing see all overloads at once, which Farkas rays do not. They prove nothing.
        # Each costs four times its application's dearest mapping.
        prices = 4 * (np.add.reduceat(costs, self.problem.arrays.service_start[:-1]) + 1.0) / self.scale
        self._original_artificials = [self.model.addVar(obj=price) for price in prices.tolist()]
        self._forget()

    def _forget(self) -> None:
        self.columns = ColumnPool()
        self._weights: list[Any] = []
        """The SCIP variable of each column."""
        self._artificials: list[Any] = []
        self._convexities: list[Any] = []
        self._capacities: dict[int, Any] = {}
        self._cuts: dict[Cut, Any] = {}
        self._cut_index: tuple[list[Any], Any] | None = None
        """The cuts' rows and their coefficients by original variable, until the cuts change."""
        self._iterations = 0

    def create_rows(self) -> None:
        """Give SCIP the first LP of its tree: the rows, and the cuts that the root's region has inherited."""
        if self._convexities:
            return
        model, region = self.model, self.region
        self._artificials = [model.getTransformedVar(weight) for weight in self._original_artificials]
        self._convexities = [self._new_row(lhs=1.0) for _ in self._artificials]
        for row, weight in zip(self._convexities, self._artificials, strict=True):
            model.addVarToRow(row, weight, 1.0)
        self._capacities = {row: self._new_row() for row in binding_rows(self.problem.arrays, region.domain).tolist()}
        for row in (*self._convexities, *self._capacities.values()):
            model.addCut(row, forcecut=True)
        inherited, region.cuts = region.cuts, ()
        self.add_cuts(inherited)

    def release_rows(self) -> None:
        """Release the rows, as SCIP demands before it frees its tree."""
        for row in (*self._convexities, *self._capacities.values(), *self._cuts.values()):
            self.model.releaseRow(row)
        self._forget()

    def _new_row(self, lhs: float | None = None, *, is_cut: bool = False) -> Any:
        return self.model.createEmptyRowUnspec(lhs=lhs, rhs=1.0, local=is_cut, modifiable=True, removable=is_cut)

    @property
    def region(self) -> Region:
        """The region that the LP stands for now."""
        return self.probed or self.regions.by_node[self.model.getCurrentNode().getNumber()]

    @property
    def value(self) -> float:
        return float(self.model.getLPObjVal() * self.scale)

    @property
    def gap(self) -> float:
        """By how much the LP's value must still rise to close its region. It scales decisions, and proves nothing."""
        value = self.value
        return max(0.1, min(self.run.bounds.cutoff - 1 - value, 0.05 * value))  # 5% is usual, whatever the incumbent

    @property
    def is_converging(self) -> bool:
        """Tell whether the LP's value is near enough to the bound for its solution to say something."""
        return self.value - self.region.bound <= 0.1 * self.value

    @property
    def is_elastic(self) -> bool:
        """Tell whether the LP's solution leans on an artificial column."""
        return any(weight.getLPSol() > ZERO for weight in self._artificials)

    def spend(self, work: float) -> None:
        """Count some work, and that of the simplex iterations since the last call."""
        iterations = self.model.getNLPIterations()
        self.work += work + (iterations - self._iterations) * (10_000 + 40 * self.model.getNLPRows())
        self._iterations = iterations

    def pause(self) -> None:
        """Book the work since the last pause."""
        work, self._booked = self.work - self._booked, self.work
        self.book(work)

    def add_columns(self, columns: Sequence[Column]) -> None:
        """Add columns to the LP, and to the cuts of other nodes too, since SCIP may take them there.

        Only the pricer may call this.
        """
        add, capacities, weights = self.model.addVarToRow, self._capacities, []
        for column in columns:
            weights.append(weight := self.model.addVar(obj=column.cost / self.scale, pricedVar=True))
            add(self._convexities[column.application], weight, 1.0)
            for row, load in zip(column.rows.tolist(), (column.load / self._room[column.rows]).tolist(), strict=True):
                if row in capacities:
                    add(capacities[row], weight, load)
        if columns and self._cuts:
            if self._cut_index is None:
                self._cut_index = list(self._cuts.values()), by_variable(cut_matrix(list(self._cuts), self._width))
            rows, index = self._cut_index
            for position, cut, coefficient in entries(mapping_matrix(columns, self._width) @ index):
                add(rows[cut], weights[position], coefficient)
        self.columns.extend(columns)
        self._weights += weights
        self.work += 150_000 * len(columns)

    def add_cuts(self, cuts: Sequence[Cut]) -> None:
        """Add cuts that hold in the present region to the LP, here and below in SCIP's tree."""
        model, usable, rows = self.model, self._usable(), [self._new_row(is_cut=True) for _ in cuts]
        self._cuts.update(zip(cuts, rows, strict=True))
        self.region.cuts, self._cut_index = [*self.region.cuts, *cuts], None
        if cuts and usable:
            index = by_variable(mapping_matrix([self.columns[number] for number in usable], self._width))
            for cut, position, coefficient in entries(cut_matrix(cuts, self._width) @ index):
                model.addVarToRow(rows[cut], self._weights[usable[position]], coefficient)
        for row in rows:
            model.addCut(row, forcecut=True)

    def drop_cuts(self) -> None:
        """Forget the region's cuts that SCIP has taken out of the LP."""
        region = self.region
        for cut in region.cuts:
            if cut in self._cuts and self._cuts[cut].getLPPos() < 0:
                self.model.releaseRow(self._cuts.pop(cut))
                self._cut_index = None
        region.cuts = [cut for cut in region.cuts if cut in self._cuts]

    def duals(self, *, farkas: bool = False) -> Duals:
        """Return the LP's duals, or its Farkas ray. Only cuts that hold in the present region have any."""

        def read(rows: Iterable[Any]) -> np.ndarray:
            return np.array([row.getDualfarkas() for row in rows] if farkas else [row.getDualsol() for row in rows])

        scale = 1.0 if farkas else self.scale
        capacity = np.zeros(len(self._room))
        capacity[list(self._capacities)] = read(self._capacities.values())
        present = [cut for cut in self.region.cuts if cut in self._cuts]
        duals = zip(present, read(self._cuts[cut] for cut in present).tolist(), strict=True)
        cuts = {cut: -dual * scale / cut.limit for cut, dual in duals if dual < -1e-9}
        return Duals(np.maximum(0, -capacity) * scale / self._room, cuts, read(self._convexities) * scale)

    def support(self) -> list[tuple[Column, float]]:
        """Return the columns of the LP's solution with their weights."""
        pairs = zip(self.columns, self._weights, strict=True)
        return [(column, value) for column, weight in pairs if (value := weight.getLPSol()) > ZERO]

    def best_columns(self, count: int) -> list[Column]:
        """Return the columns of the LP's solution, and up to `count` others with the least reduced costs."""
        inside = [index for index in self._usable() if self._weights[index].isInLP()]
        costs = np.array([self.model.getVarRedcost(self._weights[index]) for index in inside])
        return [self.columns[inside[position]] for position in costs.argsort()[: (costs < ZERO).sum() + count]]

    def point(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the LP's solution in the original variables: those that are positive, and their values."""
        support = self.support()
        variables = np.concatenate([np.zeros(0, np.int64)] + [column.variables for column, _ in support])
        weights = np.repeat([weight for _, weight in support], [len(column.variables) for column, _ in support])
        distinct, position = np.unique(variables, return_inverse=True)
        return distinct, np.bincount(position, weights)

    def fractional_assignment(self) -> np.ndarray:
        """Return float64 [service, node]: the x of the LP's solution."""
        x = np.zeros(self.problem.domain.size)
        for column, weight in self.support():
            x[column.variables[: len(column.mapping)]] += weight
        return x.reshape(self.problem.domain.shape)

    def integral_assignment(self) -> np.ndarray | None:
        """Return the LP's solution if it is an assignment that fits in exact arithmetic."""
        x = self.fractional_assignment()
        assignment = x.argmax(axis=1)
        return assignment if x.max(axis=1).min() > 1 - INTEGRALITY and self.problem.is_feasible(assignment) else None

    def confine(self, region: Region) -> bool:
        """Fix to 0, here and below in SCIP's tree, the columns outside a region. Tell whether there were any."""
        keep = self.columns.are_inside(region.domain)
        if (capacity := region.capacity) is not None:
            for number in np.flatnonzero(keep).tolist():
                column = self.columns[number]
                is_fixed = column.application in region.fixed_applications
                keep[number] = is_fixed or (column.load <= capacity[column.rows]).all()
        return self._forbid([self._weights[number] for number in np.flatnonzero(~keep).tolist()])

    def forbid_artificials(self) -> None:
        self._forbid(self._artificials)

    def _usable(self) -> list[int]:
        """Return the numbers of the columns that are not fixed to 0."""
        return [index for index, weight in enumerate(self._weights) if weight.getUbLocal() > 0]

    def _forbid(self, weights: Iterable[Any]) -> bool:
        """Fix SCIP variables to 0 here and below, and tell whether that is new for any."""
        change = self.model.chgVarUbProbing if self.probed else self.model.chgVarUb
        free = [weight for weight in weights if weight.getUbLocal() > 0]
        for weight in free:
            change(weight, 0.0)
        return bool(free)


def _configure(model: Any) -> None:
    """Switch off everything in SCIP that assumes it has seen all columns."""
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams(
        {
            "misc/allowstrongdualreds": False,
            "misc/allowweakdualreds": False,
            "misc/usesymmetry": 0,
            "conflict/enable": False,
            "propagating/dualfix/freq": -1,
            "propagating/pseudoobj/freq": -1,
            "propagating/redcost/freq": -1,
            "propagating/rootredcost/freq": -1,
            "separating/maxstallroundsroot": -1,
            "separating/maxstallrounds": -1,
            "nodeselection/bfs/stdpriority": 1_000_000,
        }
    )
    model.addVar(vtype="B")  # without an integer variable, SCIP aborts when it is interrupted in Farkas pricing
