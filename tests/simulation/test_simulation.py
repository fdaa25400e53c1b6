"""A simulation that its caller drives, and the figures of latency and utilisation."""

import json

import pytest

import bnp
from bnp.cli import main
from bnp.simulation import policies
from bnp.simulation.greedy import greedy
from tests.helpers.scenarios import APPLICATION, write_scenario


def drive(simulation, policy=greedy):
    world, steps = simulation.reset(), []
    while world is not None:
        world, step = simulation.step(policy(world))
        steps.append(step)
    return steps


def test_a_run_can_be_repeated_and_needs_no_planner(tmp_path, monkeypatch):
    monkeypatch.setattr(policies, "Planner", None)
    simulation = bnp.Simulation(write_scenario(tmp_path), migration_cost=9)
    simulation.step(greedy(simulation.reset()))
    for _ in range(2):
        assert [(step.cost, step.bound) for step in drive(simulation)] == [(k, None) for k in (120, 259, 820, 120, 250)]
        totals = simulation.totals
        assert (totals.cost, totals.bound, totals.mean_gap, totals.finished) == (1569, None, None, True)
    with pytest.raises(bnp.InputError, match=r"Call reset\(\)"):
        simulation.step({})


def test_the_command_without_step_bounds(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(policies, "Planner", None)
    command = ["simulate", str(write_scenario(tmp_path)), "-o", str(tmp_path), "--policy", "greedy", "--no-step-bounds"]
    assert main(command) == 0 and "total cost 1567, slowest" in capsys.readouterr().out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["bound"] is None and "may be lower" in summary["bound_note"]


def test_a_bad_placement_can_be_tried_again_and_claims_are_not_believed(tmp_path):
    simulation = bnp.Simulation(write_scenario(tmp_path), step_bounds=True, threads=1, time_limit=600)
    simulation.reset()
    with pytest.raises(bnp.InputError, match="step 0, at time 0: the placement is not valid"):
        simulation.step({"a/see": {"film": "a", "detect": "cloud"}})
    _, step = simulation.step(bnp.Result(status="optimal", cost=1, bound=1, placement={"a/see": None}))
    assert (step.step, step.status, step.cost, step.bound) == (0, "feasible", 500, 120)
    _, step = simulation.step(None)
    assert (step.status, step.cost, step.utilisation, simulation.running) == ("unknown", None, None, {"a/see": None})


def test_latency_and_utilisation(tmp_path):
    unhurried = APPLICATION | {"dependencies": [APPLICATION["dependencies"][0] | {"properties": {"ms": 9}}]}
    path = write_scenario(tmp_path, [{"a": 0, "b": 10, "c": 20}] * 2, vehicles={"applications": [unhurried]})
    simulation = bnp.Simulation(path)
    simulation.reset()
    hosts = {"a": "west", "b": "east", "c": "cloud"}
    _, step = simulation.step({f"{car}/see": {"film": car, "detect": host} for car, host in hosts.items()})
    assert (step.mean_latency, step.max_latency) == (6, 9)
    assert (step.utilisation, step.peak_utilisation, step.peak_link_utilisation) == (round(12 / 111, 6), 1, 0.8)
    _, step = simulation.step(dict.fromkeys(simulation.running))
    assert (step.mean_latency, step.utilisation) == (None, 0)
    assert (simulation.totals.mean_latency, simulation.totals.utilisation) == (6, round(12 / 111, 6) / 2)


def test_the_property_that_is_latency(tmp_path):
    free = {"applications": [APPLICATION | {"dependencies": [{"from": "film", "to": "detect"}]}]}
    for key, latency in ((None, None), ("ms", 6)):
        assert drive(bnp.Simulation(write_scenario(tmp_path, vehicles=free, latency=key)))[0].max_latency == latency
    with pytest.raises(bnp.InputError, match='latency: unknown link property "mss"'):
        bnp.Simulation(write_scenario(tmp_path, latency="mss"))
