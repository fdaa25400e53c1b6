"""The HTML report, read as a document and, where Chromium is installed, used in a browser."""

import math
import re
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from bnp import Application, Dependency, InputWarning, Instance, Link, Network, Node, Result, Service, from_networkx
from bnp.model import Load, with_current
from bnp.report.html import render
from bnp.report.html.geography import map_layout
from bnp.report.html.layout import layout
from bnp.report.html.loads import level, load_text, share_text
from tests.helpers.brute_force import feasible_placements, random_instance
from tests.helpers.report import in_browser, parse, part, rows, sections, text

GIB = 2**30
PLACED = {"see": {"film": "van", "detect": "rack"}, "spare": None}
SOLVED = Result(status="optimal", cost=150, bound=150, gap=0.0, placement=PLACED, seconds=2.0)


def depot(extra=0):
    """van - mast - rack - cloud, then `extra` nodes without links."""
    nodes = [
        Node("van", 100, {"cpu": 2}),
        Node("mast"),
        Node("rack", 10, {"cpu": 8, "ram": 4 * GIB}),
        Node("cloud", 1, {"cpu": math.inf}),
        *(Node(f"extra{k}", 7, {"cpu": 1}) for k in range(extra)),
    ]
    links = [Link(ends, {"mbps": 50}, {"latency": 2.5}) for ends in nx.path_graph(n.name for n in nodes[:4]).edges]
    services = [Service("film", {"cpu": 0.5}), Service("detect", {"cpu": 8, "ram": GIB})]
    see = Application("see", services, [Dependency("film", "detect", {"mbps": 45}, {"latency": 6})])
    return Instance(Network(nodes, links), [see, Application("spare", [Service("s")], rejection_cost=40)])


def test_the_tables_give_use_slack_and_rejections():
    page = parse(render(depot(), SOLVED))
    assert text(page.find(".//h1")) == "Placement report optimal"
    assert [text(each) for each in page.iter("dd")] == ["150", "150", "0.00%", "2.00 s", "bnp"]
    assert sections(page) == ["network", "costs", "rejected", "applications", "nodes", "links", "slack"]
    assert rows(page, "applications") == [["see", "2", "van: filmrack: detect"], ["spare", "1", "rejected"]]
    assert rows(page, "rejected") == [["spare", "1", "40"]]
    assert rows(page, "nodes")[:2] == [
        ["rack", "10", "1", "100% 8 of 8", "25% 1 of 4 Gi"],
        ["van", "100", "1", "25% 0.5 of 2", "–"],
    ]
    assert rows(page, "links") == [["van", "mast", "1", "90% 45 of 50"], ["mast", "rack", "1", "90% 45 of 50"]]
    assert rows(page, "slack") == [["see", "film → detect", "van → mast → rack", "latency", "5", "≤ 6", "1"]]


def test_the_drawing_is_coloured_by_load():
    page = parse(render(depot(), SOLVED))
    colours = [part(page, name).get("class") for name in ("n0", "n1", "n2", "n3", "l0", "l1", "l2")]
    assert colours == ["low", "idle", "full", "idle", "high", "high", "idle"]
    assert part(page, "n3").find("rect") is not None


def test_moves_starts_and_stops_are_listed():
    instance = with_current(depot(), {"see": {"detect": "cloud"}, "spare": {"s": "van"}}, 3)
    assert rows(parse(render(instance, SOLVED)), "moved") == [
        ["see", "detect", "moves", "cloud", "rack", "3"],
        ["spare", "s", "stops", "van", "–", "0"],
        ["see", "film", "starts", "–", "van", "0"],
    ]


def test_a_placement_with_violations_is_never_called_optimal():
    placement = {"see": {"film": "van", "detect": "cloud"}, "spare": {"s": "gone"}, "other": None}
    page = parse(render(depot(), replace(SOLVED, placement=placement)))
    assert text(page.find(".//h1")).endswith("invalid") and "Gap" not in text(page.find(".//header"))
    assert len(part(page, "violations").findall(".//li")) == 4
    assert part(page, "n3").get("class") == "over"
    assert rows(page, "slack")[0][-3:] == ["7.5", "≤ 6", "-1.5"]


