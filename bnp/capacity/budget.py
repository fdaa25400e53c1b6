"""The steps of capacity planning that take time, and what the caller sees of them."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from bnp.batch.background import in_background
from bnp.model import Instance, Placement, Progress, Result
from bnp.model.answers import Outage
from bnp.questions.budget import SolveBudget
from bnp.questions.failures import restarts
from bnp.questions.faults import Fault
from bnp.questions.rounds import CaseRounds

T = TypeVar("T")
_WORK_OF_A_QUICK_TRY = 0.1
"""For each loss that needs a solve. Most that can be decided at all take far less."""


class PlanningBudget(SolveBudget):
    shown = Progress(phase="planning")
    """What progress reports say. The figures of a single solve are not those of the whole question."""

    def report(self, phase: str, seconds: float | None = None) -> None:
        if self._progress is not None:
            self._progress(replace(self.shown, phase=phase, seconds=self.seconds if seconds is None else seconds))

    def solve(
        self, instance: Instance, share: float, *, enough: float = -math.inf, explain: bool = False, **keywords: Any
    ) -> Result:
        """Solve a plain instance, until it costs `enough`. Only with `explain` does infeasibility get a reason."""
        stop, before = threading.Event(), self.seconds

        def watch(snapshot: Progress) -> None:
            is_good = snapshot.cost is not None and snapshot.cost <= enough
            if self._stop.is_set() or is_good or (snapshot.status == "infeasible" and not explain):
                stop.set()
            if snapshot.phase != "done":
                self.report(snapshot.phase, before + snapshot.seconds)  # the solve's clock leaves out compiling

        return super().solve(instance, share, progress=watch, stop=stop, **keywords)

    def programme(self, share: float, optimise: Callable[[float, int | None], T]) -> T | None:
        """Call `optimise` with its seconds and its search nodes, of which some hundred make a unit of work."""
        limits = self._limited(share)
        nodes = None if limits.work_limit is None else math.ceil(200 * limits.work_limit)

        def goes_on(_: float) -> bool:
            self.report("counting nodes")
            return not self._stop.is_set()

        self._charge()
        return in_background(lambda: optimise(limits.time_limit, nodes), goes_on)[0]

    def restarts(
        self, instance: Instance, placement: Placement, losses: list[Fault], standby: set[str], *, quick: bool = False
    ) -> list[Outage]:
        """With `quick`, a loss that is hard to decide is left unknown."""
        options = self._limited(0.5)
        if quick:
            most = math.inf if options.work_limit is None else options.work_limit
            options = replace(options, work_limit=min(most, _WORK_OF_A_QUICK_TRY))
        with CaseRounds(options, time.monotonic(), self._stop, lambda *_: self.report("trying failures")) as rounds:
            outages = restarts(instance, placement, losses, rounds, standby)
            self._charge(*rounds.results.values())
        return outages
