"""A dependency: one relation for each pair of replicas that it joins, whose nodes must have a route."""

import itertools

from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin, Relation
from bnp.solver.forms.rule_texts import dependency_rule


def lower(draft: Draft) -> None:
    relations = []
    for application in draft.instance.applications:
        for dependency in application.dependencies:
            text = dependency_rule(application, dependency).text
            origin = Origin("dependencies", text, dependency, application.name)
            sources, targets = (draft.numbers(application.name, end) for end in (dependency.source, dependency.target))
            if dependency.pairing == "matched":
                count = max(len(sources), len(targets))
                pairs = [(sources[k % len(sources)], targets[k % len(targets)]) for k in range(count)]
            else:
                pairs = list(itertools.product(sources, targets))
            relations += [draft.relate(Relation(*pair, [origin], dependency, len(pairs))) for pair in pairs]
    if relations:
        draft.pairs.restrict(draft.pairs.routes.hops < 0, dict.fromkeys(relations, 0))
