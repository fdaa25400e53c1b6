"""Limits on sums and products as lengths of arcs, and the shortest distances by them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from bnp.model import Amount
from bnp.solver.forms.scaling import multiples
from bnp.solver.routing.traffic import TrafficModel

_EXACT_IN_FLOATS = 2**52
_STEPS_PER_LOG = 2**30


class Lengths(NamedTuple):
    """Whole lengths of arcs, rounded down so that floats add them exactly.

    A path that meets a limit is never longer than `most(limit)`. The converse fails only through that rounding.
    """

    on_arcs: np.ndarray  # int64 [arc]
    unit: Amount | None
    """What one step of length stands for. None means that lengths are negated logarithms."""

    @classmethod
    def of_sums(cls, on_arcs: Sequence[Amount]) -> "Lengths":
        unit, whole = multiples(on_arcs)
        grid = sum(whole) // _EXACT_IN_FLOATS + 1
        return cls(np.array([each // grid for each in whole], np.int64), unit * grid)

    @classmethod
    def of_factors(cls, on_arcs: Sequence[Amount]) -> "Lengths":
        """No factor may exceed 1. A factor of 0 gets no length, as no flow with a limit can use its arc."""
        return cls(np.array([max(0, _steps(each) - 1) if each else 0 for each in on_arcs], np.int64), None)

    def most(self, limit: Amount) -> int:
        return max(0, _steps(limit) + 2) if self.unit is None else min(int(limit // self.unit), 2**62)


def _steps(factor: Amount) -> int:
    """Floats miss the logarithm by far less than one step."""
    above, below = factor.as_integer_ratio()
    return math.floor((math.log(below) - math.log(above)) * _STEPS_PER_LOG)


def measure_lengths(traffic: TrafficModel) -> dict[int, Lengths]:
    """Return the lengths of each measure that has some. A minimum only bars arcs, and a rising product bars none."""
    lengths = {}
    for key, (_, aggregate, values) in traffic.measures.items():
        on_arcs = [value for value in values for _ in range(2)]
        if aggregate == "sum":
            lengths[key] = Lengths.of_sums(on_arcs)
        elif aggregate == "product" and traffic.only_falls(key):
            lengths[key] = Lengths.of_factors(on_arcs)
    return lengths


def distances(traffic: TrafficModel, on_arcs: np.ndarray, usable: np.ndarray, source: int | None = None) -> np.ndarray:
    """Return the least lengths over usable arcs, from one node or from each. They are infinite without a path."""
    ends, count = (traffic.tails[usable], traffic.heads[usable]), traffic.node_count
    graph = csr_matrix((on_arcs[usable].astype(float), tuple(end.astype(np.int32) for end in ends)), (count, count))
    return np.asarray(dijkstra(graph, indices=source))
