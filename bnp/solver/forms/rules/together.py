"""An application's `together`: relations that allow only pairs on one node, or with one value of a label."""

from collections import defaultdict

from bnp.model.components import Components
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin, Relation
from bnp.solver.forms.rule_texts import together_rule


def lower(draft: Draft) -> None:
    tied: defaultdict[str | None, list[int]] = defaultdict(list)
    for application in draft.instance.applications:
        for rule in application.together:
            text = together_rule(application, rule).text
            origin = Origin("together", text, rule, application.name)
            services = draft.numbers(application.name, *rule.services)
            draft.allow_only(services, draft.label_values(rule.within)[1] >= 0)
            present = draft.relations_among(services)
            for number in present:
                draft.relations[number].origins.append(origin)
            tied[rule.within] += present + connect(draft, services, origin)
    for label, relations in tied.items():
        _, value = draft.label_values(label)
        draft.pairs.restrict(value[:, None] != value, dict.fromkeys(relations, 0))


def connect(draft: Draft, services: list[int], origin: Origin) -> list[int]:
    """Add the fewest relations that, with those present, connect some services. Return the new ones."""
    position = {service: k for k, service in enumerate(services)}
    components = Components(len(services))
    for number in draft.relations_among(services):
        components.join(position[draft.relations[number].source], position[draft.relations[number].target])
    others = [services[k] for k in range(1, len(services)) if components.join(0, k)]
    return [draft.relate(Relation(services[0], other, [origin])) for other in others]
