"""Whole runs: their figures, their files, and how they end."""

import csv
import gc
import json
import random
import re
import signal
import sys
import tracemalloc
from dataclasses import asdict

import pytest

import bnp
from bnp import InputError
from bnp.cli import main
from bnp.formats.traces import order
from bnp.simulation import recording
from bnp.simulation.greedy import greedy
from bnp.simulation.policies import Decider
from tests.helpers.operator_rules import optimum_of
from tests.helpers.report import in_browser, parse, part, text
from tests.helpers.scenarios import APPLICATION, write_scenario

EXACT = {"threads": 1, "time_limit": 600}
MANDATORY = {"cost": 100, "applications": [APPLICATION | {"rejection_cost": None}]}


def logs(folder):
    with open(folder / "steps.csv", encoding="utf-8") as file:
        steps = list(csv.DictReader(file))
    return steps, [json.loads(line) for line in (folder / "changes.jsonl").read_text().splitlines()]


def column(steps, name):
    return " ".join(step[name] or "-" for step in steps)


@pytest.mark.parametrize("policy", ["planner", "afresh", "greedy"])
def test_a_handover_a_drop_a_departure_and_a_return(tmp_path, policy):
    totals = bnp.simulate(write_scenario(tmp_path), tmp_path / "out", policy=policy, **EXACT)
    steps, changes = logs(tmp_path / "out")
    assert column(steps, "cost") == column(steps, "bound") == "120 257 820 120 250"
    expected = {
        "vehicles": "1 2 2 1 2",
        "unreached": "0 0 1 0 0",
        "handovers": "0 1 1 0 0",
        "moves": "0 1 0 0 0",
        "starts": "2 2 0 0 2",
        "stops": "0 0 2 0 0",
        "rejections": "0 0 1 0 0",
        "drops": "0 0 1 0 0",
    }
    assert {name: column(steps, name) for name in expected} == expected
    assert changes[1]["moved"] == [{"application": "a/see", "service": "detect", "from": "west", "to": "east"}]
    assert changes[2]["rejected"] == changes[2]["dropped"] == ["a/see"]
    assert (totals.steps, totals.cost, totals.costs["migration"], totals.drops) == (5, 1567, 7, 1)
    assert totals.finished and json.loads((tmp_path / "out/summary.json").read_text()) == asdict(totals)


def test_a_policy_is_judged_by_the_optimum_from_its_own_state(tmp_path):
    draw, optima, steps = random.Random(1), [], []
    drives = [{car: draw.randint(-100, 400) for car in draw.sample("abcd", 3)} for _ in range(12)]

    def careless(world, running):
        optima.append(optimum_of(world))
        placement = greedy(world, running)
        running.clear()  # which must do no harm
        return placement | {draw.choice(list(placement)): None} if draw.random() < 0.5 else placement

    path = write_scenario(tmp_path, drives)
    totals = bnp.simulate(path, tmp_path / "out", policy=careless, progress=steps.append, migration_cost=90, **EXACT)
    assert [step.bound for step in steps] == [step.planner_cost for step in steps] == optima
    assert {(step.status, step.cost > step.bound) for step in steps} == {("optimal", False), ("feasible", True)}
    assert totals.policy == "careless" and totals.costs["migration"] == 90 * totals.moves > 0
    running = {}
    for entry in logs(tmp_path / "out")[1]:
        for change in (*entry["stopped"], *entry["moved"]):
            assert running.pop((change["application"], change["service"])) == change["from"]
        running |= {(each["application"], each["service"]): each["to"] for each in (*entry["started"], *entry["moved"])}
    assert len(running) == 2 * (3 - steps[-1].rejections)


def test_a_placement_that_breaks_a_rule_ends_the_run_and_keeps_the_steps_before(tmp_path):
    def stubborn(world, running):
        return {each.name: {"film": each.name[0], "detect": "west"} for each in world.applications}

    with pytest.raises(InputError, match=r"step 1, at time 1: the placement of policy stubborn is not valid: .*a/see"):
        bnp.simulate(write_scenario(tmp_path), tmp_path / "out", policy=stubborn, **EXACT)
    assert len(logs(tmp_path / "out")[0]) == 1 and "cut short" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize("policy", ["planner", "greedy"])
