"""What branching on each variable has gained so far."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part
from bnp.solver.tree.layout import AVERAGE_USE, FREE, MULTIPLIER, Layout, State


class History(NamedTuple):
    """Threads use one without a lock: a lost update only changes a choice, never a proof."""

    gain: np.ndarray  # float64 [side, variable + 1]: per unit of change. The last entry is for all together
    seen: np.ndarray  # likewise: how often
    stakes: np.ndarray  # float64 [multiplier]: the cost of rejection, for a watched value
    grain: float


class Observations(NamedTuple):
    """Pseudo-costs on their way to another process."""

    variables: np.ndarray
    gain: np.ndarray  # [side, one of `variables`]
    seen: np.ndarray  # likewise: how often


class Pseudocosts:
    def __init__(self, layout: Layout, grain: float) -> None:
        gain, seen = np.zeros((2, 2, len(layout.original) + 1))
        gain[:, -1], seen[:, -1] = grain, 1
        stakes = np.zeros(len(layout.multiplied))
        stakes[layout.first_watched :] = layout.cost[layout.multiplied[layout.first_watched :]]
        self.history = History(gain, seen, stakes, float(grain))

    def observations(self) -> Observations:
        variables = np.flatnonzero(self.history.seen[:, :-1].any(axis=0))
        return Observations(variables, self.history.gain[:, variables], self.history.seen[:, variables])

    def add(self, observations: Observations, sign: int = 1) -> None:
        """Learn all of these at once or, with the sign -1, forget them."""
        for sums, added in ((self.history.gain, observations.gain), (self.history.seen, observations.seen)):
            sums[:, observations.variables] += sign * added
            sums[:, -1] += sign * added.sum(axis=1)


@inline
def learn(history: History, variable: int, value: bool, use: float, gain: float) -> None:
    side, rate = int(value), max(0.0, gain) / max(0.1, 1 - use if value else use)
    for entry in (variable, -1):
        history.gain[side, entry] += rate
        history.seen[side, entry] += 1


@inline
def is_reliable(history: History, variable: int) -> bool:
    """Tell whether both sides of a variable have been seen so often that it need not be probed."""
    return bool(min(history.seen[0, variable], history.seen[1, variable]) >= 3)


@inline
def score_of(history: History, down: float, up: float) -> float:
    """Return the product of the gains. A floor lets one side count where the other gains nothing."""
    floor = 0.05 * history.grain
    return (max(0.0, down) + floor) * (max(0.0, up) + floor)


@part
def rank(layout: Layout, state: State, history: History, candidates: np.ndarray) -> int:
    """Fill `candidates` with the best fractional variables to branch on, by falling score. Return how many."""
    gain, seen, found, most = history.gain, history.seen, 0, len(candidates)
    means = gain[0, -1] / max(1.0, seen[0, -1]), gain[1, -1] / max(1.0, seen[1, -1])
    for multiplier in range(len(layout.multiplied)):
        variable, use = layout.multiplied[multiplier], np.float64(state.dual[AVERAGE_USE, multiplier])
        if not 0.05 < use < 0.95 or state.status[variable] != FREE:
            continue
        stake = history.stakes[multiplier] + abs(state.dual[MULTIPLIER, multiplier])
        prior = 0.2 + stake / (30 * history.grain)  # the first estimate, as a multiple of the mean gain
        down = (gain[0, variable] + means[0] * prior) / (seen[0, variable] + 1)
        up = (gain[1, variable] + means[1] * prior) / (seen[1, variable] + 1)
        score = score_of(history, down * use, up * (1 - use))
        position = found
        for listed in range(found):  # a variable with several multipliers is listed once
            if candidates[listed, 0] == variable:
                position = listed if score > candidates[listed, 2] else -1
        if position < 0 or (position == most and score <= candidates[position - 1, 2]):
            continue
        if position == found:
            found = min(found + 1, most)
            position = found - 1
        while position > 0 and candidates[position - 1, 2] < score:
            for column in range(3):
                candidates[position, column] = candidates[position - 1, column]
            position -= 1
        candidates[position, 0], candidates[position, 1], candidates[position, 2] = variable, use, score
    return found
