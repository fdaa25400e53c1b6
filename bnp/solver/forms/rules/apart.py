"""An application's `apart`: for each group and node, a row that counts its services there and allows one.

Rows let bounds count, which forbidden pairs would not: 9 replicas do not fit on 8 nodes.
"""

from collections import defaultdict

import numpy as np

from bnp.model import Application
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.rule_texts import apart_rule


def lower(draft: Draft) -> None:
    separated = []
    for application in draft.instance.applications:
        for group in _cliques(application):
            services = draft.numbers(application.name, *group)
            if len(services) < 2:
                continue
            text = apart_rule(application, group).text
            origin = Origin("apart", text, group, application.name)
            block = draft.rows.add(origin, "node", draft.node_names, 1)
            draft.rows.load_services(block, services, 1, np.arange(draft.nowhere), 1)
            for number in draft.relations_among(services):
                draft.relations[number].origins.append(origin)
                separated.append(number)
    if separated:  # the forest relaxation sees pairs, and no rows
        draft.pairs.restrict(np.eye(draft.nowhere, dtype=bool), dict.fromkeys(separated, 0))


def _cliques(application: Application) -> list[tuple[str, ...]]:
    """Return the groups, each grown by the services that other groups keep apart from all of its members."""
    rivals: defaultdict[str, set[str]] = defaultdict(set)
    for group in application.apart:
        for name in group:
            rivals[name].update(group)
    cliques: dict[frozenset[str], tuple[str, ...]] = {}
    for group in filter(None, application.apart):
        clique, candidates = list(group), set.intersection(*(rivals[name] for name in group)).difference(group)
        while candidates:
            clique.append(min(candidates))
            candidates = candidates & rivals[clique[-1]] - {clique[-1]}
        cliques.setdefault(frozenset(clique), tuple(clique))
    return list(cliques.values())
