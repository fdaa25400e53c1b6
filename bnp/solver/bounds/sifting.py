"""An LP of many columns and few rows, solved on a growing subset of its columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

_COLUMNS = 3
"""That enter for each group in a round. The first round takes its cheapest, and as many again at random."""


class GroupedLp(NamedTuple):
    """Minimise the cost, where each group's columns add up to its count and each row stays within its capacity."""

    cost: np.ndarray  # float64 [column]
    group: np.ndarray  # int64 [column], rising
    counts: np.ndarray  # int64 [group]
    capacity: np.ndarray  # float64 [row]
    column: np.ndarray  # int64 [entry], rising
    row: np.ndarray  # int64 [entry]
    weight: np.ndarray  # float64 [entry]


class Sifting:
    """Rows may be overloaded at a high price, which keeps the LP feasible. Such duals may prove that it is not."""

    def __init__(self, model: GroupedLp) -> None:
        self._model, self._lp = model, LP()
        self._first_entry = np.searchsorted(model.column, np.arange(len(model.cost) + 1)).tolist()
        self._first_column = np.searchsorted(model.group, np.arange(len(model.counts)))
        self._entered: list[int] = []
        self._bound = -np.inf
        self.duals = np.zeros(len(model.capacity))
        """Those with the best Lagrangian bound so far. None is negative."""
        self.values = np.zeros(len(model.cost))
        self.is_solved = False

    def solve(self) -> Iterator[int]:
        """Solve a slice at a time, and yield the work of each. It may be left at any point."""
        model, lp = self._model, self._lp
        counts, rows = model.counts.tolist(), len(model.capacity)
        lp.addRows([[]] * (len(counts) + rows), counts + [-lp.infinity()] * rows, counts + model.capacity.tolist())
        lp.addCols([[(len(counts) + row, -1.0)] for row in range(rows)], [1000 * (model.cost.max() + 1)] * rows)
        scattered = np.random.default_rng(0).random(len(model.cost))
        new = np.union1d(*(self._least(key, _COLUMNS) for key in (model.cost + 1e-6 * scattered, scattered)))
        while len(new):
            first_round = not self._entered
            self._enter(new.tolist())
            per_iteration = 5000 + 15 * lp.nrows() + 3 * lp.ncols()
            iterations = max(20, int(3e7 / per_iteration))  # the LP solver holds Python's lock, so calls are short
            lp.setIntParam(SCIP_LPPARAM.LPITLIM, iterations)
            yield 3000 * len(new) + 150 * len(model.cost)
            while True:
                try:
                    lp.solve(dual=first_round)
                except Exception:  # PySCIPOpt raises nothing narrower for numerical trouble
                    return
                yield per_iteration * (1 + lp.getNIterations())
                if lp.isOptimal():
                    break
                if lp.getNIterations() < iterations:
                    return
            new = self._price(np.array(lp.getDual()), 1e-9 * scattered)
            self.values[self._entered] = np.maximum(0, lp.getPrimal()[rows:])
        self.is_solved = True

    def _price(self, dual: np.ndarray, tie_break: np.ndarray) -> np.ndarray:
        """Keep these duals if they are the best, and return the columns to enter."""
        model, groups = self._model, len(self._model.counts)
        duals = np.maximum(0, -dual[groups:])
        price = model.cost + np.bincount(model.column, model.weight * duals[model.row], len(model.cost))
        bound = np.minimum.reduceat(price, self._first_column) @ model.counts - duals @ model.capacity
        if bound >= self._bound:
            self._bound, self.duals = bound, duals
        reduced = price - dual[model.group]
        reduced[self._entered] = np.inf
        best = self._least(reduced + tie_break, _COLUMNS)
        return best[reduced[best] < -1e-6]

    def _least(self, key: np.ndarray, count: int) -> np.ndarray:
        """Return the columns of each group that have the least keys."""
        order = np.lexsort((key, self._model.group))
        return order[np.arange(len(order)) - self._first_column[self._model.group] < count]

    def _enter(self, columns: list[int]) -> None:
        model, entries = self._model, []
        for column in columns:
            span = slice(self._first_entry[column], self._first_entry[column + 1])
            in_rows = zip((len(model.counts) + model.row[span]).tolist(), model.weight[span].tolist(), strict=True)
            entries.append([(int(model.group[column]), 1.0), *in_rows])
        self._lp.addCols(entries, model.cost[columns].tolist())
        self._entered += columns
