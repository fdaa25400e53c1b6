"""`why`: the rule that forbids a wish, or the price of the best plan that grants it."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bnp.errors import SolverError
from bnp.model import Amount, Application, Changes, Instance, Placement, Progress, Result, changes_of, check
from bnp.model.amounts import as_number
from bnp.model.answers import Answer
from bnp.model.current import with_current
from bnp.model.instance import described
from bnp.model.network import require_fixed_routing
from bnp.questions.budget import SolveBudget
from bnp.questions.plans import checked_plan, placing_options
from bnp.questions.wishes import Wish, wish_of


def why(
    instance: Instance,
    plan: Placement | Result,
    application: str | None = None,
    service: str | None = None,
    node: str | None = None,
    *,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    current: Placement | Result | None = None,
    migration_cost: float | None = None,
    max_moves: int | None = None,
    drop_cost: float | None = None,
    **options: Any,
) -> Answer:
    """Say what forbids a wish about a plan, or how much dearer the best plan is that grants it.

    Given only `application`, the wish is that it is placed and not rejected. Given all three names, it is that the
    service runs on the node. Given only `node`, it is that the node is empty. For a re-planned plan, give the `current`
    and the prices with which it was made.

    Args:
        instance: The problem, with fixed routing.
        plan: A valid placement, or a result.
        application: The name of an application.
        service: The name of one of its services. Of a replicated service, one replica is enough.
        node: The name of a node.
        progress: As for `solve`.
        stop: As for `solve`.
        current: As for `solve`.
        migration_cost: As for `solve`.
        max_moves: As for `solve`.
        drop_cost: As for `solve`.
        **options: The options of `solve`, and its questions of capacity planning.
    """
    started, chosen = time.monotonic(), placing_options(options)
    if isinstance(instance, Instance):
        require_fixed_routing(instance.network, "why")
    instance = with_current(instance, current, migration_cost, max_moves, drop_cost)
    placement, cost = checked_plan(instance, plan)
    wish = wish_of(instance, application, service, node)
    answer = Answer(wish=wish.text, status="unknown", plan_cost=as_number(cost))
    if how := wish.granted_by(placement):
        answer = replace(answer, status="granted", reason=how, price=0, changes=Changes())
    elif obstacle := wish.obstacle(instance):
        answer = replace(answer, status="infeasible", reason=obstacle)
    else:
        budget = SolveBudget(chosen, started, stop, progress)
        results = _search(replace(instance, origin=None), placement, wish, budget)
        answer = _priced(answer, instance, placement, cost, *results)
    return replace(answer, seconds=round(time.monotonic() - started, 4))


def _solve(budget: SolveBudget, instance: Instance, share: float, **options: Any) -> Result:
    """Setting a large instance up takes seconds, so only the first solve starts after a stop or with no time left."""
    if budget.counts["solves"] and budget.is_out_of_time:
        return Result(status="unknown", method=budget.options.method, finished=False)
    return budget.solve(instance, share, **options)


def _search(
    instance: Instance, plan: Placement, wish: Wish, budget: SolveBudget
) -> tuple[list[Result], list[Placement]]:
    """Return the result of each instance that demands the wish, and other placements that may grant it.

    Where moves are free and unlimited, the plan becomes the current placement. The solve then starts from it, and keeps
    as much of it as costs nothing. Elsewhere that would change the costs, so a separate short solve repairs the plan.
    """
    from_plan = [_starting_from(each, plan, instance) for each in instance.applications]
    repaired = []
    if None in from_plan:
        free_to_move = replace(with_current(instance, plan, migration_cost=0), max_moves=None)
        repaired = [_solve(budget, wish.demanded(free_to_move)[0], 0.1, gap=1.0).placement]
    applications = [new or old for new, old in zip(from_plan, instance.applications, strict=True)]
    cases = wish.demanded(replace(instance, applications=applications))
    # The second case is far narrower than the first, so it goes first and leaves most of its time.
    results = [_solve(budget, case, 1.0 if case is cases[0] else 0.3) for case in reversed(cases)][::-1]
    return results, [placement for placement in repaired if placement is not None]


def _starting_from(application: Application, plan: Placement, instance: Instance) -> Application | None:
    """Return an application that runs as planned, or None where that would change a cost or a rule."""
    hosts, is_running = plan[application.name], application.is_running
    if hosts is None:
        return application
    if instance.max_moves is not None or any(each.current and each.migration_cost for each in application.services):
        return None
    services = [
        replace(each, current=[hosts[name] for name in each.names], migration_cost=0) for each in application.services
    ]
    return replace(application, services=services, drop_cost=application.drop_cost if is_running else 0)


def _priced(
    answer: Answer, instance: Instance, plan: Placement, cost: Amount, results: list[Result], repaired: list[Placement]
) -> Answer:
    """Complete the answer with the cheapest valid placement found, and with what the solves have proved."""
    open_results = [result for result in results if result.status != "infeasible"]
    if not open_results:
        return replace(answer, status="infeasible", reason=results[0].reason)
    as_planned = with_current(instance, plan)
    found = []
    for placement in [*repaired, *(result.placement for result in open_results if result.placement is not None)]:
        if (verdict := check(instance, placement)).ok and verdict.exact_cost is not None:
            changes = changes_of(as_planned, placement)
            found.append((verdict.exact_cost, sum(map(len, vars(changes).values())), placement, changes, verdict))
        elif placement not in repaired:
            raise SolverError(f"the checker refused a placement: {'; '.join(verdict.violations)}")
    least_price = min(result.bound or 0 for result in open_results) - as_number(cost)
    if not found:
        return replace(answer, least_price=least_price)
    best, _, placement, changes, verdict = min(found, key=lambda each: each[:2])
    is_proved = all(result.status == "optimal" or (result.bound or 0) > best for result in open_results)
    result = Result(
        status="feasible",
        cost=verdict.cost,
        placement=placement,
        costs=verdict.costs,
        method=results[0].method,
        finished=is_proved,
        changes=changes_of(instance, placement),
    )
    price = as_number(best - cost)
    return replace(
        answer,
        status="optimal" if is_proved else "feasible",
        price=price,
        least_price=price if is_proved else min(least_price, price),
        changes=changes,
        result=described(result, instance),
    )
