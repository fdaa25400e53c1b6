"""The rows of the nodes' resources, as the presolve steps look at them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.lowering.rules import node_resources
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.rows import RowBlock, RowLoad


class Demand(NamedTuple):
    """Some services take their amounts on the nodes where it `applies`. Other demands may hold for them elsewhere."""

    services: np.ndarray
    amounts: np.ndarray
    applies: np.ndarray
    """bool [node of the network]. It is false where the row cannot be overloaded."""
    hosts: np.ndarray
    """bool [service of the demand, node of the network]: the domains."""


class NodeResource(NamedTuple):
    block: RowBlock
    capacity: np.ndarray
    demands: list[Demand]
    """Of the replicas and the part switches."""
    switch_loads: list[RowLoad]

    @property
    def limited(self) -> np.ndarray:
        """bool [node of the network]: whether any demand applies there."""
        return np.asarray(np.any([demand.applies for demand in self.demands], axis=0))


def node_resources_of(draft: DenseDraft) -> Iterator[NodeResource]:
    """Yield the resources that some node limits."""
    by_block: defaultdict[int, list[RowLoad]] = defaultdict(list)
    for load in draft.rows.on_nodes:
        if load.block.origin.rule == node_resources.RULE and load.block.first < draft.first_implied_row:
            by_block[load.block.first].append(load)
    switches, domain = set(draft.switches.values()), draft.whole_domain() if draft.parts else draft.domain
    for first, loads in by_block.items():
        demands = [
            Demand(services, amounts, factor[:-1] > 0, domain[services, :-1])
            for _, services, amounts, _, factor in loads
            if services[0] not in switches
        ]
        of_switches = [load for load in loads if load.consumers[0] in switches]
        yield NodeResource(loads[0].block, draft.rows.capacities[first], demands, of_switches)
