"""What each place that splits, restricts, merges or relaxes a problem assumes of the rest, tested on its own.

A whole solve hides a false assumption whenever a heuristic has found the optimum. The instances here all have a running
placement, so most have tokens or switches: services that cost or weigh something while they are nowhere.
"""

import functools
import itertools
import random
from collections import Counter
from typing import NamedTuple

import numpy as np

from bnp.options import Options
from bnp.solver.bounds.assignment_lp import AssignmentLp
from bnp.solver.bounds.counts.model import CountsModel
from bnp.solver.bounds.counts.node_groups import groups_of_equal_nodes
from bnp.solver.compact.paced import PacedSolve
from bnp.solver.explain.conflict import Conflict, resource_rows, subproblem
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.equality import find_symmetry
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.forms.restriction import restricted
from bnp.solver.forms.variables import items_of, route_steps
from bnp.solver.runtime.run import Run
from bnp.solver.tree.feasibility import feasibility_search
from bnp.solver.tree.parts import independent_parts
from bnp.solver.tree.search import SearchSettings, TreeSearch
from tests.helpers.brute_force import assignment_of
from tests.helpers.cluster import UnreliableCluster, begin_with_ready_slots, solve_on, weaken_bounds
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_proved, tune
from tests.helpers.symmetric import permutations


class Case(NamedTuple):
    seed: int
    problem: Problem
    best: object
    feasible: list
    """Some assignments that brute force lists."""
    nearby: list
    """Those, and as many with one or two services moved within their domains. The auxiliary ones move too."""


@functools.cache
def cases(count=80, **traits):
    found = []
    for seed in range(count):
        instance, rng = hard_instance(seed, 8, running=True, **traits), np.random.default_rng(seed)
        problem = build_problem(instance, presolve=True)
        if problem.domain.any(axis=1).all():
            listed = list(itertools.islice(operator_placements(instance), 200))
            chosen = random.Random(seed).sample(listed, min(8, len(listed)))
            feasible = [assignment_of(problem, placement) for _, placement in chosen]
            moved = [each.copy() for each in feasible * 2]
            for assignment, service in ((each, rng.integers(len(each))) for each in moved + moved[::2]):
                assignment[service] = rng.choice(np.flatnonzero(problem.domain[service]))
            found.append(Case(seed, problem, optimum_of(instance), feasible, feasible + moved))
    return found


def weighs_nowhere(problem):
    """Return the services that load a row while they are nowhere."""
    variables = np.arange(problem.service_count) * problem.node_count + problem.nowhere
    return np.unique(items_of(problem.arrays, variables)[0])


def test_only_auxiliary_services_weigh_anything_nowhere():
    """Explanations and the counts model leave an application out by putting it there."""
    assert sum(len(weighs_nowhere(case.problem)) > 0 for case in cases()) > 15
    for seed, problem, *_ in cases():
        assert (weighs_nowhere(problem) >= problem.first_auxiliary).all(), seed
        assert not np.isin(weighs_nowhere(problem), problem.switch).any(), seed
        if len(problem.arrays.source):
            pair = problem.node_count**2 - 1
            assert (problem.arrays.measure[pair] <= problem.arrays.limit).all(), seed
            assert not len(route_steps(problem.arrays, np.array([pair]))[1]), seed


def test_a_node_that_is_off_hosts_none_of_the_instances_services():
    """The compact and counts models add rows that say so, and presolve counts on it."""
    checked = 0
    for seed, problem, _, feasible, _ in cases():
        for assignment in feasible:
            for node in set(assignment[: problem.first_auxiliary].tolist()):
                if (switch := problem.switch[node]) >= 0:
                    assert not problem.is_feasible(np.where(np.arange(len(assignment)) == switch, node, assignment)), (
                        seed
                    )
                    checked += 1
    assert checked > 200


def test_presolve_keeps_the_assignments_and_its_rows_follow_from_the_stated_ones():
    implied = 0
    for seed, problem, _, _, nearby in cases():
        plain, stated = build_problem(problem.instance), slice(problem.first_implied_row)
        implied += problem.first_implied_row < len(problem.arrays.capacity)
        for assignment in nearby:
            assert problem.is_feasible(assignment) == plain.is_feasible(assignment), seed
            assert problem.amount(problem.cost_of(assignment)) == plain.amount(plain.cost_of(assignment)), seed
            fits = problem.load(assignment) <= problem.arrays.capacity
            assert fits.all() == fits[stated].all(), seed
    assert implied > 10


def test_tidying_and_propagation_lose_no_feasible_assignment():
    for seed, problem, _, _, nearby in cases():
        domain = problem.domain.copy()
        is_consistent = propagate(problem.arrays, domain)
        for assignment in filter(problem.is_feasible, nearby):
            assert is_consistent and domain[np.arange(len(domain)), assignment].all(), seed
            tidy = problem.tidied(assignment)
            assert problem.is_feasible(tidy) and problem.cost_of(tidy) <= problem.cost_of(assignment), seed


