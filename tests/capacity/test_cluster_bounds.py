"""No plan for a cluster with topology spreads survives below the bound, by brute force."""

import itertools
import math
import os
import random
import time
from collections import Counter

import pytest

import bnp
from benchmarks.kubernetes.objects import INSTANCE_TYPE, ZONE, node, save, skew, workload
from bnp.capacity.budget import PlanningBudget
from bnp.capacity.market import Market
from bnp.capacity.plans import Judge, hosts_of
from bnp.model import checker
from bnp.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::bnp.InputWarning")
SEEDS = 6 * int(os.environ.get("BNP_CAMPAIGN", "1"))


def drawn(folder, seed):
    draw = random.Random(seed)
    sizes = {name: draw.choice([2, 3, 4, 6]) for name in ["a1", "b1", "c1", *draw.sample(["a2", "b2", "c2"], 2)]}
    nodes = [node(name, cpu, labels={ZONE: name[0], INSTANCE_TYPE: f"t{cpu}"}) for name, cpu in sizes.items()]
    policies = draw.choice([{}, {}, {}, {"minDomains": 2}, {"minDomains": 3}, {"nodeTaintsPolicy": "Honor"}])
    spread = [skew("web", ZONE, draw.choice([1, 1, 2]), **policies)]
    workloads = [workload("web", draw.randint(3, 5), topologySpreadConstraints=spread), workload("api", cpu=2)]
    save(folder / "cluster.yaml", [*nodes, *workloads])
    prices = "node_prices = { t2 = 3, t3 = 4, t4 = 6, t6 = 8 }"
    (folder / "priced.toml").write_text(f'[kubernetes]\nmanifests = ["cluster.yaml"]\n{prices}\n')
    return bnp.read(folder / "priced.toml", survive=draw.choice([["zone"], ["zone"], ["node"], ["zone", "node"]]))


def plans_below(instance, cost):
    """Only the judge of a single plan is shared with the solve. Other tests compare its verdicts with enumeration."""
    judge = Judge(Market(instance), PlanningBudget(Options(threads=1, time_limit=6000), time.monotonic()))
    names = list(instance.network.node_numbers)
    services = [(each.name, each.services[0].names) for each in instance.applications]
    for hosts in itertools.product(*(itertools.combinations_with_replacement(names, len(own)) for _, own in services)):
        placement = {
            owner: dict(zip(own, chosen, strict=True)) for (owner, own), chosen in zip(services, hosts, strict=True)
        }
        if not checker.check(instance, placement).ok:
            continue
        empty = [name for name in names if name not in hosts_of(placement)]
        for size in range(len(empty) + 1):
            for standby in itertools.combinations(empty, size):
                if plan := judge.plan({}, placement, standby, cost)[0]:
                    yield plan


def test_no_plan_survives_below_the_bound(tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        instance = drawn(tmp_path, seed)
        result = bnp.solve(instance, threads=1, time_limit=6000)
        bound = math.inf if result.status == "infeasible" else result.bound
        assert next(plans_below(instance, bound), None) is None, seed
        seen[result.status] += 1
        seen["waiting"] += any(each["waiting"] for each in result.capacity.get("losses", ()))
    assert seen["optimal"] >= 3 and seen["waiting"] and seen["infeasible"], seen
