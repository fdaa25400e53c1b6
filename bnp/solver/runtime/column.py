"""A mapping as the master sees it."""

from dataclasses import dataclass

import numpy as np

from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.variables import costs_of, items_of, mapping_variables


@dataclass(frozen=True, eq=False)
class Column:
    """One mapping of one application."""

    application: int
    mapping: np.ndarray  # int64 [the application's service]: its node
    cost: int
    variables: np.ndarray  # int64: the x, and then the y, that it sets to 1
    rows: np.ndarray  # int64: the rows that it loads
    load: np.ndarray  # int64, on each of `rows`


def column_of(arrays: Arrays, application: int, mapping: np.ndarray) -> Column:
    variables = mapping_variables(arrays, application, mapping)
    _, rows, weights = items_of(arrays, variables)
    load: dict[int, int] = {}
    for row, weight in zip(rows.tolist(), weights.tolist(), strict=True):
        load[row] = load.get(row, 0) + weight
    loaded, amounts = np.array(list(load), np.int64), np.array(list(load.values()), np.int64)
    return Column(application, mapping, int(costs_of(arrays, variables).sum()), variables, loaded, amounts)
