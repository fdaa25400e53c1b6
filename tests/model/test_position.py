import math
from decimal import Decimal

import numpy as np
import pytest

from bnp import InputError, Network, Node
from bnp.model.position import distance


def test_a_position_is_a_private_table_of_floats():
    given = {"Y": Decimal("-2.5"), "x": np.int64(3)}
    node = Node("a", position=given)
    given["x"] = 4
    assert list(node.position.items()) == [("x", 3.0), ("y", -2.5)]
    assert Node("a").position is None


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        ([1, 2], "not a list"),
        ({}, "it has no keys"),
        ({"x": 1, "latitude": 2}, 'it has "x" and "latitude"'),
        ({"x": 1, "y": 2, "z": 3}, '"z"'),
        ({"latitude": 91, "longitude": 0}, "latitude must be in degrees from -90 to 90, not 91"),
        ({"x": math.nan, "y": 0}, "x must be in metres"),
        ({"x": 10**400, "y": 0}, "a very large number"),
        ({"x": 0, "y": True}, "y must be in metres"),
        ({"latitude": "45,5", "longitude": 9}, "decimal comma"),
    ],
)
def test_a_bad_position_names_the_node_and_the_cause(position, cause):
    with pytest.raises(InputError, match=f'node "a": .*{cause}'):
        Node("a", position=position)


def test_a_network_has_one_unit():
    metres, degrees = Node("a", position={"x": 0, "y": 0}), Node("b", position={"latitude": 0, "longitude": 0})
    assert Network([metres, Node("cloud")]).node("a").position == {"x": 0, "y": 0}
    with pytest.raises(InputError, match='node "b" is in degrees, and that of node "a" in metres'):
        Network([metres, degrees])


def test_distances():
    assert distance({"x": 1, "y": 1}, {"x": 4, "y": -3}) == 5
    across_the_date_line = distance({"latitude": 0, "longitude": 179.5}, {"latitude": 0, "longitude": -179.5})
    assert across_the_date_line == pytest.approx(2 * math.pi * 6_371_000 / 360)
