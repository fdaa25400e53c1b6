"""An application's `apart`: for each group and node, a row that counts its services there and allows one.

Rows let bounds count, which forbidden pairs would not: 9 replicas do not fit on 8 nodes.
"""

from collections import defaultdict

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.origin import Origin
from bnp.lowering.queries import RowSet, each_node
from bnp.lowering.rule_texts import apart_rule
from bnp.model import Application


def lower(draft: ApplicationDraft) -> None:
    application = draft.application
    for group in _cliques(application) if application.apart else ():
        services = draft.numbers(*group)
        if len(services) < 2:
            continue
        origin = Origin("apart", apart_rule(application, group).text, group, application.name)
        draft.load(services, 1, draft.add_rows(RowSet(origin, "node", capacity=1)), each_node())
        present = draft.relations_among(services)
        for number in present:
            draft.relations[number].origins.append(origin)
        draft.group(present, each_node(), together=False)  # the forest relaxation sees pairs, and no rows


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
