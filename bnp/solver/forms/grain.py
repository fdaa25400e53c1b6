"""A small difference in cost, of which step lengths, temperatures and penalties are multiples."""

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.scaling import LARGEST_TOTAL

_SAMPLE = 100
"""The services from which the usual spread is estimated."""


def cost_grain(problem: Problem, domain: np.ndarray) -> float:
    """Return a hundredth of what the choice of a node typically decides for a service.

    That is the spread of its own costs, half the dearest link of each of its relations, and its share of a fixed cost.
    Rejection counts only where nothing else does: a prohibitive price for it says nothing about the other costs.
    Nor does that of a few nodes.
    """
    arrays, count = problem.arrays, problem.first_auxiliary
    cost, hosts = arrays.cost[:count, :-1], domain[:count, :-1]
    spread = np.maximum(0.0, cost.max(1, where=hosts, initial=0) - cost.min(1, where=hosts, initial=LARGEST_TOTAL))
    spread = np.minimum(spread, _widest_spread(cost[:: 1 + count // _SAMPLE], hosts[:: 1 + count // _SAMPLE]))
    if problem.has_arc_costs:
        dearest = arrays.arc_cost.max(axis=1) / 2
        spread += np.bincount(arrays.source, dearest, count) + np.bincount(arrays.target, dearest, count)
    spread += min(problem.opening_cost.sum() / max(1, count), problem.opening_cost.max())
    spread = spread[(spread > 0) & (hosts.sum(axis=1) > 1)]
    if not len(spread):
        spread = arrays.cost[:, -1][domain[:, -1] & (arrays.cost[:, -1] > 0)]
    return float(np.median(spread)) / 100 if len(spread) else 0.01


def _widest_spread(cost: np.ndarray, hosts: np.ndarray) -> float:
    """Return ten times the typical spread of the cheapest three quarters of a service's nodes, unless that is 0."""
    rising, counts = np.sort(np.where(hosts, cost, LARGEST_TOTAL)), hosts.sum(axis=1)
    spread = (rising[np.arange(len(cost)), 3 * counts // 4] - rising[:, 0])[counts > 1]
    return 10 * float(np.median(spread)) or np.inf if len(spread) else np.inf
