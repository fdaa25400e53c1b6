"""Assignments built from a guide: the services that it is sure of stay, and the tree search places the rest."""

import functools
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.restriction import Restriction
from bnp.solver.runtime.guide import Guide
from bnp.solver.search.neighbourhoods.exact import ExactNeighbourhoods
from bnp.solver.search.neighbourhoods.selection import by_regret, neighbourhood
from bnp.solver.search.space import SearchSpace


class _Rounded(NamedTuple):
    guide: Guide
    assignment: np.ndarray
    """It need not be feasible."""
    certainty: float
    """The mean of the guide's x on it."""


class Rounding(ExactNeighbourhoods):
    """It draws between the latest guide and the most certain one. An LP's vertex rounds better than an average does."""

    def __init__(self, space: SearchSpace) -> None:
        super().__init__(space, by_regret, is_narrow=True, passes=True)
        self._latest: _Rounded | None = None
        self._surest: _Rounded | None = None

    def _neighbourhood(self) -> Restriction | None:
        space = self._space
        if (guide := space.guide) is None:
            return None
        if self._latest is None or self._latest.guide is not guide:
            assignment = space.problem.tidied(np.array(list(map(_likeliest, space.domain, *guide))))
            self._latest = _Rounded(guide, assignment, guide.fractional[np.arange(len(assignment)), assignment].mean())
        if self._surest is None or self._latest.certainty >= self._surest.certainty:
            self._surest = self._latest
        chosen = self._latest if space.random.random() < 0.5 else self._surest
        return neighbourhood(
            space, chosen.assignment, functools.partial(by_regret, guide=chosen.guide), int(self._size)
        )


def _likeliest(hosts: np.ndarray, price: np.ndarray, fractional: np.ndarray) -> int:
    """Return a service's node with the largest x or, if all are 0, the lowest price."""
    node = (fractional * hosts).argmax()
    return int(node if hosts[node] and fractional[node] > 0 else np.where(hosts, price, np.inf).argmin())
