"""A service's `nodes`: the only ones that may host it."""

import numpy as np

from bnp.solver.forms.draft import Draft


def lower(draft: Draft) -> None:
    for _, service, replicas in draft.services():
        if service.nodes is not None:
            listed = np.zeros(draft.nowhere, bool)
            listed[[draft.node_number[name] for name in service.nodes]] = True
            draft.allow_only(replicas, listed)
