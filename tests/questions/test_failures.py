"""`failures` against brute force, and as people run it."""

import json
import sys
import threading
import time
from collections import Counter
from dataclasses import replace

import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Service, Spread
from bnp.batch.task import Failure
from bnp.cli import main
from bnp.formats.answers import read_outages
from bnp.model import with_current
from bnp.options import Options
from bnp.questions.failures import restarts
from bnp.questions.faults import faults_of
from bnp.questions.rounds import CaseRounds
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.outages import without

QUICK = {"jobs": 1, "threads": 1, "time_limit": 6000}


def with_one_pinned(instance, plan):
    """Allow the first service only the nodes that the plan gives it."""
    first, *others = instance.applications
    if not (hosts := plan[first.name]):
        return instance
    pinned = replace(first.services[0], nodes=sorted({hosts[name] for name in first.services[0].names}))
    return replace(instance, applications=[replace(first, services=[pinned, *first.services[1:]]), *others])


def outages(count, **options):
    for seed in range(count):
        instance = hard_instance(seed, size=5, sites=False, twins=seed % 2 == 0, overbooked=False)
        if placements := list(operator_placements(instance)):
            plan = placements[seed * 7 % len(placements)][1]
            instance = with_one_pinned(instance, plan) if seed % 2 else instance
            has_zones = any("zone" in node.labels for node in instance.network.nodes)
            cases = [{}, {"by": "zone" if has_zones else None, "links": bool(instance.network.links)}][seed % 3 == 0]
            for outage in bnp.failures(instance, plan, **cases, **QUICK | options):
                if (remains := without(with_current(instance, plan), outage)) is not None:
                    required = [replace(a, rejection_cost=None) if plan[a.name] else a for a in remains.applications]
                    yield plan, outage, remains, optimum_of(replace(remains, applications=required))


@pytest.mark.long
def test_every_case_agrees_with_brute_force():
    seen = Counter()
    for plan, outage, remains, best in outages(60):
        assert (outage.recovery == "impossible") == (best is None), outage
        if outage.recovery == "unaffected":
            assert bnp.check(remains, plan).cost == outage.cost and not outage.stopped
        elif best is not None:
            assert (outage.recovery, outage.dropped) == ("possible", [])
            assert outage.cost == outage.bound == pytest.approx(float(best))
            assert len(outage.changes.started) >= len(outage.stopped) - len(outage.tied)
        else:
            degraded = optimum_of(remains)
            assert outage.reason and outage.cost == (None if degraded is None else pytest.approx(float(degraded)))
            assert bool(outage.dropped) == (degraded is not None)
        seen.update([outage.recovery, outage.kind, "dropped" * bool(outage.dropped), "tied" * bool(outage.tied)])
    assert (
        min(seen[each] for each in ("impossible", "possible", "unaffected", "node", "link", "zone", "dropped", "tied"))
        >= 4
    ), seen


def test_cut_short_it_claims_only_what_it_knows():
    seen = Counter()
    for _, outage, _, best in outages(20, work_limit=0):
        seen[outage.recovery] += 1
        assert outage.recovery != ("impossible" if best is not None else "possible")
        assert outage.recovery != "possible" or outage.bound <= float(best) + 1e-9 <= outage.cost + 2e-9
    assert seen["unknown"] and seen["possible"]


def cluster(cpu, **node_changes):
    """Two zones of two equal nodes, each with one replica. A spare node is off."""
    nodes = [Node(f"{zone}{k}", 1, {"cpu": cpu}, labels={"zone": zone}) for zone in "ab" for k in (1, 2)]
    nodes = [replace(node, **node_changes.get(node.name, {})) for node in nodes]
    spare = Node("spare", 1, {"cpu": 2}, fixed_cost=10)
    instance = Instance(Network([*nodes, spare]), [Application("shop", [Service("web", {"cpu": 2}, replicas=4)])])
    return instance, {"shop": {f"web#{k}": node.name for k, node in enumerate(nodes, 1)}}


def test_equal_cases_are_solved_once():
    instance, plan = cluster(2, b2={"cost": 2})
    totals = set()
    found = {
        each.name: each for each in bnp.failures(instance, plan, progress=lambda *done: totals.add(done[2]), **QUICK)
    }
    assert {name: each.same_as for name, each in found.items() if each.same_as} == {"a2": "a1", "b1": "a1"}
    assert max(totals) == 2 and found["spare"].recovery == "unaffected"
    assert [(each.service, each.target) for each in found["b1"].changes.started] == [("web#3", "spare")]
    assert (found["b1"].cost, found["b2"].cost, found["b1"].opened) == (15, 14, ["spare"])


