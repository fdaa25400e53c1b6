"""Where a route is the obstacle and a better path exists, the reason says so, and following it helps."""

import re
from dataclasses import replace

import pytest

import bnp
from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service
from bnp.cli import main
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import conflict_fits
from tests.helpers.solving import solve

DETOUR = ("van", "relay", "yard")


def network(direct=3, routes=(DETOUR,), route_by="ms"):
    def link(ends, ms, mbps, uptime):
        return Link(ends, {"mbps": mbps}, {"ms": ms, "uptime": uptime})

    links = [link(("van", "relay"), 9, 5, 0.9), link(("relay", "yard"), 0, 5, 0.9), link(("van", "yard"), direct, 9, 1)]
    return Network([Node(name) for name in DETOUR], links, routes, route_by, {"uptime": "product"})


def stream(name="stream", resources=(), properties=(), chains=()):
    services = [Service("eye", nodes=["van"]), Service("store", nodes=["yard"])]
    return Application(name, services, [Dependency("eye", "store", dict(resources), dict(properties))], chains=chains)


@pytest.mark.parametrize(
    ("limits", "offer"),
    [
        ({"properties": {"ms": 4}}, '3 of "ms"'),
        ({"properties": {"uptime": 0.85}}, '1 of "uptime"'),
        ({"resources": {"mbps": 6}}, '9 of "mbps"'),
    ],
)
def test_a_listed_route_that_misses_a_limit(limits, offer):
    assert solve(Instance(network(), [stream(**limits)])).reason.endswith(
        f'The path "van" -> "yard" would do, with {offer}, but the listed route "van" -> "relay" -> "yard" is taken '
        "instead. Remove it from the network's routes."
    )
    assert solve(Instance(network(routes=()), [stream(**limits)])).status == "optimal"


@pytest.mark.parametrize(
    "applications",
    [[stream(chains=[Chain(["eye", "store"], {"ms": 4})])], [stream(name, {"mbps": 4}) for name in "ab"]],
)
def test_a_listed_route_that_breaks_a_chain_or_a_shared_capacity(applications):
    reason = solve(Instance(network(), applications)).reason
    assert "Listed routes are the obstacle" in reason
    assert 'with "van" -> "yard" in place of "van" -> "relay" -> "yard".' in reason


@pytest.mark.parametrize(
    ("routes", "advice"), [((), "routes go by the fewest links. List this path"), ([("van", "yard")], "Replace it")]
)
def test_a_better_path_that_would_not_be_computed(routes, advice):
    applications = [stream(properties={"ms": 10})]
    reason = solve(Instance(network(20, routes, None), applications)).reason
    assert 'The path "van" -> "relay" -> "yard" would do, with 9 of "ms"' in reason and advice in reason
    assert solve(Instance(network(20, [DETOUR], None), applications)).status == "optimal"


@pytest.mark.parametrize(
    ("routes", "applications"),
    [([DETOUR], [stream(properties={"ms": 2})]), ([], [stream(n, {"mbps": 6}) for n in "ab"])],
)
def test_routes_are_not_blamed_where_no_path_helps(routes, applications):
    reason = solve(Instance(network(routes=routes), applications)).reason
    assert "path" not in reason and "obstacle" not in reason


def square(*applications):
    """Two ways lead from the van to the yard. Routes take the one by the hill, which has the higher "ms"."""
    ways = [("van", "hill", 3), ("hill", "yard", 3), ("van", "lake", 1), ("lake", "yard", 1), ("hill", "hut", 1)]
    links = [Link(ends, {"mbps": 10}, {"ms": ms}) for *ends, ms in ways]
    return Instance(Network([Node(name) for name in ("van", "hill", "lake", "yard", "hut")], links), applications)


BY_THE_LAKE = '"van" -> "lake" -> "yard"'


def test_an_idle_path_that_only_a_part_of_the_traffic_could_take():
    assert solve(square(stream("a", {"mbps": 7}), stream("b", {"mbps": 7}))).reason.endswith(
        f'They would fit if traffic from "eye" to "store" of "b" took the path {BY_THE_LAKE}. '
        "But all traffic from one node to another takes the same route, so listing a route would move the rest too."
    )


TO_THE_HUT = replace(
    stream("local", {"mbps": 7}), services=[Service("eye", nodes=["van"]), Service("store", nodes=["hut"])]
)


@pytest.mark.parametrize(
    "applications",
    [
        [TO_THE_HUT, stream("far", {"mbps": 7})],
        [stream("far", {"mbps": 7}), TO_THE_HUT],
        [stream(chains=[Chain(["eye", "store"], {"ms": 4})])],
    ],
)
def test_a_computed_route_that_shares_a_full_link_or_breaks_a_chain(applications):
    instance = square(*applications)
    reason = solve(instance).reason
    assert "Routes are the obstacle" in reason and reason.endswith("List this path in the network's routes.")
    assert solve(following(instance, reason)).status == "optimal"


def following(instance, reason):
    """List the routes that a reason advises."""
    routes = {(route[0], route[-1]): route for route in instance.network.routes}
    for text in re.findall(r'((?:"[^"]+" -> )+"[^"]+") in place of', reason):
        path = re.findall(r'"([^"]+)"', text)
        routes[path[0], path[-1]] = path
    return replace(instance, network=replace(instance.network, routes=list(routes.values())))


def test_the_advised_routes_make_every_conflict_fit():
    """Each instance loses the listed routes for which its capacities and limits were drawn."""
    advised = 0
    for seed in range(70):
        traits = dict.fromkeys(["relations", "listed_routes", "tight", "pinned", "rules"], True)
        instance = hard_instance(seed, 7, sites=False, twins=False, **traits)
        instance = replace(instance, network=replace(instance.network, routes=()))
        result = solve(instance, gap=1)
        if "Routes are the obstacle" in (result.reason or "") and " more. List" not in result.reason:
            assert conflict_fits(following(instance, result.reason), result.conflict), seed
            advised += 1
    assert advised >= 4


@pytest.mark.parametrize("given", [(), (DETOUR,)])
def test_convert_can_leave_computed_routes_out(tmp_path, given):
    instance, source, target = Instance(network(routes=given), [stream()]), tmp_path / "a.json", tmp_path / "b.toml"
    bnp.write(instance, source, computed_routes=False)
    for flags, count in (([], 6), (["--no-computed-routes"], len(given))):
        assert main(["convert", str(source), "-o", str(target), *flags]) == 0
        assert bnp.read(target) == instance and len(bnp.read(target).network.routes) == count
    edited = replace(bnp.read(target).network, links=network(direct=20).links)
    assert edited.route("yard", "van") == DETOUR[::-1]
