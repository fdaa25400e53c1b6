"""A part in the dense form: on each node that may hold it, an auxiliary service is its *part switch*.

On the node, the switch pays for the part and takes its resources. Nowhere, it fills a row that counts the part's users
on that node: "users + most * absent <= most". So a user needs the switch beside it.
"""

import numpy as np

from bnp.lowering.draft import TidyingStep
from bnp.lowering.rules import node_resources
from bnp.lowering.statements import Statements, Verb
from bnp.solver.forms.draft import DenseDraft, PartSwitches
from bnp.solver.forms.problem import Problem


def add_part_switches(draft: DenseDraft) -> None:
    """It needs the domains, and comes before the rows."""
    for part in draft.lowered.parts:
        users = draft.number[part.users]
        nodes = np.flatnonzero(draft.domain[users, :-1].any(axis=0))
        switches = [
            draft.add_auxiliary(
                part.origin._replace(text=f"{part.origin.text} on node {draft.node_names[node]}"), [node, draft.nowhere]
            )
            for node in nodes.tolist()
        ]
        draft.costs.charge_services(dict.fromkeys(switches, 1), {node: part.costs[node] for node in nodes.tolist()})
        draft.parts.append(PartSwitches(part.origin, users, nodes, np.array(switches, np.int64)))
        draft.tidiers.append(TidyingStep(_set_switches, draft.parts[-1][1:]))


def loads_of_part_switches(draft: DenseDraft) -> Statements:
    """Return what the parts load, as statements about their switches."""
    loads = draft.lowered.statements(Verb.LOAD_PART)
    switches = [draft.parts[part].switches for part in loads.subject.tolist()]
    repeated = loads.take(np.arange(len(switches)).repeat([len(each) for each in switches]))
    return repeated._replace(subject=np.concatenate([loads.subject[:0], *switches]))


def tie_users_to_part_switches(draft: DenseDraft) -> None:
    """It needs the rows of the nodes' resources."""
    for origin, users, nodes, switches in [part for part in draft.parts if len(part.nodes)]:
        most = _most_users(draft, users, nodes, switches)
        block = draft.rows.add(origin, "node", [draft.node_names[node] for node in nodes.tolist()], most)
        row = np.full(draft.nowhere, -1)
        row[nodes] = range(len(nodes))
        draft.rows.load_services(block, users, 1, row, row >= 0)
        is_nowhere = np.arange(draft.nowhere + 1) == draft.nowhere
        for offset, switch in enumerate(switches.tolist()):
            draft.rows.load_services(block, [switch], most[offset], offset * is_nowhere, is_nowhere)


def _most_users(draft: DenseDraft, users: np.ndarray, nodes: np.ndarray, switches: np.ndarray) -> np.ndarray:
    """Return, for each of the nodes, how many users fit there at most. The fewer, the more of the part an LP pays."""
    is_host = draft.domain[np.ix_(users, nodes)]
    most = is_host.sum(axis=0)
    position = np.full(len(draft.replicas) + len(draft.auxiliaries), -1)
    position[users] = range(len(users))
    for block in [block for block in draft.rows.blocks if block.origin.rule == node_resources.RULE]:
        weight, room = np.zeros(is_host.shape, np.int64), draft.rows.capacities[block.first][nodes]
        for load in (load for load in draft.rows.on_nodes if load.block is block):
            is_user = position[load.consumers] >= 0
            weight[position[load.consumers[is_user]]] += load.amounts[is_user, None] * load.factor[nodes]
            room = room - load.amounts[load.consumers == switches[0]].sum() * load.factor[nodes]
        lightest_first = np.sort(weight * is_host, axis=0)  # those that cannot be there come first, and weigh 0
        most = np.minimum(most, (lightest_first.cumsum(axis=0) <= room).sum(axis=0) - (~is_host).sum(axis=0))
    return np.asarray(np.maximum(0, most))


def _set_switches(
    problem: Problem, assignment: np.ndarray, users: np.ndarray, nodes: np.ndarray, switches: np.ndarray
) -> None:
    is_held = np.bincount(assignment[users], minlength=problem.node_count)[nodes] > 0
    assignment[switches] = np.where(is_held, nodes, problem.nowhere)
