"""`check`, `failures` and `why` as users call them: for plans that buy nodes, survive losses or balance a load too."""

import functools
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bnp.capacity.asking import KEYS, Planned, as_planned, with_questions
from bnp.capacity.balance import Balanced, at_most, peak_of
from bnp.capacity.budget import PlanningBudget
from bnp.capacity.cheapest import CheapestPlan, PlanOutcome, Restriction
from bnp.capacity.losses import loss_text, losses_of
from bnp.capacity.market import Market
from bnp.capacity.plans import Judge, hosts_of
from bnp.capacity.results import result_of
from bnp.io.files import PathLike
from bnp.model import Changes, Instance, Placement, Result, Verdict, changes_of, checker, with_current
from bnp.model.amounts import as_number
from bnp.model.answers import Answer, Outage
from bnp.model.capacity import Offer
from bnp.model.instance import open_questions, within_limits
from bnp.model.names import quote
from bnp.model.network import require_fixed_routing
from bnp.model.result import Paths
from bnp.options import Options
from bnp.questions import failures as plain_failures
from bnp.questions import why as plain_why
from bnp.questions.plans import checked_plan, placing_options
from bnp.questions.wishes import wish_of

_MOVES = ("current", "migration_cost", "max_moves", "drop_cost")


def check(
    instance: Instance,
    placement: Placement | Result | None,
    *,
    current: Placement | Result | None = None,
    migration_cost: float | None = None,
    max_moves: int | None = None,
    drop_cost: float | None = None,
    paths: Paths | None = None,
    offers: PathLike | Sequence[Offer] | None = None,
    survive: Sequence[str] | str | None = None,
    balance: str | None = None,
    max_utilisation: Mapping[str, float] | float | None = None,
    standby: Sequence[str] | None = None,
) -> Verdict:
    """List everything that is wrong with a placement, and work out its cost in exact arithmetic.

    The cost of a re-planned result includes its moves, so give the `current` and the prices with which it was made. The
    check needs no solver, except that with `survive` it tries every loss, which can take a solve.

    Args:
        instance: The problem.
        placement: A placement, or a whole result. A result brings its own paths, questions of capacity and standby
            nodes, and its `peak` is checked too.
        current: As for `solve`.
        migration_cost: As for `solve`.
        max_moves: As for `solve`.
        drop_cost: As for `solve`.
        paths: With free routing, the paths of the traffic. A pair of replicas that has none takes its fixed route.
        offers: As for `solve`.
        survive: As for `solve`.
        balance: As for `solve`.
        max_utilisation: As for `solve`.
        standby: The empty nodes that the plan pays for.
    """
    if placement is None or (isinstance(placement, Result) and placement.placement is None):
        return checker.check(instance, None)
    instance = with_questions(
        instance, offers=offers, survive=survive, balance=balance, max_utilisation=max_utilisation
    )
    if not isinstance(placement, Result):
        if not open_questions(instance) and not standby:
            moves: dict[str, Any] = dict(zip(_MOVES, (current, migration_cost, max_moves, drop_cost), strict=True))
            return checker.check(instance, placement, paths=paths, **moves)
        placement = Result(status="feasible", placement=placement)
    result = placement if standby is None else replace(placement, standby=list(standby))
    result = result if paths is None else replace(result, paths=paths)
    return verdict_on(as_planned(with_current(instance, current, migration_cost, max_moves, drop_cost), result))


def verdict_on(planned: Planned) -> Verdict:
    verdict = checker.check(planned.instance, planned.result.placement, paths=planned.result.paths)
    return replace(verdict, violations=tuple(_broken_claims(planned))) if verdict.ok else verdict


def _broken_claims(planned: Planned) -> Iterator[str]:
    instance, result, placement = planned.instance, planned.result, planned.result.placement or {}
    for offer in planned.market.oversold(planned.copies):
        yield f"the plan buys more copies of offer {quote(offer)} than its most of {planned.market.left[offer]}"
    if instance.balance and result.peak is not None:
        peak = float(peak_of(instance, placement, instance.balance))
        if not math.isclose(peak, result.peak, rel_tol=1e-9):
            yield f"the solution claims a peak of {result.peak:.6g}, but its placement has {peak:.6g}"
        elif (result.peak_bound or 0) > peak * (1 + 1e-9):
            yield f"the solution claims a peak_bound of {result.peak_bound:.6g}, but its own peak is {peak:.6g}"
    if losses := losses_of(instance, tuple(instance.survive)):
        budget = PlanningBudget(Options(time_limit=120), time.monotonic())
        for outage in budget.restarts(instance, placement, losses, set(instance.standby)):
            lost = f"the loss of {loss_text(outage.kind, outage.name)}"
            if outage.recovery == "impossible":
                yield f"the plan does not survive {lost}: {(outage.reason or 'nothing can restart').rstrip('.')}"
            elif outage.recovery == "unknown":
                yield f"it could not be decided in a minute whether the plan survives {lost}"


