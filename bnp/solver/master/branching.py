"""Branching on where a service runs, as a SCIP constraint handler. A decision only narrows pricing's domain."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnp.solver.master.enforcer import Enforcer
from bnp.solver.master.master import Master
from bnp.solver.master.splits import any_split, children_of, fractional_splits
from bnp.solver.master.strong_branching import SplitChooser
from bnp.solver.runtime.regions import FIRST_NODE, Region
from bnp.solver.runtime.scip import guarded


class Branching(Enforcer):
    """It also ends SCIP's tree once that has `restart_columns` new columns. The open regions then get new ones."""

    def __init__(self, master: Master, chooser: SplitChooser) -> None:
        super().__init__(master)
        self._chooser = chooser
        self._most_columns = 0

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, Any]:
        master, model, region = self.master, self.model, self.master.region
        if self.run.clock.stopped:
            return {"result": SCIP_RESULT.CUTOFF}
        self.run.statistics.counts["nodes"] += 1
        if model.getDepth() == 0:
            self._most_columns = len(region.columns) + self.run.tuning.restart_columns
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
        region.columns = master.best_columns(50)  # beside the basic ones, they save a restart rounds of pricing
        x = master.fractional_assignment()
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
