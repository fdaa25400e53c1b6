"""The nodes that are on must have room for all that cannot be rejected.

As an LP row this follows from the others. As a knapsack over the switches it rounds up to whole nodes.
"""

import numpy as np

from bnp.lowering.origin import Origin
from bnp.lowering.rules import fixed_cost
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.presolve.resources import NodeResource, node_resources_of


def strengthen(draft: DenseDraft) -> None:
    if not draft.switches:
        return
    has_switch = np.isin(np.arange(draft.nowhere), list(draft.switches))
    for resource in node_resources_of(draft):
        least = _least_amounts(draft, resource) * ~draft.domain[:, draft.nowhere]
        need = int(least.sum())
        room = np.where(resource.limited, resource.capacity, np.maximum(resource.capacity, need))
        room *= draft.domain[least > 0, :-1].any(axis=0)
        spare, weights = sum(room.tolist()) - need, room * has_switch
        if 0 <= spare < sum(weights.tolist()) < 2**61:
            unit = int(np.gcd.reduce(weights))
            origin = Origin(fixed_cost.RULE, f"the total need for {resource.block.origin.text}")
            block = draft.rows.add(origin, "instance", ["all nodes"], spare // unit)
            draft.rows.load_services(block, list(draft.switches.values()), 1, 0, weights // unit)


def _least_amounts(draft: DenseDraft, resource: NodeResource) -> np.ndarray:
    """Return int64 [replica]: an amount that it takes at least, on each of its hosts that is limited."""
    count = len(draft.replicas)
    least = np.zeros(count + len(draft.auxiliaries), np.int64)
    covered = np.zeros((len(least), draft.nowhere), bool)
    for services, amounts, applies, hosts in resource.demands:
        matters = (hosts & applies).any(axis=1) | (len(resource.demands) == 1)
        known, amounts = least[services[matters]], amounts[matters]
        least[services[matters]] = np.where(known > 0, np.minimum(known, amounts), amounts)
        covered[services] |= applies
    return np.asarray(least[:count] * ~(draft.domain[:, :-1] & resource.limited & ~covered[:count]).any(axis=1))
