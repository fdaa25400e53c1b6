"""The ways to split a region in two, and what each is expected to gain."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.core.regions import Region
from bnp.solver.encoding.problem import Problem
from bnp.solver.encoding.propagation import propagate

_FRACTIONAL = 1e-4
"""An x nearer than this to 0 or 1 counts as integral."""
KINDS = "x"


class Split(NamedTuple):
    """Either the service runs on one of these nodes, or it runs on none of them."""

    service: int
    nodes: np.ndarray  # bool [node]
    inside: float
    """How much of the service the LP has on these nodes."""
    kind: int
    """The node, if there is just one. Else -1: the nodes up to some cost."""


def children_of(problem: Problem, region: Region, split: Split) -> list[Region]:
    """Return both sides, which together hold every assignment of the region. An empty one has an infinite bound."""
    children = []
    for nodes in (split.nodes, ~split.nodes):
        domain = region.domain.copy()
        domain[split.service] &= nodes
        bound = region.bound if propagate(problem.arrays, domain) else math.inf
        children.append(Region(domain, bound, region.center, region.center_bound, region.cuts, region.columns))
    return children


def fractional_splits(problem: Problem, domain: np.ndarray, x: np.ndarray) -> list[Split]:
    """Return the splits of which neither side holds the LP's solution."""
    splits, nodes = [], np.arange(problem.node_count)
    is_fractional = (x > _FRACTIONAL) & (x < 1 - _FRACTIONAL) & domain & (domain.sum(axis=1) > 1)[:, None]
    for service in np.flatnonzero(is_fractional.any(axis=1)).tolist():
        used, cost = np.flatnonzero(is_fractional[service]), problem.arrays.cost[service]
        if "x" in KINDS:
            splits += [Split(service, nodes == node, x[service, node], node) for node in used.tolist()]
        if len(used) < 2:
            continue
        if "c" in KINDS:
            ranked = used[np.argsort(cost[used], kind="stable")]
            below = x[service, ranked].cumsum()[:-1]
            merit = below * (1 - below) * np.diff(cost[ranked])
            if merit[last := merit.argmax()] > 0:
                splits.append(
                    Split(
                        service,
                        cost < cost[ranked[last + 1]]
                        if "u" in KINDS
                        else cost <= (cost[ranked[last]] + cost[ranked[last + 1]]) // 2,
                        below[last],
                        -1,
                    )
                )
        if "g" in KINDS and problem.hops.size:
            a = used[x[service, used].argmax()]
            b = used[(x[service, used] * problem.hops[a, used]).argmax()]
            near = problem.hops[a] < problem.hops[b]
            if _FRACTIONAL < (inside := x[service, near].sum()) < 1 - _FRACTIONAL:
                splits.append(Split(service, near, inside, -2))
    return splits


def any_split(domain: np.ndarray, x: np.ndarray) -> Split | None:
    """Split off the largest x of a service that has a choice. None means that the domain is a single assignment."""
    free = domain & (domain.sum(axis=1) > 1)[:, None]
    if not free.any():
        return None
    service, node = divmod(int(np.where(free, x, -1).argmax()), domain.shape[1])
    return Split(service, np.arange(domain.shape[1]) == node, x[service, node], node)


class SplitHistory:
    """Pseudo-costs: by how much each side of a split has raised the LP, for each unit of x that had to move.

    A split that has not been tried is judged by its service's other splits, and that by the service's size.
    """

    def __init__(self, problem: Problem) -> None:
        shape = 2, problem.service_count, problem.node_count + 2
        self._total, self._count = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._size = (0.1 + problem.sizes) / (0.1 + problem.sizes).mean()

    def record(self, split: Split, gains: list[float]) -> None:
        moved = np.maximum(0.05, [1 - split.inside, split.inside])
        self._total[:, split.service, split.kind] += gains / moved
        self._count[:, split.service, split.kind] += 1

    def ranked(self, splits: list[Split]) -> list[Split]:
        """Sort by the product of both sides' expected gains, the best first."""
        services, kinds = [split.service for split in splits], [split.kind for split in splits]
        inside = np.array([split.inside for split in splits])
        total, count = self._total.sum(axis=2), self._count.sum(axis=2)
        overall = (total.sum(axis=1) + 1) / (count.sum(axis=1) + 1)
        by_service = (total + overall[:, None] * self._size) / (count + 1)
        by_split = (self._total[:, services, kinds] + by_service[:, services]) / (self._count[:, services, kinds] + 1)
        score = by_split.prod(axis=0) * inside * (1 - inside)
        return [splits[position] for position in np.argsort(-score, kind="stable")]
