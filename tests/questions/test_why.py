"""`why` against brute force, and as people ask it."""

import json
import random
import sys
import threading
from collections import Counter

import pytest

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.cli import main
from bnp.questions.wishes import wish_of
from bnp.report.console_answers import answer_lines
from tests.helpers.cli import ROOT
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import operator_placements

FACTORY = str(ROOT / "instances" / "factory.toml")


def questions(count):
    """Yield an instance, a valid plan with its cost, a question, and the least cost of granting it, by brute force."""
    for seed in range(count):
        instance, rng = hard_instance(seed, size=6, rejection=seed % 2 == 0, overbooked=False), random.Random(seed)
        if not (placements := list(operator_placements(instance))):
            continue
        cost, plan = rng.choice(placements) if seed % 3 == 0 else min(placements, key=lambda each: each[0])
        nodes = [node.name for node in instance.network.nodes]
        asked = [(name, None, None) for name, hosts in plan.items() if hosts is None] + [
            (None, None, rng.choice(nodes))
        ]
        for application in (rng.choice(instance.applications) for _ in range(2)):
            asked.append((application.name, rng.choice(application.services).name, rng.choice(nodes)))
        for names in asked:
            least = min((cost for cost, placement in placements if grants(placement, *names)), default=None)
            yield instance, plan, cost, names, least


def grants(placement, application, service, node):
    if application is None:
        return all(node not in (hosts or {}).values() for hosts in placement.values())
    hosts = placement[application]
    if hosts is None or service is None:
        return hosts is not None
    return any(name.partition("#")[0] == service and host == node for name, host in hosts.items())


@pytest.mark.long
def test_every_answer_agrees_with_brute_force():
    seen = Counter()
    for instance, plan, cost, names, least in questions(45):
        answer = bnp.why(instance, plan, *names, threads=1, time_limit=600)
        assert answer.proved, names
        if grants(plan, *names):
            assert (answer.status, answer.price) == ("granted", 0)
        elif least is None:
            assert answer.status == "infeasible" and answer.reason, names
            seen["searched"] += wish_of(instance, *names).obstacle(instance) is None
        else:
            assert (answer.status, answer.price) == ("optimal", pytest.approx(float(least - cost))), names
            verdict = bnp.check(instance, answer.result.placement)
            assert verdict.ok and verdict.exact_cost == least and grants(answer.result.placement, *names)
            assert answer.changes
            seen["cheaper"] += least < cost
        seen.update([answer.status, sum(name is not None for name in names)])
    assert min(seen[each] for each in ("granted", "infeasible", "optimal", "searched", "cheaper", 1, 3)) >= 5, seen


def test_an_outright_obstacle_is_always_real():
    found = 0
    for instance, plan, _, names, least in questions(200):
        if not grants(plan, *names) and (obstacle := wish_of(instance, *names).obstacle(instance)):
            assert least is None, obstacle
            found += 1
    assert found > 100


@pytest.mark.parametrize("work_limit", [0, 0.002])
def test_cut_short_it_claims_only_what_it_knows(work_limit):
    open_answers = 0
    for instance, plan, cost, names, least in questions(15):
        answer = bnp.why(instance, plan, *names, threads=1, work_limit=work_limit)
        open_answers += not answer.proved
        if answer.status == "infeasible":
            assert least is None
        elif answer.status != "granted" and least is not None:
            price = float(least - cost)
            assert answer.least_price <= price + 1e-9 and (answer.price is None or answer.price >= price - 1e-9)
            assert not answer.proved or answer.price == pytest.approx(price)
    assert open_answers >= 3


PAIR = Instance(
    Network([Node("cheap", 1, {"cpu": 2}), Node("dear", 5, {"cpu": 2})]),
    [Application("app", [Service("web", {"cpu": 1}, replicas=2)])],
)
SPLIT = {"app": {"web#1": "cheap", "web#2": "dear"}}


@pytest.mark.parametrize(
    ("known", "words"),
    [
        ({"status": "unknown", "least_price": -1}, "neither a plan that does this nor a proof that there is none."),
        ({"status": "unknown", "least_price": 2}, "If there is one, it costs at least 2 more."),
        ({"status": "feasible", "least_price": 0, "price": 3}, "Whether a cheaper one exists is not known."),
        ({"status": "feasible", "least_price": 2, "price": 3}, "It is proved only that it costs at least 2 more."),
    ],
)
def test_an_open_answer_says_what_it_does_not_know(known, words):
    found = bnp.Result(status="feasible", cost=9) if "price" in known else None
    assert answer_lines(bnp.Answer(wish="", plan_cost=6, result=found, **known), (), ())[-1].plain.endswith(words)


def matched(fronts, backs, mbps):
    """The back ends are pinned to a. Each pair uses 10 of the link to b."""
    services = [Service("front", replicas=fronts), Service("back", replicas=backs, nodes=["a"])]
    traffic = Dependency("front", "back", {"mbps": 10 * max(fronts, backs)}, pairing="matched")
    network = Network([Node("a"), Node("b", 1)], [Link(("a", "b"), {"mbps": mbps})])
    instance = Instance(network, [Application("app", services, [traffic])])
    return instance, {"app": {name: "a" for each in services for name in each.names}}


