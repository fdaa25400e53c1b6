"""When each of the three devices applies, and how much work it gets."""

import threading
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from bnp.solver.bounds.counts.model import CountsModel, Dimension
from bnp.solver.bounds.node_patterns.filling import LARGEST_ROOM
from bnp.solver.bounds.node_patterns.relaxation import Shapes
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.forms.equality.service_types import Kinds
from bnp.solver.scheduling.activity import Activity, FixedShareTask
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.search.packing.consolidation import Consolidation
from bnp.solver.search.packing.pattern_search import LoadSearch
from bnp.solver.search.packing.repacking import Repacker, RepackingSettings

_SMALL = 3000
"""Services times nodes. A smaller problem may be solved before SCIP has started, so the devices wait for a moment."""
_LEAST_OPENING_SHARE = 0.3
"""Of what a placement can decide, the part that open nodes must cost."""
_MOST_PRICES = 2000
"""Beyond the first of each kind. With more, closing nodes is facility location, at which the tree search is quicker."""
_MOST_SHAPES, _MOST_PRICED = 1000, 20_000
"""The rows of the LP over loads, and shapes times sizes."""
_MOST_FILLED = 500
"""Shapes times sizes where nodes are crowded, since pricing then finds one load at a time."""
_FAVOUR = 8.0
"""The importance of a device for its first rounds, where it sees the whole problem."""
_ASIDE = 0.1
"""The importance of one that is unlikely to do better than the rest of the method."""


