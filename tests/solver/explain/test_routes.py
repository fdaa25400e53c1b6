"""Where a route is the obstacle and a better path exists, the reason says so, and following it helps."""

from dataclasses import replace

import pytest

import bnp
from bnp import Application, Chain, Dependency, Instance, Link, Network, Node, Service
from bnp.cli import main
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


@pytest.mark.parametrize("applications", [[stream(properties={"ms": 2})], [stream(n, {"mbps": 5}) for n in "ab"]])
def test_routes_are_not_blamed_where_no_path_helps(applications):
    reason = solve(Instance(network(), applications)).reason
    assert "path" not in reason and "isted" not in reason


@pytest.mark.parametrize("given", [(), (DETOUR,)])
def test_convert_can_leave_computed_routes_out(tmp_path, given):
    instance, source, target = Instance(network(routes=given), [stream()]), tmp_path / "a.json", tmp_path / "b.toml"
    bnp.write(instance, source, computed_routes=False)
    for flags, count in (([], 6), (["--no-computed-routes"], len(given))):
        assert main(["convert", str(source), "-o", str(target), *flags]) == 0
        assert bnp.read(target) == instance and len(bnp.read(target).network.routes) == count
    edited = replace(bnp.read(target).network, links=network(direct=20).links)
    assert edited.route("yard", "van") == DETOUR[::-1]
