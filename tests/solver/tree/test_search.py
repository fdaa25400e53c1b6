"""The tree search alone, from random duals and domains, against all feasible assignments."""

import math
from collections import Counter

import numpy as np
import pytest

from bnp import Application, Instance, Network, Node, Service
from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.tree.active import BUNDLES, CLIQUES, ITEMS, JOINTS, TIES
from bnp.solver.tree.cliques import with_cliques
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.feasibility import feasibility_search
from bnp.solver.tree.frontier import Frontier
from bnp.solver.tree.layout import DEAD, FORCED, MOST_CLIQUES, MOST_MEMBERS, State
from bnp.solver.tree.nodes import SearchNode
from bnp.solver.tree.search import SearchSettings, TreeSearch
from tests.helpers.solving import enumerated, random_duals, variables_in


def domains(count, seed):
    """Yield (label, problem, a random domain, the assignments within it, their costs, a random generator)."""
    rng = np.random.default_rng(seed)
    for label, problem, assignments, costs in enumerated(count):
        share = 1 if problem.tidiers else rng.choice([0.85, 1])  # tidying may lead out of a smaller domain
        domain = problem.domain & (rng.random(problem.domain.shape) < share)
        if domain.any(axis=1).all():
            inside = domain[np.arange(len(domain)), assignments].all(axis=1)
            yield label, problem, domain, assignments[inside], costs[inside], rng


def search_of(run, domain, settings, rng):
    duals = random_duals(run.problem, rng)
    return TreeSearch(run.problem, domain, lambda: run.bounds.cutoff, run.bounds.offer, settings, duals=duals)


def admits(problem, layout, state, assignment):
    """Tell whether a state still has an assignment's variables and pairs, and no clique cuts it off."""
    used = np.isin(layout.original, variables_in(problem, assignment))
    joints, ends = layout.multiplied[layout.first_joint : layout.first_watched], layout.multiplied[layout.joint_items]
    used[joints] = used[ends].all(axis=1)
    if np.diff(np.append(0, used[state.members].cumsum())[state.clique_start]).max() > 1:
        return False
    pairs = np.concatenate([np.zeros(0, int), *(state.pairs[first:last] for first, last in state.span.T)])
    kept = (used[layout.pair_child[pairs]] & used[layout.pair_parent[pairs]]).sum()
    return (state.status[used] != DEAD).all() and (state.status[~used] != FORCED).all() and kept == len(layout.child)


@pytest.mark.parametrize("off", [None, "passes", "fixing", "strong_branching", "couples", "cliques"])
def test_the_search_equals_brute_force(off):
    seen = Counter()
    for label, problem, domain, _, costs, rng in domains(40, len(off or "")):
        run, best = Run(problem, Options()), min(costs, default=math.inf)
        tuning = Tuning(plunge=0, turn=rng.choice([3e4, 1e8]))  # these trees are smaller than a real dive or turn
        settings = SearchSettings(root_rounds=int(rng.integers(4)), tuning=tuning, **({off: False} if off else {}))
        search = search_of(run, domain, settings, rng)
        while not search.done:
            assert search.bound <= best, label
            search.step(int(rng.integers(2)), rng.choice([0, math.inf]))
        assert (math.inf if run.bounds.incumbent is None else run.bounds.cutoff) == best, label
        seen.update(branched=search.nodes > 1, infeasible=run.bounds.incumbent is None)
    assert seen["branched"] and seen["infeasible"]


@pytest.mark.parametrize("parking", [True, False])
def test_the_frontier_loses_no_node_and_knows_the_lowest_bound(parking):
    rng, frontier, held = np.random.default_rng(0), Frontier(20 if parking else math.inf), set()
    state, jumps = State(*np.zeros((len(State._fields), 1))), 0
    for step in range(2000):
        thread = int(rng.integers(3))
        nodes = [SearchNode(state, rng.random()) for _ in range(rng.integers(4 if step < 400 else 1))]
        frontier.add(thread, nodes)
        held.update(nodes)
        assert frontier.bound == min((node.bound for node in held), default=math.inf)
        assert set(frontier) == held and bool(frontier) == bool(held)
        if held:
            node = frontier.take(thread)
            held.remove(node)
            jumps += bool(nodes) and node is not nodes[-1]
    assert not held and bool(jumps) == parking


def test_propagation_keeps_every_assignment():
    removed = 0
    for label, problem, domain, assignments, _, _ in domains(40, 1):
        search = TreeSearch(problem, domain, lambda: 2**60, print, SearchSettings())
        narrowed = domain.copy()
        alive = propagate(problem.arrays, narrowed)
        if len(assignments):
            assert alive and narrowed[np.arange(len(domain)), assignments].all(), label
            assert not search.done, label
            assert all(admits(problem, search.layout, search.root.state, each) for each in assignments[::7]), label
            removed += (narrowed != domain).any()
    assert removed


