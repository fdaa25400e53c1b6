"""What a lowering keeps between worlds is what it would find afresh."""

import numpy as np
import pytest

import bnp
from bnp import Application, Instance, Network, Node, Service
from bnp.lowering.lowering import Lowering
from bnp.model.current import CurrentCache
from bnp.solver.forms.sparse.problem import SparseProblem
from tests.helpers.hard_instances import instance_and_hidden_placement
from tests.helpers.worlds import changing_worlds


def arrays_in(value):
    if isinstance(value, tuple):
        for part in value:
            yield from arrays_in(part)
    else:
        yield np.asarray(value)


def meaning(lowered):
    """The order of tables depends on the numbers of symbols, so tables are compared as sets."""
    problem = SparseProblem(lowered)
    world, rows = problem.arrays, problem.arrays.rows
    own = [(*rows.row_at[table], *rest) for table, *rest in rows.own_term.tolist()]
    groupings = [(*world.relations.group[partition], same) for partition, same in world.relations.grouping.tolist()]
    ordered = world._replace(
        rows=rows._replace(own_term=0, row_at=rows.row_at[rows.term[:, 0]]),
        relations=world.relations._replace(grouping=0, group=0),
    )
    return [each.tolist() for each in arrays_in(ordered)], own, groupings, problem.unit, problem.ceiling


def test_a_kept_lowering_equals_a_fresh_one():
    reused = 0
    for seed in range(25):
        first, running = instance_and_hidden_placement(seed, 12)
        lowering, cache, before = Lowering(), CurrentCache(), []
        for world in changing_worlds(seed, 6, first):
            instance = cache.apply(world, running, 3, warn=False)
            if instance.applications:
                lowered = lowering.lower(instance)
                assert meaning(lowered) == meaning(Lowering().lower(instance)), seed
                reused += len(set(lowered.applications) & set(before))
                before = lowered.applications
    assert reused > 100


def test_only_what_has_changed_is_lowered_again():
    network, lowering, polls = Network([Node("a", 1), Node("b", 2)]), Lowering(), []
    applications = [Application(f"app{k}", [Service("s", nodes=["a", "b"])]) for k in range(50)]
    lowering.lower(Instance(network, applications))
    larger = Network([Node("new"), *network.nodes])
    lowering.lower(Instance(larger, [Application("late", [Service("s")]), *applications[1:]]), lambda: polls.append(1))
    assert len(polls) == 1


@pytest.mark.parametrize("edited", ["service", "node"])
def test_a_table_that_is_edited_in_place_is_read_again(edited):
    service, cheap = Service("s", {"cpu": 1}), Node("cheap", 1, {"cpu": 2})
    world = Instance(Network([cheap, Node("large", 5, {"cpu": 9})]), [Application("app", [service])])
    planner = bnp.Planner(threads=1)
    assert [planner.replan(world).cost for _ in range(2)] == [1, 1]
    if edited == "service":
        service.resources["cpu"] = 3
    else:
        cheap.resources["cpu"] = 0
    assert planner.replan(world).cost == 5
