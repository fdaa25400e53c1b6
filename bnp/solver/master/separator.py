"""Knapsack-hull cuts, as a SCIP separator. A cut holds at the node where it was made, and below."""

from dataclasses import dataclass
from typing import Any

from pyscipopt import SCIP_RESULT, Sepa

from bnp.solver.master.hull import hull_cuts
from bnp.solver.master.master import Master
from bnp.solver.runtime.regions import Region
from bnp.solver.runtime.scip import guarded


@dataclass(frozen=True, kw_only=True)
class SeparatorSettings:
    """A round of cuts costs about as much as a node, so rounds end once they close too little of the node's gap."""

    root_gain: float = 0.01
    """The fraction of the gap that a round must close at the root, whose cuts serve the whole tree."""
    node_gain: float = 0.25
    """The same at other nodes."""


class HullSeparator(Sepa):
    def __init__(self, master: Master, settings: SeparatorSettings) -> None:
        self.master, self.run, self._settings = master, master.run, settings
        self._region: Region | None = None
        self._values: list[float] = []
        """Of this region's LP, before each round."""

    @guarded()
    def sepaexeclp(self) -> dict[str, Any]:
        master, region = self.master, self.master.region
        if self.run.clock.stopped or master.regions.is_closed(region) or master.is_elastic or not self._pays(region):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        with self.run.statistics.timed("cuts"):
            master.drop_cuts()
            cuts = hull_cuts(master.problem, region.domain, *master.point())
            master.add_cuts(cuts)
        master.spend(1_000_000 + 300_000 * len(cuts))
        self.run.statistics.counts["cuts"] += len(cuts)
        return {"result": SCIP_RESULT.SEPARATED if cuts else SCIP_RESULT.DIDNOTFIND}

    def _pays(self, region: Region) -> bool:
        """Judge by the last round, or at the root by the last two: pricing's tail can hide the gain of one."""
        if region is not self._region:
            self._region, self._values = region, []
        values, settings = self._values, self._settings
        values.append(value := self.master.value)
        rounds, gain = (2, settings.root_gain) if region is self.master.regions.root else (1, settings.node_gain)
        return len(values) <= rounds or value - values[-1 - rounds] > rounds * gain * self.master.gap
