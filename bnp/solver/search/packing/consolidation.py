"""Search by closing nodes: a knapsack chooses which, and proves a bound; what they held is then placed on the others.

The knapsack sees only the total room of the open nodes, so its best choice may not be packable, or only with further
moves. A *margin* of free room on each open node gives a dearer choice that is easier to pack. Each round bisects the
margins.
"""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from bnp.solver.bounds.counts.model import Dimension, Proposal
from bnp.solver.bounds.counts.node_groups import node_groups
from bnp.solver.bounds.counts.solving import MOST_COUNTS, NodeChoice, solve_counts
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.runtime.run import Run
from bnp.solver.search.packing.repacking import Repacker

_MARGINS = (0.0, *(2.0**power for power in range(-7, 3)))
"""In services of the mean size."""


class Consolidation:
    def __init__(self, run: Run, types: ServiceTypes, repacker: Repacker) -> None:
        self._run, self._types, self._repacker = run, types, repacker
        self._random = np.random.default_rng([run.options.seed, 22])
        self._group = np.zeros(run.problem.nowhere, np.int64)
        self._implied: list[Dimension] = []
        self._is_bound_due = self._is_bound_rough = self._has_choices = False
        self._moves_for_free = (types.current >= 0) & (types.discount == 0)
        self._effort = run.tuning.exchange_work * max(100.0, len(types.current))
        self.bound, self.cost = 0.0, math.inf
        """The best that this search has reached by itself."""
        self.rounds = 0

    def strengthen(self, dimension: Dimension) -> None:
        """Let the knapsack know of a dimension that every assignment respects. Any thread may call this."""
        self._implied, self._is_bound_due = [dimension], True

    def first_attempt(self) -> Iterator[int]:
        """Prove the knapsack's bound and pack its choice, which often ends the solve. Yield the work in slices."""
        choice = yield from self._prove()
        preference = self._preference(self._types.current, 0.0)
        for margin in (0.0, 1 / 8):  # many small services nearly always fit with the second
            if margin or self._moves_for_free.any():
                choice = yield from self._choose(margin, preference)
            if choice.proposal is None or not self._is_promising(choice):
                return
            if (yield from self._pack(choice.proposal, self._types.current)):
                return

    def search(self) -> Iterator[int]:
        """Go on after `first_attempt`, with more effort in each round."""
        types, bounds = self._types, self._run.bounds
        refining = 2 if self.cost < math.inf and types.has_one_price.all() else 0  # the round in which groups are tried
        for self.rounds in itertools.count():
            if self.rounds == refining:
                yield from self._refine()
            elif self.rounds and self._is_bound_rough:
                yield from self._prove()
            start = types.current
            if self.rounds % 2 and (incumbent := bounds.incumbent) is not None:
                start = incumbent[: len(start)]
            if not self._has_choices and self.rounds >= refining:
                return  # the model is too large, or has no solution
            if (yield from self._bisect(start)):
                self._effort *= 2

    def _refine(self) -> Iterator[int]:
        """Tell nodes apart by prices, labels and zones from now on, if that raises the bound or the choices failed."""
        group = node_groups(self._types, max(1, MOST_COUNTS // len(self._types.all)))
        if group.any():
            coarse, before, self._group = self._group, self.bound, group
            choice = yield from self._prove()
            if choice.proposal is None or (self.cost < math.inf and choice.bound <= before):
                self._group = coarse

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
                if (key := self._key_of(choice.proposal, choice.cost)) not in tried:
                    tried[key] = yield from self._pack(choice.proposal, start)
                is_enough = tried[key]
            low, high = (low, middle) if is_enough else (middle, high)
        return bool(tried)

    def _pack(self, proposal: Proposal, start: np.ndarray) -> Generator[int, None, bool]:
        cost = yield from self._repacker.repack(proposal, start, self._effort)
        self.cost = min(self.cost, cost)
        return cost < math.inf

    def _prove(self) -> Generator[int, None, NodeChoice]:
        choice = yield from self._choose(0.0, None)
        self.bound = max(self.bound, choice.bound)
        self._has_choices |= choice.proposal is not None
        self._is_bound_rough = choice.bound < choice.cost  # costs are rounded less once the incumbent is cheaper
        if self._run.options.uses("compact"):  # without that device, no proof rests on SCIP
            self._run.bounds.raise_bound(choice.bound)
        return choice

    def _choose(self, margin: float, preference: np.ndarray | None) -> Generator[int, None, NodeChoice]:
        choice = solve_counts(
            self._run, self._types, self._group, implied=self._implied, margin=margin, preference=preference
        )
        self._run.statistics.counts["closing choices"] += 1
        yield choice.work
        return choice

    def _preference(self, start: np.ndarray, noise: float) -> np.ndarray:
        """Break ties for the nodes that keep most services where they are. `noise` is in typical moves."""
        nodes = self._run.problem.nowhere
        hosts = np.where(self._moves_for_free, self._types.current, start)
        staying = np.bincount(hosts[hosts >= 0], minlength=nodes + 1)[:nodes] + noise * self._random.random(nodes)
        discount = self._repacker.move_cost if self._types.discount.any() else 0.0
        return np.asarray(0.5 * staying / max(1, staying.sum()) + noise * discount * self._random.random(nodes))

    def _is_promising(self, choice: NodeChoice) -> bool:
        """Tell whether a choice may be cheaper than the incumbent, or as cheap with fewer moves."""
        bounds, current, free = self._run.bounds, self._types.current, self._moves_for_free
        if choice.cost != bounds.cutoff or choice.proposal is None or (incumbent := bounds.incumbent) is None:
            return choice.cost < bounds.cutoff
        return bool(
            (~choice.proposal.is_open[current[free]]).sum() < (incumbent[: len(current)] != current)[free].sum()
        )

    def _key_of(self, proposal: Proposal, cost: float) -> bytes:
        """Return what tells choices apart. Nodes of one price where nothing runs now are taken for equal."""
        return repr(cost).encode() + (proposal.is_open & (self._types.running_on > 0)).tobytes()
