"""A dependency: one relation for each pair of replicas that it joins, whose nodes must have a route."""

import itertools

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.origin import Origin, Relation
from bnp.lowering.rule_texts import dependency_rule


def lower(draft: ApplicationDraft) -> None:
    application = draft.application
    for dependency in application.dependencies:
        origin = Origin("dependencies", dependency_rule(application, dependency).text, dependency, application.name)
        sources, targets = draft.replicas_of[dependency.source], draft.replicas_of[dependency.target]
        if dependency.pairing == "matched":
            count = max(len(sources), len(targets))
            pairs = [(sources[k % len(sources)], targets[k % len(targets)]) for k in range(count)]
        else:
            pairs = list(itertools.product(sources, targets))
        relations = draft.relate([Relation(*pair, [origin], dependency, len(pairs)) for pair in pairs])
        draft.require_route(relations)
        draft.dependencies.append((dependency, relations))
