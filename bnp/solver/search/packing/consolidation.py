"""Search by closing nodes: a knapsack chooses which, and proves a bound; what they held is then placed on the others.

The knapsack takes services for sand, so its best choice may not be packable, or only with further moves. A *margin*
of free room on each open node gives a dearer choice that is easier to pack. Each round bisects the margins.
"""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from bnp.solver.bounds.counts.model import Dimension, Proposal
from bnp.solver.bounds.counts.node_groups import natural_pools
from bnp.solver.bounds.counts.solving import Choice, choose
from bnp.solver.forms.equality.service_types import Kinds
from bnp.solver.runtime.run import Run
from bnp.solver.search.packing.repacking import Repacker

_MARGINS = (0.0, *(2.0**power for power in range(-7, 3)))
"""In services of the mean size."""
_EASY_MARGIN = 1 / 8
"""For a second try at the start. Many small services nearly always fit with this."""
_MOST_COUNTS = 3000
"""Kinds times pools. A larger model takes SCIP seconds."""
_FIRST_EFFORT = 30_000
"""Work per service, for packing one choice. It doubles with each round."""


class Consolidation:
    def __init__(self, run: Run, kinds: Kinds, repacker: Repacker) -> None:
        self._run, self._kinds, self._repacker = run, kinds, repacker
        self._random = np.random.default_rng([run.options.seed, 22])
        self._pool = np.zeros(run.problem.nowhere, np.int64)
        self._implied: list[Dimension] = []
        self._is_bound_due = self._is_bound_rough = self._has_choices = False
        self._free_movers = (kinds.home >= 0) & (kinds.discount == 0)
        self._effort = _FIRST_EFFORT * max(100.0, len(kinds.home))
        self.bound, self.cost = 0.0, math.inf
        """The best that this search has reached by itself."""
        self.rounds = 0

    def strengthen(self, dimension: Dimension) -> None:
        """Let the knapsack know of a dimension that every assignment respects. Any thread may call this."""
        self._implied, self._is_bound_due = [dimension], True

    def first_attempt(self) -> Iterator[int]:
        """Prove the knapsack's bound and pack its choice, which often settles the solve. Yield the work in slices."""
        choice = yield from self._prove()
        preference = self._preference(self._kinds.home, 0.0)
        for margin in (0.0, _EASY_MARGIN):
            if margin or self._free_movers.any():
                choice = yield from self._choose(margin, preference)
            if choice.proposal is None or not self._is_promising(choice):
                return
            if (yield from self._pack(choice.proposal, self._kinds.home)):
                return

    def search(self) -> Iterator[int]:
        """Go on after `first_attempt`, with more effort in each round."""
        kinds, bounds = self._kinds, self._run.bounds
        refining = 2 if self.cost < math.inf and kinds.has_one_price.all() else 0  # the round in which pools are tried
        for self.rounds in itertools.count():
            if self.rounds == refining:
                yield from self._refine()
            elif self.rounds and self._is_bound_rough:
                yield from self._prove()
            start = kinds.home
            if self.rounds % 2 and (incumbent := bounds.incumbent) is not None:
                start = incumbent[: len(start)]
            if not self._has_choices and self.rounds >= refining:
                return  # the model is too large, or has no solution
            if (yield from self._bisect(start)):
                self._effort *= 2

    def _refine(self) -> Iterator[int]:
        """Tell nodes apart by prices, labels and zones from now on, if that raises the bound or the choices failed."""
        pool = natural_pools(self._kinds, max(1, _MOST_COUNTS // len(self._kinds.all)))
        if pool.any():
            coarse, before, self._pool = self._pool, self.bound, pool
            choice = yield from self._prove()
            if choice.proposal is None or (self.cost < math.inf and choice.bound <= before):
                self._pool = coarse

    def _bisect(self, start: np.ndarray) -> Generator[int, None, bool]:
        """Look for the least margin whose choice can be packed. Tell whether any was worth the try."""
        preference, tried = self._preference(start, noise=self.rounds > 0), dict[bytes, bool]()
        low, high = -1, len(_MARGINS)
        while high - low > 1:
            middle = (low + high) // 2
            if self._is_bound_due:
                self._is_bound_due, tried = False, {}
                yield from self._prove()
                low, middle, high = -1, 0, len(_MARGINS)
            choice, is_enough = (yield from self._choose(_MARGINS[middle], preference)), True
            if choice.proposal is not None and self._is_promising(choice):
                if (key := self._signature(choice.proposal, choice.cost)) not in tried:
                    tried[key] = yield from self._pack(choice.proposal, start)
                is_enough = tried[key]
            low, high = (low, middle) if is_enough else (middle, high)
        return bool(tried)

    def _pack(self, proposal: Proposal, start: np.ndarray) -> Generator[int, None, bool]:
        cost = yield from self._repacker.repack(proposal, start, self._effort)
        self.cost = min(self.cost, cost)
        return cost < math.inf

    def _prove(self) -> Generator[int, None, Choice]:
        choice = yield from self._choose(0.0, None)
        self.bound = max(self.bound, choice.bound)
        self._has_choices |= choice.proposal is not None
        self._is_bound_rough = choice.bound < choice.cost  # costs are rounded less once the incumbent is cheaper
        if self._run.options.uses("compact"):  # without that device, no proof rests on SCIP
            self._run.bounds.raise_bound(choice.bound)
        return choice

    def _choose(self, margin: float, preference: np.ndarray | None) -> Generator[int, None, Choice]:
        choice = choose(self._run, self._kinds, self._pool, implied=self._implied, margin=margin, preference=preference)
        self._run.statistics.counts["closing choices"] += 1
        yield choice.work
        return choice

    def _preference(self, start: np.ndarray, noise: float) -> np.ndarray:
        """Break ties for the nodes that keep most services where they are. `noise` is in typical moves."""
        nodes = self._run.problem.nowhere
        hosts = np.where(self._free_movers, self._kinds.home, start)
        staying = np.bincount(hosts[hosts >= 0], minlength=nodes + 1)[:nodes] + noise * self._random.random(nodes)
        discount = self._repacker.step if self._kinds.discount.any() else 0.0
        return np.asarray(0.5 * staying / max(1, staying.sum()) + noise * (discount or 0) * self._random.random(nodes))

    def _is_promising(self, choice: Choice) -> bool:
        """Tell whether a choice may be cheaper than the incumbent, or as cheap with fewer moves."""
        bounds, home, free = self._run.bounds, self._kinds.home, self._free_movers
        if choice.cost != bounds.cutoff or choice.proposal is None or (incumbent := bounds.incumbent) is None:
            return choice.cost < bounds.cutoff
        return bool((~choice.proposal.is_open[home[free]]).sum() < (incumbent[: len(home)] != home)[free].sum())

    def _signature(self, proposal: Proposal, cost: float) -> bytes:
        """Return what tells choices apart. Nodes of one price where nothing runs now are taken for equal."""
        return repr(cost).encode() + (proposal.is_open & (self._kinds.residents > 0)).tobytes()
