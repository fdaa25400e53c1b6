"""The first trials of the campaign. They must reach each part of the solver that can cut a placement off."""

from collections import Counter

import pytest

from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of
from tests.helpers.solving import assert_proved, solve
from tests.helpers.trials import ENTRY_POINTS, trial

TRIALS = {"solve": 110, "first_step": 70, "later_steps": 30, "serve": 10, "why": 30, "failures": 40}
TRIALS |= {"free_solve": 60, "free_steps": 10, "free_failures": 6}
TRIALS |= {"start": 14, "max_utilisation": 14, "balance": 14, "offers": 25, "survive": 24}
LEAST_REACHED = {
    "free_solve": {"cheaper on other paths": 5, "placed only on other paths": 1, "flow models": 8, "relaxations": 20}
    | {"status infeasible": 5, "status feasible": 2, "bottlenecks": 1, "link cuts": 1},
    "free_steps": {"kept": 3},
    "free_failures": {"recovery impossible": 1, "recovery unaffected": 1},
    "start": {"start kept": 2, "start improved": 4},
    "max_utilisation": {"status optimal": 6, "with offers": 1, "with survive": 1},
    "balance": {"status optimal": 5, "status infeasible": 1, "with survive": 1},
    "offers": {"bought": 8, "standby": 1, "status optimal": 12, "answer optimal": 1},
    "survive": {"standby": 3, "status optimal": 8, "status infeasible": 2, "answer optimal": 1},
    "solve": {"parts": 4, "fixed": 10, "branchings": 8, "orbits": 4, "compact steps": 5, "compact bounds": 4}
    | {"priced out": 1, "status infeasible": 3, "status feasible": 3, "truth by the MIP": 15, "size 45": 1},
    "first_step": {"sparse form ends optimal": 4, "sparse form ends feasible": 4, "status infeasible": 1},
    "later_steps": {"later step optimal": 10, "later step feasible": 5, "later step infeasible": 2, "moves": 4},
    "serve": {"update optimal": 3, "whole world optimal": 3},
    "why": {"answer optimal": 4, "answer infeasible": 6, "answer infeasible without work": 10, "answer granted": 1}
    | {"answer feasible without work": 4},
    "failures": {"recovery impossible": 8, "recovery possible": 8, "recovery unaffected": 5, "drops": 1}
    | {"lost node": 8, "lost zone": 3, "lost link": 3},
}
"""By entry point, how many of its trials must reach each thing."""


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
def test_no_claim_is_false_and_every_device_is_reached(entry_point):
    reached = sum((trial(entry_point, seed) for seed in range(TRIALS[entry_point])), Counter())
    assert {name: reached[name] for name, count in LEAST_REACHED[entry_point].items() if reached[name] < count} == {}


def test_independent_sites_share_one_limit_on_moves():
    """Tokens count the moves of resized services. Without heuristics, a false bound would end the solve too soon."""
    split = 0
    for seed in range(1, 80, 2):
        traits = {"sites": True, "running": True, "max_moves": True, "rejection": False, "pinned": False}
        instance = hard_instance(seed, 10, in_place=1, replicated=False, tight=False, **traits)
        result = solve(instance, disable=["local-search", "lns"])
        assert_proved(instance, result, optimum_of(instance), seed)
        split += "parts" in result.counts
    assert split >= 3
