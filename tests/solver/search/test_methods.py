"""Each method of the local search against brute force. An infeasible offer raises an error."""

import numpy as np
import pytest

from bnp.options import Options
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run
from bnp.solver.search.annealing.annealer import Annealer
from bnp.solver.search.annealing.penalised import penalised
from bnp.solver.search.annealing.sweeps import HEAVIEST
from bnp.solver.search.insertion import Insertion
from bnp.solver.search.neighbourhoods.exact import ExactNeighbourhoods
from bnp.solver.search.neighbourhoods.selection import by_applications, by_disagreement, by_nodes, by_regret
from bnp.solver.search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.search.space import SearchSpace
from tests.helpers.solving import enumerated


def spaces(count, guided=False):
    """Yield (label, space, feasible assignments, their costs). A guide is random, so that it may mislead."""
    for label, problem, assignments, costs in enumerated(count):
        domain, random = problem.domain.copy(), np.random.default_rng(0)
        if problem.service_count and propagate(problem.arrays, domain):
            space = SearchSpace(Run(problem, Options(time_limit=np.inf)), domain, 0)
            guide = Guide(problem.arrays.cost * random.uniform(1, 2, domain.shape), random.random(domain.shape))
            space.refresh(guide if guided else None, 0)
            yield label, space, assignments, costs


def has_right_sums(problem, kept):
    recounted = penalised(problem, kept.arrays, kept.table, kept.host, kept.penalties, opening=True)
    return (kept.load == recounted.load).all() and (kept.counters[:2] == recounted.counters[:2]).all()


@pytest.mark.parametrize("guided", [False, True])
def test_annealing_finds_most_optima_and_keeps_its_sums_right(guided):
    found = []
    for label, space, _, costs in spaces(20, guided):
        annealer = Annealer(space)
        for _ in range(2):
            annealer.step()
            assert has_right_sums(space.problem, annealer.cycle.state), label
        found += [space.run.bounds.cutoff == costs.min()] if len(costs) else []
    assert np.mean(found) > 0.85


def test_annealing_keeps_its_sums_right_where_the_penalties_dwarf_the_temperature():
    for label, space, _, _ in spaces(20):
        annealer = Annealer(space)
        annealer.step()
        cycle = annealer.cycle
        cycle.cooling, cycle.sweeps_left = cycle.cooling._replace(least_weight=HEAVIEST), cycle.cooling.sweeps
        cycle.advance(1e6, space.run.clock.halt)
        assert has_right_sums(space.problem, cycle.state), label


@pytest.mark.parametrize("guided", [False, True])
def test_ruin_and_recreate_finds_most_optima_and_breaks_no_rule(guided):
    found = []
    for label, space, _, costs in spaces(20, guided):
        search = RuinAndRecreate(space)
        search.build()
        for _ in range(25):
            search.step()
        load = space.problem.load(search.context.partial.host)[: len(space.arrays.capacity)]
        assert (load == search.context.partial.load).all() and (load <= space.arrays.capacity).all(), label
        found += [space.run.bounds.cutoff == costs.min()] if len(costs) else []
    assert np.mean(found) > 0.85


@pytest.mark.parametrize("ranking", [by_applications, by_disagreement, by_nodes, by_regret])
def test_neighbourhoods_improve_the_worst_placement(ranking):
    for label, space, assignments, costs in spaces(12, guided=ranking is not by_applications):
        if len(costs):
            bounds = space.run.bounds
            bounds.offer(assignments[costs.argmax()])
            ExactNeighbourhoods(space, ranking, lambda: None).step()
            assert bounds.cutoff < costs.max() or bounds.cutoff == costs.min(), label


def test_insertion_builds_and_improves_placements():
    built = improved = 0
    for label, space, _, costs in spaces(20):
        insertion, bounds = Insertion(space), space.run.bounds
        for _ in range(10):
            assert insertion.step() > 0
        assert bounds.incumbent is None or bounds.cutoff in costs, label
        built += bounds.incumbent is not None
        improved += len(bounds.history) > 1
    assert built and improved
