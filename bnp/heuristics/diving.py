"""Pure diving (thesis §4.3.2): fix the heaviest column, and price again against the capacity that is left."""

import numpy as np

from bnp.heuristics.plugin import MasterHeuristic, with_service_on
from bnp.master.regions import Region


class Diving(MasterHeuristic):
    phase = "diving"

    def search(self) -> None:
        master, problem = self.master, self.master.problem
        if self.run.options.method == "bnp" and self.run.best is not None:
            return  # it is there for early solutions, and the local search's are better
        domain = master.region.domain
        settled: frozenset[int] = frozenset()
        capacity = problem.arrays.capacity
        with self.probing():
            while (assignment := master.integral_assignment()) is None:
                candidates = [
                    (column, weight) for column, weight in master.support() if column.application not in settled
                ]
                if not candidates:
                    return
                column, _ = max(candidates, key=lambda candidate: candidate[1])
                capacity = capacity.copy()
                capacity[column.rows] -= column.load
                settled |= {column.application}
                services = np.arange(problem.service_count)[problem.services(column.application)]
                domain = with_service_on(domain, services, column.mapping)
                if not self.descend(Region(domain, capacity=capacity, settled=settled)):
                    return
            self.run.offer(assignment)
