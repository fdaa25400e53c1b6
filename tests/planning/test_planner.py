import warnings

import bnp
from bnp.planning.planner import Planner


def test_a_step_starts_from_the_last_and_does_not_warn_of_what_has_gone():
    def world(costs, *names):
        network = bnp.Network([bnp.Node(name, cost) for name, cost in costs.items()])
        return bnp.Instance(network, [bnp.Application(name, [bnp.Service("s")]) for name in names])

    planner = Planner(migration_cost=10, threads=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert planner.replan(world({"a": 1, "b": 5}, "x", "y")).cost == 2
        assert planner.replan(world({"a": 9, "b": 5}, "x")).placement == {"x": {"s": "a"}}
        assert planner.replan(world({"b": 5}, "x")).cost == 5
    assert planner.placement == {"x": {"s": "b"}}
