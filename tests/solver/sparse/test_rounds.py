"""The rounds on the sparse form, without the dense one behind them."""

import itertools
import math
import os
import random
import threading
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.lowering.lowering import Lowering
from bnp.model import with_current
from bnp.options import Options
from bnp.solver.bounds.pool.mappings import ITEMS, SLOTS, clear_placement, thin_out
from bnp.solver.forms.sparse.problem import SparseProblem
from bnp.solver.kernels.compiling import compile_kernels
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.sparse import rounds as rounds_module
from bnp.solver.sparse import routes
from bnp.solver.sparse.hints import Hints
from bnp.solver.sparse.rounds import Rounds
from bnp.solver.warm_up import WARM_UPS
from tests.helpers.brute_force import random_instance
from tests.helpers.hard_instances import MEDIUM, hard_instance
from tests.helpers.mip import mip_optimum
from tests.helpers.operator_instances import random_operator_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.worlds import changing_worlds

TIMES = int(os.environ.get("BNP_CAMPAIGN", 1))


@pytest.fixture(scope="module", autouse=True)
def compiled():
    compile_kernels(WARM_UPS, lambda: None, threading.Event())


def run_rounds(instance, work=0.005, hints=None, between=lambda rounds: None):
    """Return the rounds, their problem and the checked cost, which is None without a placement."""
    options, problem = Options(work_limit=work, threads=1), SparseProblem(Lowering().lower(instance))
    clock = Clock(math.inf, work_limit=work + 1e-5 * problem.lowered.service_count)
    rounds = Rounds(problem, options, clock, Tuning())
    rounds.repair(hints)
    if hints is not None:
        rounds.recall(hints)
    for _ in rounds.improve(work):
        between(rounds)
    if rounds.best is None:
        return rounds, problem, None
    verdict = bnp.check(instance, problem.placement(rounds.best.assignment))
    least, most = problem.true_costs(rounds.best.cost)
    assert verdict.violations == () and least <= verdict.cost <= most
    return rounds, problem, verdict.exact_cost


def judged(instance, best, **how):
    """Assert that nothing false is claimed, and return what is achieved."""
    rounds, _, cost = run_rounds(instance, **how)
    if best is None:
        assert cost is None
        return "infeasible"
    assert rounds.bound <= best
    return "proved" if rounds.bound == cost else "found" if cost == best else "missed"


KINDS = {
    "hard": lambda seed: hard_instance(seed, tight=False, near_limits=False, fixed_costs=seed % 3 == 0),
    "operator": random_operator_instance,
    "thesis": lambda seed: random_instance(seed, rules=seed % 2),
}


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_and_placements_agree_with_brute_force(kind):
    outcomes = Counter(judged(each, optimum_of(each)) for each in map(KINDS[kind], range(70 * TIMES)))
    feasible = outcomes.total() - outcomes["infeasible"]
    assert feasible > 25 and outcomes["proved"] > 0.25 * feasible, outcomes
    assert outcomes["missed"] < 0.1 * feasible, outcomes


def test_larger_instances_agree_with_a_mip():
    instances = [hard_instance(seed, MEDIUM, relations=seed % 3 == 0) for seed in range(4 * TIMES)]
    outcomes = Counter(judged(each, mip_optimum(each), work=0.02) for each in instances)
    assert outcomes["proved"] + outcomes["found"] > 0, outcomes


@pytest.mark.parametrize("work", [0, 2e-5, 2e-4])
def test_rounds_that_are_cut_short_claim_nothing_false(work):
    outcomes = Counter(judged(each, optimum_of(each), work=work) for each in map(hard_instance, range(40 * TIMES)))
    assert outcomes["found"] + outcomes["missed"] > 5, outcomes


def test_any_prices_give_a_valid_bound():
    rng = np.random.default_rng(0)

    def disturb(rounds):
        rounds.pool.row_dual[:] *= rng.uniform(0.8, 1.2, len(rounds.pool.row_dual))
        multiplier = rounds.pool.items.multiplier[: rounds.pool.used[ITEMS]]
        multiplier += rng.choice([0, 0, 0.5, 3], len(multiplier))

    outcomes = Counter(
        judged(each, optimum_of(each), between=disturb) for each in map(hard_instance, range(60 * TIMES))
    )
    assert outcomes["proved"] > 10, outcomes


def test_hints_from_a_world_that_has_changed_make_no_bound_false():
    recalled = 0
    for seed in range(24 * TIMES):
        hints, running = None, None
        for world in changing_worlds(seed, 6):
            instance = with_current(world, running, 3, warn=False)
            if not instance.applications:
                continue
            rounds, encoded, cost = run_rounds(instance, hints=hints)
            best = optimum_of(instance)
            assert cost is None if best is None else rounds.bound <= best, seed
            recalled += int((rounds.pool.items.age[: rounds.pool.used[ITEMS]] > 0).sum())
            hints = Hints(encoded, rounds.pool)
            running = running if cost is None else encoded.placement(rounds.best.assignment)
    assert recalled > 20


def test_one_application_alone_is_solved_exactly():
    """Pricing knows every rule within an application, so only fixed costs could leave a gap."""
    solved = 0
    for seed in range(80 * TIMES):
        whole = KINDS["operator"](seed)
        network = replace(whole.network, nodes=[replace(node, fixed_cost=0) for node in whole.network.nodes])
        instance = Instance(network, whole.applications[:1], max_moves=whole.max_moves)
        outcome = judged(instance, optimum_of(instance), work=0.05)
        may_doubt = any("uptime" in each.properties for each in instance.applications[0].dependencies)
        assert outcome in ("proved", "infeasible") or may_doubt, seed
        solved += outcome == "proved"
    assert solved > 40


