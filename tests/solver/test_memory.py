"""What keeps the memory of large solves down."""

import gc

import pytest

from bnp.solver.runtime import scip
from tests.helpers.solving import packing_instance, solve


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
