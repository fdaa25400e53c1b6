"""A first placement for a large application on thin links.

Annealing spreads such an application over the network before the penalties of the links have grown, and then no small
move mends an overload. So a copy of the problem drops the limits on routes, and charges each flow the share of the
links that it takes. Moves of groups make that cheap. What they find overloads few links. Annealing mends those in a
second copy without costs, since costs would pull the groups apart again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.run import Run
from bnp.solver.search.annealing.annealer import HARSH, Annealer
from bnp.solver.search.annealing.group_annealer import anneal_groups
from bnp.solver.search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.search.space import SearchSpace

_MOST_CELLS = 2e7
"""Pairs of a relation and an arc. The copy has a cost for each."""
_HIGHEST_COST = 10_000
"""Of one relation on one arc in the copy."""
_MENDING = HARSH._replace(hot=HARSH.cold)
"""Heat would undo the groups."""


def decongest(space: SearchSpace) -> Iterator[int]:
    """Yield the work in slices, until the run has an assignment. Each round gives the groups twice the work."""
    run = space.run
    if space.problem.arrays.arc_cost.size > _MOST_CELLS:
        return
    if not (problem := _priced_by_congestion(space.problem)).has_arc_costs:
        return
    priced, costless = _space_of(problem, space), _space_of(space.problem.without_costs(), space)
    recreate, groups = RuinAndRecreate(priced), anneal_groups(priced)
    yield 10 * problem.arrays.arc_cost.size + recreate.build() + priced.refresh(None, 0) + costless.refresh(None, 0)
    effort, left = run.tuning.first_cycle * len(space.choices.movable) / 4, 0.0
    while run.bounds.incumbent is None:
        if priced.best is None or (left > 0 and not priced.run.clock.stopped):
            yield (work := recreate.step() if priced.best is None else next(groups))
            left -= work
            continue
        annealer = Annealer(costless, priced.best, [_MENDING])
        while run.bounds.incumbent is None and (annealer.cycle is None or annealer.cycle.sweeps_left):
            work = annealer.step()
            if costless.best is not None:
                run.statistics.counts["decongestions"] += 1
                space.offer(costless.best)
            yield work
        left, effort = effort, 2 * effort


def _space_of(copy: Problem, space: SearchSpace) -> SearchSpace:
    """A copy gets a clock of its own, since that stops once the copy is solved."""
    run = Run(copy, space.run.options, tuning=space.run.tuning, clock=Clock(math.inf))
    return SearchSpace(run, space.domain, space.stream)


def _priced_by_congestion(problem: Problem) -> Problem:
    """Return the copy. It has no other costs, and no limits on links or chains."""
    arrays, first_term = problem.arrays, problem.arrays.term_start[problem.service_count :]
    share, capacity = np.zeros(arrays.arc_cost.shape), arrays.capacity.copy()
    on_links = {block.first for block in problem.row_blocks if block.kind == "link"}
    owners = np.repeat(np.arange(len(arrays.source)), np.diff(first_term)).tolist()
    for relation, (first_row, amount, pattern) in zip(owners, arrays.term[first_term[0] :].tolist(), strict=True):
        offset, factor = arrays.pattern[pattern : pattern + problem.arc_count].T
        rows = first_row + offset
        capacity[rows[factor > 0]] = LARGEST_TOTAL
        if first_row in on_links:
            share[relation] += np.minimum(1.0, factor / np.maximum(1, arrays.capacity[rows]) * amount)
    cost = np.rint(_HIGHEST_COST / (share.max(initial=0.0) or 1.0) * share).astype(np.int64)
    copy = problem.without_costs()
    return replace(copy, arrays=copy.arrays._replace(arc_cost=cost, capacity=capacity))
