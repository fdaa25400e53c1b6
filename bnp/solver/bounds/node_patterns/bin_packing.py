"""The relaxation that column generation works on: vector bin packing with several types of bin.

It keeps the tightest dimensions, the domains and the costs on nodes. It leaves out relations, all other rows,
auxiliary services and the applications that may be rejected, which is valid since no cost or weight is negative.
An open node earns the discounts of all services that run on it, as if they all stayed.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from bnp.solver.bounds.counts.model import Dimension
from bnp.solver.forms.equality import equal_columns
from bnp.solver.forms.equality.service_types import ServiceTypes

TICKS = 2**30
"""Costs are rounded down to whole *ticks*, of which the dearest node or service has this many."""


class BinPacking:
    """An *item* is the service types that this relaxation cannot tell apart, and a *bin* is such nodes."""

    def __init__(self, types: ServiceTypes, most_dimensions: int = 12) -> None:
        """There must be a dimension, and a service that cannot be rejected."""
        self.types, problem = types, types.problem
        required = np.array([each.required for each in types.all], np.int64)
        needed = [sum(amount * int(required[number]) for number, amount in each.items()) for each in types.amounts]
        tightness = np.array(needed, float) / np.maximum(1.0, types.room.sum(axis=1, dtype=float))
        dimensions = np.argsort(-tightness, kind="stable")[:most_dimensions]
        dimensions = dimensions[tightness[dimensions] >= 0.15 * tightness.max(initial=0)]  # looser ones seldom bind
        largest = np.sort(types.room[dimensions[0]])[::-1].cumsum(dtype=float)
        nodes_needed = 1 + int(np.searchsorted(largest, tightness[dimensions[0]] * largest[-1]))
        self.is_crowded = bool(required.sum() > 12 * nodes_needed)
        """Whether the largest nodes would hold too many services for a search over their patterns."""

        extra = np.where(types.domain, types.cost - types.least_cost[:, None], -1)
        amounts = np.array([[types.amounts[d].get(k, 0) for d in dimensions] for k in range(len(extra))], np.int64)
        kept = np.flatnonzero(required)
        item = equal_columns(np.hstack([amounts, extra])[kept].T)
        first = kept[np.unique(item, return_index=True)[1]]
        self.item_of = np.full(len(extra), -1)
        """int64 [service type], or -1 where all members may be rejected."""
        self.item_of[kept] = item
        self.counts = np.bincount(item, required[kept]).astype(np.int64)
        self.amounts = amounts[first]
        """int64 [item, dimension]"""
        self.bin_of = equal_columns(np.vstack([types.room[dimensions], extra[first]]))
        """int64 [node]"""
        nodes = np.unique(self.bin_of, return_index=True)[1]
        self.room = np.ascontiguousarray(types.room[dimensions][:, nodes].T)
        """int64 [bin, dimension]"""

        is_required = ~np.isin(problem.application_of[: problem.first_auxiliary], types.rejectable)
        self.services = np.flatnonzero(is_required)
        opening, running = types.opening_cost.copy(), np.flatnonzero(is_required & (types.current >= 0))
        np.subtract.at(opening, types.current[running], types.discount[running])
        self._largest = max(1, int(np.abs(opening).max()), int(extra.max()))
        self._constant = sum(map(int.__mul__, types.least_cost.tolist(), required.tolist()))
        self.opening = self._ticks(opening)
        """int64 [node], in ticks. It may be negative."""
        self.allowed = extra[first][:, nodes].T >= 0
        self.cost = self._ticks(extra[first][:, nodes].T) * self.allowed
        """Both are [bin, item]."""

    def units(self, ticks: Fraction | float) -> Fraction:
        """Convert the relaxation's objective to the problem's."""
        return self._constant + Fraction(ticks) * self._largest / TICKS

    def bound(self, prices: np.ndarray, max_gain: list[int]) -> Fraction:
        """Return a lower bound from any prices of the items, if no pattern of a bin gains more than its `max_gain`.

        A pattern gains the prices of its services, less their costs. So an assignment costs at least the prices of all
        services, plus for each open node its opening cost less its `max_gain`. At best the nodes are open for which
        that is negative. The same holds with prices and gains times any factor from 0 to 1, and the best one is taken.
        """
        total = sum(map(int.__mul__, prices.tolist(), self.counts.tolist()))
        nodes = Counter(zip(self.opening.tolist(), map(max_gain.__getitem__, self.bin_of.tolist()), strict=True))
        factor, slope = Fraction(1), total - sum(most * count for (cost, most), count in nodes.items() if cost <= 0)
        turns = sorted((Fraction(cost, most), most * count) for (cost, most), count in nodes.items() if 0 < cost < most)
        for turn, loss in [(Fraction(0), 0), *turns]:
            if (slope := slope - loss) < 0:
                factor = turn
                break
        savings = [count * (factor * most - cost) for (cost, most), count in nodes.items() if factor * most > cost]
        return self.units(factor * total - sum(savings))

    def dimension(self, prices: np.ndarray, max_gain: list[int]) -> Dimension:
        """Return the same as a dimension: prices, less the most that a service can cost, add up to at most `max_gain`.

        Types of which some members may be rejected get no amount, as patterns were limited to the others.
        """
        amounts = (prices - self.cost.max(axis=0)).tolist()
        is_required = [each.required == len(each.members) for each in self.types.all]
        by_type = {
            k: amounts[item] for k, item in enumerate(self.item_of.tolist()) if is_required[k] and amounts[item] > 0
        }
        return Dimension(by_type, np.array(max_gain)[self.bin_of])

    def _ticks(self, costs: np.ndarray) -> np.ndarray:
        return np.asarray(costs.astype(object) * TICKS // self._largest, np.int64)
