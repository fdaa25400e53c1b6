"""What is guessed about a trace is checked against its rows, and the key that a message names settles it."""

import pytest

from bnp import InputError
from bnp.formats.traces import order
from bnp.model.position import DEGREES
from tests.helpers.traces import read

ROME = [{"latitude": 41.9, "longitude": 12.5}]


def csv(header, row, count=6):
    return "\n".join([header, *map(row, range(count))])


@pytest.mark.parametrize(
    ("text", "said", "keys"),
    [
        (csv("id,t,x,y,who", lambda k: f"{k},{k},{k},0,a"), "none is seen twice in 6 rows", {"vehicle": "who"}),
        (csv("id,t,x,y,who", lambda k: f"7,{60 * k},{k % 2}e4,0,{k % 2}"), "jumps 10.0 km in 60 s", {"vehicle": "who"}),
        (csv("id,userId,t,x,y", lambda k: f"1,2,{k},{k},0"), 'column "id", and not from "userId"', {"vehicle": "id"}),
        (
            csv("id,step,wall time,x,y", lambda k: f"a,{k},9,{k},0"),
            '"step", and not from "wall time"',
            {"time": "step"},
        ),
        (csv("id,day,time,x,y", lambda k: f"a,{k // 3},{k},{k},0"), '"day" changes but is not read', {"time": "time"}),
        (csv("id,t,X,Y", lambda k: f"a,{k},116.{k},39.9"), "look like degrees", {"x": "X", "y": "Y"}),
        (csv("id,t,X,Y", lambda k: f"a,{k},{k}.2513,45.5"), "look like degrees", {"x": "X", "y": "Y"}),
    ],
)
def test_a_doubtful_guess_is_warned_of_until_the_columns_are_named(tmp_path, text, said, keys):
    (warning,) = read(tmp_path, text)[1]
    assert said in warning and "columns" in warning
    assert read(tmp_path, text, columns=keys)[1] == []


def test_guesses_are_checked_before_the_end_of_a_long_trace(tmp_path, monkeypatch):
    monkeypatch.setattr(order, "LOOK_AHEAD", 8)
    text = csv("id,t,x,y", lambda k: f"{k},{k},{k},0" if k != 2 else "2,2,,", count=30)
    steps, warned = read(tmp_path, text, end=9)
    assert len(steps) == 10 and "at least 1 row has no position" in warned[0] and "seen twice in 7 rows" in warned[1]
    assert [time for time, _ in read(tmp_path, text)[0]] == list(range(30))


def test_a_trajectory_is_the_vehicle_rather_than_a_row_number(tmp_path):
    steps, (warning,) = read(tmp_path, csv("id,trajectory_id,t,x,y", lambda k: f"{k},a,{k},{k},0"))
    assert all(list(vehicles) == ["a"] for _, vehicles in steps) and 'not from "id"' in warning


def test_a_day_of_the_month_is_no_time(tmp_path):
    text = "date,start time,vehicle,x,y\n24,2026-12-24 08:15:30,a,1,2\n"
    with pytest.raises(InputError, match=r'"date" holds "24", which is no date.*{ time = "start time" }'):
        read(tmp_path, text)
    assert read(tmp_path, text, columns={"time": "start time"}) == ([(1_798_100_130, {"a": (1, 2)})], [])


def test_a_named_heading_wins_over_one_that_differs_by_its_unit(tmp_path):
    assert read(tmp_path, "time,time_ms,id,x,y\n7,7500,a,1,2\n", columns={"time": "time_ms"})[0][0][0] == 7.5


@pytest.mark.parametrize("nowhere", ["0,0.0", "91,181", "NaN,NULL"])
def test_a_row_without_a_fix_is_left_out(tmp_path, nowhere):
    steps, (warning,) = read(tmp_path, f"t,id,lat,lon\n0,a,41.9,12.5\n1,a,{nowhere}\n", DEGREES, ROME, linger=5)
    assert steps[1] == (1, {"a": (41.9, 12.5)}) and "1 row has no position, first on line 3" in warning


