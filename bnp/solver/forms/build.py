"""From an instance to its dense arrays."""

from collections.abc import Callable

import numpy as np

from bnp.lowering.draft import TidyingStep
from bnp.lowering.lowered import Lowered
from bnp.lowering.lowering import Lowering
from bnp.lowering.statements import Verb
from bnp.model import Instance
from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.draft import DenseDraft
from bnp.solver.forms.filling import allow_rejections, fill_costs, fill_domains, fill_pairs, fill_rows
from bnp.solver.forms.forest import spanning_forest, tightest_first
from bnp.solver.forms.part_switches import add_part_switches, tie_users_to_part_switches
from bnp.solver.forms.presolve import STEPS
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.switches import add_switches
from bnp.solver.sizing import Size

_STEPS = (
    fill_domains,
    fill_costs,
    fill_pairs,
    add_part_switches,
    fill_rows,
    tie_users_to_part_switches,
    add_switches,
    allow_rejections,
)


def build_problem(instance: Instance, poll: Callable[[], None] = lambda: None, *, presolve: bool = False) -> Problem:
    """Lower an instance and store it densely. `poll` is called now and then, and may raise to abandon the work."""
    return dense_problem(Lowering().lower(instance, poll), poll, presolve=presolve)


def dense_problem(
    lowered: Lowered, poll: Callable[[], None], *, presolve: bool, first: Callable[[DenseDraft], None] | None = None
) -> Problem:
    """`first` may fill the empty draft with what the general form does not state."""
    Size.of_lowered(lowered).refuse_if_too_large()
    draft = DenseDraft(lowered, poll)
    if first is not None:
        first(draft)
    for step in _STEPS:
        poll()
        step(draft)
    draft.first_implied_row = draft.rows.count
    if presolve:
        draft.rows.exclude_overloads(draft.domain)
        for presolver in STEPS:
            poll()
            presolver.strengthen(draft)
    return _finished(draft, has_network_routes=first is None)


def _finished(draft: DenseDraft, *, has_network_routes: bool) -> Problem:
    domain = _domain(draft)
    services, arcs = len(domain), draft.arc_count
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
        instance=draft.lowered.instance,
        arrays=arrays,
        domain=domain,
        unit=objective.unit,
        offset=objective.offset,
        rounding=objective.rounding,
        has_rounded_rows=draft.has_rounded_rows,
        has_network_routes=has_network_routes,
        hops=hops,
        switch=switch,
        current=_current(draft),
        first_implied_row=draft.first_implied_row,
        replicas=draft.replicas,
        auxiliaries=[origin for origin, _ in draft.auxiliaries],
        relation_origins=relations,
        row_blocks=draft.rows.blocks,
        contradictions=draft.lowered.contradictions,
        tidiers=[*draft.tidiers, *_tidying(draft)],
        node_number=draft.lowered.network.node_number,
    )


def _domain(draft: DenseDraft) -> np.ndarray:
    domain = draft.whole_domain()
    draft.rows.exclude_overloads(domain)
    if draft.lowered.contradictions:
        domain[0] = False
    return domain


def _current(draft: DenseDraft) -> np.ndarray:
    current, running = np.full(len(draft.replicas) + len(draft.auxiliaries), -1), draft.about_services(Verb.RUNS_ON)
    current[running.subject] = running.node
    current[len(draft.replicas) :] = -1
    return current


def _tidying(draft: DenseDraft) -> list[TidyingStep]:
    return [
        step._replace(services=tuple(draft.number[first + np.asarray(each)] for each in step.services))
        for first, application in zip(draft.lowered.service_start.tolist(), draft.lowered.applications, strict=False)
        for step in application.tidying
    ]
