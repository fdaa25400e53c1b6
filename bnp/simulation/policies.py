"""Who places the services at each step. Every answer is checked, and comes with a proved bound."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from bnp.errors import InputError, InputWarning, SolverError
from bnp.model import Instance, Placement, Progress, Result, changes_of, check, with_current
from bnp.model.changes import with_departures
from bnp.model.instance import as_placement
from bnp.model.names import describe, unknown
from bnp.model.result import Status, relative_gap
from bnp.options import BOUND_ONLY_METHODS
from bnp.planning.planner import Planner
from bnp.simulation.greedy import greedy
from bnp.solver.api import solve

POLICIES = ("planner", "greedy", "afresh")
STEP_TIME_LIMIT = 1.0
"""Seconds. The minute that a single solve gets would make a day of a thousand steps."""

Policy = Callable[[Instance, Placement], Placement | Result | None]
"""From the world, whose services have their `current` nodes, and the running placement, to the next placement."""


class PolicyAnswer(NamedTuple):
    result: Result
    planner_cost: float | None = None
    """What the planner's own answer costs from the same state, where it acts as the judge."""


class Decider:
    """Applies one policy, step after step. `options` are those of `solve`, and `progress` sees the solver's."""

    def __init__(
        self,
        policy: str | Policy,
        options: dict[str, Any],
        stop: threading.Event,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        if isinstance(policy, str) and policy not in POLICIES:
            raise InputError(unknown("policy", policy, POLICIES))
        if not isinstance(policy, str) and not callable(policy):
            raise InputError(f"policy must be a name or a function, not {describe(policy)}")
        if options.get("method") in BOUND_ONLY_METHODS:
            raise InputError(f"option method: {options['method']} gives only a bound, and each step needs a placement")
        self.name = policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)
        limit: dict[str, Any] = {"time_limit": STEP_TIME_LIMIT} if options.get("work_limit") is None else {}
        self.options = limit | options
        self._policy = greedy if policy == "greedy" else policy
        self._planner = Planner(**self.options)
        self._watching: dict[str, Any] = {"stop": stop, "progress": progress}

    def decide(self, world: Instance, running: Placement) -> PolicyAnswer:
        if self._policy == "afresh":
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # of what has gone
                return PolicyAnswer(solve(world, current=running, **self._watching, **self.options))
        if self._policy == "planner":
            return PolicyAnswer(self._planned(world, running))
        assert callable(self._policy)
        return self._judged(self._policy, world, running)

    def _planned(self, world: Instance, running: Placement) -> Result:
        if self._planner.placement != running:
            self._planner.placement = running
        return self._planner.replan(world, **self._watching)

    def _judged(self, policy: Policy, world: Instance, running: Placement) -> PolicyAnswer:
        """The planner's bound from the policy's own state holds for whatever the policy could do in this step."""
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            prices = (self.options.get(name) for name in ("migration_cost", "max_moves", "drop_cost"))
            priced = with_current(world, running, *prices)
        own_copy, started = as_placement(running), time.perf_counter()
        answer = policy(priced, own_copy)
        seconds = time.perf_counter() - started
        placement = answer.placement if isinstance(answer, Result) else answer
        if placement is None:
            judge = self._planned(world, running)
            status: Status = "infeasible" if judge.status == "infeasible" else "unknown"
            result = Result(status=status, bound=judge.bound, seconds=seconds, reason=judge.reason, method=self.name)
            return PolicyAnswer(result, judge.cost)
        placement = as_placement(placement)
        if not (verdict := check(priced, placement)) or verdict.cost is None:
            more = f" (and {len(verdict.violations) - 1} more)" * (len(verdict.violations) > 1)
            raise InputError(f"the placement of policy {self.name} is not valid: {verdict.violations[0]}{more}")
        judge = self._planned(world, running)
        bound = math.inf if judge.status == "infeasible" else judge.bound
        if bound is not None and bound > verdict.cost * (1 + 1e-9):
            raise SolverError(f"a valid placement costs {verdict.cost}, below the planner's bound of {bound}")
        proved = bound is not None and (
            bound >= verdict.cost or (judge.status, judge.cost) == ("optimal", verdict.cost)
        )
        bound = verdict.cost if proved else bound
        result = Result(
            status="optimal" if proved else "feasible",
            cost=verdict.cost,
            bound=bound,
            gap=relative_gap(verdict.cost, bound),
            placement=placement,
            seconds=seconds,
            method=self.name,
            costs=verdict.costs,
            changes=changes_of(priced, placement),
        )
        return PolicyAnswer(with_departures(result, world, running), judge.cost)
