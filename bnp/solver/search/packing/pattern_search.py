"""Column generation, and then dive after dive. What a dive leaves unpacked goes to the exchanges of `Repacker`."""

import contextlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from bnp.solver.bounds.counts.model import Dimension, Proposal
from bnp.solver.bounds.node_patterns.generation import GenerationSettings, LoadGeneration
from bnp.solver.bounds.node_patterns.master import LpFailedError, NodeLoad
from bnp.solver.bounds.node_patterns.relaxation import Shapes
from bnp.solver.runtime.run import Run
from bnp.solver.search.packing.dealing import deal
from bnp.solver.search.packing.repacking import Repacker

_FAILURES = 4
"""The first dive backtracks this often. The k-th may do so k times as often."""
_EFFORT = 200_000
"""Work per service, for the exchanges after a dive."""


class LoadSearch:
    def __init__(self, run: Run, shapes: Shapes, repacker: Repacker) -> None:
        self._run, self._shapes, self._repacker = run, shapes, repacker
        self._generation = LoadGeneration(run, shapes, GenerationSettings())
        self._random = np.random.default_rng([run.options.seed, 23])
        self.dives = 0

    @property
    def bound(self) -> float:
        return float(self._generation.bound)

    def search(self, publish: Callable[[Dimension], None]) -> Iterator[int]:
        """Yield the work in slices. `publish` is told the prices behind the bound."""
        generation, bounds = self._generation, self._run.bounds
        with contextlib.suppress(LpFailedError):
            if bounds.incumbent is not None:
                generation.learn(bounds.incumbent)
            yield from generation.solve_root()
            if generation.dimension is not None:
                publish(generation.dimension)
            if len(self._run.problem.arrays.source) or any(kind.moving for kind in self._shapes.kinds.all):
                return  # a dive packs everything anew, which relations or a limit on moves seldom allow
            if self._shapes.is_crowded:
                return  # these loads know one dimension only
            for self.dives in itertools.count():
                loads = yield from generation.dive(_FAILURES * (1 + self.dives), noise=0.2 * (self.dives > 0))
                self._run.statistics.counts["load dives"] += 1
                yield from self._realise(loads)

    def _realise(self, loads: list[NodeLoad]) -> Iterator[int]:
        """Open as many further nodes as the incumbent's cost leaves room for, and place all that is left."""
        shapes, kinds, bounds = self._shapes, self._shapes.kinds, self._run.bounds
        hosts = deal(shapes, loads)
        is_open = (np.bincount(hosts[hosts >= 0], minlength=len(shapes.size)) > 0) | (kinds.opening_cost == 0)
        if (hosts[shapes.services] < 0).any():
            budget = bounds.cutoff - 1 - float(shapes.units(0)) - kinds.opening_cost[is_open].sum()
            closed = np.flatnonzero(~is_open)
            room = (shapes.room / np.maximum(1, shapes.room.max(axis=0))).sum(axis=1)[shapes.size[closed]]
            closed = closed[np.argsort(-room / kinds.opening_cost[closed], kind="stable")]
            is_open[closed[kinds.opening_cost[closed].cumsum() <= budget]] = True
        yield 100_000 * len(loads) + 1
        yield from self._repacker.repack(Proposal(is_open, []), hosts, _EFFORT * len(hosts))
