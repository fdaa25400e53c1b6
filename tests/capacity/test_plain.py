"""Capacity planning on plain instances: files, the command line and known answers."""

import json
import time
from dataclasses import replace
from fractions import Fraction

import pyscipopt
import pytest

import bnp
from bnp import Application, Instance, Network, Node, Offer, Service, Spread
from bnp.cli import main
from bnp.kubernetes.parsing.price_list import as_offers
from tests.helpers.trials.capacity import CapacityTruth


def world(replicas=6, cpu=2, nodes=3, size=8, **more):
    machines = [Node(f"n{k}", 0, {"cpu": size}, fixed_cost=10, labels={"zone": "abc"[k % 3]}) for k in range(nodes)]
    return Instance(Network(machines), [Application("shop", [Service("web", {"cpu": cpu}, replicas=replicas)])], **more)


def says(capsys, *words, status=0):
    assert main([str(word) for word in words]) == status
    return " ".join(" ".join(capsys.readouterr()).split())


def test_the_bound_holds_for_more_copies_than_are_ever_listed():
    offers = [Offer("small", 3, {"cpu": 5}), Offer("large", 5, {"cpu": 9}), Offer("dear", 14, {"cpu": 16})]
    result = bnp.solve(world(replicas=600, nodes=1), offers=offers, threads=1, work_limit=5)
    assert (result.status, result.cost) == ("optimal", 750)
    assert {each.offer for each in result.bought} == {"large"} and len(result.bought) == 150


def test_a_long_price_list_is_cut_to_the_types_that_matter():
    offers = [Offer(f"t{k}", 100 + 3 * k + k * k % 7, {"cpu": 2 + k, "disk": 100 - k}) for k in range(100)]
    instance = world(nodes=1, size=0)
    services = [Service("web", {"cpu": 2, "disk": 1}, replicas=6)]
    instance = Instance(instance.network, [Application("shop", services)], offers=offers)
    result = bnp.solve(instance, threads=1, work_limit=5)
    assert (result.cost, [each.offer for each in result.bought]) == (132, ["t10"]) and 131 <= result.bound <= 132


def test_a_standby_node_is_paid_for_and_checked():
    instance = world(replicas=1, cpu=8)
    result = bnp.solve(instance, survive="node", threads=1)
    assert (result.status, result.cost, len(result.standby)) == ("optimal", 20, 1)
    assert bnp.check(instance, result).cost == 20
    (violation,) = bnp.check(instance, replace(result, standby=[])).violations
    assert violation.startswith("the plan does not survive the loss of node")


def test_a_service_needs_a_standby_where_only_an_offer_suits_it():
    nodes = [Node("n0", 0, {"cpu": 8}, fixed_cost=10, labels={"gpu": "yes"}), Node("n1", 0, {"cpu": 8}, fixed_cost=1)]
    instance = Instance(Network(nodes), [Application("shop", [Service("web", {"cpu": 2}, select={"gpu": ["yes"]})])])
    asked = {"survive": ["node"], "offers": [Offer("gpu", 30, {"cpu": 8}, {"gpu": "yes"})]}
    result = bnp.solve(instance, **asked, threads=1)
    assert (result.status, result.cost, len(result.standby)) == ("optimal", 40, 1)
    truth, placement = CapacityTruth(instance, asked), {"shop": {"web": "n0"}}
    assert truth.survives(placement, ["gpu-1"]) and not truth.survives(placement, ["n1"])


def test_the_seconds_of_progress_never_fall_although_compiling_is_not_counted(monkeypatch):
    def compile_slowly(instance, options, standing, report, stop, is_step):
        if not seconds:
            time.sleep(0.3)
            report(bnp.Progress(phase="compiling"))
        return True, None

    def note(snapshot):
        if seconds or snapshot.phase == "compiling":
            seconds.append(snapshot.seconds)

    seconds = []
    monkeypatch.setattr("bnp.solver.api._compile", compile_slowly)
    bnp.solve(world(replicas=1, cpu=8), survive="node", threads=1, progress=note)
    assert len(seconds) > 1 and seconds == sorted(seconds)


