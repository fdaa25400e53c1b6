"""An application's `together`: relations that allow only pairs on one node, or with one value of a label."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.origin import Origin, connecting_relations
from bnp.lowering.queries import label_groups, with_label
from bnp.lowering.rule_texts import together_rule


def lower(draft: ApplicationDraft) -> None:
    application = draft.application
    for rule in application.together:
        origin = Origin("together", together_rule(application, rule).text, rule, application.name)
        services = draft.numbers(*rule.services)
        draft.allow_only(services, with_label(rule.within))
        present = draft.relations_among(services)
        for number in present:
            draft.relations[number].origins.append(origin)
        added = draft.relate(connecting_relations(services, [draft.relations[number] for number in present], origin))
        draft.group([*present, *added], label_groups(rule.within), together=True)
