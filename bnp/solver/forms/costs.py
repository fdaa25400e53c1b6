"""The costs of a draft, from exact amounts to the smallest integers that rank all assignments alike."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bnp.solver.forms.scaling import LARGEST_TOTAL, Shares, check_total, common_unit, in_units, multiples, subdivision


class _Charge(NamedTuple):
    """Each consumer pays `unit * its share * the place's price`."""

    consumers: np.ndarray
    shares: Shares
    places: np.ndarray
    prices: list[int]
    unit: Fraction


class _Cells(NamedTuple):
    """The k-th service pays `amounts[choice[k]]` on the k-th node."""

    services: np.ndarray
    nodes: np.ndarray
    amounts: list[Any]
    choice: np.ndarray

    def most(self, whole: list[int]) -> int:
        """Add up the dearest cell of each service. `whole` has the amounts as integers."""
        rising = sorted(range(len(whole)), key=whole.__getitem__)
        dearest = np.full(self.services.max(initial=0) + 1, -1)
        np.maximum.at(dearest, self.services, np.argsort(rising)[self.choice])
        return sum(whole[rising[rank]] for rank in dearest[dearest >= 0].tolist())


class Objective(NamedTuple):
    """An assignment costs `offset + unit * (the costs of its x and y)`, and up to `rounding` more."""

    cost: np.ndarray
    arc_cost: np.ndarray
    unit: Fraction
    offset: Fraction
    rounding: Fraction


class Costs:
    """Charges add up, and none is negative."""

    def __init__(self) -> None:
        self._on_nodes: list[_Charge] = []
        self._on_arcs: list[_Charge] = []
        self._elsewhere: list[tuple[int, int, Any]] = []
        self._cells = _Cells(np.zeros(0, np.int64), np.zeros(0, np.int64), [], np.zeros(0, np.int64))

    def charge_services(self, amounts: Mapping[int, Any], prices: Mapping[int, Any]) -> None:
        """Have each service of `amounts` pay, on each node of `prices`, the product of the two."""
        self._on_nodes += _charge(amounts, prices)

    def charge_cells(self, services: np.ndarray, nodes: np.ndarray, amounts: list[Any], index: np.ndarray) -> None:
        """Have services pay on single nodes. See `_Cells`. All of them come in one call."""
        self._cells = _Cells(services, nodes, amounts, index)

    def charge_elsewhere(self, service: int, node: int, amount: Any) -> None:
        """Have a service pay on every node of the network but one."""
        self._elsewhere.append((service, node, amount))

    def charge_relations(
        self, amounts: Mapping[int, Any], prices: Mapping[int, Any], divisors: Mapping[int, int] | None = None
    ) -> None:
        """Have each relation of `amounts` pay, for each arc of `prices` on its route, the product of the two.

        With `divisors`, it pays only that share of it.
        """
        self._on_arcs += _charge(amounts, prices, divisors)

    def objective(self, domain: np.ndarray, numbers: np.ndarray, arcs: int) -> Objective:
        """Add up the charges. `numbers` has the final number of each relation."""
        flat, cells = [amount for _, _, amount in self._elsewhere], self._cells
        unit = common_unit([charge.unit for charge in self._on_nodes + self._on_arcs] + flat + cells.amounts)
        most = sum(_most(charge, unit, max) for charge in self._on_nodes) + int(sum(flat) / unit)
        most += sum(_most(charge, unit, sum) for charge in self._on_arcs)
        most += cells.most(in_units(cells.amounts, unit))
        check_total(most, unit, "costs")
        unit /= subdivision({each for charge in self._on_arcs for each in _denominators(charge, unit)}, most)
        rounded = [charge for charge in self._on_arcs if _denominators(charge, unit) != {1}]
        rounding = unit * sum(len(charge.consumers) * sum(charge.prices) for charge in rounded)
        cost, arc_cost = np.zeros(domain.shape, np.int64), np.zeros((len(numbers), arcs), np.int64)
        for charge in self._on_nodes:
            _add(cost, charge.consumers, charge, unit)
        whole = np.array(in_units(cells.amounts, unit), np.int64)
        np.add.at(cost, (cells.services, cells.nodes), whole[cells.choice])
        for service, node, amount in self._elsewhere:
            cost[service, :-1] += int(amount / unit)
            cost[service, node] -= int(amount / unit)
        for charge in self._on_arcs:
            _add(arc_cost, numbers[charge.consumers], charge, unit)
        return _by_differences(Objective(cost, arc_cost, unit, Fraction(0), rounding), domain, bool(self._on_arcs))


def _charge(
    amounts: Mapping[int, Any], prices: Mapping[int, Any], divisors: Mapping[int, int] | None = None
) -> list[_Charge]:
    amounts, prices = ({key: value for key, value in table.items() if value} for table in (amounts, prices))
    if not amounts or not prices:
        return []
    (amount_unit, whole_amounts), (price_unit, whole_prices) = (multiples([*t.values()]) for t in (amounts, prices))
    shares = Shares(whole_amounts, [1] * len(amounts) if divisors is None else [divisors[key] for key in amounts])
    return [_Charge(np.array([*amounts]), shares, np.array([*prices]), whole_prices, amount_unit * price_unit)]


def _most(charge: _Charge, unit: Fraction, over_places: Any) -> int:
    return math.ceil(int(charge.unit / unit) * charge.shares.total() * int(over_places(charge.prices)))


def _denominators(charge: _Charge, unit: Fraction) -> set[int]:
    return charge.shares.denominators(int(charge.unit / unit))


def _add(table: np.ndarray, consumers: np.ndarray, charge: _Charge, unit: Fraction) -> None:
    amounts, prices = charge.shares.times(int(charge.unit / unit)), np.array(charge.prices, np.int64)
    if 4 * len(prices) < table.shape[1]:
        table[np.ix_(consumers, charge.places)] += np.outer(amounts, prices)
        return
    dense = np.zeros(table.shape[1], np.int64)
    dense[charge.places] = prices
    for consumer, amount in zip(consumers, amounts, strict=True):
        table[consumer] += amount * dense


def _by_differences(objective: Objective, domain: np.ndarray, has_arc_costs: bool) -> Objective:
    """Take as the unit what all differences between totals are multiples of, which lets bounds round up further.

    Each service is on one node, so its costs only have to agree modulo the new unit. The remainders are a constant.
    """
    cost, arc_cost, unit, *_ = objective
    cheapest = cost.min(axis=1, where=domain, initial=LARGEST_TOTAL)
    step = int(np.gcd.reduce(arc_cost, axis=None)) if has_arc_costs else 0
    for row, hosts, least in zip(cost, domain, cheapest, strict=True):
        if step == 1:
            break
        step = math.gcd(step, int(np.gcd.reduce(row[hosts] - least)))
    if step <= 1:
        return objective
    cost //= step
    if has_arc_costs:
        arc_cost //= step
    return objective._replace(unit=unit * step, offset=unit * int((cheapest % step)[domain.any(axis=1)].sum()))
