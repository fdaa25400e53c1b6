"""A CSV file of sites as a source of nodes, and links by rule."""

import gzip
import json

import pytest

import bnp
from bnp import InputError, Link, Node
from bnp.model.position import DEGREES
from tests.helpers.graphs import with_warnings

SITES = """name,x,y,kind,cost,CPU,gpu
west,0,0.5,mast,30,8,no
Süd,900.25,-100,mast,,12.5,no
hub-1,100,0,hub,10,40,yes
hub-2,800,0,hub,10,40,no
"""
UPLINKS = [{"from": {"kind": "mast"}, "to": {"kind": "hub"}}, {"from": {"kind": "hub"}, "to": "cloud"}]


def read(folder, data=SITES, service=None, **options):
    (folder / "sites.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    service = {"name": "s", "resources": {"cpu": 1}} | (service or {})
    document = {"network": {"sites": "sites.csv", **options}, "applications": [{"name": "a", "services": [service]}]}
    (folder / "instance.json").write_text(json.dumps(document))
    return with_warnings(bnp.read, folder / "instance.json")


def positions(instance):
    return [node.position for node in instance.network.nodes]


def test_columns_become_costs_resources_properties_labels_and_positions(tmp_path):
    instance, warned = read(tmp_path, node_defaults={"cost": 25})
    assert warned == []
    assert positions(instance)[1:3] == [{"x": 900.25, "y": -100}, {"x": 100, "y": 0}]
    assert instance.network.nodes[1:3] == (
        Node("Süd", 25, {"cpu": 12.5}, {"gpu": 0}, labels={"kind": "mast"}),
        Node("hub-1", 10, {"cpu": 40}, {"gpu": 1}, labels={"kind": "hub"}),
    )


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_positions_are_written_and_read_back(tmp_path, suffix):
    instance, _ = read(tmp_path, SITES.replace("0.5", "1e-7"))
    bnp.write(instance, tmp_path / f"out{suffix}")
    assert positions(bnp.read(tmp_path / f"out{suffix}")) == positions(instance)
    assert "3" in (tmp_path / f"out{suffix}").read_text(encoding="utf-8").split("format_version")[1][:5]


def test_the_use_of_a_name_decides_what_its_column_is(tmp_path):
    text = "Site ID;Lat;Lng;rack;tier;Cores;prices.cpu;labels.floor\n7;45,5;9,125;03;2;1,5;0,25;1\n"
    asked = {"select": {"rack": "03"}, "properties": {"tier": 1}}
    instance, warned = read(tmp_path, text, asked, node_attributes={"cpu": "Cores"})
    assert positions(instance) == [{"latitude": 45.5, "longitude": 9.125}]
    assert instance.network.nodes == (
        Node("7", 0, {"cpu": 1.5}, {"tier": 2}, 0, {"cpu": 0.25}, {"rack": "03", "floor": "1"}),
    )
    assert warned == []


@pytest.mark.parametrize(
    "saved",
    [
        SITES.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        SITES.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(SITES.encode(), mtime=0),
        f"sep=,\nSites of the town,,\n\n{SITES},,,,,,\n# surveyed in May\n".replace(",", " , ").encode(),
        SITES.replace("gpu\n", "gpu\n,m,-,,$,cores,yes/no\n").encode(),
        f"Location,Town centre\n{SITES}".encode(),
        SITES.replace("name,x,y", '"Name","X (m)","Y [m]"').replace("\n", ",\r").encode(),
    ],
)
def test_sites_as_people_save_them(tmp_path, saved):
    found, expected = read(tmp_path, saved), read(tmp_path)
    assert found == expected and positions(found[0]) == positions(expected[0])


def test_a_row_of_sums_is_no_site(tmp_path):
    instance, (warning,) = read(tmp_path, f"{SITES}Total,,,,50,100.5,\n", node_defaults={"cost": 1})
    assert len(instance.network.nodes) == 4 and 'line 6: "Total" has no position' in warning


def test_a_row_of_sums_is_told_from_a_site_of_that_name(tmp_path):
    instance, (warning,) = read(tmp_path, f"{SITES}TOTAL,1800.25,-99.5,,50,100.5,\n", node_defaults={"cost": 1})
    assert len(instance.network.nodes) == 4 and "has the sum of the rows above it" in warning
    instance, (warning,) = read(tmp_path, f"{SITES}Total,5,5,mast,30,8,no\n", node_defaults={"cost": 1})
    assert len(instance.network.nodes) == 5 and "was read as a site" in warning


@pytest.mark.parametrize("slip", ["MAST", "mast.", "ｍａｓｔ"])
def test_values_of_a_label_that_look_alike(tmp_path, slip):
    text, options = SITES.replace("mast", slip, 1), {"node_defaults": {"cost": 1}}
    _, (warning,) = read(tmp_path, text, uplinks=UPLINKS[:1], **options)
    assert f'"{slip}" (node "west") and "mast" (node "Süd") are different values' in warning
    assert read(tmp_path, text, **options)[1] == []  # nothing uses the label


def feature(coordinates, kind="Point", **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def geojson(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features} | named)


def table(**keys):
    return {"sites": {"file": "sites.csv", **keys}}


STOPS = "stop_id,stop_lat,stop_lon,cpu\n07,45.5,9.25,8\nb,41.9,12.5,4\n"
POINTS = "name,WKT,cpu\n07,POINT (9.25 45.5),8\nb,POINT Z (12.5 41.9 20),4\n"
FEATURES = (feature([9.25, 45.5], name="07", cpu=8), feature([12.5, 41.9, 20], name="b", resources={"cpu": 4}))
COORDINATES = {"latitude": "stop_lat", "longitude": "stop_lon"}


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (STOPS, {}, 'named by "stop_id"'),
        (STOPS, {"name_attribute": "stop_id", "coordinate_attributes": COORDINATES}, None),
        (
            STOPS.replace("stop_id,stop_lat,stop_lon", "id,Y,X"),
            table(columns={"latitude": "Y", "longitude": "X"}),
            None,
        ),
        (STOPS.partition("\n")[2], table(columns=["name", "lat", "lon", "cpu"]), None),
        ("sep=,\n" + STOPS.partition("\n")[2], table(columns=["name", "lat", "lon", "cpu"]), None),
        (f"// exported in May\n{geojson(*FEATURES)}".replace("9.25", '"9.25"'), {}, None),
        (POINTS, {}, "read as POINT(longitude latitude)"),
        (POINTS, table(point_order=["longitude", "latitude"]), None),
        (POINTS.replace("9.25 45.5", "45.5 9.25").replace("12.5 41.9", "41.9 12.5"), table(point_order=DEGREES), None),
        (geojson(FEATURES[0], feature([[12.5, 41.9]], "MultiPoint", name="b", cpu="4")), {}, None),
        (geojson(*FEATURES, crs="urn:ogc:def:crs:OGC:1.3:CRS84"), {}, None),
        (geojson(*FEATURES, feature([[0, 0], [1, 1]], "LineString")), {}, 'left out: feature 3 ("LineString")'),
        (geojson(feature([9.25, 45.5], cpu=8) | {"id": "07"}, feature([12.5, 41.9], cpu=4) | {"id": "b"}), {}, None),
    ],
)
def test_two_sites_in_many_forms(tmp_path, text, options, said):
    instance, warned = read(tmp_path, text, **options)
    assert instance.network.nodes == (Node("07", 0, {"cpu": 8}), Node("b", 0, {"cpu": 4}))
    assert positions(instance) == [{"latitude": 45.5, "longitude": 9.25}, {"latitude": 41.9, "longitude": 12.5}]
    assert [said in warning for warning in warned] == [True] if said else warned == []


