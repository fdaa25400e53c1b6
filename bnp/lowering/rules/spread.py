"""The instance's `spread`: rows that count some services on each node, or on the nodes with each value of a label.

Rows have only upper limits. "At least k of n here" is "at most n - k elsewhere", since all n must be placed.
"""

import numpy as np

from bnp.lowering.draft import SystemDraft
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NetworkView, RowSet, label_groups, label_values, query, with_label
from bnp.lowering.rule_texts import spread_rule
from bnp.model import Spread
from bnp.model.names import quote

RULE = "spread"


def lower_instance(draft: SystemDraft) -> None:
    places: dict[str | None, list[str]] = {}
    for rule in draft.instance.spread:
        services = [number for owner, names in rule.services.items() for number in draft.numbers(owner, *names)]
        if rule.over not in places:
            places[rule.over] = [quote(value) for value in label_values(draft.network, rule.over)[0]]
        kind, values = rule.over or "node", places[rule.over]
        draft.allow_only(services, with_label(rule.over))
        if rule.at_most is not None and rule.at_most < len(services):
            rows = draft.add_rows(RowSet(_origin(rule, "at_most"), kind, rule.at_most, values))
            draft.load(services, 1, rows, label_groups(rule.over))
        if not rule.at_least:
            continue
        origin = _origin(rule, "at_least")
        if (needed := rule.at_least * len(values)) > len(services):
            text = f"No placement meets {origin.text}: that takes {needed} services, and it has {len(services)}."
            draft.contradictions.append(origin._replace(text=text))
            continue
        rows = draft.add_rows(RowSet(origin, kind, len(services) - rule.at_least, values))
        for group in range(len(values)):
            draft.load(services, 1, rows, _outside(rule.over, group))


@query
def _outside(network: NetworkView, label: str | None, group: int) -> np.ndarray:
    """Map all nodes outside a group to that group's row."""
    return np.where(label_values(network, label)[1] == group, -1, group)


def _origin(rule: Spread, side: str) -> Origin:
    owner = next(iter(rule.services)) if len(rule.services) == 1 else None
    return Origin(RULE, spread_rule(rule, side).text, rule, owner)
