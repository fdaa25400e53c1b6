"""The kinds of cost, as the console and the HTML report name them."""

from collections.abc import Mapping

_NAMES = {
    "node": "node costs",
    "fixed": "fixed costs",
    "resources": "resources",
    "traffic": "traffic",
    "service": "service costs",
    "migration": "migration",
    "rejection": "rejection",
    "shared": "shared parts",
}


def cost_split(costs: Mapping[str, float] | None) -> dict[str, float]:
    """Return each kind that costs anything, by its name. Where node costs are all there is, nothing is split."""
    paid = {kind: cost for kind, cost in (costs or {}).items() if cost}
    return {} if set(paid) == {"node"} else {_NAMES.get(kind, kind): cost for kind, cost in paid.items()}
