"""The rows of the nodes' resources, as the presolve steps look at them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.lowering.rules import node_resources
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.rows import RowLoad


class NodeResource(NamedTuple):
    demand: RowLoad
    """Of the instance's services."""
    capacity: np.ndarray
    hosts: np.ndarray
    """bool [service of `demand`, node of the network]."""


def node_resources_of(draft: DenseDraft) -> Iterator[NodeResource]:
    """Yield the resources that some node limits."""
    for load in list(draft.rows.on_nodes):
        block = load.block
        own = block.origin.rule == node_resources.RULE and block.first < draft.first_implied_row
        if own and load.consumers[0] < len(draft.replicas):
            yield NodeResource(load, draft.rows.capacities[block.first], draft.domain[load.consumers, :-1])
