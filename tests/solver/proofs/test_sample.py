"""The first trials of the campaign. They must reach each part of the solver that can cut a placement off."""

from collections import Counter

from tests.helpers.trials import trial

TRIALS = 200


def test_no_claim_is_false_and_every_device_is_reached():
    reached = sum(map(trial, range(TRIALS)), Counter())
    least = {"parts": 15, "fixed": 30, "branchings": 15, "orbits": 2, "compact steps": 8, "compact bounds": 2}
    least |= {"status infeasible": 10, "status feasible": 3, "truth by mip_optimum": 25}
    assert {name: reached[name] for name, count in least.items() if reached[name] < count} == {}
