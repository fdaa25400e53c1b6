"""Knapsack-hull cuts, as a SCIP separator. A cut holds at the node where it was made, and below."""

from typing import Any

from pyscipopt import SCIP_RESULT, Sepa

from bnp.solver.master.hull import hull_cuts
from bnp.solver.master.master import Master
from bnp.solver.runtime.regions import Region
from bnp.solver.runtime.scip import guarded


class HullSeparator(Sepa):
    def __init__(self, master: Master) -> None:
        self.master, self.run = master, master.run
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
        """A round of cuts costs about as much as a node, so the last must have closed a quarter of the node's gap.

        The root's cuts serve the whole tree, so there 1% is enough. It is judged by the last two rounds, since
        pricing's tail can hide the gain of one.
        """
        if region is not self._region:
            self._region, self._values = region, []
        values = self._values
        values.append(value := self.master.value)
        rounds, gain = (2, 0.01) if region is self.master.regions.root else (1, 0.25)
        return len(values) <= rounds or value - values[-1 - rounds] > rounds * gain * self.master.gap
