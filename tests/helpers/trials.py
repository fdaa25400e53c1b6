"""One seeded trial of a whole solve: a hard instance, a way to run the solver, and all its claims against the truth."""

import math
import random
from collections import Counter

import pytest

from bnp.options import DEVICES, METHODS
from bnp.solver.compact.tasks import CompactTasks
from tests.helpers.cluster import weaken_bounds
from tests.helpers.hard_instances import hard_instance
from tests.helpers.mip import mip_optimum
from tests.helpers.operator_rules import conflict_fits, optimum_of
from tests.helpers.solving import assert_proved, assert_valid, price_pairs_out, solve, start_compact_at_once, tune

MOST_ENUMERATED = 10
"""Replicas. The MIP settles larger instances."""
_THEMES = (
    {},
    {},
    {"sites": True, "running": True, "max_moves": True, "in_place": 1},
    {"running": True, "in_place": 0.9},
    {"twins": True, "fixed_costs": True, "relations": False},
    {"twins": True},
    {"overbooked": True, "rules": True},
)
"""Combinations of traits that chance alone would draw too seldom."""
_TREE = ("subtree", "presolve", "fixing", "symmetry", "strong-branching")
_WAYS = {
    "default": 6,
    "some devices off": 4,
    "tree alone": 3,
    "weak bounds": 3,
    "compact at once": 3,
    "cut short": 2,
    "two threads": 1,
    "another method": 1,
}
"""How often each is drawn. The default settles most small instances at the root, and the others get further.
Half of its trials are therefore treated as large ones."""


def trial(seed, size=None):
    """Fail on any false claim. Return counts of what the solve reached, by its own word."""
    rng = random.Random(f"trial {seed}")
    size = size or rng.choice([6, 7, 8, 9, 9, 10, 10, 10, 12, 15])
    instance = hard_instance(seed, size, **rng.choice(_THEMES))
    exact = optimum_of if size <= MOST_ENUMERATED else mip_optimum
    (way,) = rng.choices(list(_WAYS), list(_WAYS.values()))
    if way == "default" and seed % 2:
        way = "pool and specialists"
    if size > MOST_ENUMERATED and way in ("weak bounds", "another method"):  # these would take minutes
        way = "default"
    with pytest.MonkeyPatch.context() as patches:
        options = _options(way, rng, patches)
        result = solve(instance, seed=seed, **options)
    best, label = exact(instance), (seed, size, way, options)
    assert_valid(instance, result, best, label)
    if "work_limit" not in options:
        assert_proved(instance, result, best, label)
    if best is None and result.conflict is not None:
        assert not conflict_fits(instance, result.conflict, exact), label
    reached = [name for name, count in result.counts.items() if count]
    return Counter([*reached, f"status {result.status}", f"way {way}", f"truth by {exact.__name__}"])


def _options(way, rng, patches):
    """Return the options of a solve, and make the patches that go with them."""
    beside_tree = [device for device in DEVICES if device not in _TREE]
    match way:
        case "some devices off":
            return {"disable": [device for device in DEVICES if device != "subtree" and rng.random() < 0.3]}
        case "tree alone":
            return {"disable": beside_tree}
        case "weak bounds":
            weaken_bounds(patches)
            return {"disable": beside_tree}
        case "compact at once":
            start_compact_at_once(patches)
            share = 10 ** rng.uniform(1, 4)  # on equal terms, the tree search would always finish first
            patches.setattr(CompactTasks, "_share", lambda *_: share)
            return {"disable": [device for device in beside_tree if device != "compact" and rng.random() < 0.8]}
        case "pool and specialists":
            price_pairs_out(patches)
            tune(patches, turn=1, step=1e5, largest_application=rng.choice([2, 60, 60]))
            off = [device for device in ("assignment-lp", "compact") if rng.random() < 0.7]
            return {"disable": off, "time_limit": math.inf}  # a large solve would leave a limit to the heuristics
        case "cut short":
            return {"work_limit": 10 ** rng.uniform(-4, -1)}
        case "two threads":
            return {"threads": 2}
        case "another method":
            return {"method": rng.choice(METHODS[1:]), "work_limit": 0.5}
    return {}
