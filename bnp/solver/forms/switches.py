"""The cost of opening a node: an auxiliary service, its *switch*, either fills the node or pays to be nowhere.

On its node the switch takes the whole capacity of each resource, so no other service fits: the node is off. A row
"demand + capacity * off <= capacity" is the usual "demand <= capacity * open". So bounds, fixing and branching
treat the decision to open a node like any other.
"""

import numpy as np

from bnp.lowering.draft import TidyingStep
from bnp.lowering.origin import Origin
from bnp.lowering.rules import fixed_cost, node_resources
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.problem import Problem


def add_switches(draft: DenseDraft) -> None:
    """It needs the rows of the nodes' resources, and the final domains."""
    prices = draft.lowered.opening_costs
    if not any(prices):
        return
    hosts = draft.domain.copy()
    draft.rows.exclude_overloads(hosts)
    for number, node in enumerate(draft.network.nodes):
        if prices[number] and hosts[:, number].any():
            origin = Origin(fixed_cost.RULE, f"the fixed cost of node {draft.node_names[number]}", node)
            draft.switches[number] = draft.add_auxiliary(origin, [number, draft.nowhere])
    switches, places = list(draft.switches.values()), np.arange(draft.nowhere)
    draft.costs.charge_services({switch: prices[node] for node, switch in draft.switches.items()}, {draft.nowhere: 1})

    unhindered = hosts[:, :-1] & np.isin(places, list(draft.switches))
    for block in [block for block in draft.rows.blocks if block.origin.rule == node_resources.RULE]:
        limited = np.zeros(draft.nowhere, bool)
        for load in (load for load in draft.rows.on_nodes if load.block is block):
            limited |= load.factor[:-1] > 0
            unhindered[load.consumers[load.consumers < len(hosts)]] &= load.factor[:-1] == 0
        draft.rows.load_services(block, switches, 1, places, draft.rows.capacities[block.first] * limited)
    if unhindered.any():  # these need nothing that the node limits, so they are counted instead
        services, needed = np.flatnonzero(unhindered.any(axis=1)), unhindered.any(axis=0)
        count = hosts[services, :-1].sum(axis=0) * needed
        block = draft.rows.add(Origin(fixed_cost.RULE, "the fixed costs"), "node", draft.node_names, count)
        draft.rows.load_services(block, services, 1, places, needed)
        draft.rows.load_services(block, switches, 1, places, count)
    draft.tidiers.append(
        TidyingStep(_set_switches, (np.array(switches, np.int64), np.array([*draft.switches], np.int64)))
    )


def _set_switches(problem: Problem, assignment: np.ndarray, switches: np.ndarray, nodes: np.ndarray) -> None:
    in_use = np.bincount(assignment[: problem.first_auxiliary], minlength=problem.node_count)[nodes] > 0
    assignment[switches] = np.where(in_use, problem.nowhere, nodes)
