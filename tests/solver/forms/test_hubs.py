"""A hub keeps every node on which some mapping has it, and loses those whose links leave it too many neighbours."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.hubs import exclude_crowded_hubs
from tests.helpers.operator_rules import operator_placements, optimum_of
from tests.helpers.solving import assert_proved, solve


def small_star(seed):
    """Some links are half duplex or unlimited, some flows go both ways, and a node may be cut off."""
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 2**40 + 1])
    nodes = [Node(f"n{k}", rng.randint(1, 5), {"cpu": rng.randint(4, 9), "ram": rng.randint(3, 8)}) for k in range(3)]
    links = [
        Link(ends, {"mbps": rng.choice([2, 4, 5, 7, 9, np.inf]) * scale}, duplex=rng.choice(["full", "half"]))
        for ends in itertools.combinations([node.name for node in nodes], 2)
        if rng.random() < 0.8
    ]
    services = [Service(f"s{k}", {"cpu": rng.randint(1, 4), "ram": rng.randint(0, 3)}) for k in range(5)]
    pairs = [("s0", f"s{k}")[::way] for k in range(1, 5) for way in rng.choice([[1], [1], [1], [-1], [1, -1]])]
    dependencies = [Dependency(*pair, {"mbps": rng.randint(1, 4) * scale + rng.randint(0, 1)}) for pair in pairs]
    star = Application("star", services, dependencies, rejection_cost=rng.choice([None, 30]))
    return Instance(Network(nodes, links), [star])


def test_no_mapping_is_lost():
    seen = Counter()
    for seed in range(160):
        instance = small_star(seed)
        problem = build_problem(instance, presolve=seed % 2 == 0)
        domain = problem.domain.copy()
        exclude_crowded_hubs(problem, domain)
        if (domain != problem.domain).any():
            mappings = [placement["star"] for _, placement in operator_placements(instance) if placement["star"]]
            for mapping in mappings:
                assert all(domain[k, problem.node_number[mapping[f"s{k}"]]] for k in range(5)), seed
            assert (domain[:, -1] == problem.domain[:, -1]).all(), seed
            seen["some left" if mappings else "none left"] += 1
            if seed < 30:
                assert_proved(instance, solve(instance, disable=["local-search", "lns"]), optimum_of(instance), seed)
    assert min(seen["some left"], seen["none left"]) >= 10


@pytest.mark.parametrize(
    ("duplex", "sending", "workers", "fits"),
    [("full", 9, 7, True), ("full", 9, 8, False), ("full", 4, 8, True), ("half", 4, 8, False), ("half", 4, 7, True)],
)
def test_the_limit_is_exact_for_equal_neighbours(duplex, sending, workers, fits):
    """A machine holds four workers, and its link carries the traffic of three."""
    machines = [Node(f"m{k}", 1, {"cpu": 32}) for k in range(30)]
    links = [Link(("top", each.name), {"mbps": 210}, duplex=duplex) for each in machines]
    dependencies = [Dependency(*(f"w{k}", "w0")[:: 1 if k < sending else -1], {"mbps": 70}) for k in range(1, workers)]
    job = Application("job", [Service(f"w{k}", {"cpu": 8}) for k in range(workers)], dependencies)
    problem = build_problem(Instance(Network([Node("top", 0, {"cpu": 0}), *machines], links), [job]))
    domain = problem.domain.copy()
    exclude_crowded_hubs(problem, domain)
    assert domain[0].sum() == 30 * fits
