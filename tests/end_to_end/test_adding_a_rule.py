"""The contributors' worked example is all that the solver needs of a new rule."""

import re
import types
from pathlib import Path

import pytest

import bnp
from bnp import Application, Instance, Network, Node, Service
from bnp.cli import main
from bnp.lowering import rules
from tests.helpers.solving import solve

PAGE = Path(__file__).parents[2] / "docs" / "contributing.md"


@pytest.fixture(autouse=True)
def licence(monkeypatch):
    rule = types.ModuleType("licence")
    exec(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[0], vars(rule))
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, rule))


def three_services(*others):
    nodes = [Node(name, 1, labels={"licensed": "yes"}) for name in "ab"]
    return Instance(Network([*nodes, *others]), [Application("app", [Service("s", replicas=3)])])


@pytest.mark.parametrize("method", ["bnp", "compact", "dive"])
def test_methods_respect_it(method):
    result = solve(three_services(Node("dear", 10)), method=method)
    assert (result.status, result.cost) == ("optimal", 21)


@pytest.mark.parametrize("form", ["sparse", "dense"])
def test_a_planner_respects_it_in_each_step(form):
    planner = bnp.Planner(form=form, threads=1, work_limit=1)
    for price, cost in ((10, 21), (4, 9), (10, 21)):
        result = planner.replan(three_services(Node("dear", price)))
        assert (result.status, result.cost) == ("optimal", cost)


def test_an_exported_model_has_its_row(tmp_path):
    bnp.write(three_services(Node("dear", 10)), tmp_path / "instance.toml")
    assert main(["export", str(tmp_path / "instance.toml"), "-o", str(tmp_path / "model.lp")]) == 0
    assert "licence.the_licensed_nodes" in (tmp_path / "model.lp").read_text()


def test_a_reason_proves_that_it_is_the_cause():
    assert solve(three_services()).reason.endswith("satisfies the licence for one service.")


def test_a_reason_leaves_it_out_where_it_is_not():
    network = Network([Node("a", 1, {"cpu": 1}, labels={"licensed": "yes"}), Node("b", 1, {"cpu": 1})])
    reason = solve(Instance(network, [Application("app", [Service("s", {"cpu": 1}, replicas=3)])])).reason
    assert "cpu" in reason and "licence" not in reason
