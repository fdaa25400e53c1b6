"""Reasons about a cluster name its workloads as kubectl does."""

from dataclasses import replace

import pytest

import bnp
from bnp.cli import main
from bnp.report.html import render
from bnp.report.workload_names import with_workload_names
from tests.helpers.docs import ROOT, blocks


@pytest.fixture
def dump(tmp_path):
    """A StatefulSet db with one pod, and a Deployment web with three."""
    path = tmp_path / "cluster.yaml"
    path.write_text(*blocks("docs/tutorial-cluster.md", "yaml"), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("reason", "shown"),
    [
        ('Service "db" of "default/db" runs there.', "StatefulSet default/db runs there."),
        ('Service "db" needs 2 of "cpu".', 'StatefulSet default/db needs 2 of "cpu".'),
        ('3 replicas of "web" of application "default/web"', "3 replicas of Deployment default/web"),
        ('"db" of "default/db" and "web" of "default/web"', "StatefulSet default/db and Deployment default/web"),
        ('Application "default/db" cannot be placed.', "StatefulSet default/db cannot be placed."),
        ('the "cpu" of "node-1"', 'the "cpu" of "node-1"'),
    ],
)
def test_each_way_to_name_a_service(dump, reason, shown):
    instance = bnp.read(dump)
    assert with_workload_names(reason, instance) == shown
    assert with_workload_names(reason, replace(instance, origin=None)) == reason


def test_workloads_that_share_an_application_keep_their_own_names():
    shop = bnp.read(ROOT / "instances" / "bookshop" / "priced.toml")
    (owner,) = (each.name for each in shop.applications if len(each.dependencies) > 1)
    shown = with_workload_names(f'from "web" to "catalogue" of application "{owner}", application "{owner}"', shop)
    assert shown == f'from Deployment default/web to Deployment default/catalogue, application "{owner}"'


def test_the_wish_and_the_reason_of_why(dump, capsys):
    plan = str(dump.with_name("plan.json"))
    assert main(["solve", str(dump), "--keep-single-replicas", "-o", plan]) == 0
    assert "no disruption budgets, so the plan assumes that the cluster has none." in capsys.readouterr().out
    assert main(["why", str(dump), plan, "default/db", "db", "node-2", "-q"]) == 0
    wish, verdict, *_ = capsys.readouterr().out.splitlines()
    assert wish == 'Wish: StatefulSet default/db runs on node "node-2".'
    assert "StatefulSet default/db cannot go there" in verdict


def test_the_reason_of_an_infeasible_solve(dump, capsys):
    large = dump.with_name("large.yaml")
    spec = "{containers: [{resources: {requests: {cpu: 9}}}]}"
    large.write_text(f"apiVersion: v1\nkind: Pod\nmetadata: {{name: large}}\nspec: {spec}", encoding="utf-8")
    plan = dump.with_name("plan.json")
    assert main(["solve", str(dump), str(large), "-o", str(plan), "-q"]) == 3
    assert "No node can host Pod default/large" in capsys.readouterr().out
    assert "No node can host Pod default/large" in render(bnp.read(dump, large), bnp.read_result(plan))
