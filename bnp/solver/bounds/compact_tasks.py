"""SCIP on the compact model and on the counts model, as fixed-share tasks of the default method.

SCIP's presolving and cuts close some small instances at once on which the Lagrangian bound stalls, and the counts model
does so where many nodes or services are equal. Both mostly prove what the local search has found.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.counts.model import CountsModel
from bnp.solver.bounds.counts.node_groups import groups_of_equal_nodes
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.scheduling.activity import FixedShareTask
from bnp.solver.scheduling.scheduler import Scheduler


class _Candidate(NamedTuple):
    solve: PacedSolve
    delay: float
    variables: int
    is_whole: bool
    """Whether it is the problem itself, apart from rounding."""
    grouped: PacedSolve | None
    """The solve of its relaxation on groups of equal nodes."""


class CompactTasks:
    """Adds itself to a scheduler. Nothing is built before a step is due. Call `close` once its threads have ended."""

    def __init__(self, scheduler: Scheduler, domain: np.ndarray) -> None:
        """`domain` must hold an optimal assignment, if there is any."""
        self._scheduler, self._run, self._domain = scheduler, scheduler.run, domain
        self._solves: list[PacedSolve] = []
        problem, tuning = self._run.problem, self._run.tuning
        # Services that differ only in where they run, or that are spread, leave the tree search many equal branches.
        has_hidden_symmetry = bool((problem.current >= 0).any() or problem.instance.spread)
        self._is_urgent = has_hidden_symmetry and not len(problem.arrays.source) and domain.size <= 1_000_000
        if 0 < domain.size <= 15_000_000:  # beyond this, looking for equal services takes more than a second
            delay = 0.0 if self._is_urgent else max(50 * domain.size, tuning.compact_delay / 10)
            scheduler.add_task(FixedShareTask(self._add_models, lambda: math.inf, delay))

    def close(self) -> None:
        for solve in self._solves:
            solve.close()

    def _add_models(self) -> int:
        """The first task has this one step, which adds one for each model that is small enough."""
        for each in self._candidates():
            self._solves.append(each.solve)
            share = partial(self._share, each)
            self._scheduler.add_task(FixedShareTask(each.solve.step, share, each.delay, each.solve.proved))
        return 0

    def _candidates(self) -> Iterator[_Candidate]:
        run, problem, domain = self._run, self._run.problem, self._domain
        most, delay, hosts = run.tuning.compact_variables, run.tuning.compact_delay, domain.sum(axis=1)
        if not hosts.all():
            return
        types, has_relations = ServiceTypes(problem, domain), len(problem.arrays.source) > 0
        group, grouped = groups_of_equal_nodes(types), None
        first = np.unique(group, return_index=True)[1]
        if (has_relations or len(first) < len(group)) and (variables := int(types.domain[:, first].sum())) <= most:
            model = partial(CountsModel, types, group, patterns=run.options.uses("node-loads"))
            grouped = PacedSolve(run, model, heuristics=True)
            yield _Candidate(grouped, delay / 10 if 2 * len(first) <= len(group) else delay, variables, False, None)
        if has_relations:
            # Building the model walks the route between each two hosts of each relation.
            routes = (hosts[problem.arrays.source] * hosts[problem.arrays.target]).sum()
            if hosts.sum() <= most and routes <= 20 * most:
                whole = PacedSolve(run, partial(CompactModel, problem, domain), heuristics=False)
                yield _Candidate(whole, delay, int(hosts.sum()), True, grouped)
        elif run.options.uses("counts") and (variables := int(types.domain.sum())) <= most:
            whole = PacedSolve(run, partial(CountsModel, types, np.arange(len(group))), heuristics=True)
            is_urgent = self._is_urgent and any(each.discount or each.moving or each.elsewhere for each in types.all)
            yield _Candidate(whole, 0.0 if is_urgent else delay, variables, True, grouped)

    def _share(self, candidate: _Candidate) -> float:
        """Return a solve's share: 1 while it holds the run's bound, and down to 0.01 the further it trails.

        How far it trails is measured against the run's gap, or against `full_gain` of the bound if that is less. A
        whole model on trial is credited with the grouped one's bound: where that is good, relations matter little.
        """
        bounds, tuning, solve = self._run.bounds, self._run.tuning, candidate.solve
        on_trial = solve.work < tuning.compact_trial
        credited = [solve, candidate.grouped] if on_trial and candidate.grouped else [solve]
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
