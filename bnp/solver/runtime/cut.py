"""A valid inequality on the original variables."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Cut:
    """sum(coefficients * variables) <= limit, which follows from the capacity `row` alone."""

    row: int
    variables: np.ndarray  # int64, numbered as in forms/variables.py
    coefficients: np.ndarray  # int64, positive
    limit: int
