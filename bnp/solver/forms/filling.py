"""Each kind of statement of the general form, written into a dense draft. Nothing here knows a rule."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from bnp.lowering import rules
from bnp.lowering.origin import Origin, connecting_relations
from bnp.lowering.queries import RowSet
from bnp.lowering.statements import Statements, Verb
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.part_switches import loads_of_part_switches
from bnp.solver.forms.scaling import check_total, multiples, scale_resource


def fill_domains(draft: DenseDraft) -> None:
    for same in draft.about_services(Verb.ALLOW_ONLY).grouped_by("topic"):
        allowed = np.zeros(draft.nowhere, bool)
        allowed[draft.lowered.answer(same.topic[0])] = True
        draft.domain[same.subject, : draft.nowhere] &= allowed


def fill_costs(draft: DenseDraft) -> None:
    lowered = draft.lowered
    for same in draft.about_services(Verb.CHARGE).grouped_by("topic"):
        draft.costs.charge_services(_totals(draft, same), dict(enumerate(lowered.answer(same.topic[0]))))
    cells = draft.about_services(Verb.CHARGE_ON)
    draft.costs.charge_cells(cells.subject, cells.node, *lowered.amounts(cells))
    running = draft.about_services(Verb.RUNS_ON)
    for service, node, cost in zip(
        running.subject.tolist(), running.node.tolist(), lowered.exact(running), strict=True
    ):
        if cost:
            draft.costs.charge_elsewhere(service, node, cost)
    for same in lowered.statements(Verb.CHARGE_ROUTE).grouped_by("topic"):
        sharers = dict(zip(same.subject.tolist(), same.number.tolist(), strict=True))
        prices = dict(enumerate(_on_arcs(lowered.answer(same.topic[0]))))
        draft.costs.charge_relations(_totals(draft, same), prices, sharers)


def fill_pairs(draft: DenseDraft) -> None:
    lowered, pairs = draft.lowered, draft.pairs
    if routed := lowered.statements(Verb.REQUIRE_ROUTE).subject.tolist():
        pairs.restrict(pairs.routes.hops < 0, dict.fromkeys(routed, 0))
    for same in lowered.statements(Verb.LIMIT_ROUTE).grouped_by("topic"):
        measure, limits = lowered.answer(same.topic[0]), dict[int, Any]()
        tighter = min if measure.aggregate == "sum" else max
        for relation, limit in zip(same.subject.tolist(), lowered.exact(same), strict=True):
            limits[relation] = tighter(limit, limits.get(relation, limit))
        pairs.limit_measure(measure.aggregate, _on_arcs(measure.values), limits)
    for same in lowered.statements(Verb.GROUP).grouped_by("topic", "number"):
        group = lowered.answer(same.topic[0])
        is_broken = (group[:, None] != group) if same.number[0] else (group[:, None] == group)
        pairs.restrict(is_broken, dict.fromkeys(same.subject.tolist(), 0))


def fill_rows(draft: DenseDraft) -> None:
    """Rows are numbered rule by rule. Those of a rule that applications share go by name."""
    lowered = draft.lowered
    position = {rule.__name__.rpartition(".")[2]: k for k, rule in enumerate(rules.RULES)}

    def place_in_order(same: Statements) -> tuple[int, str]:
        origin = lowered.rows(same.topic[0]).origin
        return position.get(origin.rule, len(position)), "" if same.topic[0] < 0 else origin.text

    loads = draft.about_services(Verb.LOAD)
    if draft.parts:
        loads = Statements(*np.hstack([loads, loads_of_part_switches(draft)]))
    on_nodes = [(same, _add_node_rows) for same in loads.grouped_by("topic")]
    on_arcs = [(same, _add_arc_rows) for same in lowered.statements(Verb.LOAD_ROUTE).grouped_by("topic")]
    for same, add in sorted(on_nodes + on_arcs, key=lambda each: place_in_order(each[0])):
        add(draft, same, lowered.rows(same.topic[0]))
    _add_chain_rows(draft)


def allow_rejections(draft: DenseDraft) -> None:
    """All services of such an application may be nowhere, where the first pays.

    Relations keep all of them there or none, so they must connect the application.
    """
    lowered, relations = draft.lowered, list[int]()
    statements = lowered.statements(Verb.ALLOW_REJECTION)
    for number in lowered.service_start.searchsorted(statements.subject).tolist():
        services, present = (
            range(*draft.service_start[number : number + 2]),
            lowered.relation_start[number : number + 2],
        )
        draft.domain[services.start : services.stop, draft.nowhere] = True
        application = lowered.instance.applications[number]
        origin = Origin("rejection", "its rejection as a whole", application, application.name)
        added = connecting_relations(services, draft.relations[slice(*present)], origin)
        relations += [*range(*present), *range(len(draft.relations), len(draft.relations) + len(added))]
        draft.relations += added
    draft.costs.charge_services(_totals(draft, draft.about_services(Verb.ALLOW_REJECTION)), {draft.nowhere: 1})
    if relations:
        rejected = np.arange(draft.nowhere + 1) == draft.nowhere
        draft.pairs.restrict(rejected[:, None] != rejected, dict.fromkeys(relations, 0))


def _add_node_rows(draft: DenseDraft, loads: Statements, rows: RowSet) -> None:
    places = draft.node_names if rows.places is None else rows.places
    weight, capacity, _ = scale_resource(draft.lowered.exact(loads), rows.capacities, _name(rows))
    capacity = np.broadcast_to(capacity, len(places))
    block, can_overflow = draft.rows.add(rows.origin, rows.kind, places, capacity), capacity < weight.sum()
    for same in loads._replace(amount=weight).grouped_by("row_map", "node"):
        row = draft.lowered.answer(same.row_map[0])
        if (spared := same.node[0]) >= 0:
            row = np.where(np.arange(draft.nowhere) == spared, -1, row[spared])
        draft.rows.load_services(block, same.subject, same.amount, row, (row >= 0) & can_overflow[row])


def _add_arc_rows(draft: DenseDraft, loads: Statements, rows: RowSet) -> None:
    """No relation may take a route that is too thin for it alone."""
    places = draft.arc_names if rows.places is None else rows.places
    offers = rows.capacities
    weight, capacity, is_exact = scale_resource(draft.lowered.exact(loads), offers, _name(rows), loads.number.tolist())
    draft.has_rounded_rows |= not is_exact
    capacity = np.broadcast_to(capacity, len(places))
    block, can_overflow = draft.rows.add(rows.origin, rows.kind, places, capacity), capacity < weight.sum()
    for same in loads._replace(amount=weight).grouped_by("row_map"):
        row = draft.lowered.answer(same.row_map[0])
        draft.rows.load_relations(block, same.subject, same.amount, row, (row >= 0) & can_overflow[row])
        room = np.where(row >= 0, capacity[row], weight.sum())
        if same.amount.max() > room.min(initial=same.amount.max()):
            needs = dict(zip(same.subject.tolist(), (-same.amount).tolist(), strict=True))
            draft.pairs.limit_routes(np.maximum, -room, needs)


def _add_chain_rows(draft: DenseDraft) -> None:
    """A limit on several routes together is one row over their relations' y, weighted by the measure."""
    lowered = draft.lowered
    for same in lowered.statements(Verb.LIMIT_CHAIN).grouped_by("topic", "amount"):
        measure = lowered.answer(same.topic[0])
        unit, values = multiples(_on_arcs(measure.values))
        capacity = int(lowered.exact(same)[0] // unit)
        values = [min(value, capacity + 1) for value in values]
        longest_route = sum(sorted(values)[-draft.nowhere :])
        for legs in same.grouped_by("number"):
            if (most := len(legs.subject) * longest_route) > capacity:
                check_total(most, unit, f'property "{measure.name}" along a chain')
                chain, visits = lowered.route_chains[legs.number[0]], Counter(legs.subject.tolist())
                block = draft.rows.add(chain.origin, "path", [chain.place], capacity)
                draft.rows.load_relations(block, list(visits), list(visits.values()), 0, values)


def _totals(draft: DenseDraft, statements: Statements) -> dict[int, Any]:
    totals: dict[int, Any] = {}
    for subject, amount in zip(statements.subject.tolist(), draft.lowered.exact(statements), strict=True):
        totals[subject] = totals.get(subject, 0) + amount
    return totals


def _name(rows: RowSet) -> str:
    return rows.origin.subject if isinstance(rows.origin.subject, str) else rows.origin.text


def _on_arcs(on_links: Sequence[Any]) -> list[Any]:
    return [value for value in on_links for _ in range(2)]
