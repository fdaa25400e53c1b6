"""The LP over loads. Only its duals reach a bound, and `Shapes.bound` holds for any."""

from collections import Counter
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.solver.bounds.node_patterns.filling import LARGEST_ROOM, fill_load
from bnp.solver.bounds.node_patterns.pricing import PricedLoads, price_loads
from bnp.solver.bounds.node_patterns.relaxation import TICKS, Shapes

_UNCOVERED = 20.0
"""What a service costs that no load holds, against 1 for the dearest node."""
_TOLERANCE = TICKS // 200_000
"""By how many ticks a new load must pay."""
_SLICE = 2e7
"""The LP solver holds Python's lock, so it is called for about this much work at a time."""
_COLUMNS_PER_ROW = 6
"""With more, the half of the loads that is furthest from paying is dropped."""


class NodeLoad(NamedTuple):
    size: int
    shapes: tuple[int, ...]
    """In rising order, with repeats."""


class LpFailedError(Exception):
    """The LP solver ran into numerical trouble."""


class LoadMaster:
    """Each shape is covered often enough, and each size has as many open nodes as loads."""

    def __init__(self, shapes: Shapes) -> None:
        self.shapes, self._lp = shapes, LP()
        self._columns: dict[NodeLoad, int] = {}
        self._forbidden: set[NodeLoad] = set()
        self.wanted = shapes.counts.copy()
        """int64 [shape]: what the fixed loads leave to the others."""
        self._fixed_cost, self._is_primal_feasible = 0.0, False
        self._is_filling = shapes.is_crowded and shapes.room.shape[1] == 1 and shapes.room.max() <= LARGEST_ROOM
        self.value = np.inf
        """In the problem's unit, fixed loads included."""
        self.prices, self.thresholds = np.zeros(len(self.wanted), np.int64), np.zeros(len(shapes.room), np.int64)
        """The duals in ticks, of the shapes and of the sizes."""
        self._taken = np.zeros(len(shapes.room), np.int64)
        lp, count, sizes = self._lp, len(self.wanted), len(shapes.room)
        lp.addRows([[]] * (count + sizes), [*self.wanted.tolist(), *[0] * sizes], [lp.infinity()] * (count + sizes))
        lp.addCols([[(shape, 1.0)] for shape in range(count)], [_UNCOVERED] * count)
        nodes = Counter(zip(shapes.size.tolist(), (shapes.opening / TICKS).tolist(), strict=True))
        entries = [[(count + size, 1.0)] for size, _ in nodes]
        lp.addCols(entries, [cost for _, cost in nodes], [0] * len(nodes), list(nodes.values()))
        self._first_load = lp.ncols()

    def add(self, loads: list[NodeLoad]) -> int:
        """Return how many were new."""
        new = [load for load in dict.fromkeys(loads) if load not in self._columns and load not in self._forbidden]
        if new:
            entries = [[*Counter(load.shapes).items(), (len(self.wanted) + load.size, -1)] for load in new]
            self._lp.addCols(entries, [self._cost(load) for load in new])
            self._columns |= {load: column for column, load in enumerate(new, self._first_load + len(self._columns))}
        return len(new)

    def fix(self, loads: list[NodeLoad], forbidden: set[NodeLoad]) -> None:
        """Take these loads as given and allow no more of the `forbidden` ones, in place of what was asked before."""
        lp, count = self._lp, len(self.wanted)
        for load in sorted((forbidden ^ self._forbidden) & self._columns.keys()):
            lp.chgBound(self._columns[load], 0.0, 0.0 if load in forbidden else lp.infinity())
        self._forbidden = set(forbidden)
        held = np.bincount([shape for load in loads for shape in load.shapes], minlength=count)
        taken = np.bincount([load.size for load in loads], minlength=len(self._taken))
        before, self.wanted, self._taken = np.append(self.wanted, self._taken), self.shapes.counts - held, taken
        sides = np.append(self.wanted, taken)
        for row in np.flatnonzero(sides != before).tolist():
            lp.chgSide(row, float(sides[row]), lp.infinity())
        self._fixed_cost, self._is_primal_feasible = sum(map(self._cost, loads)), False

    def solve(self) -> Iterator[int]:
        """Solve the LP on the loads that it has, and yield the work in slices."""
        lp = self._lp
        per_iteration = 3000 + 40 * lp.nrows() + 10 * lp.ncols()
        iterations = max(50, int(_SLICE / per_iteration))
        lp.setIntParam(SCIP_LPPARAM.LPITLIM, iterations)
        while True:
            try:
                value = lp.solve(dual=not self._is_primal_feasible)
            except Exception as fault:  # PySCIPOpt raises nothing narrower
                raise LpFailedError from fault
            yield per_iteration * (10 + lp.getNIterations())
            if lp.isOptimal():
                break
            if lp.getNIterations() < iterations:
                raise LpFailedError
        self._is_primal_feasible, self.value = True, float(self.shapes.units((value + self._fixed_cost) * TICKS))
        duals = (np.clip(lp.getDual(), 0, 2**20) * TICKS).astype(np.int64)
        self.prices, self.thresholds = np.split(duals, [len(self.wanted)])

    def used(self) -> list[tuple[float, NodeLoad]]:
        """Return the loads of the LP's solution, with their values."""
        values = self._lp.getPrimal()[self._first_load :]
        return [(value, load) for value, load in zip(values, self._columns, strict=False) if value > 1e-6]

    def price(self, steps: int, *, proving: bool = False) -> Generator[int, None, list[PricedLoads]]:
        """Search each size for loads that pay at the last duals. `add` them to go on."""
        shapes, results = self.shapes, []
        for size, room in enumerate(shapes.room):
            gains = (self.prices - shapes.cost[size]) * shapes.allowed[size]
            threshold = int(self.thresholds[size]) + _TOLERANCE * (not proving)
            if self._is_filling:
                results.append(fill_load(gains, shapes.amounts[:, 0], self.wanted, int(room[0]), threshold))
            else:
                results.append(
                    price_loads(gains, shapes.amounts, self.wanted, room, threshold, steps=steps, disjoint=not proving)
                )
            yield results[-1].work
        return results

    def thin_out(self) -> None:
        """Drop loads if there are too many. The LP must be solved, and has to be solved again."""
        lp = self._lp
        if len(self._columns) < _COLUMNS_PER_ROW * lp.nrows() + 200 or self._forbidden:
            return
        (columns, rows), first = lp.getBase(), self._first_load
        reduced = np.array(lp.getRedcost()[first:])
        kept = np.flatnonzero((reduced <= np.median(reduced)) | (np.array(columns[first:]) != 0)).tolist()
        loads, self._columns = list(self._columns), {}
        lp.delCols(first, lp.ncols() - 1)
        self.add([loads[each] for each in kept])
        lp.setBase([*columns[:first], *(columns[first + each] for each in kept)], rows)

    def _cost(self, load: NodeLoad) -> float:
        return sum(self.shapes.cost[load.size, shape] for shape in load.shapes) / TICKS


def loads_of(results: list[PricedLoads]) -> list[NodeLoad]:
    return [NodeLoad(size, shapes) for size, result in enumerate(results) for shapes in result.loads]
