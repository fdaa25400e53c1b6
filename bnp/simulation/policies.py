"""Who places the services at each step."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import asdict
from numbers import Integral, Real
from typing import Any

from bnp.errors import InputError, InputWarning
from bnp.model import Instance, Placement, Progress, Result
from bnp.model.amounts import as_amount
from bnp.model.capacity import as_json
from bnp.model.changes import with_departures
from bnp.model.current import with_current
from bnp.model.names import describe, unknown
from bnp.options import BOUND_ONLY_METHODS
from bnp.planning.planner import REPLANNING, Planner
from bnp.simulation.greedy import greedy
from bnp.solver.api import options_of, solve

POLICIES = ("planner", "greedy", "afresh")
STEP_TIME_LIMIT = 1.0
"""Seconds. The minute that a single solve gets would make a day of a thousand steps."""

RUN_BOUND_TIME_LIMIT = 40.0
"""Seconds."""

Policy = Callable[[Instance, Placement], Placement | Result | None]
"""From the world, whose services have their `current` nodes, and the running placement, to the next placement."""


class StepSolver:
    """Solves one step after another. `options` are those of `solve`. The solver is loaded when it is first needed."""

    def __init__(
        self,
        options: dict[str, Any],
        stop: threading.Event | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        options_of({name: value for name, value in options.items() if name not in REPLANNING})
        if options.get("method") in BOUND_ONLY_METHODS:
            raise InputError(f"option method: {options['method']} gives only a bound, and each step needs a placement")
        limit: dict[str, Any] = {"time_limit": STEP_TIME_LIMIT} if options.get("work_limit") is None else {}
        self.options = limit | options
        self._planner: Planner | None = None
        self._watching: dict[str, Any] = {"stop": stop, "progress": progress}

    def recorded_options(self) -> dict[str, Any]:
        """Return every option as a summary records it. Callers may have given numbers of any type."""
        chosen = options_of({name: value for name, value in self.options.items() if name not in REPLANNING})
        table = asdict(chosen) | {"threads": chosen.thread_count}
        for name, value in table.items():
            if isinstance(value, Real):
                table[name] = int(value) if isinstance(value, Integral) else float(value)
        for name in REPLANNING:
            given = self.options.get(name)
            table[name] = None if given is None else as_amount(given, name, unlimited=True)
        return {name: as_json(value) for name, value in table.items()}

    def planned(self, world: Instance, running: Placement) -> Result:
        self._planner = self._planner or Planner(**self.options)
        return self._planner.replan(world, current=running, **self._watching)

    def afresh(self, world: Instance, running: Placement) -> Result:
        options = dict(self.options)
        moves = {name: options.pop(name, None) for name in REPLANNING}
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # of what has gone
            instance = with_current(world, running, **moves)
            return with_departures(solve(instance, **self._watching, **options), instance, running)


class Decider:
    """Applies one policy, step after step. `progress` sees the solver's."""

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
        self.name = policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)
        self.solver, self.stop = StepSolver(options, stop, progress), stop
        self.is_solver = policy in ("planner", "afresh")
        """Whether its answers are the solver's, which are checked and have a proved bound."""
        named: dict[str, Policy] = {"planner": self.solver.planned, "afresh": self.solver.afresh, "greedy": greedy}
        self._policy = named[policy] if isinstance(policy, str) else policy

    def decide(self, world: Instance, running: Placement) -> Placement | Result | None:
        return self._policy(world, running)
