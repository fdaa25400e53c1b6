"""Exact amounts as the smallest integers with the same proportions.

Only *shares* are ever rounded: those of a dependency's traffic, which its pairs of replicas divide evenly. Many
different numbers of pairs have no common multiple within 64 bits, and users cannot help that. Rounding down relaxes
rows and costs alike, so bounds and "infeasible" stay true.
"""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError

LARGEST_TOTAL = 2**61
GRID = 1024
"""A knapsack with a smaller capacity is always exact. Others may round their weights down, which only relaxes them."""
FINEST_GRID = 4096
"""For knapsacks that hold many items, where each one's rounding adds up."""


def common_unit(amounts: Sequence[Any]) -> Fraction:
    """Return the largest number of which every finite amount is a whole multiple."""
    distinct = {amount for amount in amounts if amount != math.inf}
    numerator = math.gcd(*(amount.numerator for amount in distinct))
    return Fraction(numerator or 1, math.lcm(*(amount.denominator for amount in distinct)))


def multiples(amounts: Sequence[Any]) -> tuple[Fraction, list[int]]:
    """Return the common unit of finite amounts, and each amount in that unit."""
    unit = common_unit(amounts)
    return unit, in_units(amounts, unit)


def in_units(amounts: Sequence[Any], unit: Fraction) -> list[int]:
    """Divide finite amounts by a unit, rounding down."""
    above, below = unit.numerator, unit.denominator
    return [amount.numerator * below // (amount.denominator * above) for amount in amounts]


def check_total(total: int, unit: Fraction, what: str) -> None:
    """Refuse amounts whose sum does not fit the 64-bit integers that keep the solver exact."""
    if total > LARGEST_TOTAL:
        raise InputError(
            f"{what}: the values add up to more than 2^61 times their common unit of {float(unit):.3g}, "
            "which is the limit of exact arithmetic. Round them to fewer digits."
        )


class Shares(NamedTuple):
    """The k-th is `amounts[k] / divisors[k]`."""

    amounts: list[int]
    divisors: list[int]

    def total(self) -> Fraction:
        sums = Counter[int]()
        for amount, divisor in zip(self.amounts, self.divisors, strict=True):
            sums[divisor] += amount
        return Fraction(sum(Fraction(amount, divisor) for divisor, amount in sums.items()))

    def denominators(self, factor: int = 1) -> set[int]:
        """Return those of the shares times a factor, in lowest terms."""
        distinct = set(zip(self.amounts, self.divisors, strict=True))
        return {divisor // math.gcd(amount * factor, divisor) for amount, divisor in distinct}

    def times(self, factor: int) -> list[int]:
        """Multiply, and round down."""
        return [amount * factor // divisor for amount, divisor in zip(self.amounts, self.divisors, strict=True)]


def subdivision(denominators: Collection[int], total: int) -> int:
    """Return into how many steps to divide a unit, so that fractions of it are whole and `total` units still fit.

    Where no number does both, it is a large one that suits the small denominators.
    """
    most, steps = LARGEST_TOTAL // max(1, total), 1
    for denominator in sorted(denominators):
        if (finer := math.lcm(steps, denominator)) <= most:
            steps = finer
    return steps if all(steps % each == 0 for each in denominators) else most // steps * steps


class ScaledResource(NamedTuple):
    demand: np.ndarray
    capacity: np.ndarray
    is_exact: bool
    """Whether exactly the same sets of demands fit as before. Otherwise a few more may."""


def scale_resource(
    demands: Sequence[Any], capacities: Sequence[Any], name: str, divisors: Sequence[int] | None = None
) -> ScaledResource:
    """Return demands and capacities in integers. With `divisors`, the demands are shares of the amounts given."""
    unit, scaled = multiples(demands)
    shares = None if divisors is None else Shares(scaled, list(divisors))
    total = sum(scaled) if shares is None else math.ceil(shares.total())
    check_total(total, unit, f'resource "{name}"')
    is_exact = True
    if shares is not None:
        steps = subdivision(shares.denominators(), total)
        is_exact = shares.denominators(steps) <= {1} or all(each >= total * unit for each in capacities)
        unit, scaled = unit / steps, shares.times(steps)
        total = sum(scaled)
    return ScaledResource(np.array(scaled, np.int64), scale_capacities(capacities, unit, total), is_exact)


def scale_capacities(capacities: Sequence[Any], unit: Fraction, most: int) -> np.ndarray:
    """Return capacities in whole units, rounded down and at most `most`."""
    finite = [each for each in set(capacities) if each != math.inf]
    room = {each: min(most, whole) for each, whole in zip(finite, in_units(finite, unit), strict=True)}
    return np.array([room.get(each, most) for each in capacities], np.int64)