def test_a_title_above_listed_columns_is_warned_of(tmp_path):
    options = table(columns=["name", "x", "y", "cpu"]) | {"node_defaults": {"resources": {"cpu": 1}}}
    assert "line 1 has no position and no number" in read(tmp_path, "Masts,,,\na,1,2,8\n", **options)[1][0]


def test_sites_without_names_are_numbered(tmp_path):
    for text in ("operator_id,lat,lon,cpu\n1,1,2,8\n1,3,4,8\n", geojson(*[feature([1, 2], name="mast", cpu=8)] * 2)):
        instance, (warning,) = read(tmp_path, text)
        assert [node.name for node in instance.network.nodes] == ["site-1", "site-2"] and "site-1" in warning


def test_the_unit_of_a_position_is_checked(tmp_path):
    text = "X,Y,name,cpu\n116.60,40.08,airport,1\n116.39,39.9,centre,1\n"
    assert 'columns = { longitude = "X", latitude = "Y" }' in read(tmp_path, text)[1][0]
    assert read(tmp_path, text, coordinate_attributes={"x": "X", "y": "Y"})[1] == []
    assert '"airport"' in read(tmp_path, text.replace("X,Y", "lon,lat").replace("116.60,40.08", "0,0"))[1][0]
    projected = feature([514_000, 5_034_000], name="a", cpu=1)
    assert positions(read(tmp_path, geojson(projected, crs="EPSG::32632"))[0]) == [{"x": 514_000, "y": 5_034_000}]
    with pytest.raises(InputError, match=r'reference system "EPSG::3857" is not known.*point_order'):
        read(tmp_path, geojson(projected, crs="EPSG::3857"))
    with pytest.raises(InputError, match="feature 1: latitude must be in degrees"):
        read(tmp_path, geojson(projected))


