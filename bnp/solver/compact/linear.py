"""An integer programme as sparse arrays, for any solver to load."""

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError

MOST_NONZEROS = 10_000_000
"""A larger model would take gigabytes inside SCIP."""
PLAIN_CAPACITY = 2**16
"""Up to this capacity, one unit too many is well outside the 1e-6 that solvers tolerate."""


class TooLargeError(InputError):
    """The compact model would exhaust the memory."""


class StoppedError(Exception):
    """The run ended while a model was being built."""


class CapacityRow(NamedTuple):
    """The weighted sum of the variables must not exceed the capacity."""

    columns: np.ndarray
    weights: np.ndarray
    capacity: int


class RowBatch(NamedTuple):
    """Rows of one family. Row k has the entries `start[k]:start[k + 1]`."""

    family: str
    """The rows of the families "place", "count" and "flow" are equations, and all others have an upper limit."""
    subject: int
    """The service, relation, node or capacity row that they are about."""
    start: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    limits: np.ndarray

    @property
    def is_equation(self) -> bool:
        return self.family in ("place", "count", "flow")

    def rows(self) -> Iterator[tuple[list[int], list[int], int]]:
        """Yield the columns, values and limit of each row."""
        start = self.start.tolist()
        for first, end, limit in zip(start, start[1:], self.limits.tolist(), strict=False):
            yield self.columns[first:end].tolist(), self.values[first:end].tolist(), limit


class Matrix(NamedTuple):
    """All rows in one piece. Row k has the entries `start[k]:start[k + 1]`."""

    start: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    limits: np.ndarray
    is_equation: np.ndarray


class IntegerProgram:
    """Integer variables from 0 to `upper`, and rows with integer coefficients that floating point decides exactly."""

    def __init__(
        self,
        stopped: Callable[[], bool] = lambda: False,
        *,
        exact: bool = True,
        most_nonzeros: int | None = None,
        spend: Callable[[int], None] = lambda _: None,
    ) -> None:
        """Unless it is `exact`, large capacities are rounded, which makes the programme a relaxation.

        `spend` is told the nonzeros of each batch.
        """
        self._exact, self._most_nonzeros = exact, most_nonzeros or MOST_NONZEROS
        self.upper: list[int] = []
        self.batches: list[RowBatch] = []
        self.capacities: list[CapacityRow] = []
        self.carries: list[int] = []
        self.nonzeros = 0
        self._stopped, self._spend = stopped, spend

    def poll(self) -> None:
        if self._stopped():
            raise StoppedError

    def matrix(self) -> Matrix:
        def joined(parts: Iterable[np.ndarray]) -> np.ndarray:
            return np.concatenate([np.zeros(0, np.int64), *parts])

        return Matrix(
            np.append(0, joined(np.diff(batch.start) for batch in self.batches).cumsum()),
            joined(batch.columns for batch in self.batches),
            joined(batch.values for batch in self.batches),
            joined(batch.limits for batch in self.batches),
            joined(np.full(len(batch.limits), batch.is_equation) for batch in self.batches) > 0,
        )

    def add_variables(self, count: int, upper: int | np.ndarray = 1) -> np.ndarray:
        self.upper += np.broadcast_to(upper, count).tolist()
        return np.arange(len(self.upper) - count, len(self.upper))

    def add_batch(self, batch: RowBatch) -> None:
        self._spend(len(batch.columns))
        self.poll()
        self.nonzeros += len(batch.columns)
        if self.nonzeros > self._most_nonzeros:
            raise TooLargeError(
                f"the compact model of this instance has more than {self._most_nonzeros:,} nonzeros, which is its "
                "limit. Solve it with the default method and pricing, which do not need that model."
            )
        self.batches.append(batch)

    def add_row(self, family: str, subject: int, columns: np.ndarray, values: np.ndarray, limit: int) -> None:
        used = np.flatnonzero(values)
        self.add_batch(
            RowBatch(family, subject, np.array([0, len(used)]), columns[used], values[used], np.array([limit]))
        )

    def add_relaxed_capacity(self, family: str, subject: int, row: CapacityRow) -> None:
        """Add a capacity as one row of small weights. Rounding both sides down loses no integer solution."""
        columns, weights, capacity = row
        if sum(map(operator.mul, weights.tolist(), map(self.upper.__getitem__, columns.tolist()))) > capacity:
            unit, largest = int(np.gcd.reduce(weights)), min(capacity, int(weights.max()))
            while largest // unit > PLAIN_CAPACITY:
                unit *= 2
            if (rounded := np.minimum(weights // unit, capacity // unit + 1)).any():
                self.add_row(family, subject, columns, rounded, capacity // unit)

    def add_capacity(self, family: str, subject: int, row: CapacityRow) -> None:
        """Add a capacity on binary variables, unless it cannot be exceeded.

        A solver's tolerance would let one byte too many into a gigabyte. So a large capacity is written like a long
        addition: a row for each digit, whose overflow an integer variable carries to the next. The last row alone is
        the capacity on a coarse grid, and together they are exact.
        """
        columns, weights, capacity = row
        if sum(weights.tolist()) <= capacity:
            return
        self.capacities.append(row)
        if not self._exact:
            self.add_relaxed_capacity(family, subject, row)
            return
        unit = int(np.gcd.reduce(weights[weights <= capacity])) or 1
        weights, capacity = np.where(weights > capacity, capacity // unit + 1, weights // unit), capacity // unit
        base, items = 4096, len(columns)
        carried = np.zeros(0, np.int64)
        while capacity > PLAIN_CAPACITY:
            carry = self.add_variables(1, items + 1)
            self.carries += carry.tolist()
            digits = np.concatenate([weights % base, np.ones_like(carried), [-base]])
            self.add_row(family, subject, np.concatenate([columns, carried, carry]), digits, capacity % base)
            weights, capacity, carried = weights // base, capacity // base, carry
        digits = np.concatenate([weights, np.ones_like(carried)])
        self.add_row(family, subject, np.concatenate([columns, carried]), digits, capacity)
