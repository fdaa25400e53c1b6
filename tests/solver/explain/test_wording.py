"""A reason names the rule, and only the rules that matter. Every node here has a fixed cost."""

import math

import pytest

from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service, Spread, Together
from tests.helpers.solving import solve, tune

ZONES = {"a1": "a", "a2": "a", "b1": "b", "c1": "c"}
BYSTANDER = Application("logs", [Service("agent", select={"zone": ["a", "b"]}, replicas=2)], apart=[["agent"]])


def reason(*applications, cpu=4, **rules):
    nodes = [Node(name, 1, {"cpu": cpu}, fixed_cost=10, labels={"zone": zone}) for name, zone in ZONES.items()]
    links = [Link(ends, properties={"latency": 2}) for ends in (("a1", "a2"), ("a2", "b1"), ("b1", "c1"))]
    return solve(Instance(Network(nodes, links), [BYSTANDER, *applications], **rules)).reason


def shop(*services, **fields):
    return Application("shop", services, **fields)


def test_select():
    assert reason(shop(Service("db", {"cpu": 5}, select={"zone": "b"}))) == (
        'No node can host service "db" of application "shop": node "b1" has 4 of "cpu" (it needs 5); '
        'nodes "a1", "a2" and "c1" are not selected (it selects zone "b").'
    )
    assert reason(shop(Service("db", {"cpu": 3}, select={"zone": "b"}, replicas=2))) == (
        'Application "shop" cannot be placed even alone: given the rule that "db" selects zone "b", it runs out of '
        '"cpu" on node "b1" (services that can run nowhere else need 6, and there is 4).'
    )


def test_apart():
    assert reason(shop(Service("web", replicas=5), apart=[["web"]])) == (
        '5 replicas of "web" of application "shop" must be apart, and only 4 nodes can host it.'
    )
    assert reason(shop(Service("web", replicas=3, select={"zone": "a"}), apart=[["web"]])).endswith(
        'only 2 nodes can host it, given the rule that "web" selects zone "a".'
    )


def test_spread_at_most():
    assert reason(shop(Service("web", replicas=4)), spread=[Spread({"shop": ["web"]}, "zone", at_most=1)]) == (
        '4 replicas of "web" of application "shop" must be spread, at most 1 per zone, and only 3 zones can host it.'
    )


def test_spread_at_least():
    spread = [Spread({"shop": ["web"]}, "zone", at_least=1)]
    assert reason(shop(Service("web", replicas=2)), spread=spread) == (
        'No placement meets the spread of "web" of "shop" (at least 1 per zone): that takes 3 services, and it has 2.'
    )
    assert reason(shop(Service("web", replicas=3, nodes=["a1", "b1"])), spread=spread) == (
        '3 replicas of "web" of application "shop" must be spread, at least 1 per zone, '
        'and zone "c" can host none of them.'
    )
    batch = Application("batch", [Service("job", {"cpu": 4}, nodes=["c1"])])
    assert reason(shop(Service("web", {"cpu": 1}, replicas=3)), batch, spread=spread) == (
        'Applications "shop" and "batch" cannot be placed together: given the spread of "web" of "shop" '
        '(at least 1 per zone), they run out of "cpu" on node "c1".'
    )


def test_together():
    services = Service("web", select={"zone": "a"}), Service("db", select={"zone": "b"}), Service("mail")
    assert reason(shop(*services, together=[Together(["web", "db"], "zone"), Together(["mail", "db"])])) == (
        'Application "shop" cannot be placed even alone: no choice among its services\' possible hosts satisfies '
        'the rule that "web" and "db" share one zone, the rule that "web" selects zone "a" '
        'and the rule that "db" selects zone "b".'
    )


def test_chain():
    services = Service("in", nodes=["a1"]), Service("work"), Service("out", nodes=["c1"])
    steps = [Dependency("in", "work"), Dependency("work", "out")]
    assert reason(shop(*services, dependencies=steps, chains=[Chain(["in", "work", "out"], {"latency": 5})])).endswith(
        'satisfies the limit of 5 on "latency" along the chain "in" -> "work" -> "out".'
    )


def test_max_moves():
    web = Service("web", replicas=2, current=["c1", "c1"], nodes=["a1", "a2"])
    assert reason(shop(web), max_moves=1) == (
        '2 moves are needed, and the limit is 1: "web" of application "shop" cannot stay as placed now.'
    )
    assert reason(shop(web), max_moves=0).endswith(
        'nodes "a1" and "a2" are ruled out, as it runs on "c1" and the limit is 0 moves; '
        'nodes "b1" and "c1" are not among its allowed nodes.'
    )
    assert reason(shop(Service("web", {"cpu": 3}, replicas=3, current=["c1"] * 3)), max_moves=1).endswith(
        'given the limit of 1 move, it runs out of "cpu" on node "c1".'
    )


@pytest.mark.parametrize("current", [["c1", "c1"], ["c1", "c1", "c1"]])
def test_replicas_that_may_not_move(current):
    web = Service("web", {"cpu": 3}, replicas=2, current=current, migration_cost=math.inf)
    assert 'given the rule that "web" may not move, it runs out of "cpu" on node "c1"' in reason(shop(web))


def test_a_row_that_presolve_adds_is_named_as_its_resource():
    """Three of these miss a node's capacity by a byte, which only a counting row sees."""
    web = Service("web", {"cpu": 2**30 + 1}, replicas=3, nodes=["a1", "a2"])
    api = Service("api", {"cpu": 2**30}, replicas=2, nodes=["a1", "a2"])
    assert reason(shop(web, api), cpu=3 * 2**30) == (
        'Application "shop" cannot be placed even alone: it runs out of "cpu" on nodes "a1" and "a2".'
    )


def test_rules_that_were_not_tried_are_only_suspects(monkeypatch):
    tune(monkeypatch, explanation=0)
    services = [Service(f"s{k}", {"cpu": 3}, select={"zone": ["a", "b", "c"]}) for k in range(6)]
    assert reason(shop(*services)).endswith(
        "need 18, and there is 16). These may have a part: 6 select rules "
        '(such as the rule that "s0" selects zone "a" or "b" or "c").'
    )


@pytest.mark.parametrize("size", [3, 5])
def test_an_application_that_may_not_be_dropped(size):
    db = Service("db", {"cpu": size}, nodes=["b1"], replicas=2, current=["b1"])
    assert reason(shop(db, rejection_cost=1, drop_cost=9)) is None
    assert reason(shop(db, rejection_cost=1, drop_cost=math.inf)).endswith(
        ' Application "shop" is running and may not be dropped (drop_cost is inf).'
    )