def test_an_assignment_is_feasible_exactly_if_its_parts_are_and_costs_their_sum():
    seen = Counter()
    for seed, problem, _, _, nearby in cases(120, sites=True):
        whole = TreeSearch(problem, problem.domain, lambda: 2**60, len, SearchSettings())
        parts = [] if whole.done else independent_parts(problem, whole)
        for assignment in nearby if parts else ():
            shares = [(part.problem, np.where(part.own, assignment, problem.nowhere)) for part in parts]
            fits = problem.is_feasible(assignment)
            assert all(own.is_feasible(share) for own, share in shares) == fits, seed
            assert sum(own.cost_of(share) for own, share in shares) == problem.cost_of(assignment), seed
            seen[fits, len(weighs_nowhere(problem)) > 0] += 1
    assert len(seen) == 4 and min(seen.values()) > 10, seen


def test_a_cluster_searches_parts_with_tokens(monkeypatch):
    """Its workers build their own search from a part's arrays, so those must say all."""
    tune(monkeypatch, lease=1e5, cluster_delay=0, turn=1)
    begin_with_ready_slots(monkeypatch, 1)
    weaken_bounds(monkeypatch)
    parts = 0
    for seed, problem, best, *_ in cases(120, sites=True):
        if len(weighs_nowhere(problem)) and parts < 3:
            cluster = UnreliableCluster(seed, trouble=0.1)
            result = solve_on(cluster, problem.instance, threads=1, disable=["local-search", "lns", "compact"])
            assert_proved(problem.instance, result, best, seed)
            parts += cluster.seen["part"]
    assert parts


def test_a_restriction_leaves_the_load_and_cost_of_the_others_as_they_are():
    seen = Counter()
    for seed, problem, _, feasible, nearby in cases():
        for start, other in zip(feasible, nearby[::-1], strict=False):
            free = (start != other) | (np.arange(len(start)) % 3 == 0)
            part = restricted(problem, problem.domain, start, free)
            small, outside = other[part.services], problem.cost_of(start) - part.problem.cost_of(part.start)
            assert (part.extended(small) == other).all(), seed
            assert part.problem.cost_of(small) + outside == problem.cost_of(other), seed
            assert part.problem.is_feasible(small) == problem.is_feasible(other), seed
            seen[problem.is_feasible(other)] += 1
    assert min(seen[True], seen[False]) > 50


def test_a_conflict_alone_is_a_relaxation():
    for seed, problem, _, feasible, _ in cases():
        rng = random.Random(seed)
        applications = [k for k in range(len(problem.instance.applications)) if rng.random() < 0.5]
        rows = [row for row in np.flatnonzero(resource_rows(problem)).tolist() if rng.random() < 0.7]
        part = subproblem(problem, Conflict(applications, rows if seed % 2 else None))
        for assignment in feasible:
            stays = part.domain[np.arange(len(assignment)), assignment]
            assert stays[np.isin(problem.application_of, applications)].all(), seed
            assert part.is_feasible(np.where(stays, assignment, problem.nowhere)), seed


def test_the_copy_without_costs_has_an_assignment_exactly_if_the_problem_has():
    seen = Counter()
    for seed, problem, best, *_ in cases(overbooked=True):
        found = []
        settings = SearchSettings(root_rounds=1, symmetry=True)
        search = feasibility_search(problem, problem.domain, None, found, np.zeros(1, np.int64), settings)
        while not search.done:
            search.step()
        assert bool(found) == (best is not None) and all(map(problem.is_feasible, found)), seed
        seen[bool(found)] += 1
    assert min(seen[True], seen[False]) > 10


def test_a_swap_of_twins_keeps_feasibility_and_cost():
    swapped = 0
    for seed, problem, _, _, nearby in cases(twins=True):
        symmetry = find_symmetry(problem, problem.domain)
        for assignment in nearby if symmetry else ():
            images = [assignment[swap] for _, _, swap in permutations(symmetry.services, problem.service_count)]
            for _, _, swap in permutations(symmetry.nodes, problem.node_count):
                images.append(image := swap[assignment])
                nodes = np.flatnonzero(problem.switch >= 0)
                image[problem.switch[swap[nodes]]] = swap[assignment[problem.switch[nodes]]]
            for image in images:
                assert problem.is_feasible(image) == problem.is_feasible(assignment), seed
                assert problem.cost_of(image) == problem.cost_of(assignment), seed
            swapped += bool(images)
    assert swapped > 100


def test_the_merged_assignment_lp_is_a_relaxation():
    for seed, problem, best, *_ in [*cases(), *cases(twins=True)]:
        lp = AssignmentLp(problem, problem.domain)
        list(lp.solve())
        assert best is None or problem.amount(lp.estimate().bound) <= best, seed


def test_groups_relax_and_counts_without_relations_are_exact():
    merged = Counter()
    for (seed, problem, best, *_), grouped in itertools.product(cases(twins=True)[:40], (True, False)):
        run, types = Run(problem, Options()), ServiceTypes(problem, problem.domain)
        group = groups_of_equal_nodes(types) if grouped else np.arange(problem.nowhere)
        solve = PacedSolve(run, functools.partial(CountsModel, types, group), heuristics=True)
        while solve.step():
            pass
        solve.close()
        assert run.clock.fault is None
        assert best is None or problem.amount(run.bounds.lower) <= best, seed
        if not grouped and not len(problem.arrays.source):
            assert run.bounds.closed and (run.bounds.incumbent is None) == (best is None), seed
        merged["nodes"] += len(set(group)) < problem.nowhere
        merged["services"] += len(types.all) < problem.first_auxiliary
    assert min(merged.values()) > 3, merged
