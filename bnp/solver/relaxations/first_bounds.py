"""The bounds that the default method proves before the master, each of which also guides the local search."""

import math

from bnp.solver.core.duals import Duals
from bnp.solver.core.guide import Guide
from bnp.solver.core.regions import OpenRegions, Region
from bnp.solver.core.run import Run
from bnp.solver.relaxations.assignment_lp import AssignmentLp
from bnp.solver.relaxations.balancing import Balancer
from bnp.solver.scheduling.scheduler import Scheduler


def bound_by_assignment_lp(scheduler: Scheduler, regions: OpenRegions, root: Region) -> bool:
    """Prove the cost of each service's cheapest node, then the LP's bound. Tell whether the LP was solved."""
    run, cost = scheduler.run, scheduler.run.problem.arrays.cost
    regions.raise_bound(root, sum(cost.min(axis=1, where=root.domain, initial=2**62).tolist()))
    scheduler.take_turns(1)
    if run.clock.stopped:
        return False
    with run.statistics.timed("assignment LP"):
        lp, unbooked = AssignmentLp(run.problem, root.domain), 0
        budget = run.tuning.assignment_lp / (5 if len(run.problem.arrays.source) else 1)
        for work in lp.solve(budget):
            if (unbooked := unbooked + work) >= run.tuning.turn:  # a small LP ends sooner, and may settle the solve
                scheduler.take_turns(unbooked)
                unbooked = 0
            if run.clock.stopped:
                return False
        estimate = lp.estimate()
    _adopt(run, regions, root, estimate.duals, estimate.bound)
    if lp.is_solved and math.isfinite(estimate.bound):
        run.guide = Guide(estimate.price, estimate.fractional)
    scheduler.take_turns(unbooked)
    return lp.is_solved


def bound_by_balancing(scheduler: Scheduler, regions: OpenRegions, root: Region) -> None:
    """Give a large instance about the master LP's bound, long before the master could.

    Ten sweeps and one bound alternate, until three bounds gain under 0.1%.
    """
    run = scheduler.run
    with run.statistics.timed("pricing"):
        balancer = Balancer(run, root.domain, root.center, scheduler.take_turns)
        bounds = [-math.inf] * 3
        while not run.clock.stopped:
            duals, bound = balancer.bound()
            _adopt(run, regions, root, duals, bound)
            if balancer.fractional.any():
                run.guide = Guide(balancer.prices.service.copy(), balancer.fractional.copy())
            bounds.append(max(bound, bounds[-1]))
            if bounds[-1] - bounds[-4] <= 0.001 * abs(bounds[-1]):
                return
            for _ in range(10):
                balancer.sweep()
                run.statistics.counts["iterations"] += 1


def _adopt(run: Run, regions: OpenRegions, root: Region, duals: Duals, bound: float) -> None:
    if bound > root.center_bound:
        root.center, root.center_bound = duals, bound
        run.bounds.certificate = duals
    run.statistics.latest_round = (None, bound if math.isfinite(bound) else None)
    regions.raise_bound(root, bound)
