"""The relaxation that column generation works on: vector bin packing with several sizes of node.

It keeps the tightest dimensions, the domains and the costs on nodes. It leaves out relations, all other rows,
auxiliary services and the applications that may be rejected, which is valid since no cost or weight is negative.
An open node earns the discounts of all services whose home it is, as if they all stayed.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from bnp.solver.bounds.counts.model import Dimension
from bnp.solver.bounds.counts.node_groups import equal_columns
from bnp.solver.forms.equality.service_types import Kinds

TICKS = 2**30
"""Costs are rounded down to whole *ticks*, of which the dearest node or service has this many."""
_CROWD = 12
"""Services to a node."""
_LEAST_TIGHTNESS = 0.15
"""A dimension is kept if it needs this share of the nodes that the tightest one needs."""


class Shapes:
    """A *shape* is the kinds that this relaxation cannot tell apart, and a *size* is such nodes."""

    def __init__(self, kinds: Kinds, most_dimensions: int = 12) -> None:
        """There must be a dimension, and a service that cannot be rejected."""
        self.kinds, problem = kinds, kinds.problem
        required = np.array([kind.required for kind in kinds.all], np.int64)
        tightness = np.array(
            [
                sum(amount * int(required[kind]) for kind, amount in users.items()) / max(1.0, room.sum(dtype=float))
                for users, room in zip(kinds.users, kinds.room, strict=True)
            ]
        )
        dimensions = np.argsort(-tightness, kind="stable")[:most_dimensions]
        dimensions = dimensions[tightness[dimensions] >= _LEAST_TIGHTNESS * tightness.max(initial=0)]
        largest = np.sort(kinds.room[dimensions[0]])[::-1].cumsum(dtype=float)
        nodes_needed = 1 + int(np.searchsorted(largest, tightness[dimensions[0]] * largest[-1]))
        self.is_crowded = bool(required.sum() > _CROWD * nodes_needed)
        """Whether the largest nodes would hold too many services for a search over their loads."""

        extra = np.where(kinds.domain, kinds.cost - kinds.least_cost[:, None], -1)
        amounts = np.array([[kinds.users[d].get(kind, 0) for d in dimensions] for kind in range(len(extra))], np.int64)
        kept = np.flatnonzero(required)
        shape = equal_columns(np.hstack([amounts, extra])[kept].T)
        first = kept[np.unique(shape, return_index=True)[1]]
        self.shape = np.full(len(extra), -1)
        """int64 [kind], or -1 where all members may be rejected."""
        self.shape[kept] = shape
        self.counts = np.bincount(shape, required[kept]).astype(np.int64)
        self.amounts = amounts[first]
        """int64 [shape, dimension]"""
        self.size = equal_columns(np.vstack([kinds.room[dimensions], extra[first]]))
        """int64 [node]"""
        nodes = np.unique(self.size, return_index=True)[1]
        self.room = np.ascontiguousarray(kinds.room[dimensions][:, nodes].T)
        """int64 [size, dimension]"""

        is_required = ~np.isin(problem.application_of[: problem.first_auxiliary], kinds.rejectable)
        self.services = np.flatnonzero(is_required)
        opening, running = kinds.opening_cost.copy(), np.flatnonzero(is_required & (kinds.home >= 0))
        np.subtract.at(opening, kinds.home[running], kinds.discount[running])
        self._largest = max(1, int(np.abs(opening).max()), int(extra.max()))
        self._constant = sum(map(int.__mul__, kinds.least_cost.tolist(), required.tolist()))
        self.opening = self._ticks(opening)
        """int64 [node], in ticks. It may be negative."""
        self.allowed = extra[first][:, nodes].T >= 0
        self.cost = self._ticks(extra[first][:, nodes].T) * self.allowed
        """Both are [size, shape]."""

    def units(self, ticks: Fraction | float) -> Fraction:
        """Convert the relaxation's objective to the problem's."""
        return self._constant + Fraction(ticks) * self._largest / TICKS

    def bound(self, prices: np.ndarray, worth: list[int]) -> Fraction:
        """Return a lower bound from any prices of the shapes, where no load of a size gains more than its `worth`.

        A load gains the prices of its services, less their costs. So an assignment costs at least the prices of all
        services, plus for each open node its opening cost less its worth. At best the nodes are open for which that
        is negative. The same holds with prices and worths times any factor from 0 to 1, and the best one is taken.
        """
        total = sum(map(int.__mul__, prices.tolist(), self.counts.tolist()))
        nodes = Counter(zip(self.opening.tolist(), map(worth.__getitem__, self.size.tolist()), strict=True))
        factor, slope = Fraction(1), total - sum(most * count for (cost, most), count in nodes.items() if cost <= 0)
        turns = sorted((Fraction(cost, most), most * count) for (cost, most), count in nodes.items() if 0 < cost < most)
        for turn, loss in [(Fraction(0), 0), *turns]:
            if (slope := slope - loss) < 0:
                factor = turn
                break
        savings = [count * (factor * most - cost) for (cost, most), count in nodes.items() if factor * most > cost]
        return self.units(factor * total - sum(savings))

    def dimension(self, prices: np.ndarray, worth: list[int]) -> Dimension:
        """Return the same as a dimension: prices, less the most that a service can cost, add up to at most the worth.

        Kinds of which some members may be rejected get no amount, as loads were limited to the others.
        """
        amounts = (prices - self.cost.max(axis=0)).tolist()
        by_kind = {k: amounts[shape] for k, shape in enumerate(self.shape.tolist()) if not self.kinds.all[k].optional}
        return Dimension({kind: amount for kind, amount in by_kind.items() if amount > 0}, np.array(worth)[self.size])

    def _ticks(self, costs: np.ndarray) -> np.ndarray:
        return np.asarray(costs.astype(object) * TICKS // self._largest, np.int64)
