"""What branching on each variable has gained so far."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.tree.layout import AVERAGE_USE, FREE, MULTIPLIER, Layout, State


class History(NamedTuple):
    """Threads use one without a lock: a lost update only changes a choice, never a proof.

    There is an entry for each variable, then one for all variables of each service and relation, and last one for all.
    Good variables to branch on are few, and mostly share an owner. So its entry is the first estimate for a new one.
    """

    gain: np.ndarray  # float64 [side, entry]: per unit of change
    seen: np.ndarray  # likewise: how often
    owner_entry: np.ndarray  # int64 [variable]
    stakes: np.ndarray  # float64 [multiplier]: the cost of rejection, for a watched value
    grain: float


class Observations(NamedTuple):
    """Pseudo-costs on their way to another process."""

    variables: np.ndarray
    gain: np.ndarray  # [side, one of `variables`]
    seen: np.ndarray  # likewise: how often


class Pseudocosts:
    def __init__(self, layout: Layout, grain: float) -> None:
        variables, services = len(layout.original), len(layout.value_start) - 1
        owner_entry = variables + layout.owner + services * (np.arange(variables) >= len(layout.node))
        gain, seen = np.zeros((2, 2, variables + services + len(layout.child) + 1))
        gain[:, -1], seen[:, -1] = grain, 1
        stakes = np.zeros(len(layout.multiplied))
        stakes[layout.first_watched :] = layout.cost[layout.multiplied[layout.first_watched :]]
        self.history = History(gain, seen, owner_entry, stakes, float(grain))

    def observations(self) -> Observations:
        variables = np.flatnonzero(self.history.seen[:, : len(self.history.owner_entry)].any(axis=0))
        return Observations(variables, self.history.gain[:, variables], self.history.seen[:, variables])

    def add(self, observations: Observations, sign: int = 1) -> None:
        """Learn all of these at once or, with the sign -1, forget them."""
        for sums, added in ((self.history.gain, observations.gain), (self.history.seen, observations.seen)):
            sums[:, observations.variables] += sign * added
            np.add.at(sums.T, self.history.owner_entry[observations.variables], sign * added.T)
            sums[:, -1] += sign * added.sum(axis=1)


@inline
def learn(history: History, variable: int, value: bool, use: float, gain: float) -> None:
    side, rate = int(value), max(0.0, gain) / max(0.1, 1 - use if value else use)
    for entry in (variable, history.owner_entry[variable], -1):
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


@inline
def _estimate(history: History, side: int, variable: int, prior: float) -> float:
    """Return a variable's mean gain. Its owner's counts as one more observation, and in that the overall one as 3."""
    gain, seen, owner = history.gain[side], history.seen[side], history.owner_entry[variable]
    of_owner = (gain[owner] + 3 * gain[-1] / max(1.0, seen[-1])) / (seen[owner] + 3)
    return float((gain[variable] + prior * of_owner) / (seen[variable] + 1))


@part
def rank(layout: Layout, state: State, history: History, candidates: np.ndarray) -> int:
    """Fill `candidates` with the best fractional variables to branch on, by falling score. Return how many."""
    found, most = 0, len(candidates)
    for multiplier in range(len(layout.multiplied)):
        variable, use = layout.multiplied[multiplier], np.float64(state.dual[AVERAGE_USE, multiplier])
        if not 0.05 < use < 0.95 or state.status[variable] != FREE:
            continue
        stake = history.stakes[multiplier] + abs(state.dual[MULTIPLIER, multiplier])
        prior = 0.2 + stake / (30 * history.grain)  # the first estimate, as a multiple of its owner's gain
        down, up = _estimate(history, signed(0), variable, prior), _estimate(history, signed(1), variable, prior)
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
