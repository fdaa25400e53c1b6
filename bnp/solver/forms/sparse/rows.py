"""The rows: those that applications share, those that count the users of nodes and parts, and applications' own."""

from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp.lowering.lowered import Lowered, LoweredPart
from bnp.lowering.statements import Statements, Verb
from bnp.model.routes import offsets
from bnp.solver.forms.scaling import LARGEST_TOTAL, multiples, scale_capacities
from bnp.solver.forms.sparse.arrays import SparseRows, TooManyDigitsError, grouped, integers, part_rows


class RowFamily(NamedTuple):
    """Rows of one meaning, by which a later step finds them again."""

    over: str | None
    """It has a row for each "node", for each arc of each "link", or for other things."""
    row: np.ndarray  # int64 [node, arc or other thing], or -1
    unit: float  # the amount that a weight of 1 stands for


def store_rows(lowered: Lowered, opening_cost: np.ndarray) -> tuple[SparseRows, dict[Hashable, RowFamily]]:
    rows, loads = _SharedRows(lowered), lowered.statements(Verb.LOAD)
    is_own = lowered.is_own(loads.topic)
    common = loads.take(~is_own)
    if lowered.parts:
        of_parts = lowered.statements(Verb.LOAD_PART)
        common = Statements(*np.hstack([common, of_parts._replace(subject=~of_parts.subject)]))
    for same in common.grouped_by("topic"):
        rows.add_on_nodes(same)
    for same in lowered.statements(Verb.LOAD_ROUTE).grouped_by("topic"):
        rows.add_on_arcs(same)
    counting = rows.count_replicas(opening_cost > 0) if opening_cost.any() else integers([])
    of_users = [rows.count_users(part) for part in lowered.parts]
    capacity, safe_capacity, owner = np.concatenate(rows.blocks, axis=1)
    owner[np.append(opening_cost, 0)[owner] == 0] = -1
    row_opening_cost = np.zeros(len(capacity))
    row_opening_cost[counting] = opening_cost[owner[counting]]
    part_loads = [np.zeros((0, 3), np.int64)]
    for part, own_row in zip(lowered.parts, of_users, strict=True):
        row_opening_cost[own_row[part.nodes]] = np.array(part.costs, float)[part.nodes]
    for number, row, weight in rows.loads_of_parts:
        both = (of_users[number] >= 0) & (row >= 0)
        part_loads.append(np.column_stack(np.broadcast_arrays(of_users[number][both], row[both], weight)))
    count = sum(int(part.nodes.sum()) for part in lowered.parts)
    terms = np.concatenate(rows.terms)
    term_start, order = grouped(terms[:, 0], lowered.service_count)
    own = _own_rows(lowered, loads.take(is_own), rows.tables)
    stored = SparseRows(
        capacity,
        safe_capacity,
        owner,
        row_opening_cost,
        np.array(rows.tables, np.int32).reshape(-1, lowered.network.nowhere + 1),
        term_start,
        terms[order, 1:].copy(),
        _columns(rows.arc_rows, 2 * len(lowered.network.links)),
        _columns(rows.flows, lowered.relation_count),
        *own,
        part_rows(len(capacity) - count, count, np.concatenate(part_loads)),
    )
    return stored, rows.families


