"""What all parts of one solve share."""

import weakref
from typing import Any

from bnp.options import BOUND_ONLY_METHODS, Options
from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.bounds import Bounds
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.statistics import Statistics
from bnp.solver.runtime.tuning import Tuning


def default_tuning() -> Tuning:
    return Tuning()


class Run:
    """One solve of one problem: its clock, its bounds and its statistics."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        started: float | None = None,
        tuning: Tuning | None = None,
        *,
        clock: Clock | None = None,
        statistics: Statistics | None = None,
    ) -> None:
        """`clock` and `statistics` are those of a solve that has begun on the sparse form."""
        self.problem = problem
        self.options = options
        self.tuning = tuning or default_tuning()
        self.clock = clock or Clock(options.time_limit, started, options.work_limit)
        # The thesis's methods apply the gap to column generation, and the two that only bound report the LP's value.
        stop_gap = options.stop_gap if options.method in ("bnp", "branch-and-price", "compact") else 0.0
        self.bounds = Bounds(problem, self.clock, stop_gap=stop_gap, rounding=options.method not in BOUND_ONLY_METHODS)
        self.statistics = statistics or Statistics()
        self.guide: Guide | None = None
        """The latest word from a relaxation, for the local search."""
        self.idle_models: weakref.WeakSet[Any] = weakref.WeakSet()
        """The SCIP models that have been solved and are not solving now."""
