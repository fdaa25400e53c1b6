"""A link's `prices`: paid per unit of each resource that dependencies use on it, in either direction."""

from bnp.solver.forms.draft import Draft
from bnp.solver.forms.rules.link_resources import traffic


def lower(draft: Draft) -> None:
    links = draft.network.links
    for resource in sorted({name for link in links for name in link.prices}):
        prices = dict(enumerate(link.prices.get(resource, 0) for link in links for _ in range(2)))
        amounts, pairs = traffic(draft, resource)
        draft.costs.charge_relations(amounts, prices, pairs)
