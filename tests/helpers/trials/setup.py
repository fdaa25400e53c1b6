"""The draws of one trial: its instance, and the way in which the solver is run."""

import math
import random

from bnp.options import DEVICES, METHODS
from bnp.solver.bounds.compact_tasks import CompactTasks
from tests.helpers.cluster import weaken_bounds
from tests.helpers.hard_instances import LARGE, MEDIUM, instance_and_hidden_placement
from tests.helpers.solving import price_pairs_out, start_compact_at_once, tune
from tests.helpers.trials.truth import MOST_ENUMERATED, Truth

SIZES = {6: 10, 7: 10, 8: 12, 9: 20, 10: 25, 12: 10, 15: 8, MEDIUM: 2, 30: 1, LARGE: 1}
"""How often each number of replicas is drawn."""
UNEVEN_PAIRS = {"relations": True, "replicated": True, "pinned": True, "overbooked": False}
UNEVEN_PAIRS |= dict.fromkeys(["sites", "vehicles", "twins", "rules", "running", "tight"], False)
"""A theme in which the replicas of one service differ in their traffic, and so cannot stand for each other."""
THEMES = (
    {},
    {},
    {},
    {"sites": True, "running": True, "max_moves": True, "in_place": 1},
    {"running": True, "in_place": 0.9},
    {"twins": True, "fixed_costs": True, "relations": False},
    {"twins": True},
    {"twins": True, "relations": True, "vehicles": True},
    {"overbooked": True, "rules": True, "rejection": False},
    {"relations": True, "rules": True, "near_limits": True, "running": False, "twins": False},
    {"relations": True, "rules": True, "tight": True},
    UNEVEN_PAIRS,
)
"""Combinations of traits that chance alone would draw too seldom."""
WAYS = {
    "default": 3,
    "pool and specialists": 3,
    "some devices off": 4,
    "tree alone": 3,
    "weak bounds": 3,
    "compact at once": 3,
    "sparse form alone": 2,
    "both forms": 2,
    "cut short": 2,
    "two threads": 1,
    "another method": 1,
}
"""How often each is drawn. The default settles most small instances at the root, and the others get further."""
_TREE = ("subtree", "presolve", "fixing", "symmetry", "strong-branching", "couples", "cliques")
_MOST_PROVED = 15
"""Replicas. The solver gets a limit on its work for more, since a proof could take minutes."""
_LARGE_WORK, _MIP_SECONDS = 0.5, 3


class Trial:
    def __init__(self, entry_point, seed, size, patches):
        self.seed, self.size, self.patches = seed, size, patches
        self.rng = random.Random(f"{entry_point} {seed}")
        self.reached = set()
        """What the trial has put to the test."""
        self.hidden = None

    def instance(self, sizes=SIZES, themes=THEMES):
        """Draw the instance. The hidden placement becomes the witness of every later `truth`."""
        (drawn,) = self.rng.choices(list(sizes), list(sizes.values()))
        self.size = self.size or drawn
        instance, self.hidden = instance_and_hidden_placement(self.seed, self.size, **self.rng.choice(themes))
        self.reached.add(f"size {self.size}")
        return instance

    def truth(self, instance, wish=None):
        return Truth(instance, self.reached, _MIP_SECONDS, wish, self.hidden if wish is None else None)

    def options(self, ways=WAYS):
        """Draw a way to run the solver, make its patches, and return its options. Only a `work_limit` excuses a gap."""
        (way,) = self.rng.choices(list(ways), list(ways.values()))
        if self.size > MOST_ENUMERATED and way in ("weak bounds", "another method"):  # these would take minutes
            way = "default"
        self.reached.add(f"way {way}")
        limit = {"work_limit": _LARGE_WORK} if self.size > _MOST_PROVED else {}
        return {"threads": 1, "time_limit": 600, "seed": self.seed} | limit | self._options_of(way)

    def _options_of(self, way):
        rng, patches = self.rng, self.patches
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
                start_scip_first(patches, share=10 ** rng.uniform(1, 4))
                return {"disable": [device for device in beside_tree if device != "compact" and rng.random() < 0.8]}
            case "pool and specialists":
                price_pairs_out(patches)
                tune(patches, turn=1, step=1e5, largest_application=rng.choice([2, 60, 60]))
                off = [device for device in ("assignment-lp", "compact") if rng.random() < 0.7]
                return {"disable": off, "time_limit": math.inf}  # a large solve would leave a limit to the heuristics
            case "sparse form alone":  # the dense form cannot then mend their answer, or hide it
                return {"form": "sparse", "work_limit": 0.014, "disable": ["counts"] * (rng.random() < 0.3)}
            case "both forms":
                return {"form": "both"}
            case "cut short":
                return {"work_limit": rng.choice([0, 1, 1, 1, 1]) * 10 ** rng.uniform(-4.5, -1)}
            case "two threads":
                return {"threads": 2}
            case "another method":
                return {"method": rng.choice(METHODS[1:]), "work_limit": 0.5}
        assert way == "default", way
        return {}

    def judge(self, instance, result, options, reports=()):
        """Compare a `Result` with the truth, and note what the solver reached by its own word."""
        self.truth(instance).assert_result(result, reports)
        assert "work_limit" in options or result.status in ("optimal", "infeasible"), result.status
        self.reached |= {f"status {result.status}", *(name for name, count in result.counts.items() if count)}


def start_scip_first(patches, share):
    """Give SCIP so many times the work of the rest. On equal terms, the tree search would always finish first."""
    start_compact_at_once(patches)
    patches.setattr(CompactTasks, "_share", lambda *_: share)
