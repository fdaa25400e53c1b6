"""What each `--method` does."""

import math

import numpy as np

from bnp.options import BOUND_ONLY_METHODS
from bnp.solver.compact.solve import solve_compact, solve_root_lp
from bnp.solver.core.regions import OpenRegions, Region
from bnp.solver.core.run import Run
from bnp.solver.core.scip import optimize
from bnp.solver.default_method import solve_by_default_method
from bnp.solver.encoding.propagation import propagate
from bnp.solver.local_search.activity import add_local_search
from bnp.solver.master.branching import RootOnly
from bnp.solver.master.heuristic import HeuristicSettings
from bnp.solver.master.pricer import PricerSettings
from bnp.solver.master.wiring import (
    MATHEURISTICS,
    branch_and_price,
    include_enforcer,
    include_matheuristic,
    priced_master,
)
from bnp.solver.scheduling.scheduler import NewScheduler, Scheduler


def run_method(run: Run, new_scheduler: NewScheduler = Scheduler) -> None:
    problem, method = run.problem, run.options.method
    if not problem.service_count:
        run.bounds.offer(np.zeros(0, np.int64))
        run.bounds.raise_bound(math.inf)
        return
    current = problem.current[: problem.first_auxiliary]
    if method not in BOUND_ONLY_METHODS and (current >= 0).all() and problem.is_feasible(problem.tidied(current)):
        run.bounds.offer(current)
    domain = problem.domain.copy()
    if not propagate(problem.arrays, domain, shared=method in ("bnp", "branch-and-price", "compact", "root-lp")):
        run.bounds.raise_bound(math.inf)
    elif method == "bnp":
        solve_by_default_method(new_scheduler(run), domain)
    elif method == "branch-and-price":
        scheduler = Scheduler(run)
        add_local_search(scheduler, domain)
        with scheduler.running():
            branch_and_price(scheduler, OpenRegions(run, Region(domain)))
    elif method in ("compact", "root-lp"):
        with run.statistics.timed("compact"):
            (solve_compact if method == "compact" else solve_root_lp)(run, domain)
    else:
        _column_generation(run, domain)


def _column_generation(run: Run, domain: np.ndarray) -> None:
    """The thesis's methods: the root's LP, then at most one matheuristic."""
    with run.statistics.timed("master"):
        master = priced_master(run, OpenRegions(run, Region(domain)), PricerSettings(gap=run.options.stop_gap))
        include_enforcer(master, RootOnly(master), priority=-2)
        if run.options.method in MATHEURISTICS:
            settings = HeuristicSettings(tree_search=run.options.uses("subtree"))
            include_matheuristic(master, run.options.method, settings)
        optimize(run, master.model)
