"""The ways to split a region in two, and what each is expected to gain."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.master.master import INTEGRALITY
from bnp.solver.runtime.regions import Region


class Split(NamedTuple):
    """Either the service runs on this node, which is side 0, or it runs elsewhere."""

    service: int
    node: int
    x: float
    """In the LP's solution."""


def children_of(problem: Problem, region: Region, split: Split) -> list[Region]:
    """Return both sides, which together hold every assignment of the region. An empty one has an infinite bound."""
    children, there = [], np.arange(problem.node_count) == split.node
    for nodes in (there, ~there):
        domain = region.domain.copy()
        domain[split.service] &= nodes
        bound = region.bound if propagate(problem.arrays, domain) else math.inf
        children.append(Region(domain, bound, region.center, region.center_bound, region.cuts, region.columns))
    return children


def fractional_splits(domain: np.ndarray, x: np.ndarray) -> list[Split]:
    """Return the splits of which neither side holds the LP's solution."""
    services, nodes = np.nonzero((x > INTEGRALITY) & (x < 1 - INTEGRALITY) & _choices(domain))
    return list(map(Split, services.tolist(), nodes.tolist(), x[services, nodes].tolist()))


def any_split(domain: np.ndarray, x: np.ndarray) -> Split | None:
    """Split off the largest x of a service that has a choice. None means that the domain is a single assignment."""
    if not (free := _choices(domain)).any():
        return None
    service, node = divmod(int(np.where(free, x, -1).argmax()), domain.shape[1])
    return Split(service, node, x[service, node])


def _choices(domain: np.ndarray) -> np.ndarray:
    """Return the domain without the services that have only one node."""
    return np.asarray(domain & (domain.sum(axis=1) > 1)[:, None])


class SplitHistory:
    """Pseudo-costs: by how much each side of a split has raised the LP, for each unit of x that had to move.

    A split that has seldom been tried is judged by its service's other splits, and those by the service's size.
    """

    def __init__(self, problem: Problem) -> None:
        shape = 2, *problem.domain.shape
        self._total, self._weight = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._size = (0.1 + problem.sizes) / (0.1 + problem.sizes).mean()

    def record(self, split: Split, side: int, gain: float, weight: float = 1.0) -> None:
        moved = max(0.05, split.x if side else 1 - split.x)  # a tiny move says little about a whole unit
        self._total[side, split.service, split.node] += weight * gain / moved
        self._weight[side, split.service, split.node] += weight

    def evidence(self, split: Split) -> float:
        """Return the weight of the records of its less known side."""
        return float(self._weight[:, split.service, split.node].min())

    def expected(self, splits: list[Split]) -> np.ndarray:
        """Return float64 [side, split]: the gains."""
        services, nodes, x = map(np.array, zip(*splits, strict=True))
        total, weight = self._total.sum(axis=2), self._weight.sum(axis=2)
        overall = (total.sum(axis=1) + 1) / (weight.sum(axis=1) + 1)
        prior = ((total + overall[:, None] * self._size) / (weight + 1))[:, services]
        trust = 0.3  # beside the split's own records
        unit = (self._total[:, services, nodes] + trust * prior) / (self._weight[:, services, nodes] + trust)
        return np.asarray(unit * [1 - x, x])
