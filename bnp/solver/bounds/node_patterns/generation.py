"""Column generation at the root, for the bound, and dives from there, for packings."""

import math
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.counts.model import Dimension
from bnp.solver.bounds.node_patterns.master import LoadMaster, NodeLoad, loads_of
from bnp.solver.bounds.node_patterns.relaxation import Shapes
from bnp.solver.runtime.run import Run


@dataclass(frozen=True)
class GenerationSettings:
    quick_steps: int = 1000
    """Of pricing, for each first item. They grow tenfold while no load is found."""
    most_steps: int = 100_000_000
    """Of pricing, for all first items together."""
    dive_steps: int = 10_000
    dive_rounds: int = 3
    """Of pricing after each step of a dive, while its LP is no worse than the bound."""
    proving_share: float = 0.15
    """Of the work at the root, for pricing that proves a bound before the LP is solved."""


class _Branch(NamedTuple):
    fixed: list[NodeLoad]
    forbidden: set[NodeLoad]
    rounded: NodeLoad | None
    """The load that was rounded up to get here."""


class LoadGeneration:
    def __init__(self, run: Run, shapes: Shapes, settings: GenerationSettings) -> None:
        self._run, self._shapes, self._settings, self._master = run, shapes, settings, LoadMaster(shapes)
        self._random = np.random.default_rng([run.options.seed, 21])
        self.bound = Fraction(-1)
        self.dimension: Dimension | None = None
        """The prices behind the bound."""
        self._goal = math.inf

    def learn(self, assignment: np.ndarray) -> None:
        """Add the loads of a feasible assignment."""
        shapes, held = self._shapes, defaultdict[int, list[int]](list)
        pairs = zip(assignment[shapes.services], shapes.shape[shapes.kinds.kind[shapes.services]].tolist(), strict=True)
        for node, shape in pairs:
            held[node].append(shape)
        self._master.add([NodeLoad(int(shapes.size[node]), tuple(sorted(load))) for node, load in held.items()])

    def solve_root(self) -> Iterator[int]:
        """Generate loads until the bound can rise no further."""
        master, settings, bounds = self._master, self._settings, self._run.bounds
        steps, most_steps = settings.quick_steps, settings.most_steps // (len(master.wanted) * len(master.thresholds))
        credit = -1e7
        while True:
            for work in master.solve():
                credit += settings.proving_share * work
                yield work
            if math.ceil(master.value - 1e-6) <= bounds.lower:
                break
            master.thin_out()
            results = yield from master.price(steps)
            added, is_complete = master.add(loads_of(results)), steps >= most_steps
            is_complete |= all(each.worth is not None and each.work < steps for each in results)
            if not added and not is_complete:
                steps *= 10
            elif not added or credit > 0:
                results = yield from master.price(most_steps, proving=True)
                credit -= sum(each.work for each in results)
                self._prove([each.worth for each in results])
                if not added:
                    break
                master.add(loads_of(results))
        self._goal = math.ceil(master.value - 1e-6)

    def _prove(self, worths: list[int | None]) -> None:
        known = [worth for worth in worths if worth is not None]
        if len(known) == len(worths) and (bound := self._shapes.bound(self._master.prices, known)) > self.bound:
            self.bound, self.dimension = bound, self._shapes.dimension(self._master.prices, known)
            self._run.bounds.raise_bound(math.ceil(bound))

    def dive(self, failures: int, noise: float) -> Generator[int, None, list[NodeLoad]]:
        """Fix loads until all is packed, or the LP is no better than the incumbent. Return them.

        A load that lifts the LP above its goal is forbidden, and so is the one before it if that does the same. After
        so many `failures`, the dive goes on from its deepest point and takes what comes. `noise` blurs the LP's values.
        """
        master, bounds = self._master, self._run.bounds
        path = [_Branch([], set(), None)]
        deepest: list[NodeLoad] = []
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

    def _branch(self, fixed: list[NodeLoad], forbidden: set[NodeLoad], noise: float) -> _Branch | None:
        """Fix the whole part of the LP's solution, and the load that is nearest to one more. None: there is none."""
        used = self._master.used()
        whole = self._trimmed(fixed, [load for value, load in used for _ in range(int(value + 1e-6))])
        parts = [
            ((value + 1e-6) % 1 + noise * self._random.random(), load)
            for value, load in used
            if (value + 1e-6) % 1 > 1e-5
        ]
        for _, load in sorted(parts, reverse=True):
            if step := self._trimmed(fixed + whole, [load]):
                return _Branch(fixed + whole + step, set(forbidden), load)
        return _Branch(fixed + whole, set(forbidden), None) if whole else None

    def _resolve(self, fixed: list[NodeLoad], forbidden: set[NodeLoad]) -> Iterator[int]:
        master, settings = self._master, self._settings
        master.fix(fixed, forbidden)
        steps, rounds = settings.quick_steps, 0
        while True:
            yield from master.solve()
            if master.value <= max(self._goal, self._run.bounds.lower) + 1e-6 and rounds >= settings.dive_rounds:
                return
            results = yield from master.price(steps)
            if not any(each.loads for each in results) and steps < settings.dive_steps:
                steps = settings.dive_steps
                results = yield from master.price(steps)
            if not any(each.loads for each in results):
                return
            master.thin_out()
            if not master.add(loads_of(results)):
                yield from master.solve()
                return
            rounds += 1

    def _trimmed(self, fixed: list[NodeLoad], loads: list[NodeLoad]) -> list[NodeLoad]:
        """Return the loads that still have a node after `fixed`, without the services that are packed already."""
        held, trimmed = Counter(shape for load in fixed for shape in load.shapes), []
        free = np.bincount(self._shapes.size) - np.bincount(
            [load.size for load in fixed], minlength=len(self._shapes.room)
        )
        for size, shapes in loads:
            kept = []
            for shape in shapes if free[size] else ():
                if held[shape] < self._shapes.counts[shape]:
                    held[shape] += 1
                    kept.append(shape)
            if kept:
                free[size] -= 1
                trimmed.append(NodeLoad(size, tuple(kept)))
        return trimmed
