"""The first placement of a large application on thin links."""

from collections import Counter
from itertools import islice

import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.search import portfolio
from bnp.solver.search.decongestion import decongest
from bnp.solver.search.space import SearchSpace
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_proved, new_run, solve, tune


def teams(count, size):
    """Each site has room for one team, and its uplink for the calls between teams alone."""
    nodes, links = [Node("core", resources={"cpu": 0})], []
    for site in range(count):
        machines = [Node(f"m{site}-{k}", 1 + site, {"cpu": 2}) for k in range(size // 2)]
        nodes += [Node(f"site{site}", resources={"cpu": 0}), *machines]
        links += [Link(("core", f"site{site}"), {"mbps": 1})]
        links += [Link((f"site{site}", each.name), {"mbps": 99}) for each in machines]
    services = [Service(f"s{team}-{k}", {"cpu": 1}) for team in range(count) for k in range(size)]
    calls = [Dependency(f"s{t}-{k // 2}", f"s{t}-{k}", {"mbps": 10}) for t in range(count) for k in range(1, size)]
    calls += [Dependency(f"s{team - 1}-1", f"s{team}-0", {"mbps": 1}) for team in range(1, count)]
    return Instance(Network(nodes, links), [Application("platform", services, calls)])


def searched(instance, slices):
    """`offer` refuses any assignment that is not feasible."""
    run = new_run(instance)
    if run.problem.domain.any(axis=1).all():
        sum(islice(decongest(SearchSpace(run, run.problem.domain, 0)), slices))
    return run


def test_teams_end_up_on_a_site_each():
    run = searched(teams(4, 6), 300)
    placement = run.problem.placement(run.bounds.incumbent)["platform"]
    assert len({(service[:2], node[:2]) for service, node in placement.items()}) == 4
    assert not run.clock.stopped


def test_it_places_only_what_can_be_placed_under_all_rules():
    seen = Counter()
    for seed in range(40):
        instance = hard_instance(seed, 8, relations=True)
        run = searched(instance, 8)
        if run.bounds.incumbent is not None:
            assert run.problem.amount(run.bounds.cutoff) + run.problem.rounding >= optimum_of(instance), seed
        seen[run.bounds.incumbent is not None] += 1
    assert min(seen[True], seen[False]) >= 5, seen


@pytest.mark.parametrize(("largest", "disable", "expected"), [(5, [], 1), (5, ["traffic"], 0), (60, [], 0)])
def test_a_solve_turns_to_it_while_a_large_application_has_no_placement(monkeypatch, largest, disable, expected):
    tune(monkeypatch, turn=1, step=1e5, largest_application=largest)
    started = []
    monkeypatch.setattr(portfolio, "decongest", lambda space: started.append(space) or decongest(space))
    result = solve(instance := teams(4, 6), disable=disable)
    assert_proved(instance, result, 6 * (1 + 2 + 3 + 4), largest)
    assert len(started) == expected


@pytest.mark.parametrize(("largest", "expected"), [(5, 0), (60, 1)])
def test_a_large_application_is_not_inserted_by_pricing(monkeypatch, largest, expected):
    tune(monkeypatch, first_cycle=1e3, step=1e5, largest_application=largest)
    started, insertion = [], portfolio.Insertion
    monkeypatch.setattr(portfolio, "Insertion", lambda space: started.append(space) or insertion(space))
    run = new_run(teams(3, 4))
    search = portfolio.Portfolio(run, run.problem.domain, 0)
    for _ in range(10):
        search.improve(None)
    assert len(started) == expected
