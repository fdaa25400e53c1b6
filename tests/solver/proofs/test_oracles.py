"""Brute force, the MIP and the checker are three separate readings of the rules, and must agree."""

import pytest

from bnp import check
from tests.helpers.hard_instances import hard_instance
from tests.helpers.mip import mip_solution
from tests.helpers.operator_rules import optimum_of, random_operator_instance


@pytest.mark.parametrize("draw", [hard_instance, random_operator_instance])
def test_the_mip_equals_brute_force(draw):
    for seed in range(30):
        instance = draw(seed)
        cost, placement = mip_solution(instance)
        assert cost == optimum_of(instance), seed
        if cost is not None:
            verdict = check(instance, placement)
            assert verdict.ok and verdict.exact_cost == cost, seed