def test_a_label_that_a_rule_uses_tells_nodes_apart():
    instance, plan = cluster(4)
    spread = replace(instance, spread=[Spread({"shop": ["web"]}, over="zone", at_most=2)])
    assert {each.name: each.same_as for each in bnp.failures(spread, plan, **QUICK) if each.same_as} == {
        "a2": "a1",
        "b2": "b1",
    }


def test_the_last_node_with_a_resource_or_a_label_may_fail():
    nodes = [Node("big", 0, {"gpu": 1}, {"camera": 1}, labels={"rack": "r"}), Node("small", prices={"gpu": 1})]
    services = [Service("train", {"gpu": 1}, {"camera": 1}), Service("log", select={"rack": "r"})]
    application = Application("app", services, together=[bnp.Together(["train", "log"], within="rack")])
    instance = Instance(Network(nodes), [application], [Spread({"app": ["log"]}, over="rack", at_most=1)])
    worst, best = bnp.failures(instance, {"app": {"train": "big", "log": "big"}}, **QUICK)
    assert (worst.name, worst.interrupted, best.recovery) == ("big", ["app"], "unaffected")
    assert (worst.recovery, [each.service for each in worst.tied]) == ("possible", ["train", "log"])


@pytest.mark.parametrize(("cpu", "recovery"), [(1, "impossible"), (2, "possible")])
def test_a_tied_service_does_not_hide_whether_the_others_fit(cpu, recovery):
    """A service that only lacks room elsewhere is not tied. The rules that a tied one takes part in do not hold."""
    nodes = [Node("a", 0, {"cpu": 3}), Node("b", 0, {"cpu": cpu})]
    services = [Service("camera", {"cpu": 1}, nodes=["a"]), Service("detect", {"cpu": 2})]
    rules = {"together": [bnp.Together(["camera", "detect"])], "chains": [bnp.Chain(["camera", "detect"], {"ms": 0})]}
    application = Application("app", services, [Dependency("camera", "detect")], **rules)
    instance = Instance(Network(nodes, [Link(("a", "b"), {}, {"ms": 1})]), [application])
    worst = bnp.failures(instance, {"app": {"camera": "a", "detect": "a"}}, **QUICK)[0]
    assert (worst.recovery, worst.tied) == (recovery, [bnp.Change("app", "camera", "a", None)])


def test_a_spread_does_not_demand_what_a_tied_service_gave_it():
    nodes = [Node(name, labels={"zone": name[0]}) for name in ("a1", "a2", "b1")]
    applications = [Application(name, [Service("s", nodes=[name])]) for name in ("a1", "b1")]
    instance = Instance(Network(nodes), applications, [Spread({"a1": ["s"], "b1": ["s"]}, "zone", at_least=1)])
    (outage,) = bnp.failures(instance, {name: {"s": name} for name in ("a1", "b1")}, nodes=["a1"], **QUICK)
    assert (outage.recovery, len(outage.tied)) == ("possible", 1)


def test_where_no_drop_helps_the_reason_blames_what_is_required():
    nodes = [Node("big", 0, {"gpu": 2}), Node("small")]
    applications = [
        Application("optional", [Service("s", {"gpu": 1})], rejection_cost=5),
        Application("vital", [Service("s", {"gpu": 1})]),
    ]
    worst = bnp.failures(Instance(Network(nodes), applications), {"optional": {"s": "big"}, "vital": {"s": "big"}})[0]
    assert worst.recovery == "impossible" and "vital" in worst.reason and "optional" not in worst.reason


def test_restarts_move_nothing_and_use_only_the_nodes_of_the_plan():
    """Brute force tries every node for each stopped replica, and leaves all others where they are."""
    seen = Counter()
    for seed in range(30):
        instance = hard_instance(seed, size=5, sites=False, overbooked=False)
        if not (placements := list(operator_placements(instance))):
            continue
        plan = placements[seed * 7 % len(placements)][1]
        instance = with_one_pinned(instance, plan) if seed % 3 == 0 else instance
        standby = [instance.network.nodes[0].name] * (seed % 2)
        usable = {*standby, *(node for hosts in plan.values() for node in (hosts or {}).values())}
        with CaseRounds(Options(threads=1, time_limit=6000), time.monotonic(), jobs=1) as rounds:
            found = restarts(instance, plan, faults_of(instance.network, None, False, None), rounds, standby)
        for outage in found:
            if (remains := without(with_current(instance, plan, max_moves=0), outage)) is not None:
                can_restart = any(
                    all(bool(hosts) == bool(plan[name]) for name, hosts in placement.items())
                    and usable.issuperset(node for hosts in placement.values() for node in (hosts or {}).values())
                    for _, placement in operator_placements(remains)
                )
                assert (outage.recovery != "impossible") == can_restart, (seed, outage)
                seen[outage.recovery] += 1
    assert min(seen["possible"], seen["impossible"]) >= 10 and not seen["unknown"], seen


