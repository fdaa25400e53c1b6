"""When consolidation and node patterns apply, and how much work each gets."""

import threading
from collections.abc import Callable, Iterator

import numpy as np

from bnp.solver.bounds.counts.model import Dimension, Proposal
from bnp.solver.bounds.node_patterns.bin_packing import BinPacking
from bnp.solver.bounds.node_patterns.filling import LARGEST_ROOM
from bnp.solver.bounds.node_patterns.pricing import price_patterns
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.activity import Activity
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.search.packing.consolidation import Consolidation
from bnp.solver.search.packing.pattern_search import PatternSearch
from bnp.solver.search.packing.repacking import Repacker

_SMALL = 3000
"""Services times nodes. A smaller problem may be solved before SCIP has started, so both wait for a moment."""


def start_packing(scheduler: Scheduler, domain: np.ndarray) -> None:
    """Make a first attempt at consolidation in the thread of the proof, and leave all else to the scheduler."""
    run, uses = scheduler.run, scheduler.run.options.uses
    if not (uses("consolidation") or uses("node-loads")) or not _do_open_nodes_decide(run, domain):
        return
    packer, waits = _Packer(run, domain), domain.size < _SMALL or len(run.problem.arrays.source) > 0

    def add(phase: str, steps: Iterator[int], importance: Callable[[], float]) -> None:
        delay = waits * run.tuning.turn / 2
        scheduler.add(Activity(phase, lambda: next(steps, 0) if scheduler.work >= delay else 0, "cost", importance))

    if uses("consolidation"):
        steps = packer.consolidate()
        with run.statistics.timed("consolidation"):
            while not (waits or run.clock.stopped) and (work := next(steps, 0)):
                run.clock.spend(work)
        add("consolidation", filter(None, steps), packer.consolidation_importance)
    if uses("node-loads"):
        add("node loads", packer.generate_patterns(), packer.patterns_importance)


def _do_open_nodes_decide(run: Run, domain: np.ndarray) -> bool:
    """Compare the cost of half the nodes with that of giving each service a fair node in place of its best."""
    problem, count = run.problem, run.problem.first_auxiliary
    if not problem.opening_cost.any():
        return False
    hosts, cost = domain[:count, :-1], problem.arrays.cost[:count, :-1]
    some = np.random.default_rng(0).permutation(count)[:200]
    some = some[hosts[some].any(axis=1)]
    spread = [np.quantile(cost[s, hosts[s]], 0.25) - cost[s, hosts[s]].min() for s in some]
    others = float(np.mean(spread)) * count if len(some) else 0.0
    if problem.has_arc_costs:
        others += float(problem.arrays.arc_cost.mean(axis=1).sum())
    opening = float(np.sort(problem.opening_cost)[::-1][:count].sum()) / 2
    return opening >= run.tuning.opening_share * (opening + others)


class _Packer:
    """What the two share. They may run in different threads."""

    def __init__(self, run: Run, domain: np.ndarray) -> None:
        self._run, self._domain, self._has_relations = run, domain, len(run.problem.arrays.source) > 0
        self._lock = threading.Lock()
        self._shared: tuple[ServiceTypes, Repacker] | None = None
        self._consolidation: Consolidation | None = None
        self._patterns: PatternSearch | None = None

    def _types_and_repacker(self) -> tuple[ServiceTypes, Repacker]:
        with self._lock:
            if self._shared is None:
                types = ServiceTypes(self._run.problem, self._domain)
                self._shared = types, Repacker(self._run, types)
            return self._shared

    def consolidate(self) -> Iterator[int]:
        """Yield the work in slices, and 0 after the first attempt."""
        types, repacker = self._types_and_repacker()
        if np.count_nonzero(np.diff(np.sort(types.cost[~types.has_one_price], axis=1))) > 2000:
            return  # with so many different prices it is facility location, at which the tree search is quicker
        self._consolidation = consolidation = Consolidation(self._run, types, repacker)
        yield 20_000 * len(self._domain) + 30 * self._domain.size
        yield from consolidation.first_attempt()
        yield 0
        yield from consolidation.search()

    def consolidation_importance(self) -> float:
        if (search := self._consolidation) is None:
            return 1.0
        if self._patterns is not None or (self._has_relations and not (self._run.problem.current >= 0).any()):
            return 0.1  # it is unlikely to do better than the rest of the method
        if self._has_relations or search.cost > self._run.bounds.cutoff:
            return self._closeness(search.bound) / (1 + search.rounds)
        return max(1.0, self._run.tuning.packing_importance * 0.5**search.rounds) * self._closeness(search.bound)

    def generate_patterns(self) -> Iterator[int]:
        types, repacker = self._types_and_repacker()
        if not types.amounts or not any(each.required for each in types.all):
            return
        if (packing := BinPacking(types)).is_crowded:
            # With many tiny services, only the granularity of requests strengthens the LP bound.
            packing = BinPacking(types, most_dimensions=1)
        yield 1_000_000 + 100 * types.cost.size
        items, (bins, dimensions) = len(packing.counts), packing.room.shape
        if packing.is_crowded:  # pricing then finds one pattern at a time
            is_small_enough = packing.room.max() <= LARGEST_ROOM and items * bins <= 500
        else:
            is_small_enough = items <= 1000 and items * bins <= 20_000
        # With one dimension and no two nodes alike, the tree search's knapsacks are these patterns already.
        if is_small_enough and (dimensions > 1 or 2 * bins <= len(packing.bin_of)):
            self._patterns = PatternSearch(self._run, packing, repacker)
            yield from self._patterns.search(self._strengthen)
            self._patterns = None

    def _strengthen(self, dimension: Dimension) -> None:
        if self._consolidation is not None:
            self._consolidation.strengthen(dimension)

    def patterns_importance(self) -> float:
        if (search := self._patterns) is None:
            return 1.0
        if self._has_relations:
            return 0.2
        importance = max(0.5, self._run.tuning.packing_importance / (1 + search.dives))
        return importance * self._closeness(float(search.generation.bound)) if search.dives else importance

    def _closeness(self, bound: float) -> float:
        """Return 1 for a relaxation whose bound is the run's, and less the further it trails, against the gap."""
        bounds = self._run.bounds
        gap = max(1.0, min(bounds.cutoff - bounds.lower, self._run.tuning.full_gain * bounds.lower))
        return max(0.05, (gap / (gap + max(0.0, bounds.lower - bound))) ** 2)


def warm_up_packing(run: Run) -> None:
    """Call each kernel of packing, so that all are compiled before the time limit starts."""
    types, one = ServiceTypes(run.problem, run.problem.domain), np.ones(1, np.int64)
    list(Repacker(run, types).repack(Proposal(np.ones(run.problem.nowhere, bool), []), types.current, 1))
    price_patterns(one, one[:, None], one, one, 0, steps=1, disjoint=False)