def test_uplinks_go_to_the_nearest(tmp_path):
    instance, warned = read(
        tmp_path,
        nodes=[{"name": "cloud"}],
        node_defaults={"cost": 1},
        uplinks=[UPLINKS[0], UPLINKS[1] | {"properties": {"latency": 20}}],
        links=[{"ends": ["cloud", "hub-2"], "resources": {"mbps": 5}}],
        link_defaults={"resources": {"mbps": 60}},
        latency_from_coordinates=True,
    )
    assert warned == []
    assert instance.network.links == (
        Link(("west", "hub-1"), {"mbps": 60}, {"latency": 0.0005}),
        Link(("Süd", "hub-2"), {"mbps": 60}, {"latency": 0.000708}),
        Link(("hub-1", "cloud"), {"mbps": 60}, {"latency": 20}),
        Link(("hub-2", "cloud"), {"mbps": 5}, {"latency": 20}),
    )


def test_sites_beside_a_graph(tmp_path):
    nodes = [
        {"id": "Milan", "lat": 45.5, "lon": 9.2, "resources": {"ram": 4}},
        {"id": "Rome", "lat": 41.9, "lon": 12.5},
    ]
    (tmp_path / "core.json").write_text(json.dumps({"nodes": nodes, "edges": [{"source": "Milan", "target": "Rome"}]}))
    text = "name,latitude,longitude,cpu\nMonza,45.6,9.3,2\nMilan,,,64\n"
    instance, _ = read(tmp_path, text, graph="core.json", uplinks={"from": "Monza", "to": ["Rome", "Milan"]})
    milan = instance.network.node("Milan")
    assert (milan.resources, milan.position) == ({"ram": 4, "cpu": 64}, {"latitude": 45.5, "longitude": 9.2})
    assert [link.ends for link in instance.network.links] == [("Milan", "Rome"), ("Monza", "Milan")]


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        ("name,x", "name,east", {}, r"sites.csv: line 1: found no column for the position \(.*among .name., .east."),
        ("900.25", "far", {}, 'line 3: x must be a number, not the text "far"'),
        ("900.25", "", {}, "line 3: x must be a number, not blank"),
        ("900.25", "900,25", {}, "line 3: expected 7 values, but found 8. Write decimal points"),
        ("900.25", '"1,200"', {}, "line 3: .* has two readings"),
        ("hub-2", "west", {}, 'line 5: duplicate site "west"'),
        ("hub-2", '"hub', {}, "line 5: not valid CSV"),
        ("gpu", "cpu", {}, "line 1: duplicate column"),
        ("12.5", "many", {}, 'node "Süd": resource "cpu" must be a number'),
        ("name,x", "name,x (miles)", {}, "the unit must be m, km or ft"),
        (SITES, "\n", {}, "the file is empty"),
        (SITES, "a,1,2\n", {}, "If the file has no header, list what each column holds"),
        (SITES, "<kml></kml>", {}, "KML, GPX and other XML are not read as sites"),
        (SITES, '{"nodes": []}', {}, "this JSON is not GeoJSON"),
        (SITES, geojson(feature(["east", 2])), {}, "feature 1: the coordinates of a point must be two numbers"),
        (SITES, geojson(*FEATURES), {"name_attribute": "nam"}, 'unknown property "nam". Did you mean "name"'),
        ("", "", {"coordinate_attributes": {"x": "e", "y": "y"}}, r'found no column for the x \("e"\)'),
        ("", "", {"uplinks": UPLINKS}, 'uplinks number 2: to: unknown node "cloud"'),
        (",hub,", ",hubs,", {"uplinks": UPLINKS[:1]}, 'unknown value "hub". Did you mean "hubs"'),
        ("100,0,hub", ",,hub", {"uplinks": UPLINKS[:1]}, 'node "hub-1" has no position'),
    ],
)
def test_errors_name_the_line_and_the_cause(tmp_path, old, new, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, SITES.replace(old, new), **options)
