"""Classes of services and nodes are exact."""

import numpy as np

from bnp.solver.forms.build import build_problem
from bnp.solver.forms.equality import first_members, node_classes, service_classes
from tests.helpers.symmetric import symmetric_cases


def test_costs_whose_hashes_collide_stay_apart():
    problem = build_problem(next(iter(symmetric_cases(1)))[1])
    problem.arrays.cost[:] = 5
    domain = np.ones_like(problem.domain)
    one, other = next((s, t) for s, t in enumerate(first_members(service_classes(problem, domain))) if s != t)
    problem.arrays.cost[one, :2] += np.int64(-(2**63))  # twice 2**63 is 0 in the hash
    classes = service_classes(problem, domain)
    assert classes[one] != classes[other]


def test_swapping_equal_services_or_nodes_keeps_the_cost_and_how_full_the_rows_are():
    rng, swaps = np.random.default_rng(0), 0
    for label, instance, _ in symmetric_cases(60):
        problem = build_problem(instance)
        if len(problem.arrays.source) or not problem.domain.any(axis=1).all():
            continue
        assignment = np.array([rng.choice(np.flatnonzero(hosts)) for hosts in problem.domain])
        images = []
        for service, first in enumerate(first_members(service_classes(problem, problem.domain))):
            if service != first:
                images.append(assignment.copy())
                images[-1][[service, first]] = assignment[[first, service]]
        assignment_with_switches = problem.tidied(assignment)
        for node, first in enumerate(first_members(node_classes(problem, problem.domain))):
            if node != first:
                swap = np.arange(problem.node_count)
                swap[[node, first]] = first, node
                images.append(swap[assignment])
        for image in map(problem.tidied, images):
            assert problem.cost_of(image) == problem.cost_of(assignment_with_switches), label
            room, other = (problem.arrays.capacity - problem.load(each) for each in (image, assignment_with_switches))
            assert sorted(room) == sorted(other), label
        swaps += len(images)
    assert swaps > 20
