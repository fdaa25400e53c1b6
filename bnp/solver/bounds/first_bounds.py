"""The bounds that the default method proves before the master, each of which also guides the local search."""

import itertools
import math
from collections.abc import Iterator

from bnp.solver.bounds.assignment_lp import AssignmentLp
from bnp.solver.bounds.pool.bounding import PoolBound
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime.duals import Duals
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.regions import OpenRegions, Region
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.scheduler import Scheduler
from bnp.solver.tree.size import is_searchable

_LITTLE = 5e-4
"""A gain, as a fraction of the bound."""
_MOST_PROOFS, _STAGES = 20, 8
"""Of balancing, and of the ascent that follows."""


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
            if (unbooked := unbooked + work) >= run.tuning.turn:  # a small LP ends sooner, and may end the solve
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


def bound_by_pool(scheduler: Scheduler, regions: OpenRegions, root: Region, *, with_knapsacks: bool) -> None:
    """Give an instance with too many pairs the master LP's bound, and then that of the knapsacks.

    If that prices out enough of the pairs for the tree search, it ends early, and the root's domain is what is left.
    """
    run = scheduler.run
    with run.statistics.timed("pricing"):
        pool = PoolBound(run, root.domain, root.center)
        with scheduler.at_full_weight():
            for work in _balancing(run, pool, regions, root):
                scheduler.take_turns(work)
                if run.clock.stopped:
                    return
        for work in _ascending(run, pool, regions, root) if with_knapsacks else ():
            scheduler.take_turns(work)
            if run.clock.stopped:
                return


def _balancing(run: Run, pool: PoolBound, regions: OpenRegions, root: Region) -> Iterator[int]:
    """The first cores are soon out of date. It ends when two bounds in a row gain little."""
    bounds = [-math.inf] * 2
    for rounds in itertools.chain((3, 5, 8), itertools.repeat(12)):
        yield from pool.choose_core()
        for _ in range(rounds):
            yield from pool.balance()
            run.statistics.counts["iterations"] += 1
        run.guide = pool.guide()
        if rounds > 5:
            yield from _prove(run, pool, regions, root)
            bounds.append(pool.bound)
            if abs(bounds[-1] - bounds[-3]) <= _LITTLE * abs(bounds[-1]) or len(bounds) > _MOST_PROOFS:
                return


def _ascending(run: Run, pool: PoolBound, regions: OpenRegions, root: Region) -> Iterator[int]:
    """The bound falls at first, and passes the LP's as the steps shrink. Each bound is tried for fixing."""
    for stage in range(_STAGES + 1):
        if regions.is_closed(root):
            return
        surviving, work = pool.surviving(run.bounds.cutoff)
        if is_searchable(run.problem, surviving):
            run.statistics.counts["priced out"] += int(root.domain.sum() - surviving.sum())
            root.domain = surviving
            regions.raise_bound(root, 0 if propagate(run.problem.arrays, surviving) else math.inf)
            return
        yield work
        if stage < _STAGES:
            yield from pool.choose_core()
            for _ in range(20):
                yield from pool.ascend(run.tuning.pool_step * 0.7**stage)
            yield from _prove(run, pool, regions, root)


def _prove(run: Run, pool: PoolBound, regions: OpenRegions, root: Region) -> Iterator[int]:
    yield from pool.prove()
    if (duals := pool.duals) is None:
        regions.raise_bound(root, pool.bound)
    else:
        _adopt(run, regions, root, duals, pool.bound)


def _adopt(run: Run, regions: OpenRegions, root: Region, duals: Duals, bound: float) -> None:
    if bound > root.center_bound:
        root.center, root.center_bound = duals, bound
        run.bounds.certificate = duals
    run.statistics.latest_round = (None, bound if math.isfinite(bound) else None)
    regions.raise_bound(root, bound)
