"""A small integer programme that says how many nodes of each group to pay for. It needs no list of copies.

It has a whole number n[g] of nodes in each group g, and a fractional number x[l, g] of the services of each lot l
there. Adding up any true plan over the nodes of each group gives a solution that costs no more, since every row below
is a sum of rows that hold on each node, and what it leaves out, such as traffic, only forbids or costs. So its optimum
is a lower bound for any number of copies. Its solution is a shopping list that is nearly enough.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from bnp.capacity.lots import CountedInstance, CountLimit, NodeGroup
from bnp.capacity.programme import Programme
from bnp.model import Amount

_MANY_GROUPS = 80
"""With more, the last tenths of a percent of the bound take most of the time."""
_MOST_PAIRS = 5_000_000
_MOST_VARIABLES = 300_000
_MOST_ROUNDED_SIZES = 10
_MOST_PIECES = 12
"""Rounding a capacity down to whole services of one size gains little where more than so many fit."""


class NodeCounts(NamedTuple):
    bound: Amount
    """It is infinite if there is no plan. With a margin it proves nothing."""
    cost: float = math.inf
    """That of the list, as the programme counts it."""
    own: frozenset[str] | None = None
    copies: Mapping[str, int] = MappingProxyType({})


class _Measure(NamedTuple):
    """On each node of group g, the sizes of the services add up to at most capacity[g]."""

    size: np.ndarray
    """By lot and case."""
    capacity: np.ndarray
    is_volume: bool = False
    is_rounding: bool = False


class NodeCountModel:
    def __init__(self, counted: CountedInstance, *, survives_nodes: bool) -> None:
        self._counted, self._survives_nodes = counted, survives_nodes
        self._count = np.array([lot.count for lot in counted.lots], float)
        self._most_copies = 2 * self._count.sum()
        """Of one type. No plan needs more than one for each service, and as many again on standby."""
        self.is_small = len(counted.lots) * len(counted.groups) <= _MOST_PAIRS
        if self.is_small:
            self._measure_groups()
            counted.groups = self._undominated()
            self._measure_groups()
            self.is_small = self._allowed.size * (1 + len(counted.losses)) <= _MOST_VARIABLES

    def _measure_groups(self) -> None:
        counted, lots = self._counted, self._counted.lots
        self._nodes = [group.nodes[0] for group in counted.groups]
        self._case = np.array([group.case for group in counted.groups], int)
        capacities = [node.resources for node in self._nodes]
        self._allowed = self._may_restart = self._fitting([lot.allowed for lot in lots], capacities)
        self._measures = list(self._measures_of(capacities, counted.limits))
        self._measures_after: list[_Measure] = []
        if counted.room:
            rooms = [counted.room[node.name] for node in self._nodes]
            self._may_restart = self._fitting([lot.restart_hosts for lot in lots], rooms)
            self._measures_after = list(self._measures_of(rooms, counted.lasting_limits))

    def _undominated(self) -> list[NodeGroup]:
        """Drop a machine type if k copies of one without a `most` can stand in for it in every solution.

        They must be in the same place, suit all that it suits, hold as much by every measure, and cost no more.
        """
        groups, market = self._counted.groups, self._counted.market
        suits = np.vstack([self._allowed, self._may_restart]).T
        measures = [*self._measures, *self._measures_after]
        holds = np.array([np.minimum(each.capacity, (self._count @ each.size)[self._case]) for each in measures]).T
        price = np.array([float(node.fixed_cost) for node in self._nodes])
        unlimited, kept, most_stand_ins = defaultdict[object, list[int]](list), [], 1.0
        for number in np.lexsort((-suits.sum(axis=1), price)).tolist():
            if (kind := groups[number].machine_type) is not None:
                others = unlimited[groups[number].place]
                with np.errstate(divide="ignore", invalid="ignore"):
                    ratios = np.where(holds[number] > 0, holds[number] / holds[others], 0)
                    needed = np.maximum(1, np.ceil(ratios.max(axis=1, initial=0)))
                    is_cheaper = (needed == 1) | (needed * price[others] < price[number] * (1 - 1e-12))
                stands_in = is_cheaper & (suits[others] >= suits[number]).all(axis=1)
                if stands_in.any() or not suits[number].any():
                    most_stand_ins = max(most_stand_ins, needed[stands_in].min() if stands_in.any() else 1)
                    continue
                if market.left[market.types[kind].name] == math.inf:
                    others.append(number)
            kept.append(number)
        self._most_copies *= most_stand_ins
        return [groups[number] for number in sorted(kept)]

    @property
    def machine_types(self) -> list[str]:
        """Those that no other type dominates."""
        return [group.machine_type for group in self._counted.groups if group.machine_type]

    def homeless(self) -> list[tuple[str, str]]:
        """Return the services that must be placed, and that fit on no node and no offer."""
        lots = zip(self._counted.lots, map(np.any, self._allowed), strict=True) if self.is_small else ()
        return [key for lot, fits in lots if lot.is_required and not fits for key in lot.services]

    def solve(self, margin: float, seconds: float, search_nodes: int | None) -> NodeCounts:
        """A `margin` makes every volume so much larger, which leaves room for what does not pack."""
        if not self.is_small:
            return NodeCounts(0)
        counted, programme = self._counted, Programme()
        paid = self._add_nodes(programme)
        cost = np.array([[float(lot.cost_on(node)) for node in self._nodes] for lot in counted.lots])
        placed = programme.variables(self._allowed * self._count[:, None], cost.reshape(self._allowed.shape))
        self._add_demands(programme, placed)
        self._add_capacities(programme, [placed], paid, self._measures, margin)
        self._add_limits(programme, [placed], counted.limits, np.ones(len(self._nodes), bool))
        for number, loss in enumerate(counted.losses):
            self._add_loss(
                programme, placed, paid, number, np.array([n.name in loss.nodes for n in self._nodes]), margin
            )
        if self._survives_nodes:
            self._add_loss_of_any_node(programme, paid, margin)
        least, cost_of_list, values = programme.minimise(
            seconds, search_nodes, gap=0.003 * (margin > 0 or len(paid) > _MANY_GROUPS)
        )
        unit = counted.cost_unit
        bound = least if least == math.inf else math.ceil(Fraction(least) / unit) * unit if unit else 0
        if values is None:
            return NodeCounts(bound)
        chosen = list(zip(counted.groups, np.rint(values[paid]).astype(int).tolist(), strict=True))
        own = (node.name for group, count in chosen if not group.machine_type for node in group.nodes[:count])
        return NodeCounts(
            bound, cost_of_list, frozenset(own), +Counter({g.machine_type: n for g, n in chosen if g.machine_type})
        )

    def _fitting(self, domains: Sequence[frozenset[str]], capacities: Sequence[Mapping[str, Amount]]) -> np.ndarray:
        """Return bool [lot, group]. Rounding to floats keeps the order, so what fits exactly fits here."""
        fits = np.array([[node.name in domain for node in self._nodes] for domain in domains], bool)
        fits = fits.reshape(len(domains), len(self._nodes))
        for name in self._counted.resources:
            sizes = np.array([[float(each.get(name, 0)) for each in case] for case in self._counted.needs_alone]).T
            fits &= sizes[:, self._case] <= np.array([float(each.get(name, 0)) for each in capacities])
        return fits

    def _measures_of(self, capacities: Sequence[Mapping[str, Amount]], limits: list[CountLimit]) -> Iterator[_Measure]:
        """Beside each resource come its roundings: sum(floor(size / s) * x) <= floor(capacity / s), for any s."""
        lots, everywhere = self._counted.lots, np.ones(len(capacities))
        ones = np.ones((len(lots), len(self._counted.demands)))
        yield _Measure(ones, self._count.sum() * everywhere)
        for name in self._counted.resources:
            sizes = [[each.get(name, 0) for each in case] for case in self._counted.demands]
            rooms = [each.get(name, 0) for each in capacities]
            yield _Measure(np.array(sizes, float).T, np.array(rooms, float), is_volume=True)
            volumes: Counter[Amount] = Counter()
            for size, lot in (pair for case in sizes for pair in zip(case, lots, strict=True)):
                volumes[size] += float(size) * lot.count  # type: ignore[assignment]
            for piece, _ in (+volumes).most_common(_MOST_ROUNDED_SIZES):
                pieces = np.array([room if room == math.inf else room // piece for room in rooms], float)
                counts = np.array([[size // piece for size in case] for case in sizes], float).T
                yield _Measure(counts, pieces, is_rounding=True)
        for limit in limits:
            if limit.over is None and limit.at_most is not None:
                yield _Measure(np.isin(np.arange(len(lots)), limit.lots)[:, None] * ones, limit.at_most * everywhere)

    def _add_nodes(self, programme: Programme) -> np.ndarray:
        """What runs on a node that is not paid for moves."""
        groups, market = self._counted.groups, self._counted.market
        size = np.array([self._most_copies if group.machine_type else len(group.nodes) for group in groups])
        move_cost, moves = np.array([float(g.move_cost) for g in groups]), np.array([g.moves for g in groups])
        must_stay = move_cost == math.inf
        move_cost[must_stay] = 0
        price = np.array([float(node.fixed_cost) for node in self._nodes])
        paid = programme.variables(size, price, lower=size * must_stay, whole=True)
        self._most_nodes = size
        if moves.any():
            emptied = programme.variables(size * (moves > 0), move_cost)
            for at in np.flatnonzero(moves):
                programme.row([paid[at], emptied[at]], 1, size[at], size[at])
            if (most := self._counted.instance.max_moves) is not None:
                programme.row(emptied, moves, upper=most)
        by_offer = defaultdict(list)
        for number, group in enumerate(groups):
            if group.machine_type:
                by_offer[market.types[group.machine_type].name].append(paid[number])
        for offer, columns in by_offer.items():
            programme.row(columns, 1, upper=market.left[offer])
        return paid

    def _add_demands(self, programme: Programme, placed: np.ndarray) -> None:
        rejected: dict[str, int] = {}
        for lot, columns in zip(self._counted.lots, placed, strict=True):
            if (price := lot.application.price_of_rejection) is None:
                programme.row(columns, 1, lot.count, lot.count)
                continue
            if (name := lot.application.name) not in rejected:
                rejected[name] = programme.variables(np.ones(1), np.array([float(price)]), whole=True)[0]
            programme.row([*columns, rejected[name]], [*[1] * len(columns), lot.count], lot.count, lot.count)

    def _add_capacities(
        self, programme: Programme, held: list[np.ndarray], paid: np.ndarray, measures: list[_Measure], margin: float
    ) -> None:
        """`held` are variables [lot, group], or -1. The margin spares what can go nowhere else."""
        present = np.any([each >= 0 for each in held], axis=0)
        confined = self._allowed & (self._allowed.sum(axis=1) == 1)[:, None]
        for number, (by_case, capacity, is_volume, is_rounding) in enumerate(measures):
            size = by_case[:, self._case]
            if is_volume and margin:
                capacity = np.maximum(capacity / (1 + margin), np.minimum(capacity, self._count @ (size * confined)))
            total = self._count @ (size * present)
            binds = (total > 0) if number == 0 else (total > capacity)
            for group in np.flatnonzero(binds & (capacity < _MOST_PIECES) if is_rounding else binds):
                columns = np.concatenate([*(each[:, group] for each in held), paid[group : group + 1]])
                programme.row(
                    columns, np.append(np.tile(size[:, group], len(held)), -min(capacity[group], total[group])), upper=0
                )

    def _add_limits(
        self, programme: Programme, held: list[np.ndarray], limits: list[CountLimit], left: np.ndarray
    ) -> None:
        """A value that only offers have is counted only once one is bought, so no `at_least` holds for it here."""
        groups = self._counted.groups
        for limit in limits:
            values = np.array([node.labels.get(limit.over or "") for node in self._nodes], object)
            for value in dict.fromkeys(values[left]) if limit.over else ():
                inside = left & (values == value)
                columns = np.concatenate([each[limit.lots][:, inside].ravel() for each in held])
                is_there = any(not groups[group].machine_type for group in np.flatnonzero(inside))
                most = 0 if value is None else math.inf if limit.at_most is None else limit.at_most
                programme.row(columns, 1, (limit.at_least or 0) * (is_there and value is not None), most)

    def _add_loss(
        self, programme: Programme, placed: np.ndarray, paid: np.ndarray, number: int, lost: np.ndarray, margin: float
    ) -> None:
        """What was on the lost groups, and is not exempt, starts on the others beside what they hold."""
        moving = np.array([not lot.exempt[number] for lot in self._counted.lots], bool) & self._allowed[:, lost].any(
            axis=1
        )
        restarted = programme.variables((self._may_restart & ~lost & moving[:, None]) * self._count[:, None])
        for lot in np.flatnonzero(moving):
            programme.row(
                np.append(restarted[lot], placed[lot, lost]), np.repeat([1, -1], [len(lost), lost.sum()]), 0, 0
            )
        held = [np.where(lost, -1, placed), restarted]
        self._add_capacities(programme, held, paid, self._measures_after, margin)
        self._add_limits(programme, held, self._counted.limits_by_loss[number], ~lost)

    def _add_loss_of_any_node(self, programme: Programme, paid: np.ndarray, margin: float) -> None:
        """The services that are confined to a set of groups fit there without the largest node that is paid for."""
        lots = self._counted.lots
        must_run = np.array([lot.is_required and not lot.exempt[-1] for lot in lots], bool)
        reach = self._allowed | self._may_restart
        is_used = programme.variables(np.ones(len(paid)), whole=True)
        for group, most in enumerate(self._most_nodes):
            programme.row([paid[group], is_used[group]], [1, -most], upper=0)
        for domain in np.unique(np.vstack([reach[must_run], reach[must_run].any(axis=0)]), axis=0):
            confined = must_run & ~(reach & ~domain).any(axis=1)
            for size, capacity, is_volume, is_rounding in self._measures_after:
                least = size[:, np.unique(self._case[domain])].min(axis=1) if domain.any() else size.min(axis=1)
                demand = (least * self._count)[confined].sum() * (1 + margin * is_volume)
                is_coarse = not is_rounding or capacity[domain].max(initial=0) < _MOST_PIECES
                if demand and is_coarse and np.isfinite(capacity[domain]).all():
                    share = np.minimum(capacity[domain] / demand, 1)
                    largest = programme.variables(np.ones(1))[0]
                    programme.row([*paid[domain], largest], [*share, -1], lower=1)
                    for column, part in zip(is_used[domain], share, strict=True):
                        programme.row([column, largest], [part, -1], upper=0)
