"""The LP over patterns. Only its duals reach a bound, and `BinPacking.bound` holds for any."""

from collections import Counter
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from bnp.solver.bounds.node_patterns.bin_packing import TICKS, BinPacking
from bnp.solver.bounds.node_patterns.filling import LARGEST_ROOM, fill_one_dimension
from bnp.solver.bounds.node_patterns.pricing import PricedPatterns, price_patterns


class NodePattern(NamedTuple):
    bin: int
    items: tuple[int, ...]
    """In rising order, with repeats."""


class LpFailedError(Exception):
    """The LP solver ran into numerical trouble."""


class PatternMaster:
    """Each item is covered often enough, and each bin has as many open nodes as patterns."""

    def __init__(self, packing: BinPacking, step: float) -> None:
        """`step` is the work of one call of the LP solver."""
        self._step = step
        self.packing, self._lp = packing, LP()
        self._columns: dict[NodePattern, int] = {}
        self._forbidden: set[NodePattern] = set()
        self.wanted = packing.counts.copy()
        """int64 [item]: what the fixed patterns leave to the others."""
        self._fixed_cost, self._is_primal_feasible = 0.0, False
        self._is_filling = packing.is_crowded and packing.room.shape[1] == 1 and packing.room.max() <= LARGEST_ROOM
        self.value = np.inf
        """In the problem's unit, fixed patterns included."""
        self.prices, self.thresholds = np.zeros(len(self.wanted), np.int64), np.zeros(len(packing.room), np.int64)
        """The duals in ticks, of the items and of the bins."""
        self._taken = np.zeros(len(packing.room), np.int64)
        lp, count, bins = self._lp, len(self.wanted), len(packing.room)
        lp.addRows([[]] * (count + bins), [*self.wanted.tolist(), *[0] * bins], [lp.infinity()] * (count + bins))
        lp.addCols([[(item, 1.0)] for item in range(count)], [20.0] * count)  # artificial, at 20 dearest nodes each
        nodes = Counter(zip(packing.bin_of.tolist(), (packing.opening / TICKS).tolist(), strict=True))
        entries = [[(count + bin_, 1.0)] for bin_, _ in nodes]
        lp.addCols(entries, [cost for _, cost in nodes], [0] * len(nodes), list(nodes.values()))
        self._first_pattern = lp.ncols()

    def add(self, patterns: list[NodePattern]) -> int:
        """Return how many were new."""
        new = [
            pattern
            for pattern in dict.fromkeys(patterns)
            if pattern not in self._columns and pattern not in self._forbidden
        ]
        if new:
            entries = [[*Counter(pattern.items).items(), (len(self.wanted) + pattern.bin, -1)] for pattern in new]
            self._lp.addCols(entries, [self._cost(pattern) for pattern in new])
            self._columns |= {
                pattern: column for column, pattern in enumerate(new, self._first_pattern + len(self._columns))
            }
        return len(new)

    def fix(self, patterns: list[NodePattern], forbidden: set[NodePattern]) -> None:
        """Take these patterns as given and allow no more of the `forbidden` ones, in place of what was asked before."""
        lp, count = self._lp, len(self.wanted)
        for pattern in sorted((forbidden ^ self._forbidden) & self._columns.keys()):
            lp.chgBound(self._columns[pattern], 0.0, 0.0 if pattern in forbidden else lp.infinity())
        self._forbidden = set(forbidden)
        held = np.bincount([item for pattern in patterns for item in pattern.items], minlength=count)
        taken = np.bincount([pattern.bin for pattern in patterns], minlength=len(self._taken))
        before, self.wanted, self._taken = np.append(self.wanted, self._taken), self.packing.counts - held, taken
        sides = np.append(self.wanted, taken)
        for row in np.flatnonzero(sides != before).tolist():
            lp.chgSide(row, float(sides[row]), lp.infinity())
        self._fixed_cost, self._is_primal_feasible = sum(map(self._cost, patterns)), False

    def solve(self) -> Iterator[int]:
        """Solve the LP on the patterns that it has, and yield the work in slices."""
        lp = self._lp
        per_iteration = 3000 + 40 * lp.nrows() + 10 * lp.ncols()
        iterations = max(50, int(self._step / per_iteration))  # the LP solver holds Python's lock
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
        self._is_primal_feasible, self.value = True, float(self.packing.units((value + self._fixed_cost) * TICKS))
        duals = (np.clip(lp.getDual(), 0, 2**20) * TICKS).astype(np.int64)
        self.prices, self.thresholds = np.split(duals, [len(self.wanted)])

    def used(self) -> list[tuple[float, NodePattern]]:
        """Return the patterns of the LP's solution, with their values."""
        values = self._lp.getPrimal()[self._first_pattern :]
        return [(value, pattern) for value, pattern in zip(values, self._columns, strict=False) if value > 1e-6]

    def price(self, steps: int, *, proving: bool = False) -> Generator[int, None, list[PricedPatterns]]:
        """Search each bin for patterns that pay at the last duals. `add` them to go on."""
        packing, amounts, results = self.packing, self.packing.amounts, []
        for bin_, room in enumerate(packing.room):
            gains = (self.prices - packing.cost[bin_]) * packing.allowed[bin_]
            threshold = int(self.thresholds[bin_]) + (0 if proving else TICKS // 200_000)  # a new one must pay clearly
            if self._is_filling:
                priced = fill_one_dimension(gains, amounts[:, 0], self.wanted, int(room[0]), threshold)
            else:
                priced = price_patterns(gains, amounts, self.wanted, room, threshold, steps=steps, disjoint=not proving)
            results.append(priced)
            yield results[-1].work
        return results

    def thin_out(self) -> None:
        """Of too many patterns, drop the half that is furthest from paying. The LP must be solved before and after."""
        lp = self._lp
        if len(self._columns) < 6 * lp.nrows() + 200 or self._forbidden:
            return
        (columns, rows), first = lp.getBase(), self._first_pattern
        reduced = np.array(lp.getRedcost()[first:])
        kept = np.flatnonzero((reduced <= np.median(reduced)) | (np.array(columns[first:]) != 0)).tolist()
        patterns, self._columns = list(self._columns), {}
        lp.delCols(first, lp.ncols() - 1)
        self.add([patterns[each] for each in kept])
        lp.setBase([*columns[:first], *(columns[first + each] for each in kept)], rows)

    def _cost(self, pattern: NodePattern) -> float:
        return sum(self.packing.cost[pattern.bin, item] for item in pattern.items) / TICKS


def patterns_of(results: list[PricedPatterns]) -> list[NodePattern]:
    return [NodePattern(bin_, items) for bin_, result in enumerate(results) for items in result.patterns]