def test_bounding_and_fixing_keep_every_assignment_below_the_cutoff():
    seen = Counter()
    for label, problem, domain, assignments, costs, rng in domains(40, 2):
        for steps in (0, 3, 30) if len(costs) else ():
            run = Run(problem, Options())
            run.bounds.cutoff = int(np.sort(costs)[rng.integers(min(20, len(costs)))]) + 1
            search = search_of(run, domain, SearchSettings(), rng)
            node, solver = SearchNode(search.root.state.copy(), 0.0), search.node_solver(0)
            alive = solver.tighten(node, Schedule.at_root(steps))
            assert node.bound <= costs.min(), label
            for assignment in assignments[costs < run.bounds.cutoff]:
                assert alive and admits(problem, search.layout, node.state, assignment), label
                seen.update(fixed=bool((node.state.status != search.root.state.status).any()))
            assert not node.state.multipliers[search.layout.first_watched :].any(), label  # nothing refunds these
            seen.update(bundles=int(solver.workspace.active.size[BUNDLES]))
    assert seen["fixed"] and seen["bundles"]


def test_a_paused_root_ends_where_an_unpaused_one_does():
    paused = 0
    for label, problem, domain, _, _, _ in domains(8, 0):
        ends = []
        for turn in (1e12, 1):
            settings = SearchSettings(root_rounds=1, tuning=Tuning(turn=turn, root_steps=20))
            search, steps = TreeSearch(problem, domain, lambda: 2**40, len, settings), 0
            while search.is_at_root and not search.done:
                steps += search.step(steps % 2) > 0
            ends.append(search.bound)
        assert ends[0] == pytest.approx(ends[1], rel=1e-3) or search.node_solver(0).workspace.record < 2**40, label
        paused += steps > 10
    assert paused


