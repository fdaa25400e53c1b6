"""Branching on where a service runs, as a SCIP constraint handler. A decision only narrows pricing's domain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnp.solver.master.enforcer import Enforcer
from bnp.solver.master.master import Master
from bnp.solver.master.splits import any_split, children_of, fractional_splits
from bnp.solver.master.strong_branching import SplitChooser
from bnp.solver.runtime.regions import FIRST_NODE, Region
from bnp.solver.runtime.scip import guarded


@dataclass(frozen=True, kw_only=True)
class RestartSettings:
    """SCIP never drops a column, so its LPs grow slow. A restart costs about as much as one node."""

    new_columns: int = 400
    """After so many, SCIP's tree ends, and its open regions wait for a tree of their own."""
    spare_columns: int = 50
    """A region keeps so many of its parent's columns beside the basic ones, which saves it rounds of pricing."""


class Branching(Enforcer):
    def __init__(self, master: Master, chooser: SplitChooser, settings: RestartSettings) -> None:
        super().__init__(master)
        self._chooser, self._settings = chooser, settings
        self._most_columns = 0

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        master, model, region = self.master, self.model, self.master.region
        if self.run.clock.stopped:
            return {"result": SCIP_RESULT.CUTOFF}
        self.run.statistics.counts["nodes"] += 1
        if model.getDepth() == 0:
            self._most_columns = len(region.columns) + self._settings.new_columns
        self._chooser.learn(region)
        if (assignment := master.integral_assignment()) is not None:
            self.run.bounds.offer(assignment)
        with self.run.statistics.timed("branching"):
            children = [] if master.regions.is_closed(region) else self._children(region)
        children = [child for child in children if not master.regions.is_closed(child)]
        nodes = [model.createChild(-rank, child.bound / master.scale) for rank, child in enumerate(children)]
        by_node = {node.getNumber(): child for node, child in zip(nodes, children, strict=True)}
        master.regions.split(model.getCurrentNode().getNumber(), by_node)
        if len(master.columns) > self._most_columns:
            model.setParam("limits/nodes", 0)
        return {"result": SCIP_RESULT.BRANCHED if children else SCIP_RESULT.CUTOFF}

    def split_blindly(self, region: Region) -> None:
        """Split a root that SCIP has dropped without our proof, as it does when its LP solver fails."""
        self.master.regions.split(
            FIRST_NODE, dict(enumerate(self._any_children(region, np.zeros(region.domain.shape))))
        )

    def _children(self, region: Region) -> list[Region]:
        master = self.master
        master.drop_cuts()
        region.columns, x = master.best_columns(self._settings.spare_columns), master.fractional_assignment()
        if splits := fractional_splits(region.domain, x):
            return self._chooser.children(region, splits)
        return self._any_children(region, x)  # x is integral, but proves too little or fits only within a tolerance

    def _any_children(self, region: Region, x: np.ndarray) -> list[Region]:
        problem = self.master.problem
        if (split := any_split(region.domain, x)) is not None:
            return children_of(problem, region, split)
        if problem.is_feasible(assignment := region.domain.argmax(axis=1)):
            self.run.bounds.offer(assignment)
        return []
