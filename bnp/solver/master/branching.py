"""Branching on where a service runs, as a SCIP constraint handler. A decision only narrows pricing's domain."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_RESULT

from bnp.solver.core.regions import FIRST_NODE, Region
from bnp.solver.core.scip import guarded
from bnp.solver.master.enforcer import Enforcer
from bnp.solver.master.master import Master
from bnp.solver.master.probing import Probe, probing
from bnp.solver.master.splits import Split, SplitHistory, any_split, children_of, fractional_splits


@dataclass(frozen=True, kw_only=True)
class BranchingSettings:
    screened: int = 12
    """Splits whose sides are solved on the columns at hand. That is quick, but overrates a side that lacks columns."""
    priced: int = 2
    """The best of those, which are solved again with pricing."""
    pool: int = 400
    """New columns after which SCIP's tree is given up for a restart. SCIP never drops one, so its LPs grow slow."""
    spare: int = 50
    """Columns that a restart keeps beside those of the LP's solution."""
    learn: int = 1


class _Trial(NamedTuple):
    score: float
    split: Split
    children: list[Region]


class Branching(Enforcer):
    def __init__(self, master: Master, settings: BranchingSettings) -> None:
        super().__init__(master)
        self._settings, self._history = settings, SplitHistory(master.problem)
        self._most_columns = 0

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        master, model, region = self.master, self.model, self.master.region
        if self.run.clock.stopped:
            return {"result": SCIP_RESULT.CUTOFF}
        self.run.statistics.counts["nodes"] += 1
        if model.getDepth() == 0:
            self._most_columns = len(region.columns) + self._settings.pool
        if (assignment := master.integral_assignment()) is not None:
            self.run.bounds.offer(assignment)
        with self.run.statistics.timed("branching"):
            children = [] if master.regions.is_closed(region) else self._children(region)
        nodes = [model.createChild(-rank, child.bound / master.scale) for rank, child in enumerate(children)]
        by_node = {node.getNumber(): child for node, child in zip(nodes, children, strict=True)}
        master.regions.split(model.getCurrentNode().getNumber(), by_node)
        if len(master.columns) > self._most_columns:
            model.setParam("limits/nodes", 0)
        return {"result": SCIP_RESULT.BRANCHED if children else SCIP_RESULT.CUTOFF}

    def split_blindly(self, region: Region) -> None:
        """Split the root that SCIP has dropped without our proof, as it does when its LP solver fails."""
        self.master.regions.split(FIRST_NODE, dict(enumerate(self._halves(region, np.zeros(region.domain.shape)))))

    def _children(self, region: Region) -> list[Region]:
        """Return the sides of the best split that are not closed."""
        master = self.master
        master.drop_cuts()
        region.columns, x = master.best_columns(self._settings.spare), master.fractional_assignment()
        splits = self._history.ranked(fractional_splits(master.problem, region.domain, x))
        if not splits:  # an integral solution that proves too little, or fits only within SCIP's tolerance
            return self._halves(region, x)
        if self._settings.screened:
            children = self._strongest(region, splits[: self._settings.screened])
        else:
            children = children_of(master.problem, region, splits[0])
        return [child for child in children if not master.regions.is_closed(child)]

    def _halves(self, region: Region, x: np.ndarray) -> list[Region]:
        problem = self.master.problem
        if (split := any_split(region.domain, x)) is not None:
            return [child for child in children_of(problem, region, split) if child.bound < math.inf]
        if problem.is_feasible(assignment := region.domain.argmax(axis=1)):
            self.run.bounds.offer(assignment)
        return []

    def _strongest(self, region: Region, splits: list[Split]) -> list[Region]:
        """Strong branching in two stages. Only pricing proves a bound, so the first stage merely ranks."""
        master, value = self.master, self.master.value
        trials = [_Trial(0.0, split, children_of(master.problem, region, split)) for split in splits]
        with probing(master) as probe:
            for pricing, count in ((False, self._settings.screened), (True, self._settings.priced)):
                entrants, trials = trials[:count], [] if count else trials
                for trial in entrants:
                    trials.append(self._try(probe, trial, value, pricing=pricing))
                    if self.run.clock.stopped or any(map(master.regions.is_closed, trial.children)):
                        return trial.children
                trials.sort(key=lambda trial: -trial.score)
        return trials[0].children

    def _try(self, probe: Probe, trial: _Trial, value: float, *, pricing: bool) -> _Trial:
        """Score a split by the product of what its sides add to the LP's value."""
        master, gains = self.master, []
        most = max(1.0, min(self.run.bounds.cutoff - value, 0.05 * value))
        for child in trial.children:
            gain = most
            if not master.regions.is_closed(child):
                if probe.descend(child, pricing=pricing):
                    gain = min(most, master.value - value)
                probe.ascend()
                self.run.statistics.counts["probes"] += 1
            gains.append(max(1e-3 * most, gain))
        if self._settings.learn & (2 if pricing else 1):
            self._history.record(trial.split, gains)
        return trial._replace(score=math.prod(gains))
