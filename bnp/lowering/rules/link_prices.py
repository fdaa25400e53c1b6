"""A link's `prices`: paid per unit of each resource that dependencies use on it, in either direction."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import NetworkView, query
from bnp.model import Amount


def lower(draft: ApplicationDraft) -> None:
    for dependency, relations in draft.dependencies:
        for resource, amount in dependency.resources.items():
            draft.charge_route(relations, amount, _prices(resource))


@query
def _prices(network: NetworkView, resource: str) -> list[Amount]:
    return [link.prices.get(resource, 0) for link in network.links]
