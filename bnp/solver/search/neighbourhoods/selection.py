"""Which services a neighbourhood frees. Apart from a few passes over the assignment, it costs what they cost."""

from collections.abc import Callable

import numpy as np

from bnp.solver.forms.propagation import propagate
from bnp.solver.forms.restriction import Restriction, restricted
from bnp.solver.search.candidates import CANDIDATES
from bnp.solver.search.space import SearchSpace

Ranking = Callable[[SearchSpace, np.ndarray, int], np.ndarray]
"""Given an assignment and a seed service, returns float64 [service]. Those of the lowest rank are freed."""


def by_applications(space: SearchSpace, assignment: np.ndarray, seed: int) -> np.ndarray:
    """Rank whole applications, first those that sit where the seed's would like to be."""
    owner = space.problem.application_of
    wanted = _wanted(space, np.flatnonzero(owner == owner[seed])) + 0.01
    wanted[-1] = wanted[assignment].mean() / 2
    overlap = np.bincount(owner, wanted[assignment]) / np.bincount(owner)
    overlap[owner[seed]] = np.inf
    return np.asarray((-overlap * space.random.exponential(size=len(overlap)))[owner])


def by_nodes(space: SearchSpace, assignment: np.ndarray, seed: int) -> np.ndarray:
    """Rank all services on the seed's node first, then those on nodes that are alternatives to it."""
    node, nowhere, owner = assignment[seed], space.problem.nowhere, space.problem.application_of
    on_node = np.flatnonzero((owner == owner[seed] if node == nowhere else assignment == node) & ~space.is_switch)
    wanted = _wanted(space, on_node[:CANDIDATES]) + 0.1
    if space.guide is not None and node != nowhere:
        wanted += np.bincount(assignment, space.guide.fractional[:, node], len(wanted))
    rank = (-wanted * space.random.exponential(size=len(wanted)))[assignment]
    rejected = assignment == nowhere
    rank[rejected] = (-0.1 * space.random.exponential(size=owner[-1] + 1))[owner[rejected]]
    rank[on_node] = -np.inf
    return np.asarray(rank)


def by_disagreement(space: SearchSpace, assignment: np.ndarray, _: int) -> np.ndarray:
    """Rank first the services on whose nodes the fractional solution disagrees most."""
    noise = space.random.uniform(0, 0.7, len(assignment))
    return noise if space.guide is None else noise + space.guide.fractional[np.arange(len(assignment)), assignment]


def by_regret(space: SearchSpace, assignment: np.ndarray, _: int) -> np.ndarray:
    """Rank first the services that the fractional solution has elsewhere, then those that lose least by a move."""
    services, random, guide = np.arange(len(assignment)), space.random, space.guide
    price = space.problem.arrays.cost if guide is None else guide.price
    others = space.choices.candidates[:, random.integers(10) :: 10]  # a tenth of them is enough to find a good one
    elsewhere = np.where(others == assignment[:, None], np.inf, price[services[:, None], others])
    regret = np.maximum(0, elsewhere.min(axis=1) - price[services, assignment]) + 0.05 * space.grain
    if guide is not None:
        regret = np.minimum(regret, 1e30) * np.clip(guide.fractional[services, assignment], 0.01, 1) ** 8
    return np.asarray(regret * random.exponential(size=len(regret)))


def neighbourhood(
    space: SearchSpace, assignment: np.ndarray, ranking: Ranking, size: int, violators: np.ndarray | None = None
) -> Restriction | None:
    """Free `size` services, any violators first, and propagate. None means that there is no assignment in it."""
    movable = space.choices.movable
    violators = np.zeros(len(assignment), bool) if violators is None else violators
    seed = int(space.random.choice(np.flatnonzero(violators) if violators.any() else movable))
    rank = np.where(violators, -np.inf, ranking(space, assignment, seed))[movable]
    free = np.zeros(len(assignment), bool)
    free[movable[np.argsort(rank, kind="stable")[:size]]] = True
    if space.problem.opening_cost.any():
        free[_switches(space, assignment, free)] = True
    part = restricted(space.problem, space.domain, assignment, free)
    return part if part is not None and propagate(part.problem.arrays, part.problem.domain) else None


def selection_work(space: SearchSpace, size: float) -> int:
    """Return about what `neighbourhood` takes."""
    problem = space.problem
    per_choice = 300 if len(problem.arrays.source) else 30
    return int(
        500_000 + 500 * (problem.service_count + len(problem.arrays.source)) + per_choice * size * problem.node_count
    )


def _switches(space: SearchSpace, assignment: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return the switches of the nodes that the freed services could leave empty, and of a few that they could open."""
    problem = space.problem
    staying = np.bincount(assignment[~free & ~space.is_switch], minlength=problem.node_count)
    is_on = (problem.switch >= 0) & (assignment[problem.switch] == problem.nowhere)
    off = np.flatnonzero((problem.switch >= 0) & ~is_on)
    appeal = _wanted(space, np.flatnonzero(free))[off] * space.random.exponential(size=len(off))
    opened = off[np.argsort(-appeal, kind="stable")[:3]]
    return np.concatenate([problem.switch[is_on & (staying == 0)], problem.switch[opened]])


def _wanted(space: SearchSpace, services: np.ndarray) -> np.ndarray:
    """Return float64 [node]: how many of some services would like to be there."""
    wanted = np.bincount(space.choices.candidates[services].ravel(), minlength=space.problem.node_count) / CANDIDATES
    return np.asarray(wanted if space.guide is None else 0.1 * wanted + space.guide.fractional[services].sum(axis=0))