@pytest.mark.parametrize(
    ("question", "cost"), [({"survive": "node"}, 30), ({"offers": [Offer("large", 7, {"cpu": 12})]}, 7)]
)
def test_planning_goes_on_where_scip_fails_on_the_node_counts(monkeypatch, question, cost):
    failures = []

    class Troubled(pyscipopt.Model):
        def optimizeNogil(self):
            if self.getProbName() != "node counts":
                return super().optimizeNogil()
            failures.append(self)
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt, "Model", Troubled)
    result = bnp.solve(world(), threads=1, **question)
    assert failures and (result.status, result.cost) == ("optimal", cost)


def test_room_that_is_only_in_pieces_is_not_enough():
    """Three nodes have room for the volume, but a lost service fits in no gap."""
    result = bnp.solve(world(replicas=3, cpu=5, nodes=4), survive="node", threads=1)
    assert (result.status, result.cost) == ("optimal", 40)


def test_what_cannot_survive_gets_a_reason():
    instance = world(replicas=3, spread=[Spread({"shop": ["web"]}, "zone", at_most=1)])
    result = bnp.solve(instance, survive="zone", threads=1)
    assert result.status == "infeasible" and "no placement survives the loss of any zone" in result.reason


def test_cost_against_moves_never_rises_with_a_start():
    instance, plan, costs = world(nodes=6), None, []
    running = {"shop": {f"web#{k + 1}": f"n{k}" for k in range(6)}}
    for moves, work in ((0, 1), (2, 1), (3, 0), (4, 1)):
        plan = bnp.solve(instance, current=running, max_moves=moves, start=plan, work_limit=work, threads=1)
        costs.append(plan.cost)
    assert costs[:2] == [60, 40] and costs[2] <= 40 and costs[3] == 20


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_an_instance_file_keeps_the_questions(tmp_path, suffix):
    offers = [Offer("a", Fraction(1, 3), {"cpu": 4}, {"zone": "a"}, most=0, attach="n0")]
    instance = world(offers=offers, survive=["zone"], balance="cpu", max_utilisation={"cpu": 0.8})
    bnp.write(instance, path := tmp_path / f"instance.{suffix}")
    assert bnp.read(path) == instance and "4" in path.read_text().splitlines()[suffix == "json"]


def test_the_commands_need_only_the_solution(tmp_path, capsys):
    bnp.write(world(), instance := tmp_path / "instance.toml")
    (offers := tmp_path / "offers.csv").write_text("name,price,cpu,zone,most\ncheap,4,8,d,2\n")
    plan, page = tmp_path / "plan.json", tmp_path / "plan.html"
    asked = ("--offers", offers, "--survive", "zone", "--max-utilisation", "cpu=0.75")
    said = says(capsys, "solve", instance, *asked, "--threads", 1, "-o", plan)
    assert "Buy 1 node for 4: 1 x cheap in zone d at 4" in said and "optimal: cost 24" in said
    offers.unlink()
    assert "valid: cost 24" in says(capsys, "check", instance, plan)
    says(capsys, "failures", instance, plan, "--by", "zone")
    answer = json.loads(says(capsys, "why", instance, plan, "shop", "web", "n2", "--json", "--quiet"))
    assert answer["price"] == 0
    says(capsys, "report", instance, plan, "-o", page)
    assert "1 x cheap in zone d at 4" in page.read_text()
    assert "optimal: cost 24" in says(
        capsys, "solve", instance, "--survive", "zone", "--start", plan, "--offers", _again(offers)
    )


def _again(offers):
    offers.write_text("name,price,cpu,zone,most\ncheap,4,8,d,2\n")
    return offers


def test_check_finds_a_false_peak_and_a_node_above_its_limit():
    result = bnp.solve(world(), balance="cpu", threads=1)
    assert (result.status, result.peak, result.peak_bound, result.cost) == ("optimal", 0.5, 0.5, 30)
    assert "claims a peak of 0.4" in bnp.check(world(), replace(result, peak=0.4)).violations[0]
    assert "above the max_utilisation" in bnp.check(world(), result.placement, max_utilisation=0.4).violations[0]


