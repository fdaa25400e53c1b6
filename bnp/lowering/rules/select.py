"""A service's `select`: for each label, the values that its node may have."""

import numpy as np

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import NetworkView, query


def lower(draft: ApplicationDraft) -> None:
    for service, replicas in draft.services:
        for label, values in service.select.items():
            draft.allow_only(replicas, _matching(label, frozenset(values)))


@query
def _matching(network: NetworkView, label: str, values: frozenset[str]) -> np.ndarray:
    return np.array([node.labels.get(label) in values for node in network.nodes])