def test_the_run_goes_on_after_an_infeasible_step(tmp_path, policy, capsys):
    path = write_scenario(tmp_path, [{"a": 0, "b": 200}, {"a": 999}, {"a": 200, "b": 0}], vehicles=MANDATORY)
    assert main(["simulate", str(path), "-o", str(tmp_path), "--policy", policy, "--time-limit", "600"]) == 3
    steps, changes = logs(tmp_path)
    assert [column(steps, name) for name in ("cost", "stops", "starts", "moves")] == [
        "250 - 257",
        "0 2 0",
        "4 0 2",
        "0 0 1",
    ]
    assert "a/see" in changes[1]["reason"] and "1 infeasible" in capsys.readouterr().out


def test_ctrl_c_keeps_the_steps_so_far(tmp_path, monkeypatch, capsys):
    decide = Decider.decide

    def interrupted(self, world, running):
        if len(running) == 2:
            signal.raise_signal(signal.SIGINT)
            assert self.stop.wait(60)
        return decide(self, world, running)

    monkeypatch.setattr(Decider, "decide", interrupted)
    assert main(["simulate", str(write_scenario(tmp_path)), "-o", str(tmp_path), "--json", "--time-limit", "600"]) == 4
    assert [len(each) for each in logs(tmp_path)] == [2, 2] and (tmp_path / "report.html").exists()
    totals = json.loads(capsys.readouterr().out)
    assert (totals["steps"], totals["finished"]) == (2, False)


@pytest.mark.parametrize(
    ("options", "keys", "cause"),
    [
        (["--policy", "gredy"], {}, 'Did you mean "greedy"'),
        (["--steps", "0"], {}, "steps must be a whole number, 1 or more"),
        (["--method", "cg"], {}, "gives only a bound"),
        (["--time-limit", "-1"], {}, "--time-limit"),
        ([], {"trace": "trase.csv"}, 'no such file. Did you mean "trace.csv"'),
        ([], {"trace": "steps.csv"}, "would replace this input"),
        ([], {"trace": "scenario.json"}, "this is JSON, which is not read"),
    ],
)
def test_bad_input_leaves_an_earlier_run_as_it_was(tmp_path, options, keys, cause, capsys):
    (tmp_path / "steps.csv").write_text("earlier")
    assert main(["simulate", str(write_scenario(tmp_path, **keys)), "-o", str(tmp_path), *options]) == 2
    assert cause in capsys.readouterr().err and (tmp_path / "steps.csv").read_text() == "earlier"


def test_an_earlier_run_is_kept_and_named(tmp_path, capsys):
    out = tmp_path / "out"
    command = ["simulate", str(write_scenario(tmp_path)), "-o", str(out), "--threads", "1", "--steps"]
    assert main([*command, "3"]) == 0 and "earlier run" not in capsys.readouterr().err
    first = {file.name: file.read_bytes() for file in out.iterdir()}
    assert main([*command, "2"]) == 0 and "held an earlier run" in capsys.readouterr().err
    assert main([*command, "1", "--overwrite"]) == 0 and "earlier run" not in capsys.readouterr().err
    assert {file.name: file.read_bytes() for file in (out / "earlier-run").iterdir()} == first
    assert len(logs(out)[0]) == 1


