"""`solve` as users call it. An instance without questions of capacity goes straight to the solver."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bnp.capacity.asking import as_planned, with_questions
from bnp.capacity.balance import Balanced, LowestPeak
from bnp.capacity.budget import PlanningBudget
from bnp.capacity.cheapest import CheapestPlan, PlanOutcome
from bnp.capacity.market import Market
from bnp.capacity.plans import CapacityPlan, Judge
from bnp.capacity.results import asked_table, result_of
from bnp.capacity.spare_room import SpareRoom, risk_of
from bnp.errors import InputError
from bnp.io.files import PathLike
from bnp.io.notices import some, warn
from bnp.model import Instance, Placement, Progress, Result, check, with_current
from bnp.model.capacity import Offer
from bnp.model.changes import with_departures
from bnp.model.instance import open_questions
from bnp.model.names import altered, quote
from bnp.model.network import require_fixed_routing
from bnp.model.running import running_placement
from bnp.questions.plans import placing_options
from bnp.solver.api import options_of, supervise


def solve(
    instance: Instance,
    *,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    current: Placement | Result | None = None,
    migration_cost: float | None = None,
    elapsed: float = 0.0,
    max_moves: int | None = None,
    drop_cost: float | None = None,
    start: Placement | Result | None = None,
    offers: PathLike | Sequence[Offer] | None = None,
    survive: Sequence[str] | str | None = None,
    balance: str | None = None,
    max_utilisation: Mapping[str, float] | float | None = None,
    avoid_risk: bool = False,
    **options: Any,
) -> Result:
    """Place an instance's services at least cost, and return the checked placement with a proved bound.

    An infeasible instance is a result with that status, and not an error.

    Args:
        instance: The problem.
        progress: A function that is given a `Progress`. It is called in this thread, about ten times a second and once
            at the end.
        stop: An event that any thread may set. `solve` then returns the best placement and bound that it has.
        current: The running placement to re-plan from. The cost of the result includes its moves.
        migration_cost: The price of moving any running service, in place of each service's own.
        elapsed: Seconds that are already spent, such as on reading, and that count against the time limit.
        max_moves: How many running services may move.
        drop_cost: The extra price of rejecting any running application, in place of each application's own.
        start: A placement to begin from. It changes no cost, and the result is no worse than it if it is valid.
        offers: The kinds of node that can be bought, as a file or a list. This and the next three replace the values of
            the instance.
        survive: The losses that the plan must survive: "node", or the name of a label.
        balance: The resource whose highest utilisation is made as low as possible, before the cost is.
        max_utilisation: By resource, the share of a node's capacity that may be used. One number is for "cpu" and
            "memory".
        avoid_risk: For a cluster with `survive`, whether to add standby nodes until no order of the pods and no choice
            of the scheduler leaves a pod pending.
        **options: The options of the command `bnp solve`, with the same defaults: `method`, `pricing`, `form`,
            `time_limit`, `work_limit`, `gap`, `seed`, `threads`, `fix_fraction`, `submip_time_limit`, and the lists
            `enable` and `disable`.
    """
    started = time.monotonic() - elapsed
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {type(instance).__name__}. Load a file with bnp.read first.")
    instance = with_questions(
        instance, offers=offers, survive=survive, balance=balance, max_utilisation=max_utilisation
    )
    instance = altered(instance, standby=()) if instance.standby else instance
    if avoid_risk and not (instance.origin and instance.survive):
        raise InputError("avoid_risk is about the scheduler of a Kubernetes cluster. It needs a cluster and survive.")
    instance = with_current(instance, current, migration_cost, max_moves, drop_cost)
    if keys := open_questions(instance):
        require_fixed_routing(instance.network, f"Planning with {keys[0]}")
        result = _plan(instance, PlanningBudget(placing_options(options), started, stop, progress), start, avoid_risk)
    else:
        result = supervise(
            instance, options_of(options), progress, stop or threading.Event(), started, elapsed, start=start
        )
        result = replace(result, capacity={"asked": asked_table(instance)}) if instance.max_utilisation else result
    return with_departures(result, instance, current)


def _plan(instance: Instance, budget: PlanningBudget, start: Placement | Result | None, avoid_risk: bool) -> Result:
    judge = Judge(Market(instance), budget)
    _review(instance, judge)
    history: list[tuple[float, float | None, float | None]] = []

    def note(found: Balanced) -> Result:
        result = result_of(found, judge, budget)
        if result.status != "infeasible" and (not history or history[-1][1:] != (result.bound, result.cost)):
            history.append((result.seconds, result.bound, result.cost))
        result = replace(result, history=[] if instance.balance else list(history))
        shown = {key: getattr(result, key) for key in ("status", "cost", "bound", "gap", "placement", "costs")}
        budget.shown = Progress(phase="planning", plan=replace(result, finished=False), **shown)
        return result

    def improved(found: PlanOutcome | Balanced) -> None:
        note(found if isinstance(found, Balanced) else Balanced(found, None, None))

    def search() -> Balanced:
        first = _first_plan(judge, start)
        if instance.balance:
            return LowestPeak(judge, budget, instance.balance, first, improved).run()
        return Balanced(CheapestPlan(judge, budget, start=first, explain=True, improved=improved).run(), None, None)

    found = budget.within(0.5 if avoid_risk else 1, search)
    if avoid_risk and found.outcome.plan is not None:
        plan = SpareRoom(judge, budget, found.outcome.plan).run()
        if risk_of(plan):
            cause = "the limit came first" if budget.is_spent else "no further standby node was found to help"
            warn(f"some pods are still at risk, since {cause}")
        found = found._replace(outcome=found.outcome._replace(plan=plan))
        history.clear()  # its costs are those of plans with pods at risk
    result = note(found)
    budget.report("done")
    return result


def _first_plan(judge: Judge, start: Placement | Result | None) -> CapacityPlan | None:
    """Return the plan of `start` or else, where there is nothing to try for it, that of what runs."""
    instance = judge.market.instance
    if start is None:
        running = None if judge.survive else running_placement(instance)
        return None if running is None else judge.plan({}, running)[0]
    planned = as_planned(instance, replace(start, capacity=None) if isinstance(start, Result) else start)
    placement = planned.result.placement
    plan = None if placement is None else judge.plan(planned.copies, placement, planned.instance.standby)[0]
    if plan is None:
        causes = (*check(planned.instance, placement).violations, "it is not known to survive, or buys too many nodes")
        warn(f"the start is passed over, since it does not fit: {causes[0]}")
    return plan


def _review(instance: Instance, judge: Judge) -> None:
    """Refuse what has no clear meaning, and warn of what is seldom meant."""
    market, applications = judge.market, instance.applications
    offers = [market.types[kind] for kind in market.open_types]
    if instance.balance and any(each.price_of_rejection is not None for each in applications):
        warn("balance comes before the cost, so applications that have a rejection_cost are rejected to lower the peak")
    if instance.balance and math.inf in market.left.values():
        warn("balance comes before the cost, so nodes are bought for as long as they lower the peak. Give each a most")
    if instance.origin is not None:
        return
    if any(each.dependencies for each in applications) and (loose := [o.name for o in offers if not o.attach]):
        warn(f'offers without "attach" have no link, so their services can talk only within the node: {some(loose)}')
    for rule in (rule for rule in instance.spread if rule.at_least):
        values = {node.labels.get(rule.over or "") for node in instance.network.nodes} | {None}
        for offer in offers:
            if rule.over is None or offer.labels.get(rule.over) not in values:
                raise InputError(
                    f"offer {quote(offer.name)} would add a {rule.over or 'node'} to a spread with at_least, which "
                    "then depends on what is bought. Remove at_least, or give the offer a value that some node has"
                )
