"""From the running placement to a feasible one: keep what still fits, and find room for the rest."""

from collections import Counter

import numpy as np

from bnp.model import Placement
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.replanning.editing import running_replicas
from bnp.solver.runtime.run import Run
from bnp.solver.search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.search.space import SearchSpace


def assignment_of(problem: Problem, placement: Placement) -> np.ndarray:
    """Return the node of each replica."""
    number = {node.name: position for position, node in enumerate(problem.instance.network.nodes)}
    hosts = ((placement[each.application.name], each.name) for each in problem.replicas)
    return np.array([problem.nowhere if nodes is None else number[nodes[name]] for nodes, name in hosts], np.int64)


def repair(run: Run) -> None:
    """Offer an assignment near the running one, if a quick search finds any.

    It is ruin and recreate's greedy start, and its first steps only while a service that must be placed has no node.
    """
    problem, domain = run.problem, run.problem.domain.copy()
    is_all_running = run.bounds.incumbent is not None and (problem.current[: problem.first_auxiliary] >= 0).all()
    if is_all_running or not propagate(problem.arrays, domain):
        return
    space = SearchSpace(run, domain, 0)
    search, work = RuinAndRecreate(space), 0
    search.build()
    if ((start := _with_spare_nodes(problem, search.context.partial.host)) != problem.current).any():
        search.build(start)
    most_work = min(search.cycle_work, run.tuning.turn)  # the method goes on from here, so more only delays it
    while run.bounds.incumbent is None and work < most_work and not run.clock.halt[0]:
        work += space.refresh(None, work) + search.step()


def _with_spare_nodes(problem: Problem, host: np.ndarray) -> np.ndarray:
    """Return the current nodes. A replica that has not kept its own gets that of a replica that stops, if any does."""
    start = problem.current.copy()
    for replicas, running in running_replicas(problem):
        spare = running - Counter(start[replicas.start : replicas.stop].tolist())
        displaced = [each for each in replicas if host[each] != start[each]]
        for replica, node in zip(displaced, spare.elements(), strict=False):
            start[replica] = node
    return start
