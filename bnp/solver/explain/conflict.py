"""What is known of why a problem is infeasible, and a part of a problem as a problem of its own.

Taking a part assumes that the instance's services and the nodes' switches load no row while they are nowhere.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from bnp.lowering.rule_texts import Rule
from bnp.lowering.rules import link_resources, node_resources
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import row_sums
from bnp.solver.runtime.duals import Duals


class Conflict(NamedTuple):
    """Applications that cannot be placed together. Each list has the likeliest causes first."""

    applications: list[int]
    rows: list[int] | None = None
    """Rows of resources that are enough to rule them out, or None for all. The rows of other rules always hold."""
    duals: Duals | None = None
    """Prices that proved it or a conflict like it."""
    is_shortage: bool = False
    """Whether it is proved that the capacities of these rows are a cause."""


class Cause(NamedTuple):
    """One rule that cannot be met, for a reason that fits in a sentence."""

    text: str
    """The sentence, without its full stop."""
    applications: list[int]
    rule: Rule
    remedy: str | None = None
    """A further sentence, on the way out."""


class Finding(NamedTuple):
    """A proved conflict."""

    problem: Problem
    """The instance, or a relaxation of it."""
    hosts: np.ndarray
    """bool [service, node]: where each service could be if its application were alone."""
    conflict: Conflict
    rules: list[Rule]
    """The conflict holds without any other rule."""
    rules_needed: bool = False
    """Whether the conflict, or its cause, is shown to go away without any one of them."""
    cause: Cause | None = None

    @property
    def names(self) -> list[str]:
        return [self.problem.instance.applications[k].name for k in sorted(self.conflict.applications)]


def resource_rows(problem: Problem) -> np.ndarray:
    """Return bool [row]: those that limit a resource of a node or link, or that presolve derived from one."""
    blocks, rules = problem.row_blocks, (node_resources.RULE, link_resources.RULE)
    is_resource = np.array([block.origin.rule in rules for block in blocks], bool)
    return np.repeat(is_resource, np.array([len(block.places) for block in blocks], np.int64))


def subproblem(problem: Problem, conflict: Conflict) -> Problem:
    """Return a relaxation that has only a conflict's applications, with all nodes open and without costs.

    The services of the other applications, and the switches of the nodes, are fixed to the node "nowhere", where they
    load no row. Such a service counts for every place that the `at_least` of a spread wants filled. The other auxiliary
    services keep their domains, because those that count moves would load the limit on moves from there.
    """
    arrays, domain = problem.arrays, problem.domain.copy()
    absent = ~np.isin(problem.application_of, conflict.applications)
    absent[problem.first_auxiliary :] = False
    absent[problem.switch[problem.switch >= 0]] = True
    domain[absent] = np.arange(problem.node_count) == problem.nowhere
    if conflict.rows is not None:
        lifted = resource_rows(problem)
        lifted[conflict.rows] = False
        enough = np.maximum(arrays.capacity, row_sums(arrays, domain)[0])
        arrays = arrays._replace(capacity=np.where(lifted, enough, arrays.capacity))
    return dataclasses.replace(problem, arrays=arrays, domain=domain).without_costs()