def test_a_false_cost_is_pointed_out():
    header = text(parse(render(depot(), replace(SOLVED, cost=149))).find(".//header"))
    assert "claims a cost of 149" in header and "optimal" not in header


@pytest.mark.parametrize(
    ("result", "said"),
    [
        (
            Result(status="infeasible", reason="No node has a GPU.", conflict=["see"]),
            "GPU.Applications in conflict: see",
        ),
        (Result(status="unknown", finished=False), "neither a placement nor a proof"),
        (
            Result(status="unknown", method="cg", bound=12.5),
            "Lower bound12.5from the solution fileThe method cg gives a bound",
        ),
        (Result(status="unknown"), "does not prove"),
    ],
)
def test_results_without_a_placement(result, said):
    page = parse(render(depot(), result))
    assert said in text(page.find(".//header"))
    assert sections(page) == ["network", "nodes"]


@pytest.mark.parametrize(
    "history",
    [
        [(0.0, 0, None), (0.5, 140, 900), (1.0, 150, 150)],
        [(0.0, 150, 150)],
        [(0.0, 0, 0)],
        [(0.0, -math.inf, None), (1.0, 1e-9, None)],
        [(0.0, 1e18, 1e18 + 128)],
    ],
)
def test_the_bounds_stay_inside_the_chart(history):
    chart = part(parse(render(depot(), replace(SOLVED, history=history))), "bounds")
    heights = {
        path.get("class"): [float(y) for y in re.findall(r"[ V]([0-9.]+)", path.get("d"))]
        for path in chart.iter("path")
    }
    assert all(14 <= y <= 250 for each in heights.values() for y in each)
    assert heights["bound"] == sorted(heights["bound"], reverse=True)
    assert heights.get("cost", [0])[-1] <= heights["bound"][-1]


def test_names_stay_text_and_nothing_is_fetched():
    name = "#</script></title><b x=\"1\" y='2'>&amp; é"
    nodes = [Node(name, 1, {name: 2}), Node("other", 1, {name: 2})]
    services = [Service(name, {name: 3}, current="other"), Service("t")]
    application = Application(name, services, [Dependency(name, "t", {name: 1}, {name: 1})])
    instance = Instance(Network(nodes, [Link((name, "other"), {name: 1}, {name: 1})]), [application])
    placed = Result(status="feasible", method=name, seconds=1, placement={name: {name: name, "t": "other"}})
    page = parse(render(instance, placed))
    assert rows(page, "nodes")[0][0] == text(part(page, "nodes").findall(".//th")[-1]) == name
    assert rows(page, "slack")[0][:4] == [name, f"{name} → t", f"{name} → other", name]
    refused = render(instance, Result(status="infeasible", reason=f"{name}\u202e\0", conflict=[name]))
    assert f"{name}\\u202e\\x00" in text(parse(refused).find(".//header"))
    assert not re.search(r'src=|href="[^#]|url\(|@import|https?:', refused)


@pytest.mark.parametrize("seed", range(30))
def test_random_instances_give_the_same_well_formed_page_each_time(seed):
    instance = random_instance(seed, rules=True)
    found = next(iter(feasible_placements(instance)), None)
    result = Result(status="feasible", placement=found[1]) if found else Result(status="infeasible")
    page = render(instance, result)
    assert page == render(instance, result)
    assert text(parse(page).find(".//h1")).endswith(result.status)
    assert len(rows(parse(page), "nodes")) == len(instance.network.nodes)


def test_one_node_and_no_application():
    page = render(Instance(Network([Node("only")]), []), Result(status="optimal", cost=0, placement={}))
    assert sections(parse(page)) == ["network", "nodes"]


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        (Load(2**60 + 1, 2**60), ("over", ">100%", "1048576 of 1048576 Ti")),
        (Load(GIB - 1, GIB), ("full", "99%", "1 of 1 Gi")),
        (Load(1, 0), ("over", ">100%", "1 of 0")),
        (Load(0, 0), ("idle", "0%", "0 of 0")),
        (Load(5 * 10**8, 10**9), ("half", "50%", "0.5 of 1 G")),
        (Load(3 * GIB, math.inf), ("low", "0%", "3 Gi of ∞")),
    ],
)
def test_a_load_in_words(load, expected):
    assert (level(load), share_text(load), load_text(load)) == expected


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(2),
        nx.path_graph(2),
        nx.empty_graph(5),
        nx.path_graph(5),
        nx.star_graph(12),
        nx.complete_graph(8),
        nx.lollipop_graph(15, 25),
        nx.disjoint_union(nx.cycle_graph(6), nx.path_graph(3)),
        nx.wheel_graph(700),
        nx.path_graph(1200),
    ],
    ids=str,
)
def test_no_node_hides_another(graph):
    points = layout(from_networkx(graph), 800, 600)
    assert np.all((points > -1e-6) & (points < (800 + 1e-6, 600 + 1e-6)))
    assert pdist(points).min() > min(30, math.sqrt(800 * 600 / len(graph)) / 2)


