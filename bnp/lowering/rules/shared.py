"""The instance's `shared` and a service's `uses`: a node takes and pays for a part once, if it hosts any user."""

from collections import defaultdict

import numpy as np

from bnp.lowering.draft import SystemDraft
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NetworkView, Query, query
from bnp.lowering.rule_texts import shared_part_rule
from bnp.lowering.rules.node_costs import resource_prices
from bnp.lowering.rules.node_resources import resource_rows
from bnp.lowering.rules.resources_where import Selectors, case_by_node, resources_by_case, selectors_of
from bnp.model import Amount, Service, SharedPart

RULE = "shared"

_Needs = tuple[tuple[str, Amount], ...]


def lower_instance(draft: SystemDraft) -> None:
    parts = {part.name: part for part in draft.instance.shared}
    users: defaultdict[str, list[int]] = defaultdict(list)
    by_room: defaultdict[Query, list[int]] = defaultdict(list)
    for service, replicas in draft.services() if parts else ():
        if service.uses:
            by_room[_room_for(service, [parts[name] for name in service.uses])] += replicas
            for name in service.uses:
                users[name] += replicas
    for nodes, services in by_room.items():
        draft.allow_only(services, nodes)
    for part in parts.values():
        if part.name in users and (part.cost or any(part.resources.values())):
            origin = Origin(RULE, shared_part_rule(part.name).text, part)
            number = draft.add_part(origin, users[part.name], _with_room((), (tuple(part.resources.items()),)))
            draft.charge_part(number, part.cost, _one_everywhere())
            for resource, amount in part.resources.items():
                draft.charge_part(number, amount, resource_prices(resource))
                draft.load_part(number, amount, resource_rows(resource))


def _room_for(service: Service, parts: list[SharedPart]) -> Query:
    """Ask for the nodes that can hold one replica with all its parts. Only the parts' resources are looked at."""
    totals: defaultdict[str, Amount] = defaultdict(int)
    for part in parts:
        for resource, amount in part.resources.items():
            totals[resource] += amount
    needs = (tuple((name, own.get(name, 0) + totals[name]) for name in totals) for own in resources_by_case(service))
    return _with_room(selectors_of(service), tuple(needs))


@query
def _with_room(network: NetworkView, selectors: Selectors, needs: tuple[_Needs, ...]) -> np.ndarray:
    cases = zip(network.nodes, case_by_node(network, selectors).tolist(), strict=True)
    return np.array([all(size <= node.resources.get(name, 0) for name, size in needs[case]) for node, case in cases])


@query
def _one_everywhere(network: NetworkView) -> list[Amount]:
    return [1] * network.nowhere
