"""A plan and its bounds as a `Result`."""

import math
from dataclasses import replace
from typing import Any

from bnp.capacity.balance import Balanced
from bnp.capacity.budget import PlanningBudget
from bnp.capacity.plans import CapacityPlan, Judge
from bnp.kubernetes.parsing.price_list import TYPE_LABEL
from bnp.model import Change, Instance, Result, changes_of
from bnp.model.amounts import rounded_down
from bnp.model.answers import Outage
from bnp.model.capacity import as_json
from bnp.model.instance import described
from bnp.model.result import relative_gap
from bnp.report.outage_names import OutageNames


def asked_table(instance: Instance, bought: set[str] | None = None) -> Any:
    """Of the offers, keep those that are `bought`, and those that give a cluster's own nodes their price."""
    values = {value for node in instance.network.nodes for value in node.labels.values()} if instance.origin else set()
    offers = [
        each
        for each in instance.offers
        if each.name in (bought or ()) or each.labels.get(TYPE_LABEL, each.name) in values
    ]
    asked = {"offers": offers, "survive": instance.survive, "balance": instance.balance}
    return as_json(
        {key: value for key, value in (asked | {"max_utilisation": instance.max_utilisation}).items() if value}
    )


def result_of(found: Balanced, judge: Judge, budget: PlanningBudget) -> Result:
    (plan, bound, reason, conflict), peak, peak_bound = found
    instance, seconds = judge.market.instance, round(budget.seconds, 4)
    result = Result(
        status="infeasible" if bound == math.inf else "unknown",
        bound=None if bound == math.inf else rounded_down(bound),
        seconds=seconds,
        timings={"planning": seconds},
        reason=reason,
        conflict=conflict,
        method=budget.options.method,
        finished=bound == math.inf or not budget.is_spent,
        counts=dict(budget.counts),
        capacity={"asked": asked_table(instance)},
    )
    if plan is None:
        return described(result, instance)
    is_cheapest = bound >= plan.cost
    cost, is_optimal = plan.verdict.cost, is_cheapest and peak == peak_bound
    bought = judge.market.receipts(plan.copies)
    result = replace(
        result,
        status="optimal" if is_optimal else "feasible",
        cost=cost,
        bound=cost if is_cheapest else result.bound,
        gap=relative_gap(cost, cost if is_cheapest else result.bound),
        placement=plan.placement,
        finished=is_optimal or result.finished,
        costs=plan.verdict.costs,
        changes=changes_of(plan.instance, plan.placement),
        bought=bought if instance.offers else None,
        standby=list(plan.instance.standby) if instance.survive else None,
        peak=None if peak is None else float(peak),
        peak_bound=None
        if peak_bound is None
        else float(peak_bound)
        if peak == peak_bound
        else rounded_down(peak_bound),
        capacity={"asked": asked_table(instance, {each.offer for each in bought})} | _losses_table(plan),
    )
    return described(result, plan.instance)


def _losses_table(plan: CapacityPlan) -> dict[str, Any]:
    """List what each loss leaves `exempt` and, in a cluster, the pods that are `waiting` or `at_risk`, and why."""
    if not plan.instance.survive:
        return {}
    names = OutageNames(plan.instance, plan.placement)

    def named(replicas: list[Change]) -> list[dict[str, str]]:
        return [
            {"application": each.application, "service": each.service}
            | (dict(zip(("workload", "pod"), names.of_replica(*each[:2]), strict=True)) if plan.instance.origin else {})
            for each in replicas
        ]

    def entry(outage: Outage) -> dict[str, Any]:
        lists = {"exempt": named(outage.tied), "waiting": named(outage.waiting), "at_risk": named(outage.at_risk)}
        return {"kind": outage.kind, "name": outage.name, **lists, "remarks": outage.remarks}

    return {"losses": [entry(each) for each in plan.outages if each.tied or each.remarks]}
