"""Both questions on a Kubernetes dump."""

import json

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
