"""An application's `chains`: for each path of replicas, a limit on a link property over all its routes."""

import math
from collections import defaultdict
from itertools import pairwise

from bnp.lowering.draft import ApplicationDraft, RouteChain
from bnp.lowering.origin import Origin
from bnp.lowering.rule_texts import chain_rule
from bnp.lowering.rules.limits import link_property
from bnp.model import Chain
from bnp.model.names import quote


def lower(draft: ApplicationDraft) -> None:
    application = draft.application
    for chain in application.chains:
        paths = _paths(draft, chain)
        legs = list(dict.fromkeys(relation for path in paths for relation in path))
        for name, limit in chain.properties.items():
            if limit == math.inf:
                continue
            origin = Origin("chains", chain_rule(application, chain, name).text, chain, application.name)
            for path in paths:
                draft.limit_chain(path, link_property(name), limit, RouteChain(origin, _stops(draft, path)))
            draft.limit_route(legs, link_property(name), limit)  # no leg may take more than the whole chain has
            for relation in legs:
                draft.relations[relation].origins.append(origin)


def _paths(draft: ApplicationDraft, chain: Chain) -> list[list[int]]:
    """Return the relations along each path of replicas."""
    paths: list[tuple[int, list[int]]] = [(first, []) for first in draft.numbers(chain.services[0])]
    for source, target in pairwise(chain.services):
        leaving = defaultdict(list)
        for number in draft.relations_among(draft.numbers(source, target)):
            leaving[draft.relations[number].source].append(number)
        paths = [(draft.relations[step].target, [*path, step]) for end, path in paths for step in leaving[end]]
    return [path for _, path in paths]


def _stops(draft: ApplicationDraft, path: list[int]) -> str:
    services = [draft.relations[path[0]].source, *(draft.relations[step].target for step in path)]
    return " -> ".join(quote(draft.replica_names[service]) for service in services)
