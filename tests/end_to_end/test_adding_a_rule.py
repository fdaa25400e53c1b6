"""The contributors' worked example is all that the solver needs of a new rule."""

import re
import types
from pathlib import Path

import pytest

from bnp import Application, Instance, Network, Node, Service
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


def test_a_reason_names_it():
    assert "the licence for one service" in solve(three_services()).reason
