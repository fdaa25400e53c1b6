"""The first trials of the campaign. They must reach each part of the solver that can cut a placement off."""

from collections import Counter

import pytest

from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_proved, solve
from tests.helpers.trials import trial

TRIALS = 160


def test_no_claim_is_false_and_every_device_is_reached():
    reached = sum(map(trial, range(TRIALS)), Counter())
    least = {"parts": 12, "fixed": 30, "branchings": 20, "orbits": 5, "compact steps": 6, "compact bounds": 4}
    least |= {"status infeasible": 8, "status feasible": 2, "truth by mip_optimum": 25, "priced out": 2}
    assert {name: reached[name] for name, count in least.items() if reached[name] < count} == {}


def test_independent_sites_share_one_limit_on_moves():
    """Tokens count the moves of resized services. Without heuristics, a false bound would end the solve too soon."""
    split = 0
    for seed in range(40):
        instance = hard_instance(seed, 10, in_place=1, sites=True, running=True, max_moves=True, rejection=False)
        result = solve(instance, disable=["local-search", "lns"] if seed % 2 else [])
        assert_proved(instance, result, optimum_of(instance), seed)
        split += "parts" in result.counts
    assert split > 5


@pytest.mark.parametrize("seed", [16181, 16456, 17087])
def test_scip_keeps_the_optimum_when_it_branches_on_tallies(seed):
    """Tallies that SCIP may not aggregate lead to a false bound, a false "infeasible" and a false "optimal" here."""
    assert trial(seed)["compact steps"]
