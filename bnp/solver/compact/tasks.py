"""SCIP on the compact model and on its pooled relaxation, as fixed-share tasks of the default method.

SCIP's presolving and cuts close some small instances at once on which the Lagrangian bound stalls, and the pooled
model does so where many nodes are equal. Both mostly prove what the local search has found.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.compact.pooled import PooledModel, find_pooling
from bnp.solver.scheduling.activity import FixedShareTask
from bnp.solver.scheduling.scheduler import Scheduler

_MOST_VALUES = 15_000_000
"""Services times nodes. Beyond it, looking for equal ones takes more than a second."""
_WORK_PER_VALUE = 50
"""Measured work of looking for them, in nanoseconds."""


class _Candidate(NamedTuple):
    solve: PacedSolve
    delay: float
    variables: int
    is_whole: bool
    """Whether it is the problem itself, apart from rounding."""
    pooled: PacedSolve | None
    """The solve of its pooled relaxation."""


class CompactTasks:
    """Adds itself to a scheduler. Nothing is built before a step is due. Call `close` once its threads have ended."""

    def __init__(self, scheduler: Scheduler, domain: np.ndarray) -> None:
        """`domain` must hold an optimal assignment, if there is any."""
        self._scheduler, self._run, self._domain = scheduler, scheduler.run, domain
        self._solves: list[PacedSolve] = []
        if 0 < domain.size <= _MOST_VALUES:
            delay = max(domain.size * _WORK_PER_VALUE, self._run.tuning.compact_delay / 10)
            scheduler.add_task(FixedShareTask(self._add_models, lambda: math.inf, delay))

    def close(self) -> None:
        for solve in self._solves:
            solve.close()

    def _add_models(self) -> int:
        """The first task has this one step, which adds one for each model that is small enough."""
        for each in self._candidates():
            self._solves.append(each.solve)
            self._scheduler.add_task(FixedShareTask(each.solve.step, partial(self._share, each), each.delay))
        return 0

    def _candidates(self) -> Iterator[_Candidate]:
        run, problem, domain = self._run, self._run.problem, self._domain
        most, delay, hosts = run.tuning.compact_variables, run.tuning.compact_delay, domain.sum(axis=1)
        if not hosts.all():
            return
        pooling, pooled = find_pooling(problem, domain, pool_nodes=True), None
        pools, has_relations = len(np.unique(pooling.pool)), len(problem.arrays.source) > 0
        is_exact = pools == problem.node_count and not has_relations
        if (variables := pooling.variable_count) <= most:
            pooled = PacedSolve(run, partial(PooledModel, problem, pooling), heuristics=True)
            yield _Candidate(
                pooled, delay / 10 if 2 * pools <= problem.node_count else delay, variables, is_exact, None
            )
        if has_relations:
            # Building the model walks the route between each two hosts of each relation.
            routes = (hosts[problem.arrays.source] * hosts[problem.arrays.target]).sum()
            if hosts.sum() <= most and routes <= 20 * most:
                whole = PacedSolve(run, partial(CompactModel, problem, domain), heuristics=False)
                yield _Candidate(whole, delay, int(hosts.sum()), True, pooled)
        elif not is_exact:
            groups = find_pooling(problem, domain, pool_nodes=False)
            if (variables := groups.variable_count) <= most:
                whole = PacedSolve(run, partial(PooledModel, problem, groups), heuristics=True)
                yield _Candidate(whole, delay, variables, True, pooled)

    def _share(self, candidate: _Candidate) -> float:
        """Return a solve's share: 1 while it holds the run's bound, and down to 0.01 the further it trails.

        How far it trails is measured against the run's gap, or against `full_gain` of the bound if that is less. A
        whole model on trial is credited with the pooled one's bound: where that is good, relations matter little.
        """
        bounds, tuning, solve = self._run.bounds, self._run.tuning, candidate.solve
        on_trial = solve.work < tuning.compact_trial
        credited = [solve, candidate.pooled] if on_trial and candidate.pooled else [solve]
        bound = max((each.bound for each in credited if each.bound is not None), default=None)
        gap = min(bounds.cutoff - bounds.lower, tuning.full_gain * bounds.lower + 1)
        share = 0.0 if bound is None else (gap / max(1, gap + bounds.lower - bound)) ** 2
        if on_trial and (candidate.is_whole or bound is None):
            nonzeros = solve.nonzeros or 1 + 10 * candidate.variables  # estimated, for a model that is not built yet
            smallness = tuning.compact_small / nonzeros
            share = max(share, smallness**3 if candidate.is_whole else smallness)
        elif solve.work > 3 * tuning.compact_trial:  # a quick proof is no longer to be expected
            share /= 3
        return min(1.0, max(0.01, share))