@pytest.mark.parametrize(
    "text",
    [
        "name,price,cpu,memory,arch\nm5,0.5,1930m,4Gi,arm64\n",
        "\ufeffPrices of July\n\nInstance type;vCPUs;Memory (GiB);arch;Price ($/h)\r\nm5;1,93;4;arm64;0,5 €\r\n",
        'API Name\tMemory\tvCPU\tarch\tOn Demand\nm5\t4 GiB\t1.93 vCPUs\tarm64\t"$0.50 hourly"\n',
    ],
)
def test_a_price_list_is_read_as_people_save_it(tmp_path, text):
    (path := tmp_path / "offers.csv").write_text(text, encoding="utf-8")
    assert as_offers(path) == (Offer("m5", 0.5, {"cpu": 1.93, "memory": 4 * 2**30}, {"arch": "arm64"}),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,cpu\na,1\n", "no column for price"),
        ("name,price,cpu\na,1,2\nb,1,2\nc,1,two\n", "line 4: cpu must be a number"),
        ("name,price,cpu\na,1,2\na,2,2\n", 'duplicate offer "a"'),
        ("name,price,cpu\na,-1,2\n", "line 2: the price is negative"),
    ],
)
def test_a_bad_price_list_names_the_place_and_the_cause(tmp_path, text, cause):
    (path := tmp_path / "offers.csv").write_text(text)
    with pytest.raises(bnp.InputError, match=cause):
        as_offers(path)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"survive": "zome"}, 'unknown label "zome"'),
        ({"survive": "zone=x"}, "unknown value"),
        ({"balance": "gpu"}, "balance"),
    ],
)
def test_unknown_names_are_refused(asked, cause):
    with pytest.raises(bnp.InputError, match=cause):
        bnp.solve(world(), **asked)


def test_a_planner_keeps_max_utilisation_and_refuses_the_other_questions():
    assert bnp.Planner(threads=1).replan(world(max_utilisation={"cpu": 0.5})).cost == 30
    with pytest.raises(bnp.InputError, match='"survive", which takes several solves'):
        bnp.Planner(threads=1).replan(world(survive=["node"]))


def with_weights(replicas, size, **more):
    service = Service("web", {"cpu": 1}, replicas=replicas, uses=["weights"])
    shared = [bnp.SharedPart("weights", {"cpu": 4})]
    return Instance(world(size=size).network, [Application("shop", [service])], shared=shared, **more)


def test_a_shared_part_counts_once_on_each_node_in_limits_peaks_and_restarts():
    limited = with_weights(4, 10, max_utilisation={"cpu": 0.6})
    assert bnp.solve(limited, threads=1).cost == 20
    crowded = {"shop": {f"web#{k}": "n0" for k in range(1, 5)}}
    assert "8 of resource" in bnp.check(limited, crowded).violations[0]
    assert bnp.check(limited, crowded, current=crowded).ok and bnp.solve(limited, current=crowded, threads=1).cost == 10
    assert bnp.solve(with_weights(3, 10), balance="cpu", threads=1).peak == 0.5
    assert [bnp.solve(with_weights(4, size), survive="node", threads=1).cost for size in (8, 7)] == [20, 30]


def test_the_bound_for_many_copies_knows_demands_that_depend_on_the_node():
    where = [{"select": {"chip": "fast"}, "resources": {"cpu": 1}}]
    offers = [Offer("slow", 3, {"cpu": 8}, {"chip": "slow"}), Offer("fast", 5, {"cpu": 8}, {"chip": "fast"})]
    shop = Application("shop", [Service("web", {"cpu": 4}, replicas=1000, resources_where=where)])
    result = bnp.solve(Instance(world(nodes=1).network, [shop], offers=offers), threads=1, work_limit=5)
    assert (result.status, result.cost, {each.offer for each in result.bought}) == ("optimal", 625, {"fast"})
