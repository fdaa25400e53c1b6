"""The one rule by which work is divided: in proportion to weights, which may change at any time."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

Task = TypeVar("Task")


class CreditScheduler(Generic[Task]):
    """Each step's work is credited to all tasks in proportion to their weights, and debited to the one that took it.

    The task with the most credit goes next. It only counts, so its choices repeat. It has no lock of its own.
    """

    def __init__(self, weight: Callable[[Task], float], most_credit: float = math.inf) -> None:
        """Credit and debt do not grow beyond `most_credit`, except by one step that is longer still."""
        self._weight, self._most_credit = weight, most_credit
        self.credit: dict[Task, float] = {}

    def add(self, task: Task) -> None:
        self.credit[task] = 0.0

    def remove(self, task: Task) -> None:
        del self.credit[task]

    def by_credit(self) -> list[Task]:
        """Return the tasks, the one that is owed most first."""
        return sorted(self.credit, key=lambda task: -self.credit[task])

    def charge(self, task: Task, work: float) -> None:
        weights = {each: self._weight(each) for each in self.credit}
        most, total = max(self._most_credit, work), sum(weights.values())
        for each, weight in weights.items():
            old = self.credit[each]
            new = old + work * weight / total - work * (each is task)
            self.credit[each] = min(max(most, old), max(min(-most, old), new))
