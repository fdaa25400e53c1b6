"""A service's `properties`: its node must offer at least each of these levels."""

import functools
from typing import Any

import numpy as np

from bnp.solver.forms.draft import Draft


def lower(draft: Draft) -> None:
    @functools.cache
    def offering(name: str, level: Any) -> np.ndarray:
        return np.array([node.properties.get(name, 0) >= level for node in draft.network.nodes])

    for _, service, replicas in draft.services():
        for name, level in service.properties.items():
            draft.allow_only(replicas, offering(name, level))
