"""A node's `fixed_cost`: an auxiliary service, its *switch*, that either fills the node or pays to be nowhere.

On its node the switch takes the whole capacity of each resource, so no other service fits: the node is off. A row
"demand + capacity * off <= capacity" is the usual "demand <= capacity * open". So bounds, fixing and branching
treat the decision to open a node like any other.
"""

import functools

import numpy as np

from bnp.model.names import quote
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.rules import node_resources

RULE = "fixed_cost"


def lower(draft: Draft) -> None:
    nodes = draft.network.nodes
    if not any(node.fixed_cost for node in nodes):
        return
    hosts = draft.domain.copy()
    draft.rows.exclude_overloads(hosts)
    for number, node in enumerate(nodes):
        if node.fixed_cost and hosts[:, number].any():
            origin = Origin(RULE, f"the fixed cost of node {quote(node.name)}", node)
            draft.switches[number] = draft.add_auxiliary(origin, [number, draft.nowhere])
    switches, places = list(draft.switches.values()), np.arange(draft.nowhere)
    draft.costs.charge_services({s: nodes[n].fixed_cost for n, s in draft.switches.items()}, {draft.nowhere: 1})

    unhindered = hosts[:, :-1] & np.isin(places, list(draft.switches))
    for load in [load for load in draft.rows.on_nodes if load.block.origin.rule == node_resources.RULE]:
        limited = load.factor[:-1] > 0
        draft.rows.load_services(load.block, switches, 1, places, draft.rows.capacities[load.block.first] * limited)
        unhindered[load.consumers] &= ~limited
    if unhindered.any():  # these need nothing that the node limits, so they are counted instead
        services, needed = np.flatnonzero(unhindered.any(axis=1)), unhindered.any(axis=0)
        count = hosts[services, :-1].sum(axis=0) * needed
        block = draft.rows.add(Origin(RULE, "the fixed costs"), "node", draft.node_names, count)
        draft.rows.load_services(block, services, 1, places, needed)
        draft.rows.load_services(block, switches, 1, places, count)
    draft.tidiers.append(functools.partial(_set_switches, np.array(list(draft.switches), np.int64)))


def _set_switches(nodes: np.ndarray, problem: Problem, assignment: np.ndarray) -> None:
    in_use = np.bincount(assignment[: problem.first_auxiliary], minlength=problem.node_count)[nodes] > 0
    assignment[problem.switch[nodes]] = np.where(in_use, problem.nowhere, nodes)