def tangled_network(rng, size=45):
    """Return many ties between routes, with prices that tell the routes apart."""
    names = [f"n{k}" for k in range(size)]
    ends = {(names[rng.randrange(max(0, k - 6), k)], names[k]) for k in range(1, size - 1)}
    ends |= set(rng.sample(list(itertools.combinations(names[: size - 10], 2)), rng.choice([0, 10, 40])))
    delay = rng.choice([lambda: rng.randint(0, 2), rng.random, lambda: 10**20 + rng.randint(0, 1)])
    links = [
        Link(
            pair,
            {"mbps": rng.choice([1, 5, 5, 5])},
            {"delay": delay(), "lag": rng.randint(0, 3)},
            {"mbps": rng.randint(0, 9)},
        )
        for pair in sorted(ends)
    ]
    nodes = [Node(name, rng.randint(0, 80)) for name in rng.sample(names, size)]
    return Network(nodes, links, route_by=rng.choice([None, "delay"]))


@pytest.mark.parametrize("most_entries", [routes._MOST_ENTRIES, 300])
def test_the_best_node_is_found_however_far_it_is(most_entries, monkeypatch):
    monkeypatch.setattr(routes, "_MOST_ENTRIES", most_entries)
    for seed in range(25 * TIMES):
        rng = random.Random(seed)
        network = tangled_network(rng)
        names = [node.name for node in network.nodes]
        home, running = rng.sample(names, 2)
        allowed = rng.choice([None, None, [home, *rng.sample([name for name in names if name != home], 12)]])
        services = [Service("a", nodes=[home]), Service("b", nodes=allowed, current=running, migration_cost=9)]
        ends, limit = rng.choice(["ab", "ba"]), rng.choice([2, 5, 9, math.inf])
        instance = Instance(network, [Application("app", services, [Dependency(*ends, {"mbps": 2}, {"lag": limit})])])
        verdicts = [bnp.check(instance, {"app": {"a": home, "b": name}}) for name in names]
        assert judged(instance, min(each.cost for each in verdicts if each), work=0.05) == "proved", seed


def test_a_full_cache_of_routes_only_weakens_the_bound(monkeypatch):
    rng = random.Random(1)
    network = tangled_network(rng)
    flows = [Dependency("a", "b", {"mbps": 2}), Dependency("c", "b", {"mbps": 1}, {"lag": 4})]
    applications = [
        Application(node.name, [Service("a", nodes=[node.name]), Service("b"), Service("c")], flows, rejection_cost=300)
        for node in network.nodes[:8]
    ]
    instance = Instance(network, applications)
    roomy, _, cost = run_rounds(instance, work=0.05)
    monkeypatch.setattr(routes, "_MOST_ENTRIES", 50)
    assert 0 < run_rounds(instance, work=0.01)[0].bound < roomy.bound <= cost


@pytest.mark.parametrize(("latency", "cost"), [(0.2, 1), (0.2 + 1e-16, 9), (0.2 - 1e-16, 9)])
def test_a_limit_that_floats_cannot_judge_is_not_risked(latency, cost):
    links = [Link(("a", "b"), properties={"latency": 0.1}), Link(("b", "c"), properties={"latency": latency})]
    services = [Service("x", nodes=["a"]), Service("y", nodes=["a", "c"], costs={"a": 9, "c": 1})]
    application = Application("app", services, [Dependency("x", "y", properties={"latency": 0.3})])
    rounds, _, found = run_rounds(Instance(Network([Node(name) for name in "abc"], links), [application]))
    assert (rounds.bound, found) == (1, cost)


@pytest.mark.parametrize("room", [Fraction(0), Fraction(-1, 10**25)])
def test_demands_too_fine_for_integers_are_not_risked(room):
    demands = [Fraction(1, 3) + Fraction(1, 10**24), Fraction(2, 3)]
    network = Network([Node("small", 1, {"cpu": sum(demands) + room}), Node("large", 5, {"cpu": 9})])
    applications = [Application(f"app{k}", [Service("s", {"cpu": each})]) for k, each in enumerate(demands)]
    rounds, _, found = run_rounds(Instance(network, applications))
    assert (rounds.bound, found) == (2, 6)


def test_a_repair_that_fills_all_slots_keeps_its_column(monkeypatch):
    """Each better mapping takes a slot. The last, which is placed, must not be overwritten by the next pricing."""
    most_filled = []
    monkeypatch.setattr(rounds_module, "thin_out", lambda pool: most_filled.append(pool.filled.max()) or thin_out(pool))
    # Both services want the last node. The one that gives way tries the others from the dearest to the cheapest.
    costs = {f"n{k}": 100 - k for k in range(50)}
    services = [Service(name, {"cpu": 1}, nodes=list(costs), costs=costs) for name in "ab"]
    instance = Instance(Network([Node(name, 0, {"cpu": 1}) for name in costs]), [Application("app", services)])
    rounds = Rounds(SparseProblem(Lowering().lower(instance)), Options(threads=1), Clock(math.inf, None, 0.2), Tuning())
    rounds.repair(None)
    assert max(most_filled) == SLOTS > rounds.pool.filled.max()
    list(rounds.improve(0.01))
    clear_placement(rounds.pool)
    assert (rounds.pool.free == rounds.problem.arrays.rows.safe_capacity).all()
