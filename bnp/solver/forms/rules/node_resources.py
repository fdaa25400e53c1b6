"""The `resources` of nodes: one row for each resource and node."""

import numpy as np

from bnp.model.names import quote
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.scaling import scale_resource

RULE = "node_resources"


def lower(draft: Draft) -> None:
    needs = [replica.service.resources for replica in draft.replicas]
    for name in sorted({name for amounts in needs for name, amount in amounts.items() if amount}):
        demand, capacity, _ = scale_resource(
            [amounts.get(name, 0) for amounts in needs],
            [node.resources.get(name, 0) for node in draft.network.nodes],
            name,
        )
        block = draft.rows.add(Origin(RULE, quote(name), name), "node", draft.node_names, capacity)
        limited = capacity < demand.sum()
        draft.rows.load_services(block, np.arange(len(needs)), demand, np.arange(draft.nowhere), limited)
