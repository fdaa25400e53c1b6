"""The annealing loop. Before each sweep of moves, the weights of violated constraints grow and the others shrink."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bnp.solver.forms.arrays import allowed
from bnp.solver.kernels.jit import kernel, part
from bnp.solver.kernels.reference import reference
from bnp.solver.search.annealing.penalised import LEAST_WEIGHT, RECORD, VIOLATIONS, WORK, Penalised, keep_if_best

HEAVIEST = 1e21
"""The largest weight. It is above any cost, and far from overflow."""


class Cooling(NamedTuple):
    """The schedule of one cycle. Temperatures and weights are in the problem's unit, and factors are per sweep."""

    sweeps: int
    hot: float
    cold: float
    least_weight: float
    growth: float
    """The factor on the weight of a violated constraint."""
    decay: float
    """The factor on the weights of the others."""
    feasible_decay: float
    """The factor on all weights while none is violated."""
    least_weight_growth: float = 1.0
    """The factor on the least weight while any is violated."""
    enough: float = -math.inf
    """The cycle ends early at a record this low."""


@part
def _adjust_weights(state: Penalised, cooling: Cooling) -> None:
    arrays, penalties, is_feasible = state.arrays, state.penalties, state.counters[VIOLATIONS] == 0
    decay = cooling.feasible_decay if is_feasible else cooling.decay
    least = state.levels[LEAST_WEIGHT] * (decay if is_feasible else cooling.least_weight_growth)
    state.levels[LEAST_WEIGHT] = least = min(max(least, cooling.least_weight), HEAVIEST)
    for row in range(len(state.load)):
        weight = penalties.row_weight[row] * (cooling.growth if state.load[row] > arrays.capacity[row] else decay)
        penalties.row_weight[row] = min(max(weight, least), HEAVIEST)
    for relation in range(len(arrays.source)):
        pair = state.host[arrays.source[relation]] * arrays.cost.shape[1] + state.host[arrays.target[relation]]
        weight = penalties.relation_weight[relation] * (decay if allowed(arrays, relation, pair) else cooling.growth)
        penalties.relation_weight[relation] = min(max(weight, least), HEAVIEST)
    state.counters[WORK] += len(state.load) + 4 * len(arrays.source)


def annealing_loop(sweep: Callable[[Penalised, Any, float], None]) -> Callable[..., int]:
    """Return the kernel for a move generator. `sweep` gets the state, the generator's own data and the temperature."""

    @kernel
    def anneal(penalised: Penalised, data: Any, cooling: Cooling, done: int, work: float, halt: np.ndarray) -> int:
        """Go on after `done` sweeps for about so much work, and return how many are done then."""
        state, moves = reference(penalised), reference(data)
        state.counters[WORK] = 0
        keep_if_best(state)
        while done < cooling.sweeps and state.counters[WORK] < work and not halt[0]:
            if state.levels[RECORD] <= cooling.enough:
                return cooling.sweeps
            _adjust_weights(state, cooling)
            sweep(state, moves, cooling.hot * (cooling.cold / cooling.hot) ** (done / cooling.sweeps))
            done += 1
        return done

    return anneal


class Cycle:
    """One cycle of cooling, which advances in steps."""

    def __init__(self, loop: Callable[..., int], state: Penalised, moves: Any, cooling: Cooling) -> None:
        """`loop` comes from `annealing_loop`, and `moves` is the data of its generator."""
        self._loop, self.state, self._moves, self.cooling = loop, state, moves, cooling
        self.sweeps_left = cooling.sweeps

    @property
    def record(self) -> float:
        """That of `state.best`. It is infinite while the cycle has seen no feasible assignment."""
        return float(self.state.levels[RECORD])

    def advance(self, work: float, halt: np.ndarray) -> int:
        """Anneal for about so much work, and return the work done."""
        total = self.cooling.sweeps
        done = self._loop(self.state, self._moves, self.cooling, total - self.sweeps_left, float(work), halt)
        self.sweeps_left = total - done
        return 1 + int(self.state.counters[WORK])
