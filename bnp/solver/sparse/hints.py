"""What one step leaves for the next: mappings and prices, by name.

They are hints only. Each mapping is judged again in the new problem, and any prices give a valid bound.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from bnp.solver.bounds.pool.mappings import ITEMS, SLOTS, UNUSED, MappingPool, add_items
from bnp.solver.forms.sparse.problem import SparseProblem

_COLUMNS = 12
"""The most mappings that an application keeps."""
_AGE = 2
"""A multiplier is kept for so many steps after its item was last in a column."""


class Hints:
    """It holds nothing of the step before it, so that memory stays flat."""

    def __init__(self, problem: SparseProblem, pool: MappingPool) -> None:
        lowered, items, count = problem.lowered, pool.items, pool.used[ITEMS]
        self._nodes = lowered.network.node_number
        self._applications = {each.name: number for number, each in enumerate(lowered.instance.applications)}
        self._links = {link.ends: number for number, link in enumerate(lowered.network.links)}
        self._starts = lowered.service_start, lowered.relation_start
        self._families, self._row_dual = problem.families, pool.row_dual
        charged = np.flatnonzero((items.multiplier[:count] > 0) & (items.age[:count] < _AGE))
        self._items = [each[charged] for each in (items.consumer, items.row, items.weight, items.multiplier, items.age)]
        usage = np.where(np.arange(SLOTS) < pool.filled[:, None], pool.usage.reshape(-1, SLOTS), 0)[:, 1:]
        slots = np.argsort(-usage, axis=1, kind="stable")[:, :_COLUMNS]
        slots = np.where(np.take_along_axis(usage, slots, axis=1) > UNUSED, slots + 1, 0)
        slots = slots.T.repeat(np.diff(self._starts[0]), axis=1)
        self._hosts = np.take_along_axis(pool.host, slots, axis=0)

    def mappings(self, problem: SparseProblem) -> np.ndarray:
        """Return int16 [mapping, service] in the new world's numbers, with -1 for none."""
        node = _found(list(self._nodes), problem.lowered.network.node_number)
        hosts = np.pad(self._hosts, ((0, 0), (0, 1)), constant_values=-1)[:, self._consumers(problem)[0]]
        return np.ascontiguousarray(np.append(node, -1)[hosts], np.int16)

    def set_prices(self, problem: SparseProblem, pool: MappingPool) -> None:
        """Give a pool without items the prices of all that is still there."""
        lowered, rows = problem.lowered, problem.arrays.rows
        services, relations = self._consumers(problem)
        consumers = np.append(services, np.where(relations < 0, -1, relations + self._starts[0][-1]))
        consumer, row, weight, multiplier, age = self._items
        consumer = _inverse(consumers, self._starts[0][-1] + self._starts[1][-1])[consumer]
        row = _inverse(self._rows(problem, pool), len(self._row_dual))[row]
        kept = np.flatnonzero((consumer >= 0) & (weight <= np.append(rows.capacity, 0)[row]))[: len(pool.entry) // 2]
        counts = np.append(np.diff(lowered.service_start), np.diff(lowered.relation_start))
        application = np.tile(np.arange(len(pool.filled)), 2).repeat(counts)
        kept = kept[np.argsort(application[consumer[kept]], kind="stable")]
        add_items(pool, np.column_stack([application[consumer[kept]], consumer[kept], row[kept], weight[kept]]))
        pool.items.multiplier[: len(kept)], pool.items.age[: len(kept)] = multiplier[kept], age[kept] + 1

    def _consumers(self, problem: SparseProblem) -> list[np.ndarray]:
        """Return the old number of each service, and of each relation, by its place in its application, or -1."""
        lowered, numbers = problem.lowered, []
        old = _found([each.name for each in lowered.instance.applications], self._applications)
        for start, old_start in zip((lowered.service_start, lowered.relation_start), self._starts, strict=True):
            counts = np.diff(start)
            is_alike = (old >= 0) & (np.diff(old_start)[old] == counts)
            shifted = np.arange(start[-1]) + (old_start[old] - start[:-1]).repeat(counts)
            numbers.append(np.where(is_alike.repeat(counts), shifted, -1))
        return numbers

    def _rows(self, problem: SparseProblem, pool: MappingPool) -> np.ndarray:
        """Set the duals, and return the old number of each row, or -1."""
        link = _found([each.ends for each in problem.lowered.network.links], self._links).repeat(2)
        places = {
            "node": _found(list(problem.lowered.network.node_number)[:-1], self._nodes),
            "link": np.where(link < 0, -1, 2 * link + np.arange(len(link)) % 2),
        }
        old_row = np.full(len(pool.row_dual), -1)
        for name, family in problem.families.items():
            old = self._families.get(name)
            if (
                old is not None
                and old.over == family.over
                and (family.over in places or len(old.row) == len(family.row))
            ):
                before = np.append(old.row, -1)[places[family.over]] if family.over in places else old.row
                both = (before >= 0) & (family.row >= 0)
                old_row[family.row[both]] = before[both]
                pool.row_dual[family.row[both]] = self._row_dual[before[both]] * (family.unit / old.unit)
        return old_row


def _inverse(old: np.ndarray, count: int) -> np.ndarray:
    """Turn the old number of each new thing into the new number of each old one. -1 stands for none."""
    new = np.full(count + 1, -1)
    new[old] = np.arange(len(old))
    return new[:-1]


def _found(names: Sequence[Hashable], numbers: Mapping) -> np.ndarray:
    return np.array([numbers.get(name, -1) for name in names], np.int64)
