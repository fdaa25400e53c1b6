"""The default method, from top to bottom. docs/algorithms.md describes it."""

from contextlib import ExitStack, closing

import numpy as np

from bnp.solver.bounds.compact_tasks import CompactTasks
from bnp.solver.bounds.first_bounds import bound_by_assignment_lp, bound_by_pool
from bnp.solver.bounds.traffic.bounding import add_traffic_bound
from bnp.solver.master.wiring import bound_by_master, branch_and_price
from bnp.solver.region_search import search_region
from bnp.solver.runtime.regions import OpenRegions, Region
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.search.activity import add_local_search
from bnp.solver.search.packing.packer import start_packing
from bnp.solver.tree.size import is_searchable


def solve_by_default_method(scheduler: Scheduler, domain: np.ndarray) -> None:
    """Search a domain that holds an optimal assignment, if there is any.

    Each stage returns at once if the run has stopped: at a limit, or because the bound has met the best cost.
    """
    run, root = scheduler.run, Region(domain)
    problem, uses, regions = run.problem, run.options.uses, OpenRegions(run, root)
    fits_tree = is_searchable(problem, domain)

    with ExitStack() as stack:
        # What runs beside the stages below, whenever the scheduler gives it a turn.
        add_local_search(scheduler, domain)
        if uses("compact"):
            stack.enter_context(closing(CompactTasks(scheduler, domain)))
        stack.enter_context(scheduler.running())

        # 0. Where open nodes are what costs, close as many as a knapsack allows. More of that runs beside the rest.
        start_packing(scheduler, domain)

        # 1. Cheap bounds and first duals. Without relations, the assignment LP is the master's LP.
        with scheduler.at_full_weight():
            is_lp_solved = uses("assignment-lp") and bound_by_assignment_lp(scheduler, regions, root)
        has_master_bound = is_lp_solved and not len(problem.arrays.source)
        if uses("traffic") and problem.has_arc_costs:
            add_traffic_bound(scheduler, domain, on_nodes=root.bound)

        # The master cannot decompose one large application, which forests and knapsacks can.
        largest = np.diff(problem.arrays.service_start).max()
        master_helps = not has_master_bound and largest <= run.tuning.largest_application

        # With too many pairs of nodes to list, a pool of mappings gives the bounds. They may leave few enough pairs.
        if not fits_tree and not has_master_bound and not run.clock.stopped:
            bound_by_pool(scheduler, regions, root, with_knapsacks=master_helps)
            fits_tree = root.domain is not domain

        if fits_tree and uses("subtree"):
            # 2. Column generation at the root, for its duals. 3. The tree search from those, to the end.
            if master_helps and not run.clock.stopped:
                bound_by_master(scheduler, regions)
            search_region(scheduler, regions, root)
        else:
            # Without the tree search SCIP branches on the master, unless the heuristics make better use of a limit.
            if not fits_tree and not master_helps:
                scheduler.use_up_limit()
            if not run.clock.stopped:
                branch_and_price(scheduler, regions)
