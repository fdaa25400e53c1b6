"""The `resources` of links: one row for each resource and arc. `duplex.py` says which of them an arc loads."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NetworkView, RowSet, query
from bnp.lowering.rules.duplex import arc_rows
from bnp.model.names import quote

RULE = "link_resources"


def lower(draft: ApplicationDraft) -> None:
    for dependency, relations in draft.dependencies:
        for resource, amount in dependency.resources.items():
            draft.load_route(relations, amount, _rows(resource), arc_rows())


@query
def _rows(network: NetworkView, resource: str) -> RowSet:
    capacity = [link.resources[resource] for link in network.links for _ in range(2)]
    return RowSet(Origin(RULE, quote(resource), resource), "link", capacity)
