"""Traces as SUMO writes them and as people save them, and the steps that they are cut into."""

import bz2
import gzip
import lzma
import os
import threading
from pathlib import Path
from xml.etree import ElementTree

import pytest

from bnp import InputError
from bnp.formats.traces import as_trace, moments, order
from bnp.formats.traces.times import TimeReader
from bnp.model.position import DEGREES, METRES
from tests.helpers.traces import read, steps_of

SUMO = Path(__file__).parents[3] / "instances/town/fcd.xml"
CSV = "time,vehicle,x,y\n0,a,1.5,2\n0,Öl,1200.25,-4\n1,a,2.5,2\n2.5,Öl,7,8\n"
STEPS = [(0, {"a": (1.5, 2), "Öl": (1200.25, -4)}), (1, {"a": (2.5, 2)}), (2.5, {"Öl": (7, 8)})]
XML = """<fcd-export>
<timestep time="0"><vehicle id="a" x="1.5" y="2"/>
<vehicle id="Öl" x="1200.25" y="-4"/></timestep>
<timestep time="1"><vehicle id="a" x="2.5" y="2"/></timestep>
<timestep time="2.5"><vehicle id="Öl" x="7" y="8"/></timestep>
</fcd-export>
"""


def test_a_trace_that_sumo_wrote():
    expected = [
        (float(step.get("time")), {each.get("id"): (float(each.get("x")), float(each.get("y"))) for each in step})
        for step in ElementTree.parse(SUMO).getroot()
    ]
    assert len(expected) == 60 and steps_of(SUMO) == expected
    with pytest.raises(InputError, match=r"line 3: the trace is in metres.*--fcd-output\.geo"):
        steps_of(SUMO, DEGREES)


@pytest.mark.parametrize(
    ("saved", "keys"),
    [
        (CSV, {}),
        (XML, {}),
        (gzip.compress(XML.encode(), mtime=0), {}),
        (lzma.compress(CSV.encode()), {}),
        (bz2.compress(CSV.encode(), 5), {}),
        (f'<?xml version="1.0" encoding="ISO-8859-1"?>\n{XML}'.encode("latin-1"), {}),
        (XML.encode("utf-16"), {}),
        (CSV.replace(",", ";").replace(".", ",").replace("1200", "1.200").encode("utf-8-sig"), {}),
        (CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), {}),
        (CSV.replace(",", "   ").replace("time", "# time"), {}),
        (CSV.replace(",", " | ").replace("-", "−").replace("1200", "1 200"), {}),
        (CSV.replace("1200.25", '"1,200.25"').replace("\n", ",\r"), {}),
        (f"Fleet log: time and vehicle at x y\n\n{CSV},,,\n# end\ntime,vehicle,x,y\n", {}),
        (CSV.replace("time,vehicle,x,y", '"Time [s]","Vehicle ID",Pos_X,Pos_Y'), {}),
        (
            CSV.replace("time,vehicle,x,y", "logged,plate,e,n"),
            {"columns": {"time": "logged", "vehicle": "plate", "x": "e", "y": "n"}},
        ),
        (CSV.replace("x,y\n", "x,y\ns,-,[m],[m]\n").join(("```csv\n", "```\n")), {}),
        (CSV.partition("\n")[2], {"columns": ["time", "vehicle", "x", "y"]}),
        ("y,id,speed,x,t\n2,a,9,1.5,0:00:00\n2,a,,2.5,0:00:01\n8,Öl,,7,0:00:02.5\n-4,Öl,,1200.25,0:00:00\n", {}),
        ("time_ms,id,x (km),y\n0,a,0.0015,2\n0,Öl,1.20025,-4\n1000,a,0.0025,2\n2500,Öl,0.007,8\n", {}),
    ],
)
def test_one_trace_saved_in_many_ways(tmp_path, saved, keys):
    assert read(tmp_path, saved, **keys) == (STEPS, [])


def test_sumos_csv_with_its_empty_steps(tmp_path):
    text = "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_type\n0.00;7;1.50;2.00;bus\n1.00;;;;\n"
    assert read(tmp_path, text) == ([(0, {"7": (1.5, 2)}), (1, {})], [])
    assert read(tmp_path, text.replace("vehicle", "person")) == read(tmp_path, text)


