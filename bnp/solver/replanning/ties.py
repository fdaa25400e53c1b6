"""The fewest moves among the optimal placements, as a solve of its own in which each move costs an epsilon more."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnp.errors import InputError
from bnp.model import Instance, Service
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.replanning.editing import move_count
from bnp.solver.runtime.run import Run


def tie_break(proof: Run, optimum: np.ndarray, poll: Callable[[], None]) -> Run | None:
    """Prepare the run, with the optimum as its incumbent. None means that there is nothing to gain, or no way to.

    With m moves in the optimum, the epsilon is 1/(m + 1) of the least difference between costs. So every dearer
    placement stays dearer than this one, and the others are ranked by their moves.
    """
    problem, options, moves = proof.problem, proof.options, move_count(proof.problem, optimum)
    work = min(proof.tuning.tie_break + proof.clock.work / 2, proof.clock.remaining_work)
    if work <= 0 or problem.rounding or moves <= _forced_moves(problem):
        return None
    try:
        ranked = build_problem(_with_dearer_moves(problem.instance, problem.unit / (moves + 1)), poll, presolve=True)
    except InputError:  # the finer unit takes the costs past the range of our integers
        return None
    run = Run(
        ranked, replace(options, method="bnp", gap=None, work_limit=work / 1e9), proof.clock.started, proof.tuning
    )
    run.bounds.offer(optimum[: problem.first_auxiliary])
    return run


def _with_dearer_moves(instance: Instance, tie_break_epsilon: Fraction) -> Instance:
    def dearer(service: Service) -> Service:
        return replace(service, migration_cost=service.migration_cost + tie_break_epsilon)

    applications = [replace(each, services=list(map(dearer, each.services))) for each in instance.applications]
    return replace(instance, applications=applications)


def _forced_moves(problem: Problem) -> int:
    """Count the single services that must be placed, and cannot be on the one node where they run."""
    replicas = np.flatnonzero(problem.current >= 0)
    barred = replicas[~problem.domain[replicas, problem.current[replicas]] & ~problem.domain[replicas, problem.nowhere]]
    return sum(len(problem.replicas[replica].service.current_nodes) == 1 for replica in barred.tolist())
