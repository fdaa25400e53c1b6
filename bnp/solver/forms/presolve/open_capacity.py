"""The nodes that are on must have room for all that cannot be rejected.

As an LP row this follows from the others. As a knapsack over the switches it rounds up to whole nodes.
"""

import numpy as np

from bnp.lowering.origin import Origin
from bnp.lowering.rules import fixed_cost
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.presolve.resources import node_resources_of


def strengthen(draft: DenseDraft) -> None:
    if not draft.switches:
        return
    has_switch = np.isin(np.arange(draft.nowhere), list(draft.switches))
    for (resource, services, amounts, _, _), capacity, hosts in node_resources_of(draft):
        required = ~draft.domain[services, draft.nowhere]
        room = capacity * hosts[required].any(axis=0)
        spare, weights = sum(room.tolist()) - int(amounts[required].sum()), room * has_switch
        if 0 <= spare < sum(weights.tolist()) < 2**61:
            unit = int(np.gcd.reduce(weights))
            origin = Origin(fixed_cost.RULE, f"the total need for {resource.origin.text}")
            block = draft.rows.add(origin, "instance", ["all nodes"], spare // unit)
            draft.rows.load_services(block, list(draft.switches.values()), 1, 0, weights // unit)
