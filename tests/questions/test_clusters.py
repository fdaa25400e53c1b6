"""Both questions on a Kubernetes dump."""

import json
import re

import pytest

from bnp.cli import main
from tests.helpers.cli import ROOT

DUMP = [str(ROOT / "instances" / "bookshop" / name) for name in ("cluster.yaml", "shop")]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("plan") / "plan.json")
    assert main(["solve", *DUMP, "-o", path, "-q", "--threads", "1", "--time-limit", "600"]) == 0
    return path


def test_why_a_node_stays(plan, capsys):
    assert main(["why", *DUMP, plan, "--node", "a-1", "--json", "--threads", "1", "--time-limit", "600"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["proved"] and answer["status"] != "granted"


def test_the_changes_of_a_wish_have_the_names_that_kubectl_shows(plan, capsys):
    with open(plan, encoding="utf-8") as file:
        drained = json.load(file)["kubernetes"]["drain"][0]
    assert main(["why", *DUMP, plan, "default/web", "web", drained, "--threads", "1", "--time-limit", "600"]) == 0
    assert re.search(rf"Deployment default/web +web-\S+ +\S+ +{drained}", capsys.readouterr().out)


def test_drained_nodes_neither_fail_nor_take_pods(plan, capsys):
    with open(plan, encoding="utf-8") as file:
        drained = set(json.load(file)["kubernetes"]["drain"])
    assert main(["failures", *DUMP, plan, "--json", "--time-limit", "600"]) in (0, 3)
    cases = json.loads(capsys.readouterr().out)["failures"]
    assert drained and len(cases) == 6 - len(drained)
    assert drained.isdisjoint(name for case in cases for name in (case["name"], *case["opened"]))


def test_zones_by_their_short_name(plan, capsys):
    assert main(["failures", *DUMP, plan, "--by", "zone", "--json", "--time-limit", "600"]) in (0, 3)
    assert {case["kind"] for case in json.loads(capsys.readouterr().out)["failures"]} == {"topology.kubernetes.io/zone"}
