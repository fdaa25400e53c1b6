"""A node's `fixed_cost`: it is paid once, if the node hosts anything."""

from bnp.lowering.draft import SystemDraft
from bnp.lowering.queries import NetworkView, query
from bnp.model import Amount

RULE = "fixed_cost"


def lower_instance(draft: SystemDraft) -> None:
    draft.charge_opening(_fixed_costs())


@query
def _fixed_costs(network: NetworkView) -> list[Amount]:
    return [node.fixed_cost for node in network.nodes]
