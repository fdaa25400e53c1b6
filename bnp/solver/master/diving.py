"""Pure diving (thesis §4.3.2): fix the heaviest column, and price again against the capacity that is left."""

import numpy as np

from bnp.solver.master.heuristic import MasterHeuristic, with_service_on
from bnp.solver.master.probing import probing
from bnp.solver.runtime.column import Column
from bnp.solver.runtime.regions import Region


class Diving(MasterHeuristic):
    phase = "diving"

    def search(self) -> None:
        master = self.master
        region = Region(master.region.domain, capacity=master.problem.arrays.capacity)
        retries = self.retries
        with probing(master) as probe:
            while (assignment := master.integral_assignment()) is None:
                heaviest = sorted(master.support(), key=lambda entry: -entry[1])
                for column in (column for column, _ in heaviest if column.application not in region.fixed_applications):
                    if probe.descend(below := self._with_column(region, column)):
                        region = below
                        break
                    if not retries or self.run.clock.stopped:
                        return
                    retries -= 1
                    probe.ascend()
                else:
                    return
            self.run.bounds.offer(assignment)

    def _with_column(self, region: Region, column: Column) -> Region:
        problem = self.master.problem
        assert region.capacity is not None
        capacity = region.capacity.copy()
        capacity[column.rows] -= column.load
        services = np.arange(problem.service_count)[problem.services(column.application)]
        domain = with_service_on(region.domain, services, column.mapping)
        return Region(domain, capacity=capacity, fixed_applications=region.fixed_applications | {column.application})
