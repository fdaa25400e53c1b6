from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from bnp.errors import InputError
from tests.helpers.graphs import built

OPTIONS = {"latency_from_coordinates": True, "link_defaults": {"properties": {"latency": 1}}}
POLE_TO_30_NORTH = Fraction(33358, 1000)  # 60 degrees are 6,671.7 km.


def latency(first, second, crs=None, **options):
    graph = nx.Graph([("a", "b")], crs=crs)
    graph.add_nodes_from([("a", first), ("b", second)])
    network, warned = built(graph, **OPTIONS | options)
    return network.links[0].properties["latency"], warned


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ({"LAT": "90", "lng": 5, "pos": [0, 0]}, {"lat": 30, "lon": 70, "pos": [9, 9]}, {}),
        ({"y": "90", "x": "5"}, {"y": "30", "x": "70"}, {"crs": "epsg:4326"}),
        ({"N": 90, "E": 5}, {"N": 30, "E": 70}, {"coordinate_attributes": {"latitude": "N", "longitude": "E"}}),
        ({"at": "(5, 90)"}, {"at": np.array([70, 30])}, {"coordinate_attributes": "at"}),
    ],
)
def test_where_coordinates_are_found(first, second, options):
    assert latency(first, second, **options) == (POLE_TO_30_NORTH, [])


def test_pos_is_a_guess_that_is_warned_of():
    found, (warning,) = latency({"pos": [5, 90]}, {"pos": (70, 30)})
    assert found == POLE_TO_30_NORTH and "[longitude, latitude]" in warning


@pytest.mark.parametrize("drawn", [{"pos": [0.3, -1]}, {"pos": [188, 463]}, {"pos": "left"}, {"x": 5, "y": 9}])
def test_a_drawing_gives_no_coordinates(drawn):
    found, (warning,) = latency({"pos": [0, 0], "x": 0, "y": 0}, drawn)
    assert found == 1 and "coordinate_attributes" in warning


@pytest.mark.parametrize("lacking", [{}, {"lat": 1}, {"lat": float("nan"), "lon": 1}, {"lat": "None", "lon": "None"}])
def test_an_end_without_coordinates_is_warned_of(lacking):
    placed = {"lat": 0, "lon": 0}
    assert latency(placed, lacking) == (1, ['1 link took the default latency, because "b" has no coordinates'])
    assert latency(placed, lacking, links=[{"ends": ["a", "b"], "properties": {"latency": 4}}]) == (4, [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"coordinate_attributes": "Pos"}, 'Did you mean "pos"'),
        ({"coordinate_attributes": "pos"}, 'node "a": latitude must be in degrees'),
        ({"coordinate_attributes": {"latitude": "pos"}}, '"longitude" is missing'),
        ({"coordinate_attributes": "pos", "latency_from_coordinates": False}, "latitude must be in degrees"),
    ],
)
def test_chosen_attributes_must_hold_degrees(options, cause):
    with pytest.raises(InputError, match=cause):
        latency({"pos": [188, 463]}, {}, **options)


@pytest.mark.parametrize("metres", [0.5, 30, 140, 2_345, 98_765])
def test_latencies_within_a_city_keep_four_digits(metres):
    found, _ = latency({"lat": 45, "lon": 9}, {"lat": 45 + metres / 111_194.9266, "lon": 9})
    assert found == pytest.approx(metres / 200_000, rel=5e-4, abs=5e-9) and 10**8 % found.denominator == 0


def test_metres_give_latencies_too():
    ends = {"e": 0, "n": 0}, {"e": 30, "n": 40}
    assert latency(*ends, coordinate_attributes={"x": "e", "y": "n"}) == (Fraction(50, 200_000), [])
    assert latency({"x": 5e5, "y": 5e6}, {"x": 5e5, "y": 5e6}, crs="EPSG:32632") == (0, [])


def test_positions_are_read_without_being_asked_for_and_then_cannot_fail():
    graph = nx.Graph()
    graph.add_nodes_from([("a", {"Latitude": "45.5", "Longitude": 9}), ("b", {"lat": 95, "lon": 0}), "c", "d"])
    network, (warning,) = built(graph, nodes=[{"name": "d", "position": {"latitude": 1, "longitude": 2}}])
    assert [node.position for node in network.nodes] == [
        {"latitude": 45.5, "longitude": 9},
        None,
        None,
        {"latitude": 1, "longitude": 2},
    ]
    assert warning.startswith('1 node is left without a position, such as node "b": latitude must be')
