"""A service's `properties`: its node must offer at least each of these levels."""

import numpy as np

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import NetworkView, query
from bnp.model import Amount


def lower(draft: ApplicationDraft) -> None:
    for service, replicas in draft.services:
        for name, level in service.properties.items():
            draft.allow_only(replicas, _offering(name, level))


@query
def _offering(network: NetworkView, name: str, level: Amount) -> np.ndarray:
    return np.array([node.properties.get(name, 0) >= level for node in network.nodes])
