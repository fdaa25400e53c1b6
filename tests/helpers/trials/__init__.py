"""Seeded trials: a hard instance goes through a public entry point, and every claim is compared with the truth.

To add an entry point, write one function in `entry_points.py`. The tests' sample and the campaign then run it.
"""

from collections import Counter

import pytest

from tests.helpers.trials.entry_points import ENTRY_POINTS
from tests.helpers.trials.setup import Trial


def trial(entry_point, seed, size=None):
    """Fail on any false claim. Return what the trial reached, each with the count 1."""
    with pytest.MonkeyPatch.context() as patches:
        setup = Trial(entry_point, seed, size, patches)
        try:
            ENTRY_POINTS[entry_point](setup)
        except Exception as error:
            error.add_note(f"in trial({entry_point!r}, {seed}, {size}), which had reached {sorted(setup.reached)}")
            raise
    return Counter(setup.reached)
