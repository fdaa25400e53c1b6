"""The instance's `spread`: rows that count some services on each node, or on the nodes with each value of a label.

Rows have only upper limits. "At least k of n here" is "at most n - k elsewhere", since all n must be placed.
"""

from bnp.model import Spread
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.rule_texts import spread_rule

RULE = "spread"


def lower(draft: Draft) -> None:
    for rule in draft.instance.spread:
        services = [number for owner, names in rule.services.items() for number in draft.numbers(owner, *names)]
        values, value = draft.label_values(rule.over)
        kind = rule.over or "node"
        draft.allow_only(services, value >= 0)
        if rule.at_most is not None and rule.at_most < len(services):
            block = draft.rows.add(_origin(rule, "at_most"), kind, values, rule.at_most)
            draft.rows.load_services(block, services, 1, value, value >= 0)
        if not rule.at_least:
            continue
        origin = _origin(rule, "at_least")
        if (needed := rule.at_least * len(values)) > len(services):
            text = f"No placement meets {origin.text}: that takes {needed} services, and it has {len(services)}."
            draft.contradictions.append(origin._replace(text=text))
            continue
        block = draft.rows.add(origin, kind, values, len(services) - rule.at_least)
        for position in range(len(values)):
            draft.rows.load_services(block, services, 1, position, value != position)


def _origin(rule: Spread, side: str) -> Origin:
    owner = next(iter(rule.services)) if len(rule.services) == 1 else None
    return Origin(RULE, spread_rule(rule, side).text, rule, owner)
