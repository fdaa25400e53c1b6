"""The reports in Chromium: what they show, also after Back, from the keyboard, and on a phone."""

import math

import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Outage, Result, Service
from bnp.report.html import render
from tests.helpers.bookshop import bookshop, changed
from tests.helpers.browser import desktop_tab
from tests.helpers.scenarios import write_scenario

PICTURE = """[
  all("#map *").map((each) => [each.getAttribute("class"), each.getAttribute("transform")]),
  all("#chosen, #now").map((each) => each.textContent),
  all("tbody tr").map((row) => row.hidden),
]"""
LETTERS = [f"app-{letter}" for letter in "abcdefghijklm"]
CONTROLS = 'all("select, input").map((each) => each.value)'


@pytest.fixture
def tab():
    return desktop_tab()


@pytest.fixture(scope="module")
def plan():
    instance = bookshop()
    return render(instance, changed(instance, db_1="b-2"))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    bnp.simulate(write_scenario(folder), folder, threads=1, time_limit=600)
    return (folder / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def star():
    """Thirteen leaves that send unlike amounts to a hub, over unlimited links."""
    amounts = {f"leaf-{k}": k * 5 % 13 + 1 for k in range(13)}
    nodes = [Node(name) for name in ("hub", *amounts)]
    links = [Link((leaf, "hub"), {"mbps": math.inf}) for leaf in amounts]
    flows = [Dependency(leaf, "hub", {"mbps": amount}) for leaf, amount in amounts.items()]
    instance = Instance(Network(nodes, links), [Application("a", [Service(node.name) for node in nodes], flows)])
    return render(instance, Result(status="feasible", placement={"a": {node.name: node.name for node in nodes}}))


@pytest.fixture(scope="module")
def failures():
    """The loss of n0 is fatal, and that of each other node interrupts one application more than the last."""
    instance = Instance(Network([Node(f"n{k}") for k in range(14)]), [Application("a", [Service("s")])])
    outages = [Outage(kind="node", name="n0", recovery="impossible", reason="Nothing else has a camera.")]
    for k in range(1, 14):
        outages.append(Outage(kind="node", name=f"n{k}", recovery="possible", interrupted=list(LETTERS[:k])))
    return render(instance, Result(status="feasible", placement={"a": {"s": "n0"}}), outages=outages)


@pytest.mark.parametrize("order", [1, -1])
def test_before_shows_where_a_workload_ran(tab, plan, order):
    look = (
        '[all("#map .nodes .on text").map((each) => each.textContent), all("#chosen .host").map((e) => e.textContent)]'
    )
    tab.open(plan)
    for selector, value in [("#when", "Before"), ("#choice", "StatefulSet default/db")][::order]:
        tab.choose(selector, value)
    assert tab.run(look) == [["a-1", "c-1"], ["a-1: db-0", "c-1: db-1"]]
    tab.choose("#when", "After")
    assert tab.run(look) == [["b-2", "c-1"], ["b-2: db-0", "c-1: db-1"]]
    uses_zone_a = 'all("#map line.on").some((each) => each.textContent.includes("zone a"))'
    tab.choose("#choice", "Deployment default/search")
    assert not tab.run(uses_zone_a)
    tab.choose("#when", "Before")
    assert tab.run(uses_zone_a)


@pytest.mark.parametrize(
    ("page", "settings"),
    [
        ("plan", {"#when": "Before", "#choice": "StatefulSet default/db", "#grouping": "0"}),
        ("run", {"#slider": "2", "#vehicle": "b"}),
        ("failures", {"#failures input": "app-h"}),
        ("star", {"#nodes input": "leaf-1"}),
    ],
)
def test_after_back_the_picture_agrees_with_the_controls(tab, request, page, settings):
    tab.open(request.getfixturevalue(page))
    at_first = tab.run(PICTURE)
    for selector, value in settings.items():
        tab.choose(selector, value)
    controls, picture = tab.run(CONTROLS), tab.run(PICTURE)
    tab.run("window.isTheSamePage = true")
    tab.leave_and_go_back()
    assert tab.run("window.isTheSamePage") is None
    assert tab.run(CONTROLS) == controls and tab.run(PICTURE) == picture != at_first


def test_a_cluster_is_shown_by_its_pods_and_machines(tab, plan):
    tab.open(plan)
    assert "6 nodes" in tab.run('all("header")[0].innerText')
    moved = tab.run('all("#moved")[0].innerText')
    assert "db-0" in moved and "db#" not in moved


def test_failures_are_named_on_the_first_screen_and_found_behind_a_fold(tab, failures):
    tab.open(failures)
    assert tab.run('all("#survival")[0].getBoundingClientRect().bottom < innerHeight')
    assert "does not survive 1 of 14 failures: node n0" in tab.run('all("#survival")[0].innerText')
    tab.choose("#failures input", "app-h")
    shown = tab.run('all("#failures tbody tr:not([hidden])").map((row) => row.cells[0].textContent)')
    assert shown == [f"node n{k}" for k in range(8, 14)]
    tab.run('all("#failures tbody summary").at(-1).click()')
    assert "app-m" in tab.run('all("#failures tbody tr").at(-1).innerText')
    tab.resize(390, 800, touch=True)
    assert tab.run('Math.max(...all("#failures td").map((cell) => cell.getBoundingClientRect().right))') <= 390


def test_tab_reaches_every_control_of_a_run(tab, run):
    tab.open(run)
    reached = set()
    for _ in range(20):
        tab.press("Tab")
        reached.add(tab.run("document.activeElement.id"))
    assert reached >= {"play", "slider", "vehicle", "map"}


def test_the_cost_of_rejections_says_that_it_includes_drops(tab, run):
    tab.open(run)
    assert "drop cost" in tab.run('byId("costs").innerText')


def test_unlimited_links_are_sorted_by_use(tab, star):
    used = 'all("#links tbody tr").map((row) => parseInt(row.lastChild.lastChild.textContent))'
    tab.open(star)
    assert tab.run(used) == list(range(13, 0, -1))
    tab.run('all("#links th").at(-1).click()')
    assert tab.run(used) == list(range(1, 14))


def test_a_run_from_the_keyboard(tab, run):
    tab.open(run)
    assert tab.run('byId("play").getBoundingClientRect().bottom < innerHeight')
    tab.choose("#slider", "1")
    assert tab.run('all(".timeline .value").slice(0, 3).map((each) => each.textContent)') == ["257", "257", "2"]
    tab.run('byId("vehicle").focus()')
    tab.press("ArrowDown")
    assert tab.run('byId("chosen").textContent').startswith("a, linked to east")
    tab.run("map.focus()")
    for key in ("+", "ArrowRight"):
        tab.press(key)
    assert tab.run("[map.viewBox.baseVal.x, map.viewBox.baseVal.width]") == [187.5 + 625 / 8, 625]
    tab.run('scrollBy(0, byId("play").getBoundingClientRect().top - 2); byId("play").focus()')
    assert tab.run('byId("play").getBoundingClientRect().top >= all("nav")[0].getBoundingClientRect().bottom')


def test_on_a_phone(tab, plan, run):
    def touch(kind, *points):
        tab.send("Input.dispatchTouchEvent", type=kind, touchPoints=[{"x": x, "y": y} for x, y in points])

    tab.resize(390, 800, touch=True)
    tab.open(plan)
    assert tab.run('Math.max(...all("#moved td").map((cell) => cell.getBoundingClientRect().right))') <= 390
    assert tab.run('all("#moved td")[3].dataset.label') == "From"
    tab.run('all("[data-zoom]")[0].click()')
    assert tab.run('all("#map .nodes text")[0].getBoundingClientRect().height') >= 11
    tab.open(run)
    assert tab.run("document.documentElement.scrollWidth") <= 390
    tab.run("map.scrollIntoView()")
    box = tab.run('all(".vehicles path")[0].getBoundingClientRect().toJSON()')
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    touch("touchStart", (x + 15, y))
    touch("touchEnd")
    assert tab.run('byId("vehicle").value') == "a"
    left = tab.run('for (const _ of "...") all("[data-zoom]")[0].click(); map.viewBox.baseVal.x')
    touch("touchStart", (300, y))
    for x in (250, 200, 150):
        touch("touchMove", (x, y))
    touch("touchEnd")
    moved = tab.run(
        f"new Promise(requestAnimationFrame).then(() => (map.viewBox.baseVal.x - {left}) * map.getScreenCTM().a)"
    )
    assert moved == pytest.approx(150, abs=2)
