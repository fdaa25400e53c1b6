"""The best placement that the independent checker has passed. Whatever a solve reports comes through here."""

import time
from fractions import Fraction
from typing import NamedTuple

from bnp.errors import SolverError
from bnp.model import Instance
from bnp.model.amounts import as_number, rounded_down
from bnp.model.checker import Checker
from bnp.model.result import Placement

History = list[tuple[float, float | None, float | None]]

_CHECKING_SHARE = 0.05
"""The checker holds Python's lock, so while the solve runs it gets at most this share of the time."""


class Claim(NamedTuple):
    """A placement, and between which costs the form that found it says that it lies."""

    placement: Placement
    least: Fraction | float
    most: Fraction | float
    may_overload_links: bool = False
    """Whether it may only fit because shares of traffic were rounded down."""


class Findings(NamedTuple):
    """What an earlier solve of the same instance has found and proved."""

    answer: "CheckedAnswer"
    bound: Fraction
    whole_bound: Fraction
    """The bound, rounded up to a cost that a placement can have."""
    is_infeasible: bool

    def followed_by(self, history: History) -> History:
        """Return a history that begins with these findings, and has the later entries that improve on them."""
        if self.is_infeasible:
            return history
        first_cost = None if self.answer.cost is None else as_number(self.answer.cost)
        joined: History = [(0.0, rounded_down(self.bound), first_cost)]
        for at, bound, cost in history:
            _, last_bound, last_cost = joined[-1]
            costs = [each for each in (cost, last_cost) if each is not None]
            if (entry := (max(bound or 0, last_bound or 0), min(costs, default=None))) != (last_bound, last_cost):
                joined.append((at, *entry))
        return joined


class CheckedAnswer:
    def __init__(self, instance: Instance, checker: Checker) -> None:
        self._instance, self._checker = instance, checker
        self.placement: Placement | None = None
        self.cost: Fraction | None = None
        self.costs: dict[str, float] | None = None
        self._last_seen: object = None
        self._next_due = 0.0

    def is_due(self, assignment: object, *, final: bool) -> bool:
        """Tell whether an assignment is new, and it is time to check it."""
        is_new = assignment is not None and assignment is not self._last_seen
        return is_new and (final or self.placement is None or time.monotonic() >= self._next_due)

    def check(self, assignment: object, claim: Claim) -> None:
        """Keep a placement, unless one that was checked before is cheaper. A false claim is a fault of the solver."""
        before, self._last_seen = time.thread_time(), assignment
        verdict = self._checker.check(self._instance, claim.placement)
        self._next_due = time.monotonic() + (time.thread_time() - before) * (1 / _CHECKING_SHARE - 1)
        if claim.may_overload_links and not verdict.ok and all(each.startswith("link") for each in verdict.violations):
            return
        if not verdict.ok or verdict.exact_cost is None or not claim.least <= verdict.exact_cost <= claim.most:
            raise SolverError(f"the checker refused a placement: {'; '.join(verdict.violations) or 'its cost differs'}")
        if self.cost is None or verdict.exact_cost <= self.cost:
            self.placement, self.cost, self.costs = claim.placement, Fraction(verdict.exact_cost), verdict.costs
