"""A dependency's `properties`: limits on the sum, the minimum or the product of a link property along its route."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import NetworkView, RouteMeasure, query


def lower(draft: ApplicationDraft) -> None:
    for dependency, relations in draft.dependencies:
        for name, limit in dependency.properties.items():
            draft.limit_route(relations, link_property(name), limit)


@query
def link_property(network: NetworkView, name: str) -> RouteMeasure:
    aggregate = network.network.aggregate.get(name, "sum")
    return RouteMeasure(name, aggregate, [link.properties[name] for link in network.links])