def test_linked_nodes_are_drawn_close_together():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 15))
    points = layout(from_networkx(graph), 800, 600)
    assert np.mean([math.dist(points[a], points[b]) for a, b in graph.edges]) < pdist(points).mean() / 6


USER = """
const $ = (selector) => document.querySelector(selector);
const ids = (selector) => [...document.querySelectorAll(selector)].map((each) => each.id).sort();
const shown = () => [...$("#nodes tbody").rows].filter((row) => !row.hidden).map((row) => row.cells[0].textContent);
const seen = {};
$("#applications th").click(); $("#applications th").click();
$("#applications tbody tr:last-child .pick").click();
seen.on = ids("#map .on"); seen.passed = ids("#map .passed"); seen.chosen = $("#chosen").textContent;
$("#choice").value = ""; $("#choice").dispatchEvent(new Event("change"));
seen.after = ids("#map .on");
$("#nodes th:nth-child(2)").click();
seen.sorted = [...shown().slice(0, 2), ...shown().slice(-2)];
$("#nodes input").value = "RAC"; $("#nodes input").dispatchEvent(new Event("input"));
seen.filtered = shown();
$("[data-zoom]").click();
seen.width = $("#map").viewBox.baseVal.width;
document.body.textContent = JSON.stringify(seen);
"""


def test_selecting_sorting_filtering_and_zooming_in_a_browser():
    assert in_browser(render(depot(extra=10), SOLVED), USER) == {
        "on": ["l0", "l1", "n0", "n2"],
        "passed": ["n1"],
        "chosen": "van: filmrack: detect",
        "after": [],
        "sorted": ["mast", "cloud", "rack", "van"],
        "filtered": ["rack"],
        "width": 625,
    }


def header_of(**claims):
    header = parse(render(depot(), replace(SOLVED, **claims))).find(".//header")
    return (
        text(header.find(".//h1")).split()[-1],
        {text(card[0]): text(card[2]) for card in header.iter("div")},
        text(header),
    )


def test_each_figure_says_whether_it_was_checked():
    word, sources, said = header_of(gap=0.5)
    assert word == "optimal" and "Not checked: that none is cheaper" in said and "proved" not in said
    assert (sources["Cost"], sources["Lower bound"], sources["Time"]) == ("checked", *["from the solution file"] * 2)
    assert "Gap0.00%" in said
    assert "Not checked: that no placement exists" in header_of(status="infeasible", placement=None)[2]


@pytest.mark.parametrize(
    ("claims", "doubt", "has_bound"),
    [
        ({"bound": 151}, "lower bound of 151. That is false", False),
        ({"bound": 100}, "its own bound leaves that open", True),
        ({"status": "infeasible"}, "That is false: it holds one", True),
    ],
)
def test_claims_that_the_placement_refutes(claims, doubt, has_bound):
    word, sources, said = header_of(**claims)
    assert word == "feasible" and doubt in said and ("Lower bound" in sources) == has_bound


RUNNING = {"see": {"film": "van", "detect": "cloud"}, "spare": {"s": "mast"}, "gone": {"old": "van"}}


def replanned(result=SOLVED):
    with pytest.warns(InputWarning):
        return render(with_current(depot(), RUNNING, drop_cost=5), result, running=RUNNING, warned=["a <b> c"])


