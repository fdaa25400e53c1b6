"""An instance's parts in flat lists, and its amounts by column."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from bnp.model import Amount, Dependency, Instance, Service, Spread
from bnp.model.replicas import pair_resources, pairs
from bnp.planning.encoding.arrays import BeyondSparseFormError

_MOST_SERVICES = 200
_MOST_DEPENDENCIES = 2000
"""In one application, each replica and pair counted. Larger ones are better served by the general solver."""


class Listing:
    """The replicas and their pairs, numbered as in the arrays."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.nodes, self.links = instance.network.nodes, instance.network.links
        self.node_number = {node.name: number for number, node in enumerate(self.nodes)}
        self.application_number = {each.name: number for number, each in enumerate(instance.applications)}
        self.services: list[Service] = []
        self.service_start = [0]
        self.numbers: list[dict[str, range]] = []
        """By application and declared service, the numbers of its replicas."""
        self.dependencies: list[Dependency] = []
        self.dependency_start = [0]
        self.ends: list[tuple[int, int]] = []
        self.traffic: list[Mapping[str, Amount]] = []
        for application in instance.applications:
            self._add(application.services, application.dependencies)

    def _add(self, services: Sequence[Service], dependencies: Sequence[Dependency]) -> None:
        numbers = {}
        for service in services:
            first = len(self.services)
            self.services += [service] * (service.replicas or 1)
            numbers[service.name] = range(first, len(self.services))
        if len(self.services) - self.service_start[-1] > _MOST_SERVICES:
            raise BeyondSparseFormError
        for each in dependencies:
            sources, targets = numbers[each.source], numbers[each.target]
            if len(sources) == 1 == len(targets):
                self.ends.append((sources[0], targets[0]))
                self.dependencies.append(each)
                self.traffic.append(each.resources)
            else:
                joined = [(sources[one], targets[other]) for one, other in pairs(each, len(sources), len(targets))]
                self.ends += joined
                self.dependencies += [each] * len(joined)
                self.traffic += [pair_resources(each, len(sources), len(targets))] * len(joined)
        if len(self.ends) - self.dependency_start[-1] > _MOST_DEPENDENCIES:
            raise BeyondSparseFormError
        self.numbers.append(numbers)
        self.service_start.append(len(self.services))
        self.dependency_start.append(len(self.ends))

    def replicas(self, application: int, names: Iterable[str]) -> list[int]:
        return [replica for name in names for replica in self.numbers[application][name]]

    def members(self, spread: Spread) -> list[int]:
        number = self.application_number
        return [replica for name, names in spread.services.items() for replica in self.replicas(number[name], names)]

    def groups(self, label: str | None) -> list[int]:
        """Return a number for each node's value of a label, or -1. Without a label, each node is its own group."""
        if label is None:
            return list(range(len(self.nodes)))
        seen: dict[str, int] = {}
        return [seen.setdefault(each.labels[label], len(seen)) if label in each.labels else -1 for each in self.nodes]


def names_in(tables: Iterable[Mapping[str, Amount]]) -> list[str]:
    return sorted({name for table in tables for name in table})


def floats(tables: Sequence[Mapping[str, Amount]], names: Sequence[str]) -> np.ndarray:
    """Return float64 [table, name], with 0 for what a table does not list."""
    values = np.empty((len(tables), len(names)))
    for column, name in enumerate(names):
        values[:, column] = [table.get(name, 0) for table in tables]
    return values


def starts(lists: Iterable[Sequence[object]]) -> np.ndarray:
    return np.fromiter(accumulate(map(len, lists), initial=0), np.int64)