class _SharedRows:
    def __init__(self, lowered: Lowered) -> None:
        self._lowered, self._count = lowered, 0
        self.families: dict[Hashable, RowFamily] = {}
        self.blocks = [np.zeros((3, 0), np.int64)]
        """The capacity, the safe capacity and the owner of each row."""
        self.terms = [np.zeros((0, 4), np.int64)]
        """Each with its service in front."""
        self.tables: list[np.ndarray] = []
        self.arc_rows: list[np.ndarray] = []
        self.flows: list[np.ndarray] = []
        self.loads_of_parts: list[tuple[int, np.ndarray, int]] = []
        """A part, the row that it loads on each node or -1, and its weight."""

    def add_on_nodes(self, loads: Statements) -> None:
        """A negative subject is ~k for the k-th part."""
        lowered = self._lowered
        row, weight = self._add(loads, np.ones(len(loads.subject), np.int64))
        is_part = loads.subject < 0
        self.loads_of_parts += [(~loads.subject[k], row[:-1], weight[k]) for k in np.flatnonzero(is_part)]
        lowest, highest = np.full(len(row), lowered.network.nowhere), np.full(len(row), -1)
        for same in loads._replace(amount=weight).grouped_by("row_map"):
            index = _by_place(lowered, same.row_map[0])
            np.minimum.at(lowest, index, np.arange(len(index)))
            np.maximum.at(highest, index, np.arange(len(index)))
            if (row[index] >= 0).any():
                same = same.take(same.subject >= 0) if is_part.any() else same
                self._add_terms(same.subject, same.amount, same.node, row[index])
        if (loads.node < 0).all() and not lowered.is_auxiliary[loads.subject[~is_part]].any():
            self.blocks[-1][2] = np.where(lowest == highest, lowest, -1)[row >= 0]  # only one node leads to the row

    def add_on_arcs(self, loads: Statements) -> None:
        row, weight = self._add(loads, loads.number)
        for same in loads._replace(amount=weight).grouped_by("row_map"):
            self.arc_rows.append(row[self._lowered.answer(same.row_map[0])])
            self.flows.append(np.zeros(self._lowered.relation_count, np.int64))
            self.flows[-1][same.subject] = same.amount

    def count_replicas(self, is_counted: np.ndarray) -> np.ndarray:
        """Add a row for each of these nodes that any replica there loads, and return those rows."""
        replicas, nodes = np.flatnonzero(~self._lowered.is_auxiliary), np.flatnonzero(is_counted)
        row = self._number(is_counted)
        self.blocks.append(np.stack(np.broadcast_arrays(len(replicas), len(replicas), nodes)))
        self.families["opening"] = RowFamily("node", row[:-1], 1.0)
        self._add_terms(replicas, 1, -1, row)
        return np.asarray(row[nodes])

    def count_users(self, part: LoweredPart) -> np.ndarray:
        """Add a row for each node that can hold a part, which its users load there. Return each node's row, or -1."""
        row = self._number(part.nodes)
        self.blocks.append(np.stack(np.broadcast_arrays(len(part.users), len(part.users), np.flatnonzero(part.nodes))))
        self.families[part.origin.text, "users"] = RowFamily("node", row[:-1], 1.0)
        self._add_terms(part.users, 1, -1, row)
        return row[:-1]

    def _add(self, loads: Statements, sharers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Add the rows that these loads can overload. Return the number of each, as `_number` does, and the weights.

        Amounts and capacities that need too many digits are rounded down, so whatever fits still does: a sum of rounded
        weights is at most their rounded sum. Each falls short by less than 1, which the safe capacity allows for.
        """
        rows, (amounts, index) = self._lowered.rows(loads.topic[0]), self._lowered.amounts(loads)
        if (sharers > 1).any():
            shares, index = np.unique(sharers * len(amounts) + index, return_inverse=True)
            amounts = [Fraction(amounts[each % len(amounts)], each // len(amounts)) for each in shares.tolist()]
        unit, whole = multiples(amounts)
        coarser = 2 * max(whole) * len(index) // LARGEST_TOTAL + 1
        if min(whole) < coarser:
            raise TooManyDigitsError
        weight, error = integers(each // coarser for each in whole)[index], len(index) * (coarser > 1)
        capacity = scale_capacities(rows.capacities, unit * coarser, LARGEST_TOTAL)
        capacity = np.broadcast_to(capacity, rows.size(self._lowered.network))
        row = self._number(capacity < weight.sum() + error)
        self.blocks.append(np.stack([capacity, np.maximum(0, capacity - error), np.full(len(capacity), -1)]))
        self.blocks[-1] = self.blocks[-1][:, row[:-1] >= 0]
        over = rows.kind if rows.places is None else None
        self.families[rows.origin.text, rows.kind] = RowFamily(over, row[:-1], float(unit * coarser))
        return row, weight

    def _number(self, is_needed: np.ndarray) -> np.ndarray:
        """Give the next row numbers to those that are needed, and -1 to the others and to one more at the end."""
        row = np.where(is_needed, self._count + np.cumsum(is_needed) - 1, -1)
        self._count += int(is_needed.sum())
        return np.append(row, -1)

    def _add_terms(
        self, services: np.ndarray, weight: np.ndarray | int, spared: np.ndarray | int, table: np.ndarray
    ) -> None:
        self.terms.append(np.column_stack(np.broadcast_arrays(services, len(self.tables), weight, spared)))
        self.tables.append(table)


def _own_rows(
    lowered: Lowered, loads: Statements, tables: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Return the fields from `own_start` on, and add the tables that they need."""
    maps, table = np.unique(loads.row_map, return_inverse=True)
    table += len(tables)
    tables += [_by_place(lowered, each) for each in maps.tolist()]
    topics, example, index = np.unique(~loads.topic, return_index=True, return_inverse=True)
    row_sets = [lowered.rows(~each) for each in topics.tolist()]
    capacities = [each.capacities for each in row_sets]
    lengths, sizes = integers(map(len, capacities)), integers(each.size(lowered.network) for each in row_sets)
    application = lowered.service_start.searchsorted(loads.subject[example], "right")
    offset = offsets(sizes)[:-1]
    offset -= offset[application.searchsorted(application)]
    amounts, amount = lowered.amounts(loads)
    columns = [
        table,
        integers(map(int, amounts))[amount],
        loads.node,
        offset[index],
        offsets(lengths)[index],
        lengths[index] > 1,
    ]
    start, order = grouped(loads.subject, lowered.service_count)
    capacity = integers(int(each) for several in capacities for each in several)
    return start, np.column_stack(columns)[order], capacity, int((offset + sizes).max(initial=0))


def _by_place(lowered: Lowered, row_map: int) -> np.ndarray:
    index = lowered.answer(row_map)
    return np.asarray(index if len(index) > lowered.network.nowhere else np.append(index, -1))


def _columns(columns: list[np.ndarray], length: int) -> np.ndarray:
    return np.array(columns, np.int64).reshape(len(columns), length).T.copy()