def test_a_replan_as_before_and_after():
    page = parse(replanned())
    section = part(page, "replan")
    assert [text(each) for each in section.iter("dd")] == ["1", "2", "0", "1", "2"]
    assert "To be emptied: mast, cloudRunning now, and dropped: spare" in text(section)
    tiles = [[tile.get("class") for tile in each] for each in section.findall(".//div[@class='tiles']")]
    assert tiles == [["low", "idle", "over emptied", "low emptied"], ["low", "full", "idle emptied", "idle emptied"]]
    assert ["rack", "taken into use", "0", "0", "1", "1"] in [row[:6] for row in rows(page, "replan")]
    assert ["gone", "old", "stops", "van", "–", "0"] in rows(page, "moved")
    assert rows(page, "rejected") == [["spare", "1", "40", "5"]]
    assert text(part(page, "warnings").find(".//li")) == "a <b> c"
    assert "emptied:" not in text(parse(replanned(replace(SOLVED, placement={}))))


def test_replicas_that_are_scaled_away_count_before():
    web = Service("web", {"cpu": 1}, replicas=1, current=["a", "a", "b"])
    instance = Instance(Network([Node(name, 1, {"cpu": 4}) for name in "ab"]), [Application("shop", [web])])
    page = parse(render(instance, Result(status="feasible", placement={"shop": {"web#1": "a"}})))
    assert rows(page, "replan") == [
        ["b", "to be emptied", "1", "1", "0", "0", "cpu", "25% 1 of 4", "0% 0 of 4"],
        ["a", "", "2", "1", "0", "1", "cpu", "50% 2 of 4", "25% 1 of 4"],
    ]


SWITCH = """
const look = () => ["n2", "n3", "l2"].map((id) => document.getElementById(id).getAttribute("class"));
const when = document.getElementById("when");
const choose = (value) => { when.value = value; when.dispatchEvent(new Event("change")); return look(); };
document.body.textContent = JSON.stringify([look(), choose("Before"), choose("After")]);
"""


def test_going_back_to_before_in_a_browser():
    after = ["full", "idle emptied", "idle"]
    assert in_browser(replanned(), SWITCH) == [after, ["idle", "over emptied", "high"], after]


def drawn(*positions):
    network = Network([Node(f"n{k}", position=position) for k, position in enumerate(positions)])
    page = parse(render(Instance(network, []), Result(status="feasible", placement={})))
    marks = (part(page, f"n{k}").get("transform") for k in range(len(positions)))
    return part(page, "map"), np.array([re.findall(r"-?[0-9.]+", mark) for mark in marks], float)


def test_a_map_is_to_scale_with_north_up():
    spots = [(0, 0), (400, 0), (0, 300), (400, 300), (400, 300), (4e6, 0)]
    picture, points = drawn(*({"x": x, "y": y} for x, y in spots), None)
    length, label = re.fullmatch(r"M.*h(.*)v-5", picture.find(".//path").get("d"))[1], text(picture.find(".//g/g"))
    scale = float(length) / float(label.removesuffix(" m"))
    assert points[1:4] - points[0] == pytest.approx(scale * np.array([(400, 0), (0, -300), (400, -300)]), rel=0.01)
    assert 8 < math.dist(points[3], points[4]) < 20
    assert max(points[5:, 1]) < float(picture.find(".//g[@class='shelf']/rect").get("height")) < min(points[:5, 1])


def test_a_map_in_degrees_across_the_date_line():
    spots = [(60, 179), (60, -179), (61, 179)]
    _, (west, east, north) = drawn(*({"latitude": a, "longitude": b} for a, b in spots))
    assert east[0] - west[0] == pytest.approx(west[1] - north[1], rel=0.02) and east[0] > west[0]


@pytest.mark.parametrize("positions", [[{"x": 1, "y": 1}] * 3, [{"x": 0, "y": 0}, {"x": 1, "y": 1}, None, None, None]])
def test_too_few_positions_make_no_map(positions):
    assert "geographic" not in drawn(*positions)[0].get("class")


def test_neither_parking_nor_a_slip_of_the_receiver_shrinks_a_map():
    network = Network([Node(str(x), position={"x": x, "y": 0}) for x in (0, 500, 1000)])
    parked = np.random.default_rng(0).normal(size=(500, 2))
    points = map_layout(network, np.concatenate([parked, [(9e6, 0)]])).points
    assert np.diff(points, axis=0) == pytest.approx(np.array([(432, 0)] * 2), abs=3)
