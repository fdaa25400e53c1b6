"""Every swap that is reported maps the feasible assignments onto themselves, and orbital branching loses no optimum."""

import itertools
from collections import Counter

import numpy as np

from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.equality.symmetry import Swaps, find_symmetry
from bnp.solver.forms.variables import route_steps
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.tree.orbits import Orbits
from bnp.solver.tree.search import SearchSettings, TreeSearch
from tests.helpers.solving import operator_cases, random_duals
from tests.helpers.symmetric import permutations, symmetric_cases


def switched(problem, own):
    """Add the auxiliary services, and leave the replicas' numbers as they are."""
    return np.concatenate([own, problem.tidied(own)[len(own) :]])


def test_each_swap_keeps_feasibility_and_cost():
    seen, rng = Counter(), np.random.default_rng(0)
    for label, instance, _ in [*symmetric_cases(60), *operator_cases(40)]:
        problem = build_problem(instance, presolve=True)
        symmetry = find_symmetry(problem, problem.domain) if problem.domain.any(axis=1).all() else None
        for _ in range(12 if symmetry else 0):
            own = np.array([rng.choice(np.flatnonzero(row)) for row in problem.domain[: problem.first_auxiliary]])
            assignment, images = switched(problem, own), []
            for kind, _, swap in permutations(symmetry.nodes, problem.node_count):
                images.append((f"node {kind}", switched(problem, swap[own])))
            for kind, _, swap in permutations(symmetry.services, problem.service_count):
                images.append((f"service {kind}", assignment[swap]))
            for kind, image in images:
                assert problem.is_feasible(image) == problem.is_feasible(assignment), (label, kind)
                assert problem.cost_of(image) == problem.cost_of(assignment), (label, kind)
                seen[kind] += problem.is_feasible(assignment)
    assert len(+seen) == 4


def test_a_swap_that_an_arc_does_not_pin_leaves_it_alone():
    checked = 0
    for label, instance, _ in symmetric_cases(30):
        problem = build_problem(instance)
        symmetry, hosts = find_symmetry(problem, problem.domain), np.flatnonzero(problem.domain.any(axis=0))
        if symmetry and len(problem.arrays.source):
            ends = np.array(list(itertools.product(hosts, hosts))).T
            for _, pins, swap in permutations(symmetry.nodes, problem.node_count):
                before, after = (
                    route_steps(problem.arrays, a * problem.node_count + b)[1] for a, b in (ends, swap[ends])
                )
                assert all(pins & symmetry.arc_pins[arc] for arc in before[before != after].tolist()), label
                checked += 1
    assert checked


def test_an_orbit_stops_at_what_is_pinned():
    swaps = Swaps([[0, 1, 2], [3, 4, 5]])
    swaps.twins = {0: [0, 1], 1: [0, 1], 3: [3, 4], 4: [3, 4]}
    swaps.like_blocks = {0: [0, 1], 1: [0, 1]}
    orbits = [sorted(swaps.orbit(0, frozenset(pinned))) for pinned in ([], [5], [~1], [1], [0])]
    assert orbits == [[0, 1, 3, 4], [0, 1], [0, 1], [0], [0]]
    assert sorted(swaps.orbit(2, frozenset())) == [2, 5]


def searched(problem, seed, **settings):
    """Return the optimum and the nodes of a search whose bounds are too weak to spare it any branching."""
    run, duals = Run(problem, Options()), random_duals(problem, np.random.default_rng(seed))
    settings = SearchSettings(root_rounds=0, passes=False, tuning=Tuning(node_steps=10), **settings)
    search = TreeSearch(problem, problem.domain, lambda: run.bounds.cutoff, run.bounds.offer, settings, duals=duals)
    while not search.done:
        search.step()
    return None if run.bounds.incumbent is None else problem.amount(run.bounds.cutoff), search.nodes


def test_orbital_branching_equals_brute_force(monkeypatch):
    sizes, side = Counter(), Orbits.side
    monkeypatch.setattr(Orbits, "side", lambda *given: sizes.update([len((s := side(*given)).variables)]) or s)
    for seed, (label, instance, best) in enumerate(symmetric_cases(60)):
        problem = build_problem(instance, presolve=seed % 2 == 0)
        assert searched(problem, seed, symmetry=True, strong_branching=seed % 4 < 2)[0] == best, label
    assert sum(sizes.values()) - sizes[1] > 50