def test_zero_is_a_place_beside_a_network_that_is_there(tmp_path):
    near = [{"latitude": 0.01, "longitude": 0}]
    assert read(tmp_path, "t,id,lat,lon\n0,a,0,0\n", DEGREES, near) == ([(0, {"a": (0, 0)})], [])


@pytest.mark.parametrize(
    ("point", "point_order"),
    [("POINT(41.8 12.4)", DEGREES), ("SRID=4326;Point Z (12.4 41.8 30)", DEGREES[::-1])],
)
def test_a_point_is_read_in_the_order_that_fits_the_network(tmp_path, point, point_order):
    text, expected = f"t,id,geometry\n0,a,POINT(0 0)\n0,b,{point}\n", [(0, {"b": (41.8, 12.4)})]
    steps, (warning, _) = read(tmp_path, text, DEGREES, ROME)
    assert steps == expected and 'point_order = ["{}", "{}"]'.format(*point_order) in warning
    assert len(read(tmp_path, text, DEGREES, ROME, point_order=point_order)[1]) == 1
    assert read(tmp_path, text, DEGREES, ROME, point_order=point_order[::-1])[0] == [(0, {"b": (12.4, 41.8)})]


def test_a_name_a_date_and_a_point_need_no_header(tmp_path):
    text, expected = "7;2026-12-24 09:15:30+01;POINT(300 400)\n", [(1_798_100_130, {"7": (300, 400)})]
    steps, (warning,) = read(tmp_path, text)
    assert steps == expected and 'columns = ["vehicle", "time", "position"]' in warning
    assert read(tmp_path, text, columns=["vehicle", "time", "position"]) == (expected, [])


@pytest.mark.parametrize(
    ("keys", "hours", "said"),
    [
        ({"start": "22:30:00"}, [23, 0, 1], '"2026-12-24 22:30:00-05:00"'),
        ({"end": "23:00:00"}, [22, 23], '"2026-12-24 23:00:00-05:00"'),
        ({"start": "23:00:00", "end": "00:30:00"}, [23, 0], '"2026-12-25 00:30:00-05:00"'),
        ({"start": 7200}, [0, 1], "counted from the trace's first time"),
        ({"start": "2026-12-25 05:00"}, [0, 1], "has no zone, which means UTC"),
    ],
)
def test_start_and_end_in_a_trace_with_dates(tmp_path, keys, hours, said):
    times = ("24T22", "24T23", "25T00", "25T01")
    steps, warned = read(tmp_path, csv("time,id,x,y", lambda k: f"2026-12-{times[k]}:00:00-05:00,a,1,2", 4), **keys)
    assert [(time // 3600 - 5) % 24 for time, _ in steps] == hours and said in warned[-1]


def test_limits_that_leave_nothing(tmp_path):
    with pytest.raises(InputError, match=r"no time between its start and end\. It begins at 5 s"):
        read(tmp_path, "t,id,x,y\n5,a,1,2\n", start="2026-12-24")
    with pytest.raises(InputError, match="start is after end"):
        read(tmp_path, "t,id,x,y\n5,a,1,2\n", start="0:00:09", end="0:00:01")


def test_sumo_says_what_is_no_vehicle_and_what_is_degrees(tmp_path):
    text = "timestep_time;container_id;container_x;container_y;container_tag\n0;k;1;2;container\n0;v;5;2;vehicle\n"
    steps, (warning,) = read(tmp_path, text)
    assert steps == [(0, {"v": (5, 2)})] and "each container is left out" in warning
    options = '<metadata><output><fcd-output value="f"/><fcd-output.geo value="true"/></output></metadata>'
    step = '<timestep time="0"><vehicle id="a" x="12.500100" y="41.9"/></timestep>'
    with pytest.raises(InputError, match="the trace is in degrees, but the network in metres"):
        read(tmp_path, f"<fcd-export>{options}{step}</fcd-export>")
    assert read(tmp_path, f"<fcd-export>{options}{step}</fcd-export>", DEGREES) == ([(0, {"a": (41.9, 12.5001)})], [])
    assert "look like degrees" in read(tmp_path, f"<fcd-export>{step}</fcd-export>")[1][0]
