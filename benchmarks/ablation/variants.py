"""The variants of a method that are compared with it, and on which instances each can make a difference."""

from collections.abc import Callable
from typing import Any

import bnp
from benchmarks.running import Record
from bnp.options import BRANCH_AND_PRICE, DEVICES, OUTDONE

DEFAULT, OTHER_SEED = "default", "seed-1"
_IN_BRANCH_AND_PRICE = ("presolve", "cuts", "fixing", "strong-branching", "stabilisation", "dive", "round-submip")
_IN_BRANCH_AND_PRICE += ("local-search", "dlrmp")


def variants(method: str) -> dict[str, dict[str, Any]]:
    """Return the options of each by its name. Another seed shows how large a difference is by chance."""
    if method == "bnp":
        is_on = {name: on and name not in OUTDONE for name, on in DEVICES.items()}
    else:
        is_on = {name: BRANCH_AND_PRICE[name] for name in _IN_BRANCH_AND_PRICE}
    switched = {
        f"{'no' if on else 'with'}-{name}": {"disable" if on else "enable": [name]} for name, on in is_on.items()
    }
    return {DEFAULT: {}, OTHER_SEED: {"seed": 1}, **switched}


def can_act(variant: str, instance: bnp.Instance, default: Record) -> bool:
    """Tell whether a variant can differ from the default run, by the phases that this went through."""
    phases, counts = {phase for phase, seconds in default["timings"].items() if seconds}, default["counts"]
    has_dependencies = any(each.dependencies for each in instance.applications)
    is_running = any(service.current for each in instance.applications for service in each.services)
    in_search = "subtree" in phases or default["method"] == "branch-and-price"
    rules: dict[str, Callable[[], object]] = {
        "symmetry": lambda: counts.get("orbits"),
        "compact": lambda: counts.get("compact steps") or counts.get("closing choices"),
        "consolidation": lambda: "consolidation" in phases,
        "counts": lambda: not has_dependencies and (is_running or instance.spread),
        "node-loads": lambda: "node loads" in phases,
        "traffic": lambda: "traffic" in phases,
        "recombination": lambda: has_dependencies and any(each.rejection_cost for each in instance.applications),
        "subtree": lambda: in_search,
    }
    rules |= dict.fromkeys(("fixing", "strong-branching"), lambda: in_search and counts.get("nodes", 0) > 1)
    rules |= dict.fromkeys(("cuts", "stabilisation", "dive", "dlrmp", "round-submip"), lambda: "master" in phases)
    return bool(rules.get(variant.partition("-")[2], lambda: True)())
