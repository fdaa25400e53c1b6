"""The checker's running totals. Amounts are exact, so taking an application out again leaves no trace."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Generic, TypeVar

from bnp.model.amounts import Amount
from bnp.model.costs import COST_KINDS, Costs

Place = TypeVar("Place", bound=Hashable)
Demands = list[tuple[Place, Mapping[str, Amount]]]
"""The node of each service, or each directed link of each flow, with the resources that it uses there."""


class LoadTally(Generic[Place]):
    """The load on each node, or on each direction of each link. A place without demands is not listed."""

    def __init__(self) -> None:
        self.used: dict[Place, dict[str, Amount]] = {}
        self.demands: dict[Place, int] = {}
        """How many there are on each place."""
        self.touched: set[Place] = set()
        """Where something was added or removed. Its reader clears it."""

    def add(self, demands: Demands[Place]) -> None:
        for place, amounts in demands:
            self.touched.add(place)
            if (used := self.used.get(place)) is None:
                self.used[place], self.demands[place] = dict(amounts), 1
                continue
            self.demands[place] += 1
            for name, amount in amounts.items():
                used[name] = used[name] + amount if name in used else amount

    def remove(self, demands: Demands[Place]) -> None:
        for place, amounts in demands:
            self.touched.add(place)
            self.demands[place] -= 1
            if not self.demands[place]:
                del self.used[place], self.demands[place]
                continue
            used = self.used[place]
            for name, amount in amounts.items():
                used[name] -= amount


class CostTally:
    """The sum of the costs of applications, nodes and links, each of which can be replaced."""

    def __init__(self) -> None:
        self.total: Costs = dict.fromkeys(COST_KINDS, 0)

    def replace(self, old: Costs | None, new: Costs | None) -> None:
        for kind, cost in old.items() if old else ():
            self.total[kind] -= cost
        for kind, cost in new.items() if new else ():
            self.total[kind] += cost


def loads_on(places: set[Place], demands: Iterable[Demands[Place]]) -> dict[Place, dict[str, Amount]]:
    """Add up the loads on some places afresh, so that their order does not depend on earlier placements."""
    tally = LoadTally[Place]()
    tally.add([demand for each in demands for demand in each if demand[0] in places])
    return tally.used
