"""Columns and cuts as sparse matrices over the original variables. A column's coefficient in a cut is their product."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bnp.solver.runtime.column import Column
from bnp.solver.runtime.cut import Cut


class ColumnPool:
    """A growing list of distinct columns."""

    def __init__(self, columns: Iterable[Column] = ()) -> None:
        self._columns: list[Column] = []
        self._known: set[tuple[int, bytes]] = set()
        self._x, self._start = np.zeros(0, np.int64), np.zeros(1, np.int64)
        """The x of the first columns, end to end. `are_inside` brings them up to date."""
        self.extend(columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __iter__(self) -> Iterator[Column]:
        return iter(self._columns)

    def __getitem__(self, number: int) -> Column:
        return self._columns[number]

    def has(self, application: int, mapping: np.ndarray) -> bool:
        return (application, mapping.tobytes()) in self._known

    def extend(self, columns: Iterable[Column]) -> None:
        for column in columns:
            self._known.add((column.application, column.mapping.tobytes()))
            self._columns.append(column)

    def are_inside(self, domain: np.ndarray) -> np.ndarray:
        """Return bool [column]: whether it has all its services on nodes of the domain."""
        if new := [each.variables[: len(each.mapping)] for each in self._columns[len(self._start) - 1 :]]:
            self._start = np.append(self._start, len(self._x) + np.cumsum([len(x) for x in new]))
            self._x = np.concatenate([self._x, *new])
        return np.asarray(np.logical_and.reduceat(domain.ravel()[self._x], self._start[:-1]))


def mapping_matrix(columns: Sequence[Column], width: int) -> Any:
    """Return [column, variable]: 1 where the column sets the variable."""
    variables = [column.variables for column in columns]
    return _matrix(variables, np.ones(sum(map(len, variables))), width)


def cut_matrix(cuts: Sequence[Cut], width: int) -> Any:
    """Return [cut, variable]: the coefficients, scaled to a limit of 1."""
    variables = [cut.variables for cut in cuts]
    limits = np.repeat([cut.limit for cut in cuts], [len(each) for each in variables])
    return _matrix(variables, np.concatenate([cut.coefficients for cut in cuts]) / limits, width)


def by_variable(matrix: Any) -> Any:
    """Transpose either matrix, for the right side of a product."""
    return matrix.T.tocsr()


def entries(matrix: Any) -> Iterator[tuple[int, int, float]]:
    """Return the row, the column and the value of each nonzero."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return zip(rows.tolist(), matrix.indices.tolist(), matrix.data.tolist(), strict=True)


def _matrix(variables: list[np.ndarray], values: np.ndarray, width: int) -> Any:
    from scipy.sparse import csr_matrix  # only cuts need it, and importing it takes a fifth of a start

    start = np.cumsum([0, *map(len, variables)])
    return csr_matrix((values, np.concatenate(variables), start), (len(variables), width))