class Packer:
    """Call `start` once, from the thread of the proof, and `close` in the end."""

    def __init__(self, scheduler: Scheduler, domain: np.ndarray) -> None:
        self._scheduler, self._run, self._domain = scheduler, scheduler.run, domain
        self._has_relations = len(self._run.problem.arrays.source) > 0
        self._lock = threading.RLock()
        self._consolidation: Consolidation | None = None
        self._loads: LoadSearch | None = None
        self._counts: PacedSolve | None = None

    def start(self) -> None:
        """Make a first attempt at consolidation, and leave all else to the scheduler."""
        scheduler, run, uses = self._scheduler, self._run, self._run.options.uses
        has_more_to_merge = (run.problem.current >= 0).any() or run.problem.instance.spread
        if uses("counts") and uses("compact") and has_more_to_merge and not self._has_relations:
            scheduler.add_task(FixedShareTask(self._step_counts, self._counts_allowance, delay=0.0))
        if not (uses("consolidation") or uses("node-loads")) or not self._do_open_nodes_decide():
            return
        is_small = self._domain.size < _SMALL
        if uses("consolidation"):
            steps = self._consolidate()
            with run.statistics.timed("consolidation"):
                while not (is_small or self._has_relations or run.clock.stopped) and (work := next(steps, 0)):
                    run.clock.spend(work)
            self._add("consolidation", filter(None, steps), self._consolidation_importance)
        if uses("node-loads"):
            self._add("node loads", self._generate_loads(), self._loads_importance)

    def close(self) -> None:
        if self._counts is not None:
            self._counts.close()

    def _add(self, phase: str, steps: Iterator[int], importance: Callable[[], float]) -> None:
        delay = self._run.tuning.turn / 2 if self._domain.size < _SMALL or self._has_relations else 0.0

        def step() -> int:
            return next(steps, 0) if self._scheduler.work >= delay else 0

        self._scheduler.add(Activity(phase, step, "cost", importance))

    def _do_open_nodes_decide(self) -> bool:
        """Compare the cost of half the nodes with that of giving each service a fair node in place of its best."""
        problem, count = self._run.problem, self._run.problem.first_auxiliary
        if not problem.opening_cost.any():
            return False
        hosts, cost = self._domain[:count, :-1], problem.arrays.cost[:count, :-1]
        some = np.random.default_rng(0).permutation(count)[:200]
        some = some[hosts[some].any(axis=1)]
        spread = [np.quantile(cost[s, hosts[s]], 0.25) - cost[s, hosts[s]].min() for s in some]
        others = float(np.mean(spread)) * count if len(some) else 0.0
        if problem.has_arc_costs:
            others += float(problem.arrays.arc_cost.mean(axis=1).sum())
        opening = float(np.sort(problem.opening_cost)[::-1][:count].sum()) / 2
        return opening >= _LEAST_OPENING_SHARE * (opening + others)

    @property
    def _kinds(self) -> Kinds:
        with self._lock:
            return self._kinds_once

    @cached_property
    def _kinds_once(self) -> Kinds:
        return Kinds(self._run.problem, self._domain)

    @cached_property
    def _repacker(self) -> Repacker:
        return Repacker(self._run, self._kinds, RepackingSettings())

    def _consolidate(self) -> Iterator[int]:
        """Yield the work in slices, and 0 after the first attempt."""
        prices = np.sort(self._kinds.cost[~self._kinds.has_one_price], axis=1)
        if np.count_nonzero(np.diff(prices)) > _MOST_PRICES:
            return
        self._consolidation = consolidation = Consolidation(self._run, self._kinds, self._repacker)
        yield 20_000 * len(self._domain) + 30 * self._domain.size
        yield from consolidation.first_attempt()
        yield 0
        yield from consolidation.search()

    def _consolidation_importance(self) -> float:
        if self._consolidation is None:
            return 1.0
        if self._loads is not None or (self._has_relations and not self._kinds.residents.any()):
            return _ASIDE
        if self._has_relations:
            return self._promise(self._consolidation.bound) / (1 + self._consolidation.rounds)
        is_ahead = self._consolidation.cost <= self._run.bounds.cutoff
        favour = _FAVOUR * 0.5**self._consolidation.rounds if is_ahead else 1 / (1 + self._consolidation.rounds)
        return max(is_ahead, favour) * self._promise(self._consolidation.bound)

    def _generate_loads(self) -> Iterator[int]:
        kinds = self._kinds
        if not kinds.users or not any(kind.required for kind in kinds.all):
            return
        if (shapes := Shapes(kinds)).is_crowded:  # only round amounts then keep a node from filling up like sand
            shapes = Shapes(kinds, most_dimensions=1)
        yield 1_000_000 + 100 * kinds.cost.size
        count, pricings = len(shapes.counts), len(shapes.counts) * len(shapes.room)
        if shapes.is_crowded:
            applies = shapes.room.max() <= LARGEST_ROOM and pricings <= _MOST_FILLED
        else:
            applies = count <= _MOST_SHAPES and pricings <= _MOST_PRICED
        # With one dimension and no two nodes alike, the tree search's knapsacks are these loads already.
        if applies and (shapes.room.shape[1] > 1 or 2 * len(shapes.room) <= len(shapes.size)):
            self._loads = LoadSearch(self._run, shapes, self._repacker)
            yield from self._loads.search(self._strengthen)
            self._loads = None

    def _strengthen(self, dimension: Dimension) -> None:
        if self._consolidation is not None:
            self._consolidation.strengthen(dimension)

    def _loads_importance(self) -> float:
        if self._loads is None:
            return 1.0
        if self._has_relations:
            return 2 * _ASIDE
        dives = self._loads.dives
        return max(0.5, _FAVOUR / (1 + dives)) * self._promise(self._loads.bound) if dives else _FAVOUR

    def _promise(self, bound: float) -> float:
        """Return 1 for a relaxation whose bound is the run's, and less the further it trails, against the gap."""
        bounds = self._run.bounds
        gap = max(1.0, min(bounds.cutoff - bounds.lower, self._run.tuning.full_gain * bounds.lower))
        return max(0.05, (gap / (gap + max(0.0, bounds.lower - bound))) ** 2)

    def _step_counts(self) -> int:
        if self._counts is None:
            problem = self._run.problem
            if self._domain.size > 100 * self._run.tuning.compact_variables:
                return 0
            kinds = self._kinds
            is_new = any(kind.discount or kind.moving or kind.elsewhere for kind in kinds.all)
            if not is_new or kinds.domain.sum() > self._run.tuning.compact_variables:
                return 0
            build = partial(CountsModel, kinds, np.arange(problem.nowhere))
            self._counts = PacedSolve(self._run, build, heuristics=True)
            return 20_000 * len(self._domain)
        return self._counts.step()

    def _counts_allowance(self) -> float:
        tuning, solve = self._run.tuning, self._counts
        if solve is None:
            return 2.0
        if solve.work < tuning.compact_trial:
            return min(2.0, tuning.compact_small / (solve.nonzeros or 1 + 5 * int(self._kinds.domain.sum())))
        return self._promise(solve.bound or 0) / 3
