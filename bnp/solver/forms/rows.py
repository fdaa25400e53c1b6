"""The rows of a draft, and their packing into terms and patterns (see `Arrays`)."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bnp.lowering.origin import Origin

_MOST_FUSED = 4_000_000
"""The pattern entries that fusing may add."""


class RowBlock(NamedTuple):
    """Consecutive rows of one origin."""

    origin: Origin
    first: int
    kind: str
    """What there is one row for: "node", "link", "path" or the name of a label."""
    places: Sequence[str]
    """Names each row, in quotes."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.places))


class RowLoad(NamedTuple):
    """At each place, each consumer puts `amount * factor[place]` on the row `block.first + offset[place]`."""

    block: RowBlock
    consumers: np.ndarray
    amounts: np.ndarray
    offset: np.ndarray
    factor: np.ndarray


class Terms(NamedTuple):
    """The fields of `Arrays` of these names."""

    term_start: np.ndarray
    term: np.ndarray
    pattern: np.ndarray


class Rows:
    def __init__(self, nodes: int, arcs: int) -> None:
        """`nodes` counts the network's. Patterns get one more place, nowhere, where the factor is 0 unless given."""
        self._nodes, self._arcs = nodes, arcs
        self.blocks: list[RowBlock] = []
        self.capacities: dict[int, np.ndarray] = {}
        """By the first row of their block."""
        self.on_nodes: list[RowLoad] = []
        self.on_arcs: list[RowLoad] = []
        self.count = 0

    def add(self, origin: Origin, kind: str, places: Sequence[str], capacity: Any) -> RowBlock:
        """Add one row for each of `places`. The capacity, one for all or one for each, must not be negative."""
        block = RowBlock(origin, self.count, kind, places)
        if len(places):
            self.blocks.append(block)
            self.capacities[block.first] = np.broadcast_to(np.asarray(capacity, np.int64), len(places))
            self.count += len(places)
        return block

    def load_services(self, block: RowBlock, services: Any, amounts: Any, offset: Any, factor: Any) -> None:
        """Have services load a block. See `RowLoad`; a single number stands for all services, or all nodes."""
        offset, factor = (_padded(values, self._nodes, self._nodes + 1) for values in (offset, factor))
        self.on_nodes += _load(block, services, amounts, offset, factor)

    def load_relations(self, block: RowBlock, relations: Any, amounts: Any, offset: Any, factor: Any) -> None:
        """Have relations load a block for each arc of their routes. The arguments are as for `load_services`."""
        offset, factor = (_padded(values, self._arcs, self._arcs) for values in (offset, factor))
        self.on_arcs += _load(block, relations, amounts, offset, factor)

    def capacity(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, np.int64), *self.capacities.values()])

    def exclude_overloads(self, domain: np.ndarray) -> None:
        """Remove from a domain the nodes where a service alone would overload a row. It may lack the last ones."""
        for block, services, amounts, offset, factor in self.on_nodes:
            most = np.where(factor > 0, self.capacities[block.first][offset] // np.maximum(1, factor), amounts.max())
            if (large := (amounts > most.min()) & (services < len(domain))).any():
                domain[services[large]] &= amounts[large, None] <= most

    def terms(self, services: int, numbers: np.ndarray, first_implied: int) -> Terms:
        """Pack all loads. `numbers` has the final number of each relation."""
        patterns = _Patterns()
        parts = [np.zeros((0, 4), np.int64)]
        fused, others = _fused([load for load in self.on_nodes if load.block.first < first_implied])
        for service, offset, factor in fused:
            parts.append(np.array([[service, 0, 1, patterns.start(offset, factor)]]))
        others += [load for load in self.on_nodes if load.block.first >= first_implied]
        others += [load._replace(consumers=services + numbers[load.consumers]) for load in self.on_arcs]
        for block, consumers, amounts, offset, factor in others:
            columns = np.broadcast_arrays(consumers, block.first, amounts, patterns.start(offset, factor))
            parts.append(np.column_stack(columns))
        table = np.concatenate(parts)
        table = table[np.argsort(table[:, 0], kind="stable")]
        start = np.searchsorted(table[:, 0], np.arange(services + len(numbers) + 1))
        return Terms(start, np.ascontiguousarray(table[:, 1:]), patterns.table())


class _Patterns:
    """Stores each distinct pattern once."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._length = 0

    def start(self, offset: np.ndarray, factor: np.ndarray) -> int:
        key = np.column_stack([offset, factor]).tobytes()
        if key not in self._starts:
            self._starts[key] = self._length
            self._length += len(offset)
        return self._starts[key]

    def table(self) -> np.ndarray:
        return np.frombuffer(b"".join(self._starts), np.int64).reshape(-1, 2).copy()


def _padded(values: Any, usual: int, size: int) -> np.ndarray:
    values = np.asarray(values, np.int64)
    padded = np.zeros(size, np.int64)
    padded[: len(values) if values.ndim else usual] = values
    return padded


def _load(block: RowBlock, consumers: Any, amounts: Any, offset: np.ndarray, factor: np.ndarray) -> list[RowLoad]:
    """Leave out what weighs nothing."""
    consumers, amounts = np.broadcast_arrays(np.asarray(consumers, np.int64), np.asarray(amounts, np.int64))
    if not (amounts.any() and factor.any()):
        return []
    return [RowLoad(block, consumers[amounts > 0], amounts[amounts > 0], offset * (factor > 0), factor)]


def _fused(loads: list[RowLoad]) -> tuple[list[tuple[int, np.ndarray, np.ndarray]], list[RowLoad]]:
    """Merge loads on disjoint sets of nodes into one pattern per service. Return those, and the other loads.

    Kernels visit every term of a service. Where each node limits a resource of its own, nearly all would weigh 0.
    """
    disjoint: list[RowLoad] = []
    others: list[RowLoad] = []
    taken = np.zeros(len(loads[0].factor) if loads else 0, bool)
    for load in loads:
        places = load.factor > 0
        if 4 * places.sum() <= len(places) and not taken[places].any():
            disjoint.append(load)
            taken |= places
        else:
            others.append(load)
    users = [service for load in disjoint for service in load.consumers.tolist()]
    if len(users) < 3 * len(set(users)) or len(set(users)) * len(taken) > _MOST_FUSED:
        return [], loads
    own: defaultdict[int, np.ndarray] = defaultdict(lambda: np.zeros((2, len(taken)), np.int64))
    for block, services, amounts, offset, factor in disjoint:
        rows = (block.first + offset) * (factor > 0)
        for service, amount in zip(services.tolist(), amounts.tolist(), strict=True):
            own[service] += (rows, amount * factor)
    return [(service, rows, weights) for service, (rows, weights) in own.items()], others
