"""A service's `select`: for each label, the values that its node may have."""

import functools

import numpy as np

from bnp.solver.forms.draft import Draft


def lower(draft: Draft) -> None:
    @functools.cache
    def matching(label: str, values: frozenset[str]) -> np.ndarray:
        return np.array([node.labels.get(label) in values for node in draft.network.nodes])

    for _, service, replicas in draft.services():
        for label, values in service.select.items():
            draft.allow_only(replicas, matching(label, frozenset(values)))
