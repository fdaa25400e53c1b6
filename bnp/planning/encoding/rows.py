"""The capacities that applications share: of nodes and links, of `spread` and `max_moves`, and nodes' fixed costs."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from bnp.model import Amount, Spread
from bnp.planning.encoding.arrays import BeyondSparseFormError, SparseRows, grouped, integers
from bnp.planning.encoding.listing import Listing, names_in
from bnp.solver.forms.scaling import multiples

_LARGEST_TOTAL = 2**60
_MOST_ENTRIES = 2_000_000
"""Of rows, terms and tables together. Only many spread rules over many nodes come near it."""


class RowFamily(NamedTuple):
    """Rows of one meaning, by which a later step finds them again."""

    over: Literal["nodes", "arcs", "groups"]
    row: np.ndarray  # int64 [node, arc or group], or -1
    unit: float  # the amount that a weight of 1 stands for


def encode_rows(listing: Listing, fixed_cost: np.ndarray) -> tuple[SparseRows, dict[object, RowFamily]]:
    rows, instance = _Rows(listing, fixed_cost), listing.instance
    for name in names_in(each.resources for each in listing.services):
        rows.add_node_resource(name)
    resource_tables = len(rows.tables)
    on_links = names_in(listing.traffic)
    arc_row = np.empty((2 * len(listing.links), len(on_links)), np.int64)
    flow = np.empty((len(listing.traffic), len(on_links)), np.int64)
    for k, name in enumerate(on_links):
        arc_row[:, k], flow[:, k] = rows.add_link_resource(name)
    for number, spread in enumerate(instance.spread):
        rows.add_spread(number, spread)
    presence = rows.add_presence() if fixed_cost.any() else integers([])
    move_row = -1
    if instance.max_moves is not None and instance.max_moves < len(listing.services):
        move_row = rows.add("moves", "groups", integers([instance.max_moves]), np.ones(1, bool)).item()
    capacity, safe_capacity, owner = np.concatenate(rows.parts, axis=1)
    opening_cost = np.zeros(len(capacity))
    opening_cost[presence] = fixed_cost[owner[presence]]
    terms = np.concatenate(rows.terms)
    term_start, order = grouped(terms[:, 0], len(listing.services))
    row_at = np.array(rows.tables, np.int32).reshape(-1, len(listing.nodes))
    term = terms[order, 1:].copy()
    encoded = SparseRows(
        capacity, safe_capacity, owner, term_start, term, row_at, resource_tables, arc_row, flow, opening_cost, move_row
    )
    return encoded, rows.families


class _Rows:
    def __init__(self, listing: Listing, fixed_cost: np.ndarray) -> None:
        self._listing, self._count, self._entries = listing, 0, 0
        self._owners = np.where(fixed_cost > 0, np.arange(len(fixed_cost)), -1)
        self.families: dict[object, RowFamily] = {}
        self.parts = [np.zeros((3, 0), np.int64)]
        self.terms = [np.zeros((0, 3), np.int64)]
        self.tables: list[np.ndarray] = []

    def add(
        self,
        name: object,
        over: Literal["nodes", "arcs", "groups"],
        capacity: np.ndarray,
        needed: np.ndarray,
        unit: float = 1.0,
        doubt: int = 0,
    ) -> np.ndarray:
        """Add a row for each capacity that is needed, and return the row of each, or -1."""
        row = np.where(needed, self._count + np.cumsum(needed) - 1, -1)
        owner = self._owners if over == "nodes" else np.full(len(row), -1)
        self.parts.append(np.stack([capacity, np.maximum(0, capacity - doubt), owner]).compress(needed, axis=1))
        self._count += int(needed.sum())
        self.families[name] = RowFamily(over, row, unit)
        return row

    def _load(self, services: np.ndarray, weights: np.ndarray, row_at_node: np.ndarray) -> None:
        self._entries += len(services) + len(row_at_node)
        if self._entries > _MOST_ENTRIES:
            raise BeyondSparseFormError
        self.terms.append(np.column_stack([services, np.full(len(services), len(self.tables)), weights]))
        self.tables.append(row_at_node)

    def add_node_resource(self, name: str) -> None:
        demands = [each.resources.get(name, 0) for each in self._listing.services]
        weight, capacity, unit, doubt = _scaled(demands, [node.resources.get(name, 0) for node in self._listing.nodes])
        row = self.add(("node", name), "nodes", capacity, capacity < weight.sum() + doubt, unit, doubt)
        users = np.flatnonzero(weight)
        self._load(users, weight[users], row)

    def add_link_resource(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        demands = [each.get(name, 0) for each in self._listing.traffic]
        weight, capacity, unit, doubt = _scaled(demands, [link.resources[name] for link in self._listing.links])
        capacity = capacity.repeat(2)
        return self.add(("link", name), "arcs", capacity, capacity < weight.sum() + doubt, unit, doubt), weight

    def add_spread(self, number: int, spread: Spread) -> None:
        """At least k in a group means at most all but k outside it, since those services cannot be rejected."""
        members, group = integers(self._listing.members(spread)), integers(self._listing.groups(spread.over))
        ones, groups = np.ones_like(members), int(group.max()) + 1
        if spread.at_most is not None and spread.at_most < len(members):
            row = self.add(("at most", number), "groups", np.full(groups, spread.at_most), np.ones(groups, bool))
            self._load(members, ones, np.where(group >= 0, row[group], -1))
        if spread.at_least:
            if spread.at_least * groups > len(members):
                raise BeyondSparseFormError
            outside = np.full(groups, len(members) - spread.at_least)
            for each, row in enumerate(self.add(("at least", number), "groups", outside, np.ones(groups, bool))):
                self._load(members, ones, np.where(group == each, -1, row))

    def add_presence(self) -> np.ndarray:
        """Count the services on each node that has a fixed cost, and return those rows."""
        services = np.arange(len(self._listing.services))
        row = self.add("presence", "nodes", np.full(len(self._owners), len(services)), self._owners >= 0)
        self._load(services, np.ones_like(services), row)
        return np.asarray(row[row >= 0])


def _scaled(demands: Sequence[Amount], capacities: Sequence[Amount]) -> tuple[np.ndarray, np.ndarray, float, int]:
    """Return demands and capacities as integers, their unit, and the most by which rounding may understate a load.

    Both are rounded down, so whatever fits still does: a sum of rounded demands is at most their rounded sum.
    """
    distinct = list(set(demands))
    unit, whole = multiples(distinct)
    coarser = max(whole) * len(demands) // _LARGEST_TOTAL + 1
    if coarser > 1 and min(each for each in whole if each) < coarser:
        raise BeyondSparseFormError
    weight = dict(zip(distinct, (each // coarser for each in whole), strict=True))
    step, most = Fraction(unit * coarser), 2 * _LARGEST_TOTAL
    room: dict[Amount, int] = {
        each: most if each == math.inf else min(most, int(each * step.denominator // step.numerator))
        for each in set(capacities)
    }
    doubt = len(demands) * (coarser > 1)
    return integers(map(weight.__getitem__, demands)), integers(map(room.__getitem__, capacities)), float(step), doubt