def test_degrees(tmp_path):
    expected = [(0, {"a": (45.5, 9.25)})]
    assert read(tmp_path, "time,id,lng,lat,x,y\n0,a,9.25,45.5,1,1\n", DEGREES) == (expected, [])
    header = '<!-- <fcd-output value="f"/> <fcd-output.geo value="true"/> -->'
    geo = f'{header}<fcd-export><timestep time="0"><vehicle id="a" x="9.25" y="45.5"/></timestep></fcd-export>'
    assert read(tmp_path, geo, DEGREES) == (expected, [])
    with pytest.raises(InputError, match="the trace is in degrees, but the network in metres"):
        read(tmp_path, geo)
    found, (warning,) = read(tmp_path, "time,id,x,y\n0,a,9.25,45.5\n", DEGREES)
    assert found == expected and "x was read as the longitude" in warning


@pytest.mark.parametrize(
    "text",
    [
        "1798100130",
        "2026-12-24T08:15:30Z",
        "2026-12-24 09:15:30.000+01:00",
        "2026-12-24 03:15:30-05",
        "2026/12/24 8:15:30 UTC",
        "20261224T081530",
        "20261224081530",
        "24.12.2026 08:15:30",
        "24/12/26 08:15:30",
        "12/24/2026 8:15:30 AM",
        "Thu, 24 Dec 2026 08:15:30 GMT",
        "December 24, 2026 8:15:30 am",
        "24-Dec-2026 08:15:30",
        "20811:08:15:30",
    ],
)
def test_one_time_written_in_many_ways(text):
    assert TimeReader(None, None).read(text) == 1_798_100_130 * 10**6


def test_dates_that_need_help(tmp_path):
    text = "date,time,id,x,y\n01/02/2026,12:00:00 AM,a,1,2\n"
    with pytest.raises(InputError, match=r"line 2: .*may start with the day or with the month.*time_format"):
        read(tmp_path, text)
    assert read(tmp_path, text, time_format="%d/%m/%Y %I:%M:%S %p")[0][0][0] == 1_769_904_000
    found, (warning,) = read(tmp_path, "time,id,x,y\n1798100130500,a,1,2\n")
    assert found[0][0] == 1_798_100_130.5 and "Unix time in ms" in warning
    serial = "time,id,x,y\n46095.5,a,1,2\n46095.500116,a,1,2\n"
    assert "a spreadsheet's date" in read(tmp_path, serial)[1][0]
    (first, _), (second, _) = read(tmp_path, serial, time_unit="d")[0]
    assert second - first == pytest.approx(10, abs=0.1)


def test_steps_lingering_and_limits(tmp_path):
    text = "time,id,x,y\n10,a,0,0\n10.7,b,1,0\n11.2,a,2,0\n11.9,a,3,0\n16,b,4,0\n"

    def xs(**keys):
        return {time: {name: at[0] for name, at in there.items()} for time, there in read(tmp_path, text, **keys)[0]}

    assert xs(step=2) == {10: {"a": 0}, 12: {"a": 3, "b": 1}, 14: {}, 16: {"b": 4}}
    assert xs(step=2, linger=3)[14] == {"a": 3}
    assert xs(start=11, end="0:00:12") == {11.2: {"a": 2}, 11.9: {"a": 3}}
    assert list(xs(step=0.1))[:4] == [10, 10.1, 10.2, 10.3]


