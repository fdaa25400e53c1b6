"""Neighbourhoods that the tree search solves."""

from collections.abc import Callable

import numpy as np

from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.restriction import Restriction
from bnp.solver.forms.variables import items_of
from bnp.solver.runtime.duals import zero_duals
from bnp.solver.search.neighbourhoods.selection import Ranking, neighbourhood, selection_work
from bnp.solver.search.space import SearchSpace
from bnp.solver.tree.search import SearchSettings, TreeSearch
from bnp.solver.tree.size import pair_count

_MOST_PAIRS = 300_000
"""Of one neighbourhood, in `pair_count`. Laying out more would take longer than its search may."""


class ExactNeighbourhoods:
    """One type of them. It grows while its searches finish within their budget, and shrinks when they do not."""

    def __init__(
        self, space: SearchSpace, ranking: Ranking, fallback: Callable[[], np.ndarray | None], is_narrow: bool = False
    ) -> None:
        """`fallback` gives an assignment to repair while there is no feasible one.

        A narrow type frees more services, and leaves each fewer nodes.
        """
        self._space, self._ranking, self._fallback = space, ranking, fallback
        self._settings = SearchSettings(
            root_rounds=1, passes=False, strong_branching=False, couples=False, tuning=space.run.tuning
        )
        self._size, self._choices = (55.0, 4) if is_narrow else (30.0, 24)
        """The services to free, and the nodes that each may choose besides its own: the cheapest that have room."""
        self._work_without_gain = 0
        self._search: TreeSearch | None = None

    def step(self) -> int:
        """Go on with a search or begin one, offer what that finds, and return the work.

        A search gets from 1 to 20 turns: the longer this type has gained nothing, the larger it has to become.
        """
        space, tuning, gain = self._space, self._space.run.tuning, self._space.gain
        work = 0 if self._search else selection_work(space, self._size) + self._begin()
        if (search := self._search) is not None:
            while not search.done and work < tuning.step and not space.run.clock.stopped:
                work += search.step()
            if search.done or search.work >= min(max(self._work_without_gain / 7, tuning.turn), 20 * tuning.turn):
                self._resize(finished=search.done)
                self._search = None
        self._work_without_gain = 0 if space.gain > gain else self._work_without_gain + work
        return max(1, work)

    def _neighbourhood(self) -> Restriction | None:
        space, size = self._space, int(self._size)
        if (best := space.best) is not None:
            return neighbourhood(space, best, self._ranking, size)
        if (broken := self._fallback()) is not None:
            return neighbourhood(space, broken, self._ranking, size, space.problem.violators(broken))
        return None

    def _resize(self, *, finished: bool) -> None:
        factor = 1.15 if finished else 0.85
        self._size = min(max(self._size * factor, 4), len(self._space.choices.movable))

    def _begin(self) -> int:
        space, bounds = self._space, self._space.run.bounds
        if (part := self._neighbourhood()) is None:
            self._resize(finished=self._size * space.problem.node_count < _MOST_PAIRS)
            return 0
        problem, domain, services = part.problem, part.problem.domain, np.arange(len(part.services))
        price = problem.arrays.cost if space.guide is None else space.guide.price[part.services]
        rank = np.where(domain, price + space.random.uniform(0, 0.1 * space.grain, price.shape), np.inf)
        rank[:, -1] = np.where(domain[:, -1], -np.inf, np.inf)
        rank[services, part.start] = -np.inf
        if (kept := self._choices + 1) < problem.node_count:
            domain[services[:, None], np.argpartition(rank, kept, axis=1)[:, kept:]] = False
        if not domain.any(axis=1).all() or pair_count(problem, domain) > _MOST_PAIRS:
            self._resize(finished=False)
            return 0
        outside = space.problem.cost_of(part.assignment) - problem.cost_of(part.start)
        variables = np.flatnonzero(domain)
        duals = zero_duals(problem)._replace(
            capacity=_fitted_duals(problem.arrays, variables, price.ravel()[variables])
        )
        self._search = TreeSearch(
            problem,
            domain,
            lambda: bounds.cutoff - outside,
            lambda found: space.offer(part.extended(found)),
            self._settings,
            duals=duals,
            halt=space.run.clock.halt,
        )
        return 1_000_000 + 200 * len(self._search.layout.pair_child) + 500 * int(domain.sum()) + 20 * domain.size


def _fitted_duals(arrays: Arrays, variables: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return float64 [row]: duals that about explain the prices of some x, found by multiplicative updates."""
    charged = np.maximum(0, prices - arrays.cost.ravel()[variables])
    index, rows, weights = items_of(arrays, variables)
    rows, row = np.unique(rows, return_inverse=True)
    total = np.bincount(row, weights)
    fraction, worth = weights / total[row], np.ones(len(rows))
    for _ in range(12):  # they only start an ascent
        explained = np.bincount(index, fraction * worth[row], len(variables))
        worth *= np.bincount(row, fraction * (charged / np.maximum(explained, 1e-30))[index], len(rows))
    duals = np.zeros(len(arrays.capacity))
    duals[rows] = worth / total
    return duals
