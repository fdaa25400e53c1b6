"""A service's `nodes`: the only ones that may host it."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import named_nodes


def lower(draft: ApplicationDraft) -> None:
    for service, replicas in draft.services:
        if service.nodes is not None:
            draft.allow_only(replicas, named_nodes(tuple(service.nodes)))
