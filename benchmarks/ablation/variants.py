"""The variants of a method that are compared with it, and on which instances each can make a difference."""

from collections.abc import Callable
from typing import Any

import bnp
from benchmarks.running import Record
from bnp.options import BRANCH_AND_PRICE, DEVICES

DEFAULT, OTHER_SEED = "default", "seed-1"
_IN_BRANCH_AND_PRICE = (
    *("presolve", "cuts", "fixing", "strong-branching", "stabilisation"),
    *("dive", "round-submip", "local-search", "dlrmp"),
)


def variants(method: str) -> dict[str, dict[str, Any]]:
    """Return the options of each by its name. Another seed shows how large a difference is by chance."""
    names = {"branch-and-price": _IN_BRANCH_AND_PRICE, "cg": ("stabilisation",)}
    is_on = DEVICES if method == "bnp" else {name: BRANCH_AND_PRICE[name] for name in names[method]}
    switched = {
        f"{'no' if on else 'with'}-{name}": {"disable" if on else "enable": [name]} for name, on in is_on.items()
    }
    return {DEFAULT: {}, OTHER_SEED: {"seed": 1}, **switched}


def can_act(variant: str, instance: bnp.Instance, default: Record) -> bool:
    """Tell whether a variant can differ from the default run, by the phases that this went through."""
    phases, counts = {phase for phase, seconds in default["timings"].items() if seconds}, default["counts"]
    has_dependencies = any(each.dependencies for each in instance.applications)
    is_running = any(service.current for each in instance.applications for service in each.services)
    scip_branches = default["method"] == "branch-and-price" or "branching" in phases
    in_search = scip_branches or "subtree" in phases
    rules: dict[str, Callable[[], object]] = {
        "symmetry": lambda: counts.get("orbits"),
        "compact": lambda: counts.get("compact steps") or counts.get("closing choices"),
        "cost-priorities": lambda: counts.get("compact steps"),
        "consolidation": lambda: "consolidation" in phases,
        "counts": lambda: not has_dependencies and (is_running or instance.spread),
        "node-loads": lambda: "node loads" in phases or counts.get("compact steps") or counts.get("admission choices"),
        "traffic": lambda: "traffic" in phases,
        "recombination": lambda: has_dependencies and any(each.rejection_cost for each in instance.applications),
        "admission": lambda: counts.get("admission choices"),
        "subtree": lambda: in_search,
        "stabilisation": lambda: "master" in phases,
    }
    rules |= dict.fromkeys(("fixing", "strong-branching"), lambda: in_search and counts.get("nodes", 0) > 1)
    rules |= {
        "cliques": lambda: counts.get("cliques"),
        "couples": lambda: has_dependencies and counts.get("nodes", 0) > 1,
    }
    rules |= dict.fromkeys(("cuts", "dive", "dlrmp", "round-submip"), lambda: scip_branches)
    return bool(rules.get(variant.partition("-")[2], lambda: True)())