@pytest.mark.parametrize(("fronts", "backs"), [(2, 3), (3, 5), (3, 7), (2, 4), (3, 2)])
def test_the_replica_with_the_fewest_matched_pairs_decides(fronts, backs):
    least = 10 * max(1, backs // fronts)
    assert bnp.why(*matched(fronts, backs, least), "app", "front", "b", threads=1, time_limit=600).price == 1
    assert bnp.why(*matched(fronts, backs, least - 1), "app", "front", "b").status == "infeasible"


@pytest.mark.parametrize("others", [Service("web", replicas=2, nodes=["a"]), Service("web#1", nodes=["a"])])
def test_a_workload_covers_its_replicas_that_are_services_of_their_own(others):
    nodes = [Node("a"), Node("b", 1), Node("c", 3), Node("d")]
    instance = Instance(Network(nodes), [Application("app", [others, Service("web#3", nodes=["b", "c"])])])
    plan = {"app": dict.fromkeys(others.names, "a") | {"web#3": "b"}}
    answers = [bnp.why(instance, plan, "app", "web", node, threads=1, time_limit=600) for node in "bcd"]
    assert [(each.status, each.price) for each in answers] == [("granted", 0), ("optimal", 2), ("infeasible", None)]


def test_after_a_stop_no_further_solve_starts(monkeypatch):
    stop, solved = threading.Event(), []

    def stopping(instance, **options):
        solved.append(bnp.solve(instance, **options))
        stop.set()
        return solved[-1]

    monkeypatch.setattr(sys.modules["bnp.questions.budget"], "solve", stopping)
    plan = {"app": {"web#1": "cheap", "web#2": "cheap"}}
    answer = bnp.why(PAIR, plan, "app", "web", "dear", stop=stop, threads=1, time_limit=600)
    assert (len(solved), answer.status, answer.price) == (1, "feasible", 8) and answer.least_price <= 4


def test_a_replica_stands_for_its_service():
    assert bnp.why(PAIR, SPLIT, "app", "web#1", "dear").reason == 'It has "web#2" there.'


@pytest.mark.parametrize(
    ("plan", "names", "message"),
    [
        (SPLIT, ("ap",), 'unknown application "ap". Did you mean "app"?'),
        (SPLIT, ("app", "wbe", "dear"), 'application "app": unknown service "wbe"'),
        (SPLIT, ("app", "web#3", "dear"), 'unknown service "web#3"'),
        (SPLIT, (None, None, "deer"), 'unknown node "deer". Did you mean "dear"?'),
        (SPLIT, ("app", "web"), "ask about an application"),
        (SPLIT, (), "ask about an application"),
        ({"other": {"s": "dear"}}, ("app",), 'the plan does not fit this instance: unknown application "other"'),
        (bnp.Result(status="unknown"), ("app",), "no placement to ask about"),
    ],
)
def test_wrong_names_and_plans_are_refused(plan, names, message):
    with pytest.raises(bnp.InputError) as error:
        bnp.why(PAIR, plan, *names)
    assert message in str(error.value)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bnp.write(PAIR, "pair.toml")
    (tmp_path / "plan.json").write_text(json.dumps({"placement": SPLIT}))
    return ["pair.toml", "plan.json"]


def test_a_cheaper_wish_shows_that_the_plan_was_not_optimal_and_is_saved(files, capsys):
    assert main(["why", *files, "--node", "dear", "-o", "better.json"]) == 0
    assert "costs 2, which is 4 less. So the plan was not optimal." in capsys.readouterr().out
    better = bnp.read_result("better.json")
    assert (better.status, better.cost, better.bound) == ("feasible", 2, None)
    assert main(["check", "pair.toml", "better.json"]) == 0


def test_the_answer_as_json(files, capsys):
    assert main(["why", *files, "--node", "cheap", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["proved"], answer["price"], answer["cost"]) == ("optimal", True, 4, 10)
    assert answer["changes"]["moved"] == [{"application": "app", "service": "web#1", "from": "cheap", "to": "dear"}]


def test_a_name_may_also_be_that_of_a_folder(files, tmp_path, capsys):
    for name in ("app", "web"):
        (tmp_path / name).mkdir()
    assert main(["why", *files, "app"]) == main(["why", *files, "app", "web", "dear"]) == 0
    assert capsys.readouterr().out.count("granted") == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pair.toml", "plan.json"], "expected FILE PLAN APP, or"),
        (["pair.toml", "plan.json", "app", "web"], "expected FILE PLAN APP, or"),
        (["pair.toml", "plna.json", "app"], "plna.json: no such file"),
        ([FACTORY, "plan.json", "app"], "does not fit this instance"),
        (["pair.toml", "plan.json", "app", "--method", "cg"], "looks for no placement"),
        (["pair.toml", "plan.json", "app", "-o", "plan.json"], "would replace this input"),
    ],
)
def test_bad_commands(files, capsys, words, message):
    assert main(["why", *words]) == 2
    assert message in capsys.readouterr().err