@pytest.mark.parametrize(
    ("row", "keys", "said"),
    [
        ("2.5,a,,", {}, "1 row has no position, first on line 6"),
        ("2.5,Öl,7,9\n2.5,Öl,7,8", {}, 'line 6: vehicle "Öl" is somewhere else at the same time on line 5'),
        ("1e9,a,0,0", {"step": 1}, "line 6: the 999,999,995 steps before it have no vehicle"),
    ],
)
def test_what_is_passed_over_is_warned_of(tmp_path, row, keys, said):
    found, (warning,) = read(tmp_path, f"{CSV}{row}\n", **keys)
    assert said in warning and (keys or found == STEPS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV.replace("2.5,2", "far,2"), 'line 4: x must be a number, not the text "far"'),
        (CSV.replace("2.5,2", "nan,2"), "line 4: x must be a number"),
        (CSV.replace("2.5,2", "1e999,2"), "line 4: x must be in metres"),
        (CSV.replace("1,a", "1,"), "line 4: the vehicle must be a text that is not blank"),
        (CSV.replace("1,a", "soon,a"), 'line 4: cannot read the time "soon"'),
        (CSV.replace("1,a", "0:00:01,a"), "line 4: .* is a time of day, but the one before it is a number"),
        (CSV.replace("1,a", "1e30,a"), "line 4: .* is too large"),
        ("t;id;x;y\n0;a;1.500;2\n1;a;2,5;2\n", 'line 3: "2,5" has another decimal mark than "1.500"'),
        (CSV[:-5], "line 5: expected 4 values, but found 2"),
        (CSV.replace("vehicle", "plate"), 'line 1: found no column for the vehicle among "time", "plate".*"columns"'),
        (CSV.replace("x,y", "lat,lon"), "the trace is in degrees, but the network in metres"),
        (CSV.replace("x,y", "x,y,X"), 'duplicate column "x"'),
        (CSV.replace("1,a", "1,\0"), "line 4: a zero byte"),
        (CSV.partition("\n")[0], "the trace is empty"),
        ("", "the file is empty"),
        ("x" * 2**21, "line 1 is too long"),
        (b"PK\x03\x04", "a workbook"),
        (gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0", mtime=0), "a tar archive"),
        (b"SQLite format 3\0", "a GeoPackage"),
        ('<?xml version="1.0"?>\n<gpx version="1.1"></gpx>', "this is GPX, which is not read"),
        ('{"type": "FeatureCollection", "features": []}', "this is GeoJSON, which is not read"),
        ('{"time": 0}\n{"time": 1}\n', "this is JSON, which is not read"),
        ("# made by a generator\n$node_(0) set X_ 1.5\n", "this is an ns-2 mobility file"),
        ("$GPRMC,081530,A,4530.0,N\n", "this is an NMEA log"),
        ('taxi_id,timestamp,polyline\n7,0,"[[1,2],[3,4]]"\n', "one POLYLINE cell is not read"),
        ('id,time,wkt\n7,0,"LINESTRING(1 2,3 4)"\n', "line 2: the position is a line or an area"),
        ("id,time,location\n7,0,depot\n", "line 2: the position must be written as POINT"),
        ("7,0,1.5,2\n", "If the file has no header, list what each column holds"),
        (gzip.compress(CSV.encode(), mtime=0)[:-12], "the compressed file is cut short"),
        (XML[:-20], "line 5: not valid XML: the file is cut short"),
        (XML.replace(' y="8"', ""), 'line 5: a <vehicle> lacks the attribute "y"'),
        (XML.replace('x="7"', 'x="7,5"'), "line 5: x must be a number"),
        (XML.replace("fcd-export", "routes"), 'line 1: expected <fcd-export>.*not "<routes>"'),
        ('<!DOCTYPE f [<!ENTITY a "aa">]>' + XML, "line 1: an entity is declared"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_bad_trace_names_the_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"trace: .*{cause}"):
        read(tmp_path, text)


@pytest.mark.parametrize("ahead", [10, 10**6])
def test_progress_follows_the_steps_and_not_the_reading(tmp_path, monkeypatch, ahead):
    monkeypatch.setattr(order, "LOOK_AHEAD", ahead)
    rows = (f"{time:04},a,0,0,{'-' * 2000}\n" for time in range(1000))
    (tmp_path / "trace").write_text("time,id,x,y,remark\n" + "".join(rows))
    done = [each.done for each in moments(as_trace("trace", tmp_path, METRES))]
    assert done == pytest.approx([time / 1000 for time in range(1000)], abs=0.05) and done[-1] == 1


def test_disorder_beyond_the_first_rows_needs_sort(tmp_path, monkeypatch):
    monkeypatch.setattr(order, "LOOK_AHEAD", 2)
    text = f"{CSV}0.5,a,9,9\n"
    with pytest.raises(InputError, match=r"line 6: the time is earlier than on line 5\. Give the trace sort = true"):
        read(tmp_path, text)
    assert read(tmp_path, text, sort=True)[0] == [STEPS[0], (0.5, {"a": (9, 9)}), *STEPS[1:]]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("text", [CSV, XML])
def test_a_step_comes_before_the_rest_is_written(tmp_path, text):
    os.mkfifo(tmp_path / "pipe")
    first_taken, in_time = threading.Event(), []

    def write():
        with open(tmp_path / "pipe", "w", encoding="utf-8") as pipe:
            lines = text.splitlines(keepends=True)
            print(*lines[:4], sep="", end="", file=pipe, flush=True)
            in_time.append(first_taken.wait(60))
            print(*lines[4:], sep="", end="", file=pipe)

    threading.Thread(target=write, daemon=True).start()
    steps = moments(as_trace("pipe", tmp_path, METRES))
    assert next(steps).seconds == 0
    first_taken.set()
    assert [each.seconds for each in steps] == [1, 2.5] and in_time == [True]
