"""Free routing as a user meets it. The trials compare its proofs with brute force."""

import json
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import bnp
from bnp import cli

RING = Path(__file__).parents[3] / "instances" / "ring.toml"
ROUND = ("north", "west", "south", "east")


@pytest.fixture(scope="module")
def ring():
    return bnp.read(RING)


@pytest.fixture(scope="module")
def solved(ring):
    return bnp.solve(ring, threads=1)


def with_network(instance, **parts):
    return replace(instance, network=replace(instance.network, **parts))


def without_prices(instance):
    return with_network(instance, links=[replace(link, prices={}) for link in instance.network.links])


def test_traffic_goes_round_the_ring_only_if_it_may(ring, solved):
    assert (solved.status, solved.cost) == ("optimal", 60 + 3 * 70)
    assert solved.paths == {"gate": [("camera", "alarm", ("north", "east"))], "yard": [("camera", "archive", ROUND)]}
    on_fixed = bnp.solve(with_network(ring, routing="fixed"))
    assert (on_fixed.status, on_fixed.paths) == ("infeasible", None)
    listed = bnp.solve(with_network(ring, routes=[["north", "east"]]))
    assert listed.status == "infeasible" and "no choice of paths" in listed.reason


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (("camera", "archive", ("west", "south", "east")), 'must start on node "north"'),
        (("camera", "archive", ("north", "west")), 'must end on node "east"'),
        (("camera", "archive", ()), 'must start on node "north"'),
        (("camera", "archive", ("north", "south", "east")), 'no link between "north" and "south"'),
        (("camera", "archive", ("north", "mars", "east")), 'no link between "north" and "mars"'),
        (("camera", "archive", ("north", "west", "north", "east")), 'visits node "north" twice'),
        (("archive", "camera", ROUND[::-1]), "no such dependency"),
        ({"from": "camera", "to": "archive", "nodes": ["north", "east"]}, "above the capacity of 100"),
    ],
)
def test_the_checker_names_what_is_wrong_with_a_path(ring, solved, path, cause):
    assert cause in bnp.check(ring, solved.placement, paths={"yard": [path]}).violations[0]


def test_limits_and_fixed_routes_hold_against_paths(ring, solved):
    slow = {"gate": [("camera", "alarm", ROUND)]}
    assert '"latency" is 6' in bnp.check(ring, solved.placement, paths=slow).violations[0]
    twice = {"yard": solved.paths["yard"] * 2}
    assert "another path already" in bnp.check(ring, solved.placement, paths=twice).violations[0]
    for parts, cause in (({"routing": "fixed"}, "is fixed"), ({"routes": [["north", "east"]]}, "is listed")):
        assert cause in bnp.check(with_network(ring, **parts), solved.placement, paths=solved.paths).violations[0]
    with pytest.raises(bnp.InputError, match='paths of application "yard": each must have "from"'):
        bnp.check(ring, solved.placement, paths={"yard": [{"nodes": []}]})


def test_a_replan_keeps_a_path_unless_another_is_cheaper(ring, solved):
    alone = replace(ring, applications=ring.applications[1:])
    planner = bnp.Planner(current=solved, threads=1)
    kept = planner.replan(without_prices(alone))
    assert kept.paths == {"yard": solved.paths["yard"]} and not kept.changes.rerouted
    assert planner.replan(alone).changes.rerouted == [("yard", "camera", "archive", ROUND, ("north", "east"))]
    assert planner.replan(ring).changes.rerouted == [("yard", "camera", "archive", ("north", "east"), ROUND)]


def test_what_runs_is_the_answer_of_a_solve_without_time(ring, solved):
    result = bnp.solve(ring, current=solved, time_limit=0)
    assert (result.cost, result.paths) == (solved.cost, solved.paths) and not result.changes
    stop = threading.Event()
    stop.set()
    assert bnp.solve(ring, stop=stop).status == "unknown"


def test_failures_follow_the_chosen_paths(ring, solved):
    assert {each.recovery for each in bnp.failures(ring, solved, links=True, jobs=1)} == {"impossible"}
    alone = without_prices(replace(ring, applications=ring.applications[1:]))
    plan = replace(solved, placement={"yard": solved.placement["yard"]}, paths={"yard": solved.paths["yard"]})
    outages = {each.name: each for each in bnp.failures(alone, plan, links=True, jobs=1)}
    assert outages.pop("north - east").recovery == "unaffected"
    assert [each.changes.rerouted[0].nodes for each in outages.values()] == [("north", "east")] * 3


def test_files_keep_the_routing_and_the_paths(ring, solved, tmp_path):
    for name in ("ring.toml", "ring.json"):
        bnp.write(ring, tmp_path / name)
        assert bnp.read(tmp_path / name) == ring != with_network(ring, routing="fixed")
    assert json.loads((tmp_path / "ring.json").read_text())["format_version"] == 4
    with pytest.warns(bnp.InputWarning):
        rerouted = bnp.solve(replace(ring, applications=ring.applications[1:]), current=solved)
    for result in (solved, rerouted):
        bnp.write(result, tmp_path / "solution.json")
        assert bnp.read_result(tmp_path / "solution.json") == result
    with pytest.raises(bnp.InputError, match='unknown routing "fre"'):
        with_network(ring, routing="fre")


def test_the_commands(tmp_path, capsys):
    solution, page, outages = (str(tmp_path / name) for name in ("solution.json", "page.html", "failures.json"))
    assert cli.main(["solve", str(RING), "-o", solution]) == 0
    assert " -> ".join(ROUND) in capsys.readouterr().out
    assert json.loads(Path(solution).read_text())["paths"]["yard"] == [
        {"from": "camera", "to": "archive", "nodes": list(ROUND)}
    ]
    assert cli.main(["check", str(RING), solution]) == 0
    assert cli.main(["solve", str(RING), "--current", solution, "--time-limit", "0"]) == 0
    cli.main(["failures", str(RING), solution, "--links", "-o", outages])
    assert cli.main(["report", str(RING), solution, "--failures", outages, "-o", page]) == 0
    assert " → ".join(ROUND) in Path(page).read_text(encoding="utf-8")
    assert "does not fit" not in capsys.readouterr().err
    for command in (
        ["export", str(RING), "-o", str(tmp_path / "model.lp")],
        ["solve", str(RING), "--method", "cg"],
        ["why", str(RING), solution, "--node", "east"],
    ):
        assert cli.main(command) != 0
        assert "cannot choose routes" in " ".join(capsys.readouterr().err.split())