def test_any_multipliers_keep_every_assignment_below_the_cutoff():
    fixed = Counter()
    for label, problem, domain, assignments, costs, rng in domains(40, 5):
        for steps in (0, 0, 5) if len(costs) else ():
            cutoff = int(np.sort(costs)[rng.integers(min(20, len(costs)))]) + 1
            search = TreeSearch(problem, domain, lambda cutoff=cutoff: cutoff, len, SearchSettings(), counts=fixed)
            layout, node, solver = search.layout, search.root, search.node_solver(0)
            node.state.dual[:2] = rng.random(node.state.dual[:2].shape) * [[max(1, costs.min()) / len(domain)], [1]]
            node.state.multipliers[layout.first_watched :] = 0
            node.state.multipliers[layout.first_joint :] *= rng.choice([-1, 1])
            if steps:  # the random average use violates many cliques, which get random multipliers too
                assert solver.separate(node), label
                node.state.dual[0, len(layout.multiplied) :] = rng.random(MOST_CLIQUES) * costs.min() / len(domain)
            alive = solver.tighten(node, Schedule.at_root(steps // 2))
            assert node.bound <= costs.min(), label
            assert alive and all(admits(problem, layout, node.state, each) for each in assignments[costs < cutoff])
            size = solver.workspace.active.size
            fixed.update(couples=int(size[JOINTS] - size[ITEMS]), charged=int(size[CLIQUES] - size[TIES]))
    assert min(fixed["fixed"], fixed["couples"], fixed["charged"]) > 100


def test_cliques_hold_for_every_assignment_and_stay_valid_below_the_node_that_found_them():
    seen = Counter()
    for label, problem, domain, assignments, costs, rng in domains(40, 6):
        if len(costs):
            run = Run(problem, Options())
            search = search_of(run, domain, SearchSettings(root_rounds=1, passes=False), rng)
            for _ in range(2):
                search.root.state.average_use[:] = rng.random(len(search.layout.multiplied))
                assert search.node_solver(0).separate(search.root), label
            assert all(admits(problem, search.layout, search.root.state, each) for each in assignments[::3]), label
            members = search.root.state.members
            seen.update(
                values=(members < len(search.layout.node)).sum(), joints=(search.layout.original[members] < 0).sum()
            )
            seen.update(uses=(search.layout.original[members] >= domain.size).sum())
            while not search.done:
                assert search.bound <= costs.min(), label
                search.step()
            assert run.bounds.cutoff == costs.min(), label
    assert min(seen["values"], seen["uses"], seen["joints"]) > 20


def test_a_clique_lifts_the_bound_where_three_services_conflict_in_three_rows():
    """Each two compete for one resource of the cheap node, so the knapsacks let each be there half of the time."""
    demands = ({"a": 2, "b": 2}, {"b": 2, "c": 2}, {"c": 2, "a": 2})
    nodes = [Node("cheap", 0, dict.fromkeys("abc", 3)), Node("dear", 100, dict.fromkeys("abc", 9))]
    applications = [Application(f"app{k}", [Service("s", each, costs={"dear": k})]) for k, each in enumerate(demands)]
    problem, bounds = build_problem(Instance(Network(nodes, []), applications), presolve=False), []
    for cliques in (False, True):
        search = TreeSearch(problem, problem.domain, lambda: 250, len, SearchSettings(cliques=cliques, fixing=False))
        while search.is_at_root and not search.done:
            search.step()
        bounds.append(math.ceil(search.bound))
    assert bounds == [152, 201]


def test_cliques_beyond_a_states_room_are_left_out():
    _, problem, domain, *_ = next(domains(1, 0))
    state = TreeSearch(problem, domain, lambda: 1, len, SearchSettings()).root.state
    many = with_cliques(state, [np.arange(2)] * (MOST_CLIQUES + 5))
    large = with_cliques(state, [np.arange(MOST_MEMBERS // 2 - 1)] * 3)
    assert (len(many.members), many.clique_start[-1]) == (2 * MOST_CLIQUES,) * 2
    assert (len(large.members), large.clique_start[-1]) == (MOST_MEMBERS - 2,) * 2


def test_narrow_domains_in_which_one_service_fills_a_node_keep_their_assignments():
    """Such a service is its knapsack's filler."""
    fillers = 0
    for label, problem, _, assignments, costs, rng in domains(120, 7):
        for _ in range(6 if len(costs) and len(problem.arrays.source) and not problem.tidiers else 0):
            kept, domain = assignments[rng.integers(len(costs))], np.zeros_like(problem.domain)
            for other in (kept, assignments[rng.integers(len(costs))]):
                domain[np.arange(len(domain)), other] = True
            search = TreeSearch(problem.without_costs(), domain, lambda: 1, len, SearchSettings())
            state, solver = search.root.state, search.node_solver(0)
            state.dual[:2, : search.layout.first_watched] = rng.random((2, search.layout.first_watched)) * [[9], [1]]
            assert solver.tighten(search.root, Schedule.at_root(int(rng.integers(20)))), label
            assert admits(problem, search.layout, state, kept), label
            fillers += solver.workspace.active.has_filler.any()
    assert fillers > 10


def test_children_keep_every_assignment_below_the_cutoff():
    splits = 0
    for label, problem, domain, assignments, costs, rng in domains(40, 3):
        run = Run(problem, Options())
        search = search_of(run, domain, SearchSettings(root_rounds=0, passes=False), rng)
        while not search.done:
            search.step()
            stack = list(search._frontier)
            splits += len(stack) > 1
            for assignment, cost in zip(
                assignments[costs < run.bounds.cutoff][:10], costs[costs < run.bounds.cutoff], strict=False
            ):
                holders = [node for node in stack if admits(problem, search.layout, node.state, assignment)]
                assert any(node.bound <= cost for node in holders), label
    assert splits


def test_shaving_keeps_every_assignment():
    shaved = 0
    for label, problem, domain, assignments, _, rng in domains(60, 3):
        search = TreeSearch(problem, domain, lambda: 2**60, print, SearchSettings())
        if len(assignments):
            state = search.root.state
            before = state.status.copy()
            state.dual[:2] = rng.uniform(0.1, 0.9, state.dual[:2].shape)
            assert search.node_solver(0).shave(search.root), label
            assert all(admits(problem, search.layout, state, each) for each in assignments[::7]), label
            shaved += (before != state.status).any()
    assert shaved


@pytest.mark.parametrize("thorough", [False, True])
def test_the_search_without_costs_decides_feasibility(thorough):
    verdicts = set()
    for label, problem, domain, assignments, _, rng in domains(40, 4):
        settings = SearchSettings(root_rounds=1 + 2 * thorough, strong_branching=thorough, symmetry=thorough)
        found, halt = [], np.zeros(1, np.int64)
        search = feasibility_search(problem, domain, random_duals(problem, rng), found, halt, settings)
        while not search.done:
            search.step()
        assert bool(found) == bool(len(assignments)), label
        assert all(problem.is_feasible(each) for each in found), label
        verdicts.add(bool(found))
    assert verdicts == {False, True}
