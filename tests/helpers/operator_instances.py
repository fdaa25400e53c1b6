"""The smallest of the hard instances, for tests that list all placements."""

import functools

from tests.helpers.hard_instances import hard_instance


@functools.cache
def random_operator_instance(seed):
    """Return 3 or 4 nodes and 5 to 7 replicas, with all rules. Many have no placement."""
    traits = {"sites": False, "twins": False, "vehicles": False, "rules": True, "relations": seed % 8 > 0}
    return hard_instance(seed, 5 + seed % 3, overbooked=seed % 5 < 2, irregular=seed % 7 < 4, **traits)
