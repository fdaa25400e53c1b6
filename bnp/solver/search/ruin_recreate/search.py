"""One thread's ruin and recreate: a greedy start, then cycles of cooling that grow longer."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.draws import lottery
from bnp.solver.search.ruin_recreate.measures import measures_of
from bnp.solver.search.ruin_recreate.partial import ABSENCE, COST, UNPLACED, WORK, Context, Shaping, empty_context
from bnp.solver.search.ruin_recreate.recreate import Greedy
from bnp.solver.search.ruin_recreate.ruin import RUINS, RUINS_WITH_OPENING_COSTS, RUINS_WITH_REJECTION
from bnp.solver.search.ruin_recreate.steps import Stage, take_steps
from bnp.solver.search.space import SearchSpace
from bnp.solver.search.styles import Styles

_SIZE = 12
"""A step takes out up to about this many services, and each tries this many of its candidates. Many small steps find
more than few large ones."""
_NOISE = 50.0
"""Grains. The most that noise, or the guide's fractional solution, adds to a node's score. A full link adds four times
as much. Each step draws its own weights up to these."""


class RecreateStyle(NamedTuple):
    """Temperatures are in grains of cost."""

    hot: float
    cold: float
    by_fill: float
    concavity: float
    """Both as in `Shaping`."""
    node_energy: float = math.inf
    """`by_fill` is lowered as far as needed to keep the energy of a full node within this many temperatures."""
    admission_heat: float = 0.02
    """A cycle starts at a temperature of at least this fraction of what a typical rejected application pays."""


BY_COST = RecreateStyle(hot=100.0, cold=1.5, by_fill=0.6, concavity=0.7, node_energy=4.0, admission_heat=0.08)
"""The fill of the nodes does little more than break ties."""
GATHERING = RecreateStyle(hot=20.0, cold=0.3, by_fill=0.5, concavity=0.8)
"""Gathers the free capacity on few nodes."""
PACKING = RecreateStyle(hot=4.0, cold=0.3, by_fill=0.88, concavity=0.3)
"""Seeks the nodes whose proportions suit the services, as the LP of bin packing does."""


class RuinAndRecreate:
    def __init__(self, space: SearchSpace) -> None:
        self._space, self._tuning, self._measures = space, space.run.tuning, measures_of(space)
        has_opening_costs = space.problem.opening_cost.any()
        ruins = RUINS | (RUINS_WITH_OPENING_COSTS if has_opening_costs else {})
        self._ruins = lottery(ruins | (RUINS_WITH_REJECTION if len(space.rejectable) else {}))
        if len(space.arrays.source):
            self._styles = Styles([BY_COST, GATHERING] if has_opening_costs else [BY_COST])
        else:
            self._styles = Styles([PACKING, GATHERING, BY_COST] if has_opening_costs else [GATHERING, BY_COST])
        self.cycle_work = self._tuning.first_cycle / 2 * len(space.choices.movable)
        self._progress = self._rejection_cost = 0.0
        self._is_guided = False
        self.context: Context

    def build(self, start: np.ndarray | None = None) -> int:
        """Build an assignment greedily around `start`, or around what runs now. Offer it, and return the work."""
        return self._restart(self._space.problem.current if start is None else start)

    def step(self) -> int:
        """Search for a moment, offer what that finds, and return the work. `build` must come first."""
        space, tuning = self._space, self._tuning
        if space.guide is not None and not self._is_guided:
            return self._rebuild()
        if self._progress >= 1:
            self._progress, self.cycle_work = 0.0, self.cycle_work * tuning.cycle_growth
            self._styles.end_cycle(self._cost)
            if (best := space.best) is not None:
                return self._restart(best)
        work = self._run(int(min(tuning.step, self.cycle_work / 20)) + 1, np.zeros(len(space.domain), np.int64))
        self._progress += work / self.cycle_work
        return work

    @property
    def _cost(self) -> float:
        counters = self.context.partial.counters
        return math.inf if counters[ABSENCE] else float(counters[COST])

    def _rebuild(self) -> int:
        """Build an assignment by the first guide's prices, and go on from it if it is better."""
        self._is_guided, cost, context = True, self._cost, self.context
        work = self.build()
        if self._cost >= cost:
            self.context = context
        return work

    def _restart(self, assignment: np.ndarray) -> int:
        """Keep as much of an assignment as breaks no rule, and insert the other services, the largest first."""
        space, measures = self._space, self._measures
        self.context = empty_context(space, measures)
        work = self._run(0, self._consistent(assignment))
        hosts = self.context.partial.host[space.arrays.service_start[space.rejectable]]
        paid = measures.rejection_cost[space.rejectable[hosts == space.problem.nowhere]]
        self._rejection_cost = float(np.median(paid)) if len(paid) else 0.0
        return work + 300 * len(assignment) + 200_000

    def _consistent(self, assignment: np.ndarray) -> np.ndarray:
        """Put the services that have no choice on their node, and unplace those that break a domain or a relation."""
        problem, domain, arrays = self._space.problem, self._space.domain, self._space.arrays
        start = np.where((assignment >= 0) & domain[np.arange(len(domain)), assignment], assignment, UNPLACED)
        pinned = np.flatnonzero((self._measures.host_count == 1) & ~domain[:, -1])
        start[pinned] = domain[pinned].argmax(axis=1)
        sources, targets = start[arrays.source], start[arrays.target]
        broken = (arrays.measure[sources * problem.node_count + targets] > arrays.limit).any(axis=1)
        broken &= np.minimum(sources, targets) >= 0
        start[arrays.source[broken]] = start[arrays.target[broken]] = UNPLACED
        undecided = np.isin(problem.application_of, problem.application_of[start == UNPLACED])
        return np.where(undecided & (start == problem.nowhere), UNPLACED, start)

    def _run(self, work: int, found: np.ndarray) -> int:
        """Take steps for about this much work. With 0, only build from `found`, trying every node."""
        space, style, grain = self._space, self._styles.current, self._space.grain
        hot = max(style.hot * grain, style.admission_heat * self._rejection_cost)
        temperature = hot * (style.cold * grain / hot) ** self._progress
        by_fill = min(style.by_fill, style.node_energy * temperature / float(self._measures.worth[:-1].mean()))
        shaping = Shaping(by_fill, style.concavity, congestion=temperature)
        is_guided = float(space.guide is not None)
        greedy = Greedy(
            Shaping(1.0, style.concavity, 4 * _NOISE * grain),
            noise=(_NOISE if work else 0.01) * grain,
            by_price=is_guided,
            by_fractional=is_guided * _NOISE * grain,
            sample=_SIZE if work else 0,
            closed=-1,
            opened=-1,
        )
        stage = Stage(work // space.slowdown, temperature, greedy, _SIZE, self._ruins)
        context = self.context._replace(guide=space.kernel_guide, shaping=shaping)
        cutoff = space.run.bounds.cutoff
        if take_steps(context, stage, cutoff, found, space.run.clock.halt) < cutoff:
            space.offer(found)
        return int(context.partial.counters[WORK]) * space.slowdown + 50_000
