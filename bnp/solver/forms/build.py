"""From an instance to its arrays."""

from collections.abc import Callable

import numpy as np

from bnp.model import Instance
from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.forest import spanning_forest, tightest_first
from bnp.solver.forms.presolve import STEPS
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.rules import RULES


def build_problem(instance: Instance, poll: Callable[[], None] = lambda: None, *, presolve: bool = False) -> Problem:
    """Lower every rule to the general form. `poll` is called now and then, and may raise to abandon the work."""
    draft = Draft(instance, poll)
    for rule in RULES:
        poll()
        rule.lower(draft)
    draft.first_implied_row = draft.rows.count
    if presolve:
        draft.rows.exclude_overloads(draft.domain)
        for step in STEPS:
            poll()
            step.lower(draft)
    return _finished(draft)


def _finished(draft: Draft) -> Problem:
    domain = _domain(draft)
    services, arcs = len(domain), 2 * len(draft.network.links)
    service_start = np.array([*draft.service_start, *range(len(draft.replicas) + 1, services + 1)], np.int64)

    owners = np.searchsorted(service_start, [relation.source for relation in draft.relations], "right") - 1
    by_application = np.argsort(owners, kind="stable")
    numbers = np.argsort(by_application)
    relations = [draft.relations[k] for k in by_application.tolist()]
    source = np.array([relation.source for relation in relations], np.int64)
    target = np.array([relation.target for relation in relations], np.int64)
    ends = np.concatenate([source, target])

    objective = draft.costs.objective(domain, numbers, arcs)
    measure, limit = draft.pairs.tables(numbers)
    route, hops = draft.pairs.route_table() if relations else (np.zeros((0, 2), np.int32), np.zeros((0, 0), np.int16))
    weight = np.zeros(len(relations))
    for load in draft.rows.on_arcs:
        weight[numbers[load.consumers]] += load.amounts / load.amounts.max()
    order, parent_relation, in_forest = spanning_forest(
        services, source, target, tightest_first(measure, limit, weight).tolist()
    )
    arrays = Arrays(
        objective.cost,
        objective.arc_cost,
        draft.rows.capacity(),
        *draft.rows.terms(services, numbers, draft.first_implied_row),
        source=source,
        target=target,
        measure=measure,
        limit=limit,
        route=route,
        service_start=service_start,
        relation_start=np.searchsorted(owners[by_application], np.arange(len(service_start))),
        incident_start=np.concatenate([[0], np.bincount(ends, minlength=services).cumsum()]),
        incident=np.argsort(ends, kind="stable") % max(1, len(relations)),
        order=order,
        parent_relation=parent_relation,
        in_forest=in_forest,
    )
    switch = np.full(domain.shape[1], -1)
    switch[list(draft.switches)] = list(draft.switches.values())
    return Problem(
        instance=draft.instance,
        arrays=arrays,
        domain=domain,
        unit=objective.unit,
        offset=objective.offset,
        rounding=objective.rounding,
        has_rounded_rows=draft.has_rounded_rows,
        hops=hops,
        switch=switch,
        current=np.concatenate([draft.current, np.full(len(draft.auxiliaries), -1)]),
        first_implied_row=draft.first_implied_row,
        replicas=draft.replicas,
        auxiliaries=[origin for origin, _ in draft.auxiliaries],
        relation_origins=relations,
        row_blocks=draft.rows.blocks,
        contradictions=draft.contradictions,
        tidiers=draft.tidiers,
    )


def _domain(draft: Draft) -> np.ndarray:
    extra = np.zeros((len(draft.auxiliaries), draft.nowhere + 1), bool)
    for row, (_, nodes) in zip(extra, draft.auxiliaries, strict=True):
        row[nodes] = True
    domain = np.vstack([draft.domain, extra])
    draft.rows.exclude_overloads(domain)
    if draft.contradictions:
        domain[0] = False
    return domain
