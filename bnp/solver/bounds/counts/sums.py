"""An integer programme written as sums with any signs and any size of number, and its form for SCIP."""

import math
from collections.abc import Sequence

import numpy as np

from bnp.solver.compact.linear import PLAIN_CAPACITY, IntegerProgram

ONE = -1
"""The column of a sum's constant."""
Sum = dict[int, int]
"""Coefficients by column."""


def add(total: Sum, other: Sum, factor: int = 1) -> Sum:
    """Add a multiple of a sum to `total`, and return that."""
    for column, value in other.items():
        total[column] = total.get(column, 0) + factor * value
    return total


class SumProgram:
    """Minimise `cost` over integers from 0 to `upper`."""

    def __init__(self) -> None:
        self.upper: list[int] = []
        self.cost: Sum = {}
        self.at_most_zero: list[Sum] = []
        self.equal_zero: list[Sum] = []
        """Their coefficients must be small."""

    def variable(self, upper: int) -> Sum:
        self.upper.append(upper)
        return {len(self.upper) - 1: 1}

    def write(self, program: IntegerProgram) -> tuple[np.ndarray, int]:
        """Fill an empty programme with a relaxation of this one. Return its costs, none negative, and a constant.

        A variable of negative cost is replaced by its distance from its upper limit.
        """
        program.add_variables(len(self.upper), np.array(self.upper, np.int64))
        for row in map(self._complemented, self.equal_zero):
            _add_row(program, "place", row)
        for row in map(self._complemented, self.at_most_zero):
            most = sum(value * self.upper[at] for at, value in row.items() if at != ONE and value > 0)
            if most + row.get(ONE, 0) > 0:
                _add_row(program, "capacity", _rounded(row))
        cost = self._complemented(self.cost)
        return np.array([cost.get(column, 0) for column in range(len(self.upper))], np.int64), cost.get(ONE, 0)

    def coefficients(self, total: Sum) -> np.ndarray:
        """Return a sum's coefficients on the variables as they were written."""
        complemented = self._complemented(total)
        return np.array([complemented.get(column, 0) for column in range(len(self.upper))], np.int64)

    def values(self, written: Sequence[float]) -> list[int]:
        """Return each column's value, that of `ONE` last, from those of the variables as they were written."""
        pairs = enumerate(zip(self.upper, map(round, written), strict=False))
        return [*(upper - value if self.cost.get(at, 0) < 0 else value for at, (upper, value) in pairs), 1]

    def _complemented(self, total: Sum) -> Sum:
        complemented = dict(total)
        for column, value in total.items():
            if column != ONE and self.cost.get(column, 0) < 0:
                complemented[column], complemented[ONE] = -value, complemented.get(ONE, 0) + value * self.upper[column]
        return complemented


def value_of(total: Sum, values: list[int]) -> int:
    return sum(coefficient * values[column] for column, coefficient in total.items())


def _rounded(row: Sum) -> Sum:
    """Return a row of small numbers that every solution of this one meets.

    No variable is negative, so rounding a coefficient down only lowers the sum. The variables' part is then whole,
    so the constant may be rounded up.
    """
    sizes = [abs(value) for column, value in row.items() if column != ONE]
    unit = math.gcd(*sizes) or 1
    unit *= -(-max([*sizes, 1]) // (unit * PLAIN_CAPACITY))
    return {column: -(-value // unit) if column == ONE else value // unit for column, value in row.items()}


def _add_row(program: IntegerProgram, kind: str, row: Sum) -> None:
    limit = -row.pop(ONE, 0)
    if not any(row.values()):  # a constant, of which only the sign counts
        limit = (limit > 0) - (limit < 0)
    program.add_row(kind, 0, np.array(list(row), np.int64), np.array(list(row.values()), np.int64), limit)
