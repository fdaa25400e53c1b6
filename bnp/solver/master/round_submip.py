"""Rounding + SubMIPing (thesis §4.3.3): fix some of the services by the LP, and solve for the rest.

As a method of its own it gives the sub-problem to the tree search, with the local search beside it. SCIP's compact
model takes it where the tree search is off or the sub-problem too large, and inside branch-and-price.
"""

import math
import time

import numpy as np

from bnp.solver.compact.solve import solve_submip
from bnp.solver.forms.propagation import propagate
from bnp.solver.master.heuristic import MasterHeuristic, with_service_on
from bnp.solver.master.master import ZERO
from bnp.solver.master.probing import Probe, probing
from bnp.solver.runtime.duals import Duals, prices_of
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.regions import Region
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.search.activity import add_local_search
from bnp.solver.tree.search import SearchSettings, TreeSearch
from bnp.solver.tree.size import is_searchable


class RoundSubmip(MasterHeuristic):
    phase = "round-submip"

    def search(self) -> None:
        count = math.floor(self.run.options.fix_fraction * self.master.problem.service_count + 1e-9)
        domain, x = self.master.region.domain, self.master.fractional_assignment()
        duals = self.master.region.center
        with probing(self.master) as probe:
            fixed = self._round(probe, domain, x, count)
        if not self.runs_once and (best := self.run.bounds.incumbent) is not None:
            # SCIP takes many seconds on the whole domain, so a service keeps the nodes of the LP and the incumbent.
            used = x > ZERO
            used[np.arange(len(best)), best] = True
            used[tuple(np.array(fixed, np.int64).reshape(-1, 2).T)] = True
            domain = domain & used
        deadline = time.monotonic() + self.run.options.submip_time_limit
        # While the sub-problem has no solution, fewer of the roundings are kept.
        counts = list(dict.fromkeys(int(fraction * len(fixed)) for fraction in (1, 0.75, 0.5)))
        for kept in counts:
            services, nodes = np.array(fixed[:kept], np.int64).reshape(kept, 2).T
            below = with_service_on(domain, services, nodes)
            left = deadline - time.monotonic()
            if left > 0 and not self.run.clock.stopped and propagate(self.master.problem.arrays, below):
                if self.runs_once and self.run.options.uses("subtree") and is_searchable(self.run.problem, below):
                    self._search_tree(below, duals, x, deadline, math.inf if kept == counts[-1] else 4e9)
                else:
                    solve_submip(self.run, below, left, self.node_limit)
            if self.run.bounds.incumbent is not None:
                return

    def _search_tree(
        self, domain: np.ndarray, duals: Duals | None, x: np.ndarray, deadline: float, patience: float
    ) -> None:
        """Look for a better assignment within a domain. This proves nothing about the whole problem.

        It gives up after the work `patience` without any assignment.
        """
        run, bounds, scheduler = self.run, self.run.bounds, Scheduler(self.run)
        add_local_search(scheduler, domain)
        if duals is not None:
            run.guide = Guide(prices_of(run.problem, duals).service, x * domain)
        search = TreeSearch(
            run.problem, domain, lambda: bounds.cutoff, bounds.offer, SearchSettings(), duals=duals, halt=run.clock.halt
        )
        for _ in scheduler.steps(search):
            if time.monotonic() >= deadline or (bounds.incumbent is None and search.work >= patience):
                break

    def _round(self, probe: Probe, domain: np.ndarray, x: np.ndarray, count: int) -> list[tuple[int, int]]:
        """Return up to `count` (service, node), each the largest x in turn. The LP is solved when it changes."""
        open_values, retries = domain.copy(), self.retries
        fixed: list[tuple[int, int]] = []
        while len(fixed) < count:
            service, node = divmod(int(np.where(domain & open_values, x, -1).argmax()), domain.shape[1])
            below = with_service_on(domain, service, node)
            feasible = open_values[service, node] and propagate(self.master.problem.arrays, below)
            if feasible and x[~below].sum() > 1e-5:
                if feasible := probe.descend(Region(below)):
                    x = self.master.fractional_assignment()
                else:
                    probe.ascend()
            if feasible:
                domain, open_values[service] = below, False
                fixed.append((service, node))
            elif retries and not self.run.clock.stopped:
                open_values[service, node], retries = False, retries - 1
            else:
                break
        return fixed
