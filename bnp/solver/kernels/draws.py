"""Random numbers for kernels: the high bits of a linear congruential generator, whose state is uint64 [1]."""

import numpy as np

from bnp.solver.kernels.jit import inline, signed, unsigned

TICKETS = 256
"""The entries of a lottery, which so has its odds to within half a percent."""
_QUANTILES = 1024
_EXPONENTIAL = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


@inline
def _bits(state: np.ndarray) -> int:
    """Return 31 random bits."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed(state[0] >> np.uint64(33))


@inline
def below(state: np.ndarray, count: int) -> int:
    """Return an integer from 0 to `count` - 1."""
    return (_bits(state) * count) >> 31


@inline
def uniform(state: np.ndarray) -> float:
    """Return a number strictly between 0 and 1."""
    return (_bits(state) + 0.5) * 2.0**-31


@inline
def exponential(state: np.ndarray) -> float:
    """Return a positive number that is about exponentially distributed, with the mean 1."""
    return float(_EXPONENTIAL[unsigned(below(state, _QUANTILES))])


def lottery(weights: dict[int, float]) -> np.ndarray:
    """Return int64 [TICKETS], in which each key fills entries in proportion to its weight."""
    edges = np.cumsum(list(weights.values()))
    return np.array(list(weights), np.int64)[edges.searchsorted((np.arange(TICKETS) + 0.5) / TICKETS * edges[-1])]
