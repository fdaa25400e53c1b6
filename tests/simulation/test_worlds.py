"""From a scenario and its trace to the world of each step."""

import json
from collections import Counter

import pytest

from bnp import InputError
from bnp.formats import is_instance_file, read
from bnp.formats.traces import moments
from bnp.simulation.scenario import read_scenario
from bnp.simulation.worlds import Worlds
from tests.helpers.graphs import with_warnings
from tests.helpers.scenarios import APPLICATION, OFFERS, ROAD, write_scenario


def worlds_of(path):
    scenario = read_scenario(path)
    return [scene.world for scene in Worlds(scenario).scenes(moments(scenario.trace))]


def radio_links(folder, xs, radio):
    worlds = worlds_of(write_scenario(folder, [{"a": x} for x in xs], radio=radio))
    return [" ".join(f"{link.ends[1]}:{link.properties['ms']}" for link in world.network.links[2:]) for world in worlds]


def test_what_has_not_changed_is_the_same_object(tmp_path):
    first, second, third, *_ = worlds_of(write_scenario(tmp_path))
    assert [each.name for each in second.applications] == ["a/see", "b/see"]
    assert second.applications[1].services[0].nodes == ("b",)
    assert second.network.node("a").position == {"x": 110, "y": 0}
    assert first.applications[0] is second.applications[0]
    assert second.network.link("b", "west") is third.network.link("b", "west") is not None


def test_margins_several_links_and_several_radios(tmp_path):
    radio = ROAD["radio"]
    assert radio_links(tmp_path, [90, 110, 130, 90, 351], radio | {"margin": 30}) == [
        *["west:3"] * 2,
        *["east:3"] * 2,
        "",
    ]
    assert radio_links(tmp_path, [0, 160], radio | {"margin": 999}) == ["west:3", "east:3"]
    assert radio_links(tmp_path, [0, 100], radio | {"links": 3}) == ["west:3", "west:3 east:3"]
    far = radio | {"range": 300, "reaches": "west", "properties": {"ms": 9}}
    mobile = radio | {"range": "inf", "reaches": ["cloud"], "properties": {"ms": 40}}
    assert radio_links(tmp_path, [-100, -200, 900], [radio, far, mobile]) == ["west:3", "west:9", "cloud:40"]


def test_range_is_in_metres_where_positions_are_degrees(tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon,cpu,kind\nnorth,60.001,179.9995,4,1\nover,60,-179.999,4,1\n")
    (tmp_path / "net.json").write_text(json.dumps({"network": {"sites": "sites.csv"}}))
    radio = {"range": 100, "reaches": {"kind": 1}, **OFFERS}
    path = write_scenario(tmp_path, network=None, instance="net.json", radio=radio)
    (tmp_path / "trace.csv").write_text("time,id,lat,lon\n0,a,60,179.9995\n0,b,60,179.999\n")  # 83 m, and 111 m
    assert [link.ends for link in worlds_of(path)[0].network.links] == [("a", "over")]


def test_kinds_go_by_type_and_then_by_weight(tmp_path):
    kinds = [{"cost": 1, "weight": 3}, {"cost": 2}, {"cost": 3, "types": ["bus", "tram"]}]
    cars = {f"car{k},car": 0 for k in range(400)} | {"b,BUS": 0}
    (world, again), warned = with_warnings(worlds_of, write_scenario(tmp_path, [cars, {"car7": 0}], vehicles=kinds))
    counts = Counter(node.cost for node in world.network.nodes[3:])
    assert 270 < counts[1] < 330 and counts[1] + counts[2] == 400 and world.network.node("b").cost == 3
    assert again.network.node("car7") == world.network.node("car7")
    assert warned == ['no vehicle of the trace has the type "tram"']


@pytest.mark.parametrize(
    ("drives", "keys", "said"),
    [
        ([{"west": 0}], {}, 'has the name of a node, so it is called "west#vehicle"'),
        ([{"a,car": 0, "b,bus": 0}], {"vehicles": {"types": "bus"}}, 'line 2: vehicle "a" is left out'),
        ([{"a": 5000}], {}, "no vehicle has come within range"),
        ([{f"car{time % 3}": 0} for time in range(12)], {}, "most vehicles are gone after one step"),
    ],
)
def test_signs_that_the_trace_does_not_fit(tmp_path, drives, keys, said):
    _, (warning,) = with_warnings(worlds_of, write_scenario(tmp_path, drives, **keys))
    assert said in warning


def test_listed_routes_of_the_fixed_network_stay(tmp_path):
    links = [*ROAD["network"]["links"], {"ends": ["west", "east"], **OFFERS}]
    network = ROAD["network"] | {"links": links, "routes": [["west", "cloud", "east"]]}
    world = worlds_of(write_scenario(tmp_path, network=network))[0]
    assert world.network.route("west", "east") == ("west", "cloud", "east")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"radio": None}, 'the key "radio" is missing'),
        ({"vehicles": []}, "vehicles is empty"),
        ({"network": None}, 'give the "network"'),
        ({"instance": "other.json"}, '"network" cannot be used with "instance"'),
        ({"network": {"nodes": [{"name": "a"}]}}, "no node of the network has a position"),
        ({"trace": {"file": "trace.csv", "stepp": 1}}, 'trace: unknown key "stepp". Did you mean "step"'),
        ({"trace": {"file": "trace.csv", "step": 0}}, "step must be a microsecond or more"),
        ({"radio": {"range": -1}}, "radio number 1: range is negative"),
        ({"radio": {"range": 9, "reaches": "wets"}}, 'reaches: unknown node "wets". Did you mean "west"'),
        ({"radio": {"range": 9, "reaches": "cloud"}}, 'node "cloud" has no position'),
        ({"radio": {"range": 9}}, 'on radio number 1: .*"vehicle" and "west" does not give resource "mbps"'),
        ({"vehicles": {"applications": [APPLICATION] * 2}}, 'duplicate application "see"'),
        ({"vehicles": {"applications": [{"name": "x", "services": [{"name": "s", "nodes": ["car"]}]}]}}, 'node "car"'),
        ({"vehicles": {"applications": [{"name": "x", "services": [{"name": "s", "current": "a"}]}]}}, "no current"),
    ],
)
def test_a_bad_scenario_is_refused_before_the_first_step(tmp_path, keys, cause):
    with pytest.raises(InputError, match=f"scenario.json: .*{cause}"):
        read_scenario(write_scenario(tmp_path, **keys))


def test_a_scenario_is_no_instance(tmp_path):
    path = write_scenario(tmp_path)
    assert not is_instance_file(path)
    with pytest.raises(InputError, match="Give it to bnp simulate"):
        read(path)
