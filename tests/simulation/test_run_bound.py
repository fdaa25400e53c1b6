"""The bound on a whole run, against brute force. BNP_RUN_BOUND_SEEDS sets how many runs are drawn."""

import json
import os
import threading
from collections import Counter

import pytest

import bnp
from bnp.cli import main
from bnp.simulation import run_bound
from tests.helpers.runs import cheapest_run, random_scenario
from tests.helpers.scenarios import APPLICATION, write_scenario

pytestmark = pytest.mark.filterwarnings("ignore::bnp.InputWarning")
SEEDS = int(os.environ.get("BNP_RUN_BOUND_SEEDS", 20))
WAYS = {
    "one MIP": {},
    "prices": {"_WHOLE_MIP_VARIABLES": 0},
    "LP": {"_WHOLE_MIP_VARIABLES": 0, "_RunBound._least": lambda *_: -float("inf")},
    "short windows": {"_WINDOW_VARIABLES": 15},
    "steps alone": {"_MOST_CELLS": 0},
}
BOUNDED = {"run_bound": True, "run_bound_time_limit": 600, "step_bounds": False, "threads": 1}


def replay(path, placements, settings, **options):
    remaining = iter(placements)
    with pytest.MonkeyPatch.context() as patches:
        for name, value in settings.items():
            patches.setattr(f"bnp.simulation.run_bound.{name}", value)
        # The bound is capped at the run's cost, and is a fault above it, so a false one cannot hide.
        return bnp.simulate(path, policy=lambda *_: next(remaining), **BOUNDED, **options)


def compare_with_brute_force(folder, seeds, **draws):
    """Check each way of bounding on each drawn scenario. Return how often the cases of interest arose."""
    reached = Counter()
    for seed in range(seeds):
        path, options = random_scenario(folder, seed, **draws)
        if (placements := cheapest_run(path, **options)) is None:
            continue
        runs = {way: replay(path, placements, settings, **options) for way, settings in WAYS.items()}
        best, bounds = runs["one MIP"], {way: totals.run_bound for way, totals in runs.items()}
        assert best.run_bound == pytest.approx(best.cost, rel=1e-5), seed
        assert all(bounds["steps alone"] <= bound <= best.cost for bound in bounds.values()), seed
        reached.update(moves=best.moves > 0, drops=best.drops > 0, runs=1)
        reached.update(parts=best.costs.get("shared", 0) > 0, sharing=any(map(cars_share_a_node, placements)))
        reached.update({way: bound > bounds["steps alone"] for way, bound in bounds.items()})
    return reached


def cars_share_a_node(placement):
    first, second = (
        {node for service, node in (placement.get(f"{car}/see") or {}).items() if service.startswith("work")}
        for car in "ab"
    )
    return bool(first & second)


def test_no_run_is_cheaper_and_one_mip_is_exact(tmp_path):
    reached = compare_with_brute_force(tmp_path, SEEDS)
    assert min(reached[each] for each in ("moves", "drops", "one MIP", "prices", "LP", "short windows")) >= 3, reached


def test_the_same_holds_with_shared_parts(tmp_path):
    reached = compare_with_brute_force(tmp_path, SEEDS // 2, shared=True)
    assert min(reached[each] for each in ("parts", "sharing", "moves", "one MIP", "prices", "LP")) >= 3, reached


def test_steps_without_a_placement_are_left_out(tmp_path):
    must_run = {"cost": 100, "applications": [APPLICATION | {"rejection_cost": None}]}
    path = write_scenario(tmp_path, [{"a": 0}, {"a": 200}, {"a": 999}, {"a": 0}], vehicles=must_run)
    with pytest.warns(bnp.InputWarning, match="leaves out 1 step without a placement"):
        totals = bnp.simulate(path, time_limit=600, **BOUNDED)
    assert (totals.cost, totals.run_bound) == (120 + 137 + 127, 120 + 137 + 120)


def test_without_time_the_bound_is_weak_and_says_so(tmp_path):
    with pytest.warns(bnp.InputWarning, match="moves and drops of 5 steps, since it was cut short"):
        totals = bnp.simulate(write_scenario(tmp_path), policy="greedy", **BOUNDED | {"run_bound_time_limit": 0})
    assert (totals.cost, totals.run_bound) == (1567, 0)


def test_a_failure_of_scip_leaves_the_bound_of_the_lp(tmp_path):
    def fail(*_):
        failures.append(True)
        raise Exception("SCIP: error in LP solver!")

    failures = []
    for seed in range(3):
        path, options = random_scenario(tmp_path, seed)
        if (placements := cheapest_run(path, **options)) is not None:
            troubled, by_lp = (replay(path, placements, way, **options) for way in ({"optimize": fail}, WAYS["LP"]))
            assert troubled.run_bound == by_lp.run_bound
    assert failures


def test_a_stop_keeps_what_is_proved(tmp_path, monkeypatch):
    stop = threading.Event()
    monkeypatch.setattr(run_bound._RunBound, "_lp_duals", lambda *_: stop.set())
    monkeypatch.setattr(run_bound, "_WHOLE_MIP_VARIABLES", 0)
    totals = bnp.simulate(write_scenario(tmp_path), policy="greedy", stop=stop, **BOUNDED)
    assert totals.finished and totals.run_bound == 1567 - 7 - 200


def test_the_command(tmp_path, capsys):
    command = ["simulate", str(write_scenario(tmp_path)), "-o", str(tmp_path), "--policy", "greedy", "--no-step-bounds"]
    assert main([*command, "--run-bound-time-limit", "-1"]) == 2
    assert main([*command, "--run-bound", "--run-bound-time-limit", "inf"]) == 0
    assert "no policy costs less than 1567" in capsys.readouterr().out
    assert json.loads((tmp_path / "summary.json").read_text())["run_bound"] == 1567
    assert "Bound on any run" in (tmp_path / "report.html").read_text("utf-8")