def test_the_only_node_may_fail():
    instance = Instance(Network([Node("only")]), [Application("app", [Service("s")])])
    (outage,) = bnp.failures(instance, {"app": {"s": "only"}}, **QUICK)
    assert (outage.recovery, outage.reason) == ("impossible", "No node is left.")


def test_traffic_that_has_to_go_round_interrupts_only_if_it_breaks_a_limit():
    links = [
        Link(ends, {"mbps": mbps}, {"ms": 1}) for ends, mbps in ((("a", "b"), 9), (("a", "c"), 4), (("c", "b"), 9))
    ]

    def talker(name, mbps, ms):
        ends = [Service("s", nodes=["a"]), Service("t", nodes=["b"])]
        return Application(name, ends, [Dependency("s", "t", {"mbps": mbps}, {"ms": ms})])

    network = Network([Node(name) for name in "abc"], links)
    for application, interrupted in ((talker("x", 1, 2), []), (talker("x", 1, 1), ["x"]), (talker("x", 5, 2), ["x"])):
        worst = bnp.failures(Instance(network, [application]), {"x": {"s": "a", "t": "b"}}, links=True, **QUICK)[0]
        assert (worst.name, worst.interrupted, worst.stopped) == ("a - b", interrupted, [])


def test_a_stop_leaves_the_rest_unknown():
    stop = threading.Event()
    stop.set()
    assert Counter(each.recovery for each in bnp.failures(*cluster(2), stop=stop)) == {"unknown": 4, "unaffected": 1}


def test_a_stop_keeps_what_is_decided_and_builds_no_further_case(monkeypatch):
    instance, plan = cluster(4, a2={"cost": 2}, b1={"cost": 3}, b2={"cost": 4})
    module, stop, built = sys.modules["bnp.questions.replanned_cases"], threading.Event(), []
    after = module.after
    monkeypatch.setattr(module, "after", lambda instance, fault: built.append(fault.name) or after(instance, fault))
    found = bnp.failures(instance, plan, stop=stop, progress=lambda _, done, __: done and stop.set(), **QUICK)
    assert Counter(each.recovery for each in found) == {"possible": 1, "unknown": 3, "unaffected": 1}
    assert built == ["a1"]


def test_a_worker_that_the_same_signal_has_ended_loses_only_its_own_case(monkeypatch):
    stop, run_task = threading.Event(), bnp.batch.threads.run_task
    results = iter([run_task, lambda *_: stop.set() or Failure("killed by signal 15")])
    monkeypatch.setattr(bnp.batch.threads, "run_task", lambda *arguments: next(results)(*arguments))
    found = bnp.failures(*cluster(4, a2={"cost": 2}, b1={"cost": 3}, b2={"cost": 4}), stop=stop, **QUICK)
    assert Counter(each.recovery for each in found) == {"possible": 1, "unknown": 3, "unaffected": 1}


@pytest.fixture
def command(tmp_path, monkeypatch):
    def run(cpu, *options):
        instance, plan = cluster(cpu)
        bnp.write(instance, "cluster.toml")
        (tmp_path / "plan.json").write_text(json.dumps({"placement": plan}))
        return main(["failures", "cluster.toml", "plan.json", "--time-limit", "6000", *options])

    monkeypatch.chdir(tmp_path)
    return run


def test_the_exit_status_tells_whether_any_zone_may_fail(command, tmp_path, capsys):
    assert command(4, "--by", "zone") == 0
    assert "2 failures: 2 possible." in capsys.readouterr().out
    assert command(2, "--by", "zone", "--json", "-o", "zones.json", "--jobs", "2") == 3
    assert json.loads(capsys.readouterr().out) == json.loads((tmp_path / "zones.json").read_text())
    assert read_outages(tmp_path / "zones.json") == bnp.failures(*cluster(2), by="zone", **QUICK)
    assert command(4, "--time-limit", "0") == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "zon"], 'unknown label "zon". Did you mean "zone"?'),
        (["--links"], "no links"),
        (["-j", "0"], "--jobs"),
    ],
)
def test_bad_commands(command, capsys, options, message):
    assert command(2, *options) == 2
    assert message in capsys.readouterr().err
