"""The parts that only large instances need, on small ones where brute force knows the answer."""

import gc
import math

import pytest

from bnp.options import Options
from bnp.solver.core import scip
from bnp.solver.core.run import Run
from bnp.solver.relaxations.balancing import Balancer
from tests.helpers.solving import enumerated, packing_instance, solve, tune


@pytest.mark.parametrize("largest", [1, 60])
def test_balancing_raises_a_bound_that_stays_valid(monkeypatch, largest):
    tune(monkeypatch, largest_application=largest)
    raised = 0
    for label, problem, _, costs in enumerated(12):
        balancer = Balancer(Run(problem, Options(time_limit=math.inf)), problem.domain, None, lambda _: None)
        bounds = []
        for _ in range(15):
            bounds.append(balancer.bound()[1])
            balancer.sweep()
        assert max(bounds) <= min(costs, default=math.inf), label
        raised += max(bounds) > bounds[0]
    assert raised


@pytest.mark.parametrize(
    "options", [{"disable": ["assignment-lp"]}, {"method": "compact"}, {"method": "cg", "pricing": "submodel"}]
)
def test_a_solve_frees_its_scip_models_without_the_collector(monkeypatch, options):
    made, freed = [], []

    class Counted(scip.Model):
        def __init__(self, name):
            super().__init__(name)
            made.append(name)

        def free(self):
            freed.append(self.getProbName())
            super().free()

    monkeypatch.setattr(scip, "Model", Counted)
    gc.disable()
    try:
        solve(packing_instance(1, 4, 4), **options)
    finally:
        gc.enable()
    assert made and sorted(freed) == sorted(made)
