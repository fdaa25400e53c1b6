"""A service's `resources_where`: what it needs of a resource depends on the first entry that selects its node.

The nodes are divided by that amount, and each amount loads the rows and pays the prices of its own nodes only.
`node_resources.py` and `node_costs.py` state the resources that no entry names.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import NetworkView, query
from bnp.lowering.rules.node_resources import plain_resources, resource_rows
from bnp.model import Amount, Service

Selectors = tuple[tuple[tuple[str, frozenset[str]], ...], ...]
"""For each entry, its labels with their values."""


def lower(draft: ApplicationDraft) -> None:
    for service, replicas in draft.services:
        if not service.resources_where:
            continue
        selectors, plain = selectors_of(service), plain_resources(service)
        cases: defaultdict[tuple[str, Amount], list[int]] = defaultdict(list)
        for case, resources in enumerate(resources_by_case(service)):
            for resource, amount in resources.items():
                if resource not in plain:
                    cases[resource, amount].append(case)
        for (resource, amount), chosen in cases.items():
            draft.load(replicas, amount, resource_rows(resource), _nodes_of(selectors, tuple(chosen)))
            draft.charge(replicas, amount, _prices_on(selectors, tuple(chosen), resource))


def selectors_of(service: Service) -> Selectors:
    return tuple(
        tuple((label, frozenset(values)) for label, values in entry.select.items()) for entry in service.resources_where
    )


def resources_by_case(service: Service) -> list[Mapping[str, Amount]]:
    """Return the demands under each entry, and last those on a node that none selects."""
    return [*({**service.resources, **entry.resources} for entry in service.resources_where), service.resources]


def case_by_node(network: NetworkView, selectors: Selectors) -> np.ndarray:
    """Return the first entry that selects each node, or the number of entries."""
    case = np.full(network.nowhere, len(selectors))
    for number, selector in reversed(list(enumerate(selectors))):
        case[[all(node.labels.get(label) in values for label, values in selector) for node in network.nodes]] = number
    return case


@query
def _nodes_of(network: NetworkView, selectors: Selectors, cases: tuple[int, ...]) -> np.ndarray:
    return np.where(np.isin(case_by_node(network, selectors), cases), np.arange(network.nowhere), -1)


@query
def _prices_on(network: NetworkView, selectors: Selectors, cases: tuple[int, ...], resource: str) -> list[Amount]:
    applies = np.isin(case_by_node(network, selectors), cases).tolist()
    return [node.prices.get(resource, 0) if here else 0 for node, here in zip(network.nodes, applies, strict=True)]
