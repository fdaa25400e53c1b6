"""Operators' costs and rules in the console summary and the HTML report."""

from dataclasses import replace

import pytest
from rich.text import Text

from bnp import InputError, Result, check
from bnp.report.console_summary import summary
from bnp.report.html import render
from tests.helpers.operator_rules import operator_placements, random_operator_instance
from tests.helpers.report import in_browser, parse, rows, sections, text
from tests.helpers.samples import load

PLACED = {"shop": {"web#1": "rack", "web#2": "cloud", "db": "cloud"}}


@pytest.fixture
def shop(tmp_path):
    return load(tmp_path, "rules.json")


def solved(instance, placement=PLACED):
    verdict = check(instance, placement)
    return Result(status="feasible", cost=verdict.cost, costs=verdict.costs, placement=placement)


def test_the_summary_counts_moves_and_splits_the_cost(shop):
    lines = [part.plain for part in summary(shop, solved(shop)) if isinstance(part, Text)]
    assert lines[:3] == [
        "Moved: 1 of 3 running services",
        "In use: 2 of 2 nodes",
        "Cost by kind: node costs 2, fixed costs 400, traffic 3, service costs 30",
    ]


def test_a_proved_cost_and_its_bound_read_the_same():
    (answer,) = summary(None, Result(status="optimal", cost=37000 / 3, bound=37000 / 3))
    assert "cost 12333.3333333, bound 12333.3333333," in answer.plain


def test_the_report_shows_costs_replicas_chains_and_groups(shop):
    page = parse(render(shop, solved(shop)))
    assert rows(page, "costs") == [
        ["Node costs", "2", "0%"],
        ["Fixed costs", "400", "92%"],
        ["Traffic", "3", "1%"],
        ["Service costs", "30", "7%"],
    ]
    assert rows(page, "applications") == [["shop", "3", "rack: web#1cloud: web#2, db"]]
    assert rows(page, "moved") == [["shop", "web#2", "moves", "rack", "cloud", "0"]]
    assert rows(page, "slack") == [["shop", "web#1 → db", "rack → cloud", "ms", "9", "≤ 12", "3"]]
    assert [row[:5] for row in rows(page, "groups")] == [["zone", "a", "1", "1", "1"], ["zone", "b", "1", "1", "2"]]
    assert ["rack", "zone=a", "0", "400", "1"] in [row[:5] for row in rows(page, "nodes")]


def test_only_the_tightest_pair_of_replicas_is_listed(shop):
    (application,) = shop.applications
    limited = replace(application.dependencies[0], properties={"ms": 10})
    instance = replace(shop, applications=[replace(application, dependencies=[limited], chains=[])])
    placement = {"shop": PLACED["shop"] | {"db": "rack"}}
    page = parse(render(instance, solved(instance, placement)))
    assert rows(page, "slack") == [["shop", "web#2 → db", "cloud → rack", "ms", "9", "≤ 10", "1"]]


def test_grouping_by_an_unknown_label_is_refused(shop):
    with pytest.raises(InputError, match=r'unknown label "zones"\. Did you mean "zone"'):
        render(shop, solved(shop), "zones")


@pytest.mark.parametrize("seed", range(30))
def test_random_instances_give_a_well_formed_page(seed):
    instance = random_operator_instance(seed)
    found = next(operator_placements(instance), None)
    result = solved(instance, found[1]) if found else Result(status="infeasible")
    page = parse(render(instance, result, "zone"))
    assert text(page.find(".//h1")).endswith(result.status)
    assert sum(int(row[2]) for row in rows(page, "groups") if row[0] == "zone") == len(instance.network.nodes)
    if "costs" in sections(page):
        assert sum(float(row[1]) for row in rows(page, "costs")) == pytest.approx(result.cost)


USER = """
const $ = (selector) => document.querySelector(selector);
const box = (k) => document.querySelectorAll(".boxes.shown rect")[k]?.getBBox();
const at = (k) => $(`#n${k}`).transform.baseVal[0].matrix;
const inside = (p, b) => Boolean(b) && b.x < p.e && p.e < b.x + b.width && b.y < p.f && p.f < b.y + b.height;
const follows = () => Math.hypot($("#l0").x2.baseVal.value - at(1).e, $("#l0").y2.baseVal.value - at(1).f) < 0.01;
const look = () => [inside(at(0), box(0)), inside(at(1), box(1)), inside(at(1), box(0)), follows()];
const seen = { grouped: look() };
$("#grouping").value = ""; $("#grouping").dispatchEvent(new Event("change"));
seen.ungrouped = look();
document.body.textContent = JSON.stringify(seen);
"""


def test_grouping_in_a_browser(shop):
    seen = in_browser(render(shop, solved(shop), "zone"), USER)
    assert seen == {"grouped": [True, True, False, True], "ungrouped": [False, False, False, True]}
