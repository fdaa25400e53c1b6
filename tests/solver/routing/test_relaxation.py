"""Whatever cuts and bottlenecks it has, the relaxation holds each placement that has paths, and at no higher cost."""

import random
from dataclasses import replace

from bnp.lowering.lowering import Lowering
from bnp.solver.routing.bottlenecks import Bottleneck
from bnp.solver.routing.cuts import LinkCut, single_node_cuts
from bnp.solver.routing.relaxation import PathRelaxation
from bnp.solver.routing.traffic import TrafficModel
from tests.helpers.free_routing import Routing, crowded_ring, with_free_routing
from tests.helpers.hard_instances import instance_and_hidden_placement
from tests.helpers.operator_rules import operator_placements
from tests.helpers.trials.free_routes import THEMES


def some(rng, members):
    return frozenset(rng.sample(members, rng.randint(1, min(3, len(members)))))


def test_no_placement_with_paths_is_cut_off():
    kept = only_cut_off_by_cuts = only_cut_off_by_bottlenecks = 0
    for seed in range(70):
        rng = random.Random(seed)
        instance = crowded_ring(seed)
        if seed % 2:
            instance = with_free_routing(*instance_and_hidden_placement(seed, 6, **rng.choice(THEMES)), seed)
        traffic = TrafficModel(Lowering().lower(instance), lambda: None)
        if not traffic.resources:
            continue
        nodes, resources = range(traffic.node_count), [rng.randrange(len(traffic.resources)) for _ in range(8)]
        cuts = [*single_node_cuts(traffic), *(LinkCut(k, some(rng, nodes), rng.random() < 0.5) for k in resources)]
        bottlenecks = list({Bottleneck(k, some(rng, traffic.resources[k].tolist())): None for k in resources})
        relaxation = PathRelaxation(traffic, lambda _: None)
        plain, with_cuts, with_both = (
            relaxation.problem(*rows, lambda _: None) for rows in (([], []), (cuts, []), (cuts, bottlenecks))
        )
        without_traffic = [replace(each, dependencies=(), chains=()) for each in instance.applications]
        placements, routing = (
            list(operator_placements(replace(instance, applications=without_traffic))),
            Routing(instance),
        )
        for cost, placement in rng.sample(placements, min(len(placements), 20)):
            assignment = with_both.tidied(traffic.hosts(placement))
            fits = [each.is_feasible(assignment) for each in (plain, with_cuts, with_both)]
            if (paid := routing.cheapest(placement, float("inf"))) < float("inf"):
                assert all(fits) and with_both.amount(with_both.cost_of(assignment)) <= cost + paid, seed
                kept += 1
            only_cut_off_by_cuts += fits[0] and not fits[1]
            only_cut_off_by_bottlenecks += fits[1] and not fits[2]
    assert kept >= 200 and only_cut_off_by_cuts >= 10 and only_cut_off_by_bottlenecks >= 5, (
        kept,
        only_cut_off_by_cuts,
        only_cut_off_by_bottlenecks,
    )
