"""A cluster's plan under the names that kubectl shows, with its machines counted and its zones apart."""

import io
import warnings

import pytest
from rich.console import Console

import bnp
from bnp.report.console_summary import summary
from bnp.report.html import render
from bnp.report.names import ShownNames, sizes
from tests.helpers.bookshop import BOOKSHOP, bookshop, changed
from tests.helpers.report import parse, part, rows, text


@pytest.mark.parametrize(
    ("hosts", "change", "staying"),
    [
        ({"db_1": "b-2"}, ["db-0", "moves", "a-1", "b-2"], "c-1: db-1"),
        ({"db_2": "b-2"}, ["db-1", "moves", "c-1", "b-2"], "a-1: db-0"),
        ({"db_1": "c-1", "db_2": "b-2"}, ["db-0", "moves", "a-1", "b-2"], "c-1: db-1"),
    ],
)
def test_a_change_names_the_pod_that_runs_on_its_node(hosts, change, staying):
    instance = bookshop()
    result = changed(instance, **hosts)
    page = parse(render(instance, result))
    assert [row[:5] for row in rows(page, "moved")] == [["StatefulSet default/db", *change]]
    (where,) = (row[2] for row in rows(page, "applications") if row[0] == "StatefulSet default/db")
    assert staying in where and f"b-2: {change[0]}" in where
    console = Console(file=io.StringIO(), width=200)
    console.print(*summary(instance, result))
    lines = [" ".join(line.split()) for line in console.file.getvalue().splitlines()]
    assert f"StatefulSet default/db {change[0]} {change[2]} b-2" in lines
    assert "db#" not in " ".join(lines) + text(part(page, "applications")) + text(part(page, "slack"))


def test_pods_that_do_not_run_yet_are_named_as_far_as_that_can_be_told(tmp_path):
    nodes, _, _ = (BOOKSHOP / "cluster.yaml").read_text().partition("- apiVersion: v1\n  kind: Pod")
    (tmp_path / "nodes.yaml").write_text(nodes)
    with warnings.catch_warnings(action="ignore"):
        instance = bnp.read(tmp_path / "nodes.yaml", BOOKSHOP / "shop")
    placement = {
        each.name: {name: "a-1" for service in each.services for name in service.names}
        for each in instance.applications
    }
    shown = ShownNames(instance, placement).regrouped(placement)
    assert list(shown["StatefulSet default/db"]) == ["db-0", "db-1"]
    assert list(shown["Deployment default/web"]) == ["web (new 1)", "web (new 2)", "web (new 3)"]


def test_zones_are_not_counted_or_drawn_as_machines():
    instance = bookshop()
    page = parse(render(instance, changed(instance, db_1="b-2")))
    assert sizes(instance) == ("4 workloads", "10 pods", "6 nodes", "3 zones")
    assert "6 nodes, 3 zones, 4 workloads, 10 pods" in text(page.find(".//header"))
    assert len(rows(page, "nodes")) == 6 and "on 6 of 6 nodes" in text(part(page, "replan"))
    assert "(none)" not in {row[1] for row in rows(page, "groups") if "zone" in row[0]}
    assert [part(page, f"n{k}").get("class") == "switch" for k in range(9)] == [False] * 6 + [True] * 3