@functools.wraps(plain_failures.failures)
def failures(instance: Instance, plan: Placement | Result, **keywords: Any) -> list[Outage]:
    instance = with_questions(instance, **{key: keywords.pop(key, None) for key in KEYS})
    planned = as_planned(instance, plan)
    return plain_failures.failures(planned.instance, planned.result, **keywords)


@functools.wraps(plain_why.why)
def why(
    instance: Instance,
    plan: Placement | Result,
    application: str | None = None,
    service: str | None = None,
    node: str | None = None,
    **keywords: Any,
) -> Answer:
    instance = with_questions(instance, **{key: keywords.pop(key, None) for key in KEYS})
    current, *prices = (keywords.pop(key, None) for key in _MOVES)
    planned = as_planned(with_current(instance, current, *prices), plan)
    if not open_questions(planned.instance):
        return plain_why.why(within_limits(planned.instance), planned.result, application, service, node, **keywords)
    return why_planned(planned, (application, service, node), **keywords)


def why_planned(
    planned: Planned,
    names: tuple[str | None, str | None, str | None],
    progress: Callable[..., object] | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Answer:
    """The plan that grants the wish must survive too and have no higher peak, and it may buy other nodes."""
    require_fixed_routing(planned.instance.network, "why")
    budget = PlanningBudget(placing_options(options), time.monotonic(), stop, progress)
    placement, cost = checked_plan(planned.instance, planned.result)
    wish = wish_of(planned.instance, *names)
    answer = Answer(wish=wish.text, status="unknown", plan_cost=as_number(cost))
    if how := wish.granted_by(placement):
        stands_by = " It stands by for a failure." * (names[0] is None and names[2] in planned.instance.standby)
        return replace(answer, status="granted", reason=how + stands_by, price=0, changes=Changes())
    market, resource = planned.market, planned.instance.balance
    held = Counter(market.types[kind].name for kind in planned.copies.values())
    judge = Judge(Market(market.with_copies(planned.copies), held), budget)
    level = at_most(peak_of(planned.instance, placement, resource), resource) if resource else lambda each: each

    def demanding(case: int) -> Restriction:
        return lambda instance: wish_of(instance, *names).demanded(level(instance))[case]

    cases = [-1, 0][-len(wish_of(judge.with_samples, *names).demanded(judge.with_samples)) :]
    searches = [(CheapestPlan(judge, budget, demanding(case), explain=not case), 0.3 if case else 1) for case in cases]
    outcomes = [budget.within(share, search.run) for search, share in searches]
    answer = replace(answer, seconds=round(budget.seconds, 4))
    if (bound := min(each.bound for each in outcomes)) == math.inf:
        at_peak = " That is with no higher peak than the plan has." * bool(resource)
        return replace(answer, status="infeasible", reason=f"{outcomes[-1].reason}{at_peak}")
    answer = replace(answer, least_price=as_number(bound - cost))
    if (best := min(filter(None, (each.plan for each in outcomes)), key=lambda each: each.cost, default=None)) is None:
        return answer
    needed = hosts_of(best.placement).union(best.instance.standby)
    best = best._replace(
        copies={name: kind for name, kind in planned.copies.items() if name in needed} | dict(best.copies)
    )
    peak = peak_of(best.instance, best.placement, resource) if resource else None
    result = result_of(Balanced(PlanOutcome(best, 0), peak, None), judge, budget)
    return replace(
        answer,
        status="optimal" if bound >= best.cost else "feasible",
        price=as_number(best.cost - cost),
        changes=changes_of(with_current(best.instance, placement, warn=False), best.placement),
        result=replace(result, status="feasible", bound=None, gap=None),
    )
