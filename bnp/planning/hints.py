"""What one step leaves for the next: mappings and prices, by name.

They are hints only. Each mapping is judged again in the new world, and any prices give a valid bound.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from bnp.planning.encoding.arrays import integers
from bnp.planning.encoding.world import EncodedWorld
from bnp.solver.bounds.pool.mappings import ITEMS, SLOTS, UNUSED, MappingPool, add_items

_COLUMNS = 12
"""The most mappings that an application keeps."""
_AGE = 2
"""A surcharge is kept for so many steps after its item was last in a column."""


class Hints:
    """It holds nothing of the step before it, so that memory stays flat."""

    def __init__(self, world: EncodedWorld, pool: MappingPool) -> None:
        listing, items, count = world.listing, pool.items, pool.used[ITEMS]
        self._nodes, self._applications = listing.node_number, listing.application_number
        self._links = {link.ends: number for number, link in enumerate(listing.links)}
        self._starts = integers(listing.service_start), integers(listing.dependency_start)
        self._families, self._rate = world.families, pool.rate
        charged = np.flatnonzero((items.surcharge[:count] > 0) & (items.age[:count] < _AGE))
        self._items = [each[charged] for each in (items.consumer, items.row, items.weight, items.surcharge, items.age)]
        usage = np.where(np.arange(SLOTS) < pool.filled[:, None], pool.usage.reshape(-1, SLOTS), 0)[:, 1:]
        slots = np.argsort(-usage, axis=1, kind="stable")[:, :_COLUMNS]
        slots = np.where(np.take_along_axis(usage, slots, axis=1) > UNUSED, slots + 1, 0)
        slots = slots.T.repeat(np.diff(self._starts[0]), axis=1)
        self._hosts = np.take_along_axis(pool.host, slots, axis=0)

    def mappings(self, world: EncodedWorld) -> np.ndarray:
        """Return int16 [mapping, service] in the new world's numbers, with -1 for none."""
        node = _found(list(self._nodes), world.listing.node_number)
        hosts = np.pad(self._hosts, ((0, 0), (0, 1)), constant_values=-1)[:, self._consumers(world, 0)]
        return np.ascontiguousarray(np.append(node, -1)[hosts], np.int16)

    def set_prices(self, world: EncodedWorld, pool: MappingPool) -> None:
        """Give a pool without items the prices of all that is still there."""
        listing, rows = world.listing, world.arrays.rows
        services, dependencies = self._consumers(world, 0), self._consumers(world, 1)
        consumers = np.append(services, np.where(dependencies < 0, -1, dependencies + self._starts[0][-1]))
        consumer, row, weight, surcharge, age = self._items
        consumer = _inverse(consumers, self._starts[0][-1] + self._starts[1][-1])[consumer]
        row = _inverse(self._rows(world, pool), len(self._rate))[row]
        kept = np.flatnonzero((consumer >= 0) & (weight <= np.append(rows.capacity, 0)[row]))[: len(pool.entry) // 2]
        counts = np.append(np.diff(listing.service_start), np.diff(listing.dependency_start))
        application = np.tile(np.arange(len(pool.filled)), 2).repeat(counts)
        kept = kept[np.argsort(application[consumer[kept]], kind="stable")]
        add_items(pool, np.column_stack([application[consumer[kept]], consumer[kept], row[kept], weight[kept]]))
        pool.items.surcharge[: len(kept)], pool.items.age[: len(kept)] = surcharge[kept], age[kept] + 1

    def _consumers(self, world: EncodedWorld, kind: int) -> np.ndarray:
        """Return the old number of each service (kind 0) or dependency (1), by its place in its application, or -1."""
        listing, old_start = world.listing, self._starts[kind]
        start = integers((listing.service_start, listing.dependency_start)[kind])
        old = _found(list(listing.application_number), self._applications)
        counts = np.diff(start)
        is_alike = (old >= 0) & (np.diff(old_start)[old] == counts)
        return np.where(
            is_alike.repeat(counts), np.arange(start[-1]) + (old_start[old] - start[:-1]).repeat(counts), -1
        )

    def _rows(self, world: EncodedWorld, pool: MappingPool) -> np.ndarray:
        """Set the rates, and return the old number of each row, or -1."""
        link = _found([each.ends for each in world.listing.links], self._links).repeat(2)
        places = {
            "nodes": _found(list(world.listing.node_number), self._nodes),
            "arcs": np.where(link < 0, -1, 2 * link + np.arange(len(link)) % 2),
        }
        old_row = np.full(len(pool.rate), -1)
        for name, family in world.families.items():
            old = self._families.get(name)
            if old is not None and (family.over in places or len(old.row) == len(family.row)):
                before = np.append(old.row, -1)[places[family.over]] if family.over in places else old.row
                both = (before >= 0) & (family.row >= 0)
                old_row[family.row[both]] = before[both]
                pool.rate[family.row[both]] = self._rate[before[both]] * (family.unit / old.unit)
        return old_row


def _inverse(old: np.ndarray, count: int) -> np.ndarray:
    """Turn the old number of each new thing into the new number of each old one. -1 stands for none."""
    new = np.full(count + 1, -1)
    new[old] = np.arange(len(old))
    return new[:-1]


def _found(names: Sequence[Hashable], numbers: Mapping) -> np.ndarray:
    return np.array([numbers.get(name, -1) for name in names], np.int64)
