"""The changes of a result, and the cost of dropping what runs."""

import json
import math
from collections import Counter
from dataclasses import replace

import pytest

import bnp
from bnp import Application, Change, Changes, Instance, Network, Node, Service
from bnp.cli import main
from tests.helpers.hard_instances import hard_instance
from tests.helpers.solving import solve

NETWORK = Network([Node("a", 5, {"cpu": 2}), Node("b", 1, {"cpu": 2})])


def call(name, price, node="a"):
    return Application(name, [Service("s", {"cpu": 2}, nodes=[node])], rejection_cost=price)


RIVALS = Instance(NETWORK, [call("old", 10), call("new", 30)])
RUNNING = {"old": {"s": "a"}}


def test_the_changes_lead_from_what_runs_to_the_placement():
    kinds = Counter()
    for seed in range(40):
        instance = hard_instance(seed, running=True, overbooked=False)
        result = solve(instance)
        if result.placement is None:
            continue
        services = [(each.name, service) for each in instance.applications for service in each.services]
        state = Counter((name, each.name, node) for name, each in services for node in each.current_nodes if node)
        for kind, listed in vars(result.changes).items():
            kinds[kind] += len(listed)
            for application, replica, source, target in listed:
                assert (source is None, target is None) == (kind == "started", kind == "stopped")
                state[application, replica.partition("#")[0], source] -= source is not None
                state[application, replica.partition("#")[0], target] += target is not None
        placed = [(name, hosts) for name, hosts in result.placement.items() if hosts]
        assert state == Counter(
            (name, k.partition("#")[0], node) for name, hosts in placed for k, node in hosts.items()
        )
    assert min(kinds[kind] for kind in ("started", "moved", "stopped")) > 5


def test_what_has_gone_from_the_instance_stops():
    running = {"old": {"s": "gone", "retired": "b"}, "ended": {"s": "b"}, "refused": None}
    with pytest.warns(bnp.InputWarning):
        result = solve(Instance(NETWORK, [call("old", 10)]), current=running)
    stopped = [Change("old", "s", "gone", None), Change("old", "retired", "b", None), Change("ended", "s", "b", None)]
    assert result.changes == Changes(started=[Change("old", "s", None, "a")], stopped=stopped)


@pytest.mark.parametrize(
    ("drop_cost", "cost", "rejected"), [(None, 15, "old"), (7, 22, "old"), (21, 35, "new"), (math.inf, 35, "new")]
)
def test_dropping_costs_extra(drop_cost, cost, rejected):
    result = solve(RIVALS, current=RUNNING, drop_cost=drop_cost)
    assert (result.cost, result.placement[rejected], result.costs["rejection"]) == (cost, None, cost - 5)
    assert bnp.check(RIVALS, result.placement, current=RUNNING, drop_cost=drop_cost).cost == cost
    assert bool(result.changes) == (rejected == "old")


def test_refusing_costs_no_more():
    assert solve(RIVALS, drop_cost=math.inf).cost == 15


def test_a_forbidden_drop_is_a_violation():
    verdict = bnp.check(RIVALS, {"old": None, "new": {"s": "a"}}, current=RUNNING, drop_cost=math.inf)
    assert verdict.violations == ('application "old" is running and may not be dropped: its drop_cost is inf',)
    assert verdict.cost is None


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("drop_cost", [2.5, math.inf])
def test_the_drop_cost_is_saved(tmp_path, suffix, drop_cost):
    instance = Instance(NETWORK, [replace(call("old", 10), drop_cost=drop_cost)])
    bnp.write(instance, tmp_path / f"saved.{suffix}")
    assert bnp.read(tmp_path / f"saved.{suffix}") == instance


def test_a_negative_drop_cost_is_refused():
    with pytest.raises(bnp.InputError, match=r'application "old": .*drop_cost'):
        replace(call("old", 10), drop_cost=-1)


@pytest.fixture
def replanning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bnp.write(RIVALS, "rivals.toml")
    (tmp_path / "running.json").write_text(json.dumps({"placement": RUNNING}))
    return ["--current", "running.json", "--drop-cost", "7"]


def test_the_commands_price_and_list_the_changes(replanning, tmp_path, capsys):
    assert main(["solve", "rivals.toml", "-o", "plan.json", "--threads", "1", *replanning]) == 0
    printed = capsys.readouterr().out
    assert "Of these, running now: old\nStarted: 1 service\nStopped: 1 service\n" in printed and "cost 22" in printed
    changes = {
        "started": [{"application": "new", "service": "s", "to": "a"}],
        "moved": [],
        "stopped": [{"application": "old", "service": "s", "from": "a"}],
    }
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert saved["changes"] == changes
    assert bnp.read_result("plan.json").changes.stopped == [Change("old", "s", "a", None)]

    assert main(["check", "rivals.toml", "plan.json", "--json", *replanning]) == 0
    printed, warned = capsys.readouterr()
    assert json.loads(printed)["changes"] == changes and not warned

    (tmp_path / "plan.json").write_text(json.dumps(saved | {"changes": changes | {"stopped": []}}))
    assert main(["check", "rivals.toml", "plan.json", *replanning]) == 0
    assert "do not lead from what is running" in capsys.readouterr().err


def test_an_export_has_the_drop_cost(replanning):
    from pyscipopt import Model

    assert main(["export", "rivals.toml", "-o", "model.lp", *replanning]) == 0
    model = Model()
    model.hideOutput()
    model.readProblem("model.lp")
    model.optimize()
    assert model.getObjVal() == pytest.approx(22)


def test_changes_of_another_program_cost_only_a_warning(tmp_path):
    (tmp_path / "theirs.json").write_text(json.dumps({"placement": RUNNING, "changes": "none"}))
    with pytest.warns(bnp.InputWarning, match="passed over"):
        assert bnp.read_result(tmp_path / "theirs.json").placement == RUNNING
