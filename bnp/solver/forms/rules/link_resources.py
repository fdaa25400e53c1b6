"""The `resources` of links: one row for each resource and arc. No relation may take a route too thin for it alone."""

from typing import Any

import numpy as np

from bnp.model.names import quote
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.scaling import scale_resource

RULE = "link_resources"


def lower(draft: Draft) -> None:
    links = draft.network.links
    used = {name for each in draft.relations if each.dependency for name in each.dependency.resources}
    arcs = [" -> ".join(map(quote, link.ends[::way])) for link in links for way in (1, -1)] if used else []
    for name in sorted(used):
        needs, pairs = traffic(draft, name)
        if needs:
            offers = [link.resources[name] for link in links for _ in range(2)]
            demand, capacity, is_exact = scale_resource(list(needs.values()), offers, name, list(pairs.values()))
            draft.has_rounded_rows |= not is_exact
            block = draft.rows.add(Origin(RULE, quote(name), name), "link", arcs, capacity)
            draft.rows.load_relations(block, list(needs), demand, np.arange(len(arcs)), capacity < demand.sum())
            if demand.max() > capacity.min(initial=demand.max()):
                draft.pairs.limit_routes(np.maximum, -capacity, dict(zip(needs, (-demand).tolist(), strict=True)))


def traffic(draft: Draft, resource: str) -> tuple[dict[int, Any], dict[int, int]]:
    """Return, by relation that uses a resource, its dependency's amount, and among how many pairs that is divided."""
    amounts = {
        number: amount
        for number, relation in enumerate(draft.relations)
        if relation.dependency and (amount := relation.dependency.resources.get(resource))
    }
    return amounts, {number: draft.relations[number].pairs for number in amounts}
