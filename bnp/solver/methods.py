"""What each `--method` does."""

import math

import numpy as np

from bnp.solver.compact.solve import solve_compact, solve_root_lp
from bnp.solver.default_method import solve_by_default_method
from bnp.solver.forms.detours import exclude_detours
from bnp.solver.forms.hubs import exclude_crowded_hubs
from bnp.solver.forms.propagation import propagate
from bnp.solver.master.wiring import branch_and_price, solve_by_thesis_method
from bnp.solver.runtime.regions import OpenRegions, Region
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.scheduler import NewScheduler, Scheduler
from bnp.solver.search.activity import add_local_search


def run_method(run: Run, new_scheduler: NewScheduler = Scheduler) -> None:
    problem, method = run.problem, run.options.method
    if not problem.service_count:
        run.bounds.offer(np.zeros(0, np.int64))
        run.bounds.raise_bound(math.inf)
        return
    domain = problem.domain.copy()
    if run.options.presolves:
        exclude_crowded_hubs(problem, domain)
        if detours := exclude_detours(problem, domain):
            run.statistics.counts["detours"] += detours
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
        solve_by_thesis_method(run, OpenRegions(run, Region(domain)))
