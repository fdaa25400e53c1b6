"""Annealing with moves of groups, as a method of the local search. It needs an incumbent, and costs on arcs."""

from collections.abc import Iterator

import numpy as np

from bnp.solver.forms.traffic_graph import traffic_graph
from bnp.solver.search.annealing.annealer import LINEAR
from bnp.solver.search.annealing.group_moves import anneal_with_group_moves, group_moves
from bnp.solver.search.annealing.penalised import PenaltyWeights, penalised
from bnp.solver.search.annealing.sweeps import HEAVIEST, Cooling, Cycle
from bnp.solver.search.space import SearchSpace


def anneal_groups(space: SearchSpace) -> Iterator[int]:
    """Yield the work in slices, without end. Each cycle is three times as long: only long ones find large groups."""
    arrays, graph, run = space.arrays, traffic_graph(space.problem), space.run
    volume, distance = np.sort(graph.volume), graph.distance[graph.distance > 0]
    heavy = volume[volume.cumsum().searchsorted(volume.sum() / 2)]
    unit = float(heavy * np.median(distance)) if len(distance) else 1.0  # what a heavy relation pays when it is cut
    slope = LINEAR.slope / space.problem.typical_weight[: len(arrays.capacity)]
    sweeps = 60
    while (start := space.best) is not None:
        # These moves do not aim at mending links or forbidden pairs, so only the rows of nodes start light.
        rows, relations = np.where(space.is_node_row, 10 * unit, HEAVIEST), np.full(len(arrays.source), HEAVIEST)
        penalties = PenaltyWeights(rows, relations, LINEAR.jump, slope)
        state = penalised(space.problem, arrays, space.choices.table, start, penalties, opening=True)
        cooling = Cooling(sweeps, 1.5 * unit, 0.02 * unit, 0.4 * unit, growth=1.05, decay=0.99, feasible_decay=0.99)
        cycle = Cycle(anneal_with_group_moves, state, group_moves(graph, space.choices, state), cooling)
        offered_at = sweeps
        while cycle.sweeps_left:
            if cycle.sweeps_left <= 0.15 * sweeps:  # the cycle has to end feasible
                cycle.cooling = cooling._replace(growth=cooling.growth**10, decay=1.0)
            work = cycle.advance(min(run.tuning.step, 50 * sweeps * len(start)), run.clock.halt)
            # Checking an assignment takes as long as several sweeps.
            if cycle.record < run.bounds.cutoff and cycle.sweeps_left <= max(0, offered_at - 30):
                space.offer(state.best)
                offered_at = cycle.sweeps_left
            yield work
        sweeps = min(3 * sweeps, 5000)
