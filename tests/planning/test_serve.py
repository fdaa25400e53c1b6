"""`bnp serve`, and the updates of a planner."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import bnp
from bnp.formats.reader import instance_of
from bnp.model import limits
from bnp.planning import planner as planner_module
from bnp.planning.server import Server, request_lines
from tests.helpers.cli import ROOT
from tests.helpers.requests import UpdatingClient, document_of
from tests.helpers.worlds import changing_worlds

NODES = [{"name": name, "cost": cost, "resources": {"cpu": 1}} for name, cost in (("a", 1), ("b", 5), ("c", 9))]
SHOP = {"name": "shop", "services": [{"name": "web", "resources": {"cpu": 1}}]}
WORLD = {"network": {"nodes": NODES, "links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}]}, "applications": [SHOP]}


def ask(server, request):
    answer = server.answer(request if isinstance(request, bytes) else json.dumps(request).encode())
    assert answer.isascii() and "\n" not in answer
    return json.loads(answer)


@pytest.fixture
def planner():
    return bnp.Planner(threads=1, migration_cost=100)


@pytest.fixture
def server(planner):
    server = Server(planner)
    assert ask(server, {"instance": WORLD})["placement"] == {"shop": {"web": "a"}}
    return server


@pytest.mark.filterwarnings("ignore::bnp.InputWarning")
def test_updates_give_the_same_worlds_as_sending_each_whole(monkeypatch):
    monkeypatch.setattr(planner_module, "supervise", lambda *_, **__: bnp.Result(status="unknown"))
    sent = Counter()
    for seed in range(12):
        client, planners = UpdatingClient(), (bnp.Planner(), bnp.Planner())
        for world in changing_worlds(seed, 10):
            request = client.request(world)
            for planner, each in zip(planners, (request, {"instance": client.whole}), strict=True):
                assert "error" not in ask(Server(planner), each)
                assert planner.world == client.world()
            sent.update((key, kind) for key in request.keys() - {"instance"} for kind, on in request[key].items() if on)
    assert len(sent) == 6, sent


def test_what_has_not_changed_stays_the_same_object(planner, server):
    before, other = planner.world, SHOP | {"name": "blog"}
    ask(server, {"update": {"nodes": NODES[:1], "applications": [SHOP]}})
    assert planner.world is before
    ask(server, {"instance": WORLD | {"applications": [other, SHOP]}})
    assert planner.world.network is before.network and planner.world.applications[1] is before.applications[0]
    ask(server, {"instance": WORLD | {"network": {"nodes": NODES[:2]}}})
    assert planner.world.network.nodes[1] is before.network.nodes[1] and not planner.world.network.links


def test_a_whole_world_that_only_lists_a_route_is_another_network(planner, server):
    ask(server, {"instance": WORLD | {"network": WORLD["network"] | {"routes": [["a", "b", "c"]]}}})
    assert len(planner.world.network.routes) == 1


def test_an_answer_is_a_solution_file(planner, server, tmp_path):
    answer = ask(server, {"id": [1.5, "é"], "remove": {"nodes": ["a"]}, "options": {"time_limit": "inf", "gap": 0.0}})
    (tmp_path / "answer.json").write_text(json.dumps(answer))
    result = bnp.read_result(tmp_path / "answer.json")
    assert (answer["id"], result.status, result.cost) == ([1.5, "é"], "optimal", 5)
    assert result.changes.started == [("shop", "web", None, "b")]
    assert [link.ends for link in planner.world.network.links] == [("b", "c")]


def test_current_and_options(planner, server):
    on_c = ask(server, {"current": {"shop": {"web": "c"}}})
    assert on_c["cost"] == 9 and ask(server, {})["cost"] == 9
    assert ask(server, {"options": {"migration_cost": 0.5}})["cost"] == 1.5
    assert ask(server, {"current": on_c})["cost"] == 9
    crowd = [SHOP | {"name": name} for name in "xyz"]
    answer = ask(server, {"update": {"applications": crowd}, "current": {"shop": {"web": "b"}}})
    assert answer["status"] == "infeasible" and planner.placement == {"shop": {"web": "b"}}
    assert ask(server, {"remove": {"applications": ["x", "y", "z"]}})["cost"] == 5


def test_warnings_are_in_the_answer(server):
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda *_, **__: None
        answer = ask(server, {"update": {"nodes": [{"name": "d", "cost": None}]}})
    assert answer["warnings"] == ['node "d": cost is null, and is read as 0']


GONE = {"id": 7, "remove": {"nodes": ["a"]}, "current": {}}


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (b'{"id": 1', "not valid JSON"),
        (b"\r\n", "the line is empty"),
        (b'{"id": "\xff"}', "byte 9 is not valid UTF-8"),
        (b'{"id": NaN}', "id: a number in it is not finite"),
        (b"[]", "expected a table"),
        (GONE | {"updat": {}}, 'Did you mean "update"'),
        (GONE | {"remove": {"nodes": ["a", "e"]}}, 'remove: unknown node "e"'),
        (GONE | {"remove": {"nodes": "a"}}, "remove: nodes must be a list"),
        (GONE | {"remove": {"links": [["a", "c"]]}}, 'no link between "a" and "c"'),
        (GONE | {"remove": {"nodes": ["a", "b", "c"]}}, "at least one node"),
        (GONE | {"update": {"links": [{"ends": ["a", "c"]}]}}, 'unknown node "a"'),
        (GONE | {"update": {"links": [{"ends": ["b", "c"]}, {"ends": ["c", "b"]}]}}, "update: duplicate link"),
        (GONE | {"update": {"applications": [SHOP, SHOP]}}, 'update: duplicate application "shop"'),
        (GONE | {"options": {"stop": 1}}, 'options: unknown key "stop"'),
        (GONE | {"options": {"time_limit": -1}}, "option time_limit"),
        (GONE | {"options": {"disable": 5}}, "disable must be a list"),
        (GONE | {"options": {"max_moves": -1}}, "max_moves"),
        (GONE | {"current": {"shop": 5}}, "current: placement"),
        (GONE | {"instance": {"network": {}}}, "instance: "),
    ],
)
def test_a_bad_line_gets_an_error_and_loses_nothing(planner, server, request_, cause):
    world = planner.world
    answer = ask(server, request_)
    assert answer.pop("id", None) == (None if isinstance(request_, bytes) else 7)
    assert list(answer) == ["error"] and answer["error"].startswith("line 2: ") and cause in answer["error"]
    assert planner.world is world and planner.placement == {"shop": {"web": "a"}}


def test_a_fault_is_answered_too(planner, server, monkeypatch):
    with monkeypatch.context() as patches:
        patches.setattr(planner_module, "supervise", lambda *_, **__: 1 / 0)
        assert ask(server, GONE)["fault"]
    assert ask(server, {})["cost"] == 1


def test_an_oversized_line_is_passed_over_whole(server, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 9)
    lines = request_lines(io.BytesIO(b'{"id": 1}\n' + b" " * 3_000_000 + b'{"id": 2}\n{"id": 3}'))
    first, second, third = (json.loads(server.answer(line)) for line in lines)
    assert (first["id"], third["id"], third["cost"]) == (1, 3, 1) and "too long" in second["error"]


def test_updates_in_python(planner):
    with pytest.raises(bnp.InputError, match="no world yet"):
        planner.replan()
    world = instance_of(WORLD, Path())
    planner.replan(replace(world, network=replace(world.network, routes=[("a", "b", "c"), ("c", "b")])))
    planner.remove(links=[("b", "a")])
    planner.update(nodes=[bnp.Node("a", 2, {"cpu": 1})], links=[bnp.Link(("a", "c"))])
    with pytest.raises(bnp.InputError, match="nodes must hold Node objects"):
        planner.update(nodes=["d"])
    assert document_of(planner.world)["network"]["routes"] == [["c", "b"]] and planner.replan().cost == 2


NOISY = """
import ctypes, os, sys
import bnp.cli, bnp.planning.planner as module
replan = module.Planner.replan
def noisy(*arguments, **options):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return replan(*arguments, **options)
module.Planner.replan = noisy
sys.exit(bnp.cli.main(["serve", "--threads", "1"]))
"""


@pytest.mark.skipif(os.name != "posix", reason="it calls the C library")
def test_only_answers_reach_standard_output():
    lines = f"{{}}\n{json.dumps({'instance': WORLD})}"
    done = subprocess.run([sys.executable, "-c", NOISY], input=lines, capture_output=True, text=True, cwd=ROOT)
    first, second = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 0 and "no world yet" in first["error"] and second["cost"] == 1
    assert "from Python" in done.stderr and "from C" in done.stderr


@pytest.mark.skipif(not shutil.which("node"), reason="the example client needs Node.js")
def test_the_client_of_the_docs():
    command = ["node", "docs/serve-client.js", sys.executable, "-m", "bnp"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    (claimed,) = re.findall(r"^```text\n(.*?)^```", (ROOT / "docs/serve.md").read_text("utf-8"), re.M | re.S)
    assert (done.returncode, done.stdout) == (0, claimed), done.stderr
