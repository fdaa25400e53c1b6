"""The command line on manifests."""

import json

import pytest

import bnp
from benchmarks.kubernetes.objects import node, save, workload
from bnp.cli import main
from tests.helpers.kubernetes import running

NODES = [node("n0"), node("n1"), node("n2", unschedulable=True), node("n3", cpu=1)]
WEB = workload("web", 3, cpu=2)


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    (tmp_path / "shop").mkdir()
    save(tmp_path / "cluster.yaml", [*NODES, *running(WEB, "n0", "n1", "n2")])
    save(tmp_path / "shop/web.yaml", [WEB])
    (tmp_path / "priced.toml").write_text('[kubernetes]\nmanifests = ["cluster.yaml", "shop"]\ndefault_price = 7')
    return tmp_path


def bnp_says(capsys, command, status=0):
    assert main(command.split()) == status
    return "".join(capsys.readouterr())


def test_the_summary_the_solution_and_the_report_tell_what_changes(shop, capsys):
    said = bnp_says(capsys, "solve cluster.yaml shop --migration-cost 0.1 -o plan.json")
    bnp_says(capsys, "report cluster.yaml shop plan.json --migration-cost 0.1 -o plan.html")
    (note,) = bnp.read_result("plan.json").stricter
    for text in (said, (shop / "plan.html").read_text(encoding="utf-8").replace("</b>", "")):
        assert "Drain: n2" in text and "Empty before and after: n3" in text
        assert "Cost before: 4 on 4 nodes. After: 2 on 2 nodes." in text
        assert "hold for stricter rules" in text and note in text
    changes = [line.split()[:4] for line in said.splitlines() if line.startswith("Deployment") and " n2 " in line]
    assert changes == [["Deployment", "default/web", "web-2", "n2"]]


def test_an_infeasible_result_says_that_it_rests_on_a_stricter_rule(shop, capsys):
    said = bnp_says(capsys, "solve cluster.yaml shop --max-moves 0 -o plan.json", status=3)
    assert "hold for stricter rules" in said and json.loads((shop / "plan.json").read_text())["stricter"]
    assert "no placement to follow" in bnp_says(capsys, "manifests cluster.yaml shop plan.json -o out.yaml", status=2)


def test_only_fixed_costs_are_compared_while_pods_are_missing(shop, capsys):
    save(shop / "cluster.yaml", [*NODES, *running(WEB, "n0")])
    assert "Fixed costs before: 28 on 4 nodes. After: 14 on 2 nodes." in bnp_says(capsys, "solve priced.toml")


def test_manifests_refuses_a_plan_that_does_not_fit(shop, capsys):
    (shop / "plan.json").write_text(
        json.dumps({"placement": {"default/web": dict.fromkeys(("web#1", "web#2", "web#3"), "n0")}})
    )
    assert "above the capacity" in bnp_says(capsys, "manifests priced.toml plan.json -o out.yaml", status=2)
    bnp_says(capsys, "convert priced.toml -o plain.toml")
    assert "names no Kubernetes manifests" in bnp_says(capsys, "manifests plain.toml plan.json -o out.yaml", status=2)
    assert not (shop / "out.yaml").exists()


@pytest.mark.parametrize("files", ["cluster.yaml shop", "priced.toml"])
def test_no_manifest_is_overwritten(shop, capsys, files):
    assert "would replace this input file" in bnp_says(capsys, f"solve {files} -o shop/web.yaml", status=2)


def test_export_and_batch(shop, capsys):
    bnp_says(capsys, "export cluster.yaml shop -o model.lp")
    (shop / "nodes.json").write_text(json.dumps(NODES[0]))
    assert [bnp.formats.is_instance_file(name) for name in ("priced.toml", "nodes.json")] == [True, False]
    assert "web" in (shop / "model.lp").read_text()
