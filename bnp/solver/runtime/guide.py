"""What the relaxations tell the local search."""

from typing import NamedTuple

import numpy as np


class Guide(NamedTuple):
    """Its arrays are not changed once it has been handed over."""

    price: np.ndarray  # float64 [service, node]: the cost with capacity duals
    fractional: np.ndarray  # float64 [service, node]: a relaxation's x, or zeros
