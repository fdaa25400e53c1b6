"""The one signature of all pricing algorithms. A *mapping* is an int64 array: one application's nodes."""

from typing import NamedTuple, Protocol

import numpy as np

from bnp.solver.runtime.duals import Prices

MOST_MAPPINGS = 10
"""That one request returns, as in the thesis."""


class Request(NamedTuple):
    application: int
    prices: Prices
    domain: np.ndarray  # bool [service, node], of all services
    capacity: np.ndarray  # int64 [row]: the mapping must fit into this, which is less than the problem's while diving
    cutoff: float
    """Only cheaper mappings are wanted. May be infinite."""
    thorough: bool
    """Whether to go on until there is a mapping or a proof that there is none. Only the run's end overrides it."""


class Priced(NamedTuple):
    mappings: list[np.ndarray]
    """Feasible mappings cheaper than the cutoff, the cheapest first."""
    bound: float
    """No feasible mapping is cheaper. Always proved: it is 0 where nothing is known, infinite where none exists."""
    complete: bool
    """Whether the first mapping is a cheapest one, or, without any, that none beats the cutoff."""
    work: int = 0
    """In about nanoseconds."""


class Pricing(Protocol):
    def price(self, request: Request) -> Priced: ...
