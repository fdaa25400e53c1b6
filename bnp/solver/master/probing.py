"""Solving the master's LP within a smaller region for a moment, as dives and strong branching do."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyscipopt import SCIP_LPSOLSTAT

from bnp.solver.master.master import Master
from bnp.solver.runtime.regions import Region


class Probe:
    def __init__(self, master: Master) -> None:
        self._master, self._cuts = master, master.region.cuts

    def descend(self, region: Region, *, pricing: bool = True) -> bool:
        """Confine the LP to a part of its region, solve it, and tell whether it has a solution of interest."""
        master, model = self._master, self._master.model
        master.probed, region.cuts = region, self._cuts
        model.newProbingNode()
        master.confine(region)
        failed, _ = model.solveProbingLPWithPricing() if pricing else model.solveProbingLP()
        master.spend(500_000)
        solved = not failed and model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        return (
            solved and not master.run.clock.stopped and not master.is_elastic and not master.regions.is_closed(region)
        )

    def ascend(self) -> None:
        """Undo the last `descend`."""
        model = self._master.model
        model.backtrackProbing(model.getProbingDepth() - 1)


@contextmanager
def probing(master: Master) -> Iterator[Probe]:
    probe = Probe(master)
    master.model.startProbing()
    try:
        yield probe
    finally:
        master.model.endProbing()
        master.probed = None
