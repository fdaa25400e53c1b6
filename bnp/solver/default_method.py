"""The default method: cheap bounds, column generation at the root, and then Lagrangian branch-and-bound.

The local search runs beside all of it. SCIP branches only where the tree search is off or the instance too large.
"""

import math
from dataclasses import dataclass

import numpy as np

from bnp.options import OUTDONE
from bnp.solver.closing import RegionCloser
from bnp.solver.compact.share import CompactShare
from bnp.solver.core.regions import OpenRegions, Region
from bnp.solver.core.run import Run
from bnp.solver.core.scip import optimize
from bnp.solver.first_bounds import bound_by_assignment_lp, bound_by_balancing
from bnp.solver.master.branching import Branching
from bnp.solver.master.heuristic import HeuristicSettings
from bnp.solver.master.local_search import TIMING, LocalSearch
from bnp.solver.master.pricer import PricerSettings
from bnp.solver.master.separator import HullSeparator
from bnp.solver.master.tree_closer import SubtreeCloser
from bnp.solver.master.wiring import include_enforcer, include_matheuristic, priced_master
from bnp.solver.pricing import search as pricing
from bnp.solver.tree.search import SearchSettings
from bnp.solver.tree.size import is_searchable
from bnp.solver.workers import NewWorkers, Workers


@dataclass(frozen=True)
class MethodParameters:
    patience: float = 5e8
    """Column generation hands over to the tree search after this much work without a gain to speak of."""


PARAMETERS = MethodParameters()
_HEURISTICS = {
    "dlrmp": HeuristicSettings(node_limit=200),
    "dive": HeuristicSettings(retries=0, first_only=True),  # the local search's placements are better
    "round-submip": HeuristicSettings(node_limit=200),
}


def solve_by_default_method(run: Run, domain: np.ndarray, new_workers: NewWorkers) -> None:
    problem, uses, root = run.problem, run.options.uses, Region(domain)
    workers, regions = new_workers(run, domain), OpenRegions(run, root)
    settings = SearchSettings(
        fixing=uses("fixing"),
        strong_branching=uses("strong-branching"),
        couples=uses("couples"),
        learning=uses("learning"),
        symmetry=uses("symmetry"),
    )
    closer = RegionCloser(workers, regions, settings, splitting=uses("presolve"))
    searchable = is_searchable(problem, domain)
    workers.compact = CompactShare(run, domain) if uses("compact") else None
    with workers.at_work():
        workers.bounding.is_trusted = True
        solved = uses("assignment-lp") and bound_by_assignment_lp(workers, regions, root)
        # Without relations, the master's LP is the one that has just been solved.
        redundant = solved and not len(problem.arrays.source)
        if not searchable and not redundant:
            bound_by_balancing(workers, regions, root)
        workers.bounding.is_trusted = False
        # The master cannot decompose one large application, which forests and knapsacks can.
        largest = np.diff(problem.arrays.service_start).max()
        needless = redundant or largest > pricing.PARAMETERS.largest_application
        if needless and uses("subtree"):
            closer.close(root)
        if needless and not searchable:  # SCIP's branching would add nothing that a time limit leaves room for
            _search_locally(workers)
        if not run.clock.stopped:
            _branch_and_price(workers, regions, closer, handing_over=searchable and uses("subtree"))
        _search_locally(workers)


def _search_locally(workers: Workers) -> None:
    """Use up the time limit, if there is one."""
    clock = workers.run.clock
    while not clock.stopped and math.isfinite(clock.remaining) and workers.step():
        pass


def _branch_and_price(workers: Workers, regions: OpenRegions, closer: RegionCloser, *, handing_over: bool) -> None:
    run, options = workers.run, workers.run.options

    def uses(device: str) -> bool:
        return device in options.enable if handing_over and device in OUTDONE else options.uses(device)

    with run.statistics.timed("master"):
        patience = PARAMETERS.patience if handing_over else math.inf
        master = priced_master(run, regions, PricerSettings(insist=not handing_over, whole_lp=False, patience=patience))
        model = master.model
        include_enforcer(master, Branching(master), priority=-2, propfreq=1)
        if uses("subtree"):
            include_enforcer(master, SubtreeCloser(master, closer.close), priority=-1)
        if uses("cuts"):
            separator = HullSeparator(master, thorough=not is_searchable(run.problem, regions.by_node[1].domain))
            model.includeSepa(separator, "hull", "knapsack-hull cuts", priority=1, freq=0)
        model.includeHeur(LocalSearch(master, workers), "annealing", "local search", "a", priority=9, timingmask=TIMING)
        for name in filter(uses, _HEURISTICS):
            include_matheuristic(master, name, _HEURISTICS[name])
        optimize(run, model)
    for region in list(regions.by_node.values()):  # SCIP dropped these without our proof
        closer.close(region)