def test_a_full_disk_leaves_whole_steps_and_names_the_first_error(tmp_path, capsys):
    resource = pytest.importorskip("resource")
    path, out = write_scenario(tmp_path, [{f"car{time // 2}": 0} for time in range(20)]), tmp_path / "out"
    bnp.simulate(path, **EXACT)  # whatever is compiled and cached is written before the limit
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1500, limits[1]))
    try:
        status = main(["simulate", str(path), "-o", str(out), "--threads", "1", "--json"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    printed, (steps, changes) = capsys.readouterr(), logs(out)
    assert status == 2 and re.search(r"error: .*changes\.jsonl: cannot write", printed.err.replace("\n", ""))
    assert 0 < len(steps) == len(changes) == json.loads(printed.out)["steps"] < 20


def test_a_type_that_sumo_made_for_one_vehicle_counts_as_its_origin(tmp_path):
    kinds = [{"types": ["bus"], "applications": [APPLICATION]}, {}]
    steps = []
    bnp.simulate(write_scenario(tmp_path, [{"b,Bus@b": 0, "c,car@c": 9}], vehicles=kinds), progress=steps.append)
    assert [(step.vehicles, step.applications) for step in steps] == [(2, 1)]


@pytest.mark.long
def test_memory_stays_flat_while_vehicles_come_and_go(tmp_path, monkeypatch):
    for module, limit in ((recording, "_MOST_FRAMES"), (recording, "_MOST_POINTS"), (order, "LOOK_AHEAD")):
        monkeypatch.setattr(module, limit, 20)
    path = write_scenario(tmp_path, [{f"car{time // 4}": time % 200} for time in range(641)])
    held = {}

    def progress(step):
        if step.step == 100:
            tracemalloc.start()
        if step.step in (160, 640):
            gc.collect()
            sys._clear_type_cache()  # it holds on to a few thousand names
            held[step.step] = tracemalloc.get_traced_memory()[0]

    try:
        bnp.simulate(path, tmp_path / "out", policy="greedy", step_bounds=False, progress=progress)
    finally:
        tracemalloc.stop()
    assert held[640] - held[160] < 20_000
    page = parse((tmp_path / "out/report.html").read_text("utf-8"))
    assert "one step in 64. The curves are means over 64 steps." in text(part(page, "player"))
    assert len(json.loads(text(part(page, "data")))["frames"]) == 11 and len(logs(tmp_path / "out")[0]) == 641


USER = """
const $ = (selector) => document.querySelector(selector);
const look = () => [...document.querySelectorAll(".vehicles g")].map((each) => each.textContent);
const seen = { first: look() };
$(".vehicles path").dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
$("#slider").value = 1; $("#slider").dispatchEvent(new Event("input"));
Object.assign(seen, { second: look(), chosen: $("#chosen").textContent, now: $("#now").textContent.slice(0, 46) });
const across = (selector) => $(selector).transform.baseVal[0].matrix.e;
seen.between = ["#n0", "#n1"].map((mast) => across(mast) < across(".vehicles g"));
seen.masts = [$("#n0").classList[0], $("#n1").classList[0]];
const box = $(".timeline").getBoundingClientRect();
$(".timeline").dispatchEvent(new PointerEvent("pointerdown", { buttons: 1, clientX: box.left + box.width * 0.52 }));
seen.third = look();
$("#play").click(); advance(); advance();
seen.end = [$("#slider").value, $("#play").textContent];
document.body.textContent = JSON.stringify(seen);
"""


def test_the_report_plays_in_a_browser_and_names_stay_text(tmp_path):
    name = "</script><b>&amp;<!--"
    drives = [{name: 0}, {name: 110, "b": -10}, {name: 400, "b": 10}, {"b": 20}, {"west": 30}]
    with pytest.warns(bnp.InputWarning):
        bnp.simulate(write_scenario(tmp_path, drives), tmp_path, **EXACT)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "has the name of a node" in text(part(parse(page), "warnings"))
    assert not re.search(r'src=|href="[^#]|url\(|@import|https?:', page)
    seen = in_browser(page, USER)
    assert seen == {
        "first": [f"{name}: served"],
        "second": [f"{name}: a service has just moved", "b: served"],
        "chosen": f"{name}, linked to east, a service has just moved. see/film on {name}, see/detect on east",
        "now": "Step 1 at 1 s: 2 vehicles, cost 257, bound 257",
        "between": [True, False],
        "masts": ["full", "half"],
        "third": [f"{name}: just dropped", "b: served"],
        "end": ["4", "Play"],
    }
