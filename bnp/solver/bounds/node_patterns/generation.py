"""Column generation at the root, for the bound, and dives from there, for packings."""

import math
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.counts.model import Dimension
from bnp.solver.bounds.node_patterns.bin_packing import BinPacking
from bnp.solver.bounds.node_patterns.master import NodePattern, PatternMaster, patterns_of
from bnp.solver.runtime.run import Run

_QUICK_STEPS = 1000
"""Of pricing, for each first item. They grow tenfold while no pattern is found: in a dive once, and at the root up to
`Tuning.pattern_steps` in all."""


class _Branch(NamedTuple):
    fixed: list[NodePattern]
    forbidden: set[NodePattern]
    rounded: NodePattern | None
    """The pattern that was rounded up to get here."""


class PatternGeneration:
    def __init__(self, run: Run, packing: BinPacking) -> None:
        self._run, self._packing, self._master = run, packing, PatternMaster(packing, run.tuning.step)
        self._random = np.random.default_rng([run.options.seed, 21])
        self.bound = Fraction(-1)
        self.dimension: Dimension | None = None
        """The prices behind the bound."""
        self._goal = math.inf

    def learn(self, assignment: np.ndarray) -> None:
        """Add the patterns of a feasible assignment."""
        packing, held = self._packing, defaultdict[int, list[int]](list)
        items = packing.item_of[packing.types.type_of[packing.services]]
        for node, item in zip(assignment[packing.services].tolist(), items.tolist(), strict=True):
            held[node].append(item)
        self._master.add([NodePattern(int(packing.bin_of[node]), tuple(sorted(each))) for node, each in held.items()])

    def solve_root(self) -> Iterator[int]:
        """Generate patterns until the bound can rise no further."""
        master, tuning, bounds = self._master, self._run.tuning, self._run.bounds
        steps, most_steps = _QUICK_STEPS, tuning.pattern_steps // (len(master.wanted) * len(master.thresholds))
        credit = -1e7
        while True:
            for work in master.solve():
                credit += tuning.pattern_proving * work
                yield work
            if math.ceil(master.value - 1e-6) <= bounds.lower:
                break
            master.thin_out()
            results = yield from master.price(steps)
            added, is_complete = master.add(patterns_of(results)), steps >= most_steps
            is_complete |= all(each.max_gain is not None and each.work < steps for each in results)
            if not added and not is_complete:
                steps *= 10
            elif not added or credit > 0:
                results = yield from master.price(most_steps, proving=True)
                credit -= sum(each.work for each in results)
                self._prove([each.max_gain for each in results])
                if not added:
                    break
                master.add(patterns_of(results))
        self._goal = math.ceil(master.value - 1e-6)

    def _prove(self, max_gains: list[int | None]) -> None:
        known = [each for each in max_gains if each is not None]
        if len(known) == len(max_gains) and (bound := self._packing.bound(self._master.prices, known)) > self.bound:
            self.bound, self.dimension = bound, self._packing.dimension(self._master.prices, known)
            self._run.bounds.raise_bound(math.ceil(bound))

    def dive(self, failures: int, noise: float) -> Generator[int, None, list[NodePattern]]:
        """Fix patterns until all is packed, or the LP is no better than the incumbent. Return them.

        A pattern that lifts the LP above its goal is forbidden, and so is the one before it if that does the same.
        After so many `failures`, the dive goes on from its deepest point and takes what comes. `noise` blurs the LP's
        values.
        """
        master, bounds = self._master, self._run.bounds
        path = [_Branch([], set(), None)]
        deepest: list[NodePattern] = []
        while path and failures > 0:
            fixed, forbidden, _ = path[-1]
            yield from self._resolve(fixed, forbidden)
            if master.value <= min(max(self._goal, bounds.lower), bounds.cutoff - 1) + 1e-6:
                deepest = max(deepest, fixed, key=len)
                if not master.wanted.any():
                    return fixed
                if (branch := self._branch(fixed, forbidden, noise)) is not None:
                    path.append(branch)
                    continue
            failures, refuted = failures - 1, path.pop().rounded
            if path and refuted is not None:
                path[-1].forbidden.add(refuted)
            elif path:
                failures = 0
        fixed = deepest
        while True:
            yield from self._resolve(fixed, set())
            if master.value > bounds.cutoff - 1 + 1e-6 or (branch := self._branch(fixed, set(), noise)) is None:
                return fixed
            fixed = branch.fixed

    def _branch(self, fixed: list[NodePattern], forbidden: set[NodePattern], noise: float) -> _Branch | None:
        """Fix the whole part of the LP's solution, and the pattern that is nearest to one more. None: there is none."""
        used = self._master.used()
        whole = self._trimmed(fixed, [pattern for value, pattern in used for _ in range(int(value + 1e-6))])
        parts = [
            ((value + 1e-6) % 1 + noise * self._random.random(), pattern)
            for value, pattern in used
            if (value + 1e-6) % 1 > 1e-5
        ]
        for _, pattern in sorted(parts, reverse=True):
            if step := self._trimmed(fixed + whole, [pattern]):
                return _Branch(fixed + whole + step, set(forbidden), pattern)
        return _Branch(fixed + whole, set(forbidden), None) if whole else None

    def _resolve(self, fixed: list[NodePattern], forbidden: set[NodePattern]) -> Iterator[int]:
        """Price until nothing pays, or for three rounds while the LP is no worse than the bound."""
        master = self._master
        master.fix(fixed, forbidden)
        steps, rounds = _QUICK_STEPS, 0
        while True:
            yield from master.solve()
            if master.value <= max(self._goal, self._run.bounds.lower) + 1e-6 and rounds >= 3:
                return
            results = yield from master.price(steps)
            if not any(each.patterns for each in results) and steps < 10 * _QUICK_STEPS:
                steps = 10 * _QUICK_STEPS
                results = yield from master.price(steps)
            if not any(each.patterns for each in results):
                return
            master.thin_out()
            if not master.add(patterns_of(results)):
                yield from master.solve()
                return
            rounds += 1

    def _trimmed(self, fixed: list[NodePattern], patterns: list[NodePattern]) -> list[NodePattern]:
        """Return the patterns that still have a node after `fixed`, without the services that are packed already."""
        held, trimmed = Counter(item for pattern in fixed for item in pattern.items), []
        free = Counter(self._packing.bin_of.tolist()) - Counter(pattern.bin for pattern in fixed)
        for bin_, items in patterns:
            kept = []
            for item in items if free[bin_] else ():
                if held[item] < self._packing.counts[item]:
                    held[item] += 1
                    kept.append(item)
            if kept:
                free[bin_] -= 1
                trimmed.append(NodePattern(bin_, tuple(kept)))
        return trimmed
