"""Answers on a first run, while other processes compile the kernels that the solve needs.

Each is a short solve of its own, by what needs no kernel or only the first few. They leave most of the processor to the
compiler. The solve proper takes nothing from them, so it searches as it would on any later run. Only what it reports
is the better of both.
"""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import NamedTuple

from bnp.errors import InputError
from bnp.model import Instance, Progress, Result
from bnp.options import Options
from bnp.solver.answer import Findings
from bnp.solver.compact.solve import solve_compact_briefly
from bnp.solver.forms.propagation import propagate
from bnp.solver.kernels.compiling import WarmUp, are_loaded
from bnp.solver.replanning import editing
from bnp.solver.replanning.standing import is_replanning, progress_of
from bnp.solver.runtime.run import Run
from bnp.solver.search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.search.space import SearchSpace
from bnp.solver.session import Session
from bnp.solver.sizing import Size
from bnp.solver.sparse.warm_up import warm_up_sparse_pool, warm_up_sparse_pricing
from bnp.solver.warm_up import warm_up_dense_form, warm_up_ruin_and_recreate

_MOST_COMPACT_CELLS = 20_000
"""Pairs of a service and a node. With more, the first kernel is ready before SCIP has a placement."""
_SECONDS_TO_PLACE = 6.0
"""A stage on the dense form gives up after so long."""
_SECONDS_TO_IMPROVE = 1.0
"""A stage ends so long after its first placement, or after the next stage could have started."""
_SEARCH_WORK = 2e8
"""What ruin and recreate gets, or ten times as much while it has no placement."""


class EarlyStage(NamedTuple):
    needs: tuple[WarmUp, ...]
    method: Callable[[Run], None] | None
    """What runs on the dense form. None is the default method on the sparse one."""


def stages_for(instance: Instance, options: Options) -> list[EarlyStage]:
    """Return them in the order in which their kernels are compiled.

    A solve with a work limit has none, since its result must not depend on the cache.
    """
    if options.method != "bnp" or options.work_limit is not None or instance.network.routing == "free":
        return []
    size, stages = Size.of(instance), []
    repair = (editing.warm_up,) if is_replanning(instance, options) else ()
    is_small = size.nodes * size.services <= _MOST_COMPACT_CELLS and options.form != "sparse"
    if is_small and options.uses("compact") and not repair:  # a re-plan starts with a repair, which needs kernels
        stages.append(EarlyStage((), _by_compact_model))  # its one or two tiny kernels are compiled in this process
    is_dense_prompt = 4 * size.dense_start <= min(_SECONDS_TO_PLACE, options.time_limit) and options.form != "sparse"
    if is_dense_prompt and options.uses("local-search"):  # it compiles sooner, and places tight instances more often
        needs = (warm_up_ruin_and_recreate, warm_up_dense_form, *repair)
        stages.append(EarlyStage(needs, _by_ruin_and_recreate))
    elif size.starts_sparse(options, is_one_of_many=False):
        stages.append(EarlyStage((warm_up_sparse_pricing, warm_up_sparse_pool), None))
    return stages


def _by_compact_model(run: Run) -> None:
    if run.problem.service_count:
        solve_compact_briefly(run, run.problem.domain)


def _by_ruin_and_recreate(run: Run) -> None:
    domain = run.problem.domain.copy()
    if not run.problem.service_count or not propagate(run.problem.arrays, domain):
        return
    search, work = RuinAndRecreate(space := SearchSpace(run, domain, 0)), 0
    search.build()
    space.refresh(None, 0)
    while work < _SEARCH_WORK * (10 if run.bounds.incumbent is None else 1) and not run.clock.stopped:
        work += search.step()


class EarlyAnswers:
    """Runs the stages one after another in a thread, together for no longer than the time limit. Call `close`."""

    def __init__(self, instance: Instance, options: Options, standing: Result | None, stages: list[EarlyStage]) -> None:
        self._instance, self._options, self._standing, self._stages = instance, options, standing, list(stages)
        self._seconds_left, self._turn_ends = options.time_limit, math.inf
        self._running: Session | None = None
        self._latest = progress_of(standing, "compiling")
        self.findings: Findings | None = None
        """Those of the stages that have ended."""

    def advance(self) -> Progress:
        """End and start stages as is due, and return a snapshot of the best that they have found."""
        is_next_ready = bool(self._stages) and are_loaded(self._stages[0].needs)
        if (session := self._running) is not None:
            self._look(session)
            if session.has_placed or is_next_ready:
                self._turn_ends = min(self._turn_ends, time.monotonic() + _SECONDS_TO_IMPROVE)
            if session.ended or not session.clock.remaining or time.monotonic() >= self._turn_ends:
                self.close()
        is_open = self._latest.status not in ("optimal", "infeasible")
        if self._running is None and is_next_ready and is_open and self._seconds_left > 0:
            self._start(self._stages.pop(0))
        return self._latest

    def close(self) -> None:
        """End the stage that runs, and keep what it has found."""
        if self._running is None:
            return
        session, self._running = self._running, None
        self._seconds_left -= session.clock.seconds
        session.close()
        if not isinstance(session.fault, InputError):  # the solve proper reports bad input
            session.raise_fault()
        self.findings = session.findings()
        self._look(session)

    def _start(self, stage: EarlyStage) -> None:
        is_sparse = stage.method is None
        options = dataclasses.replace(
            self._options,
            form="sparse" if is_sparse else "dense",
            time_limit=self._seconds_left if is_sparse else min(self._seconds_left, _SECONDS_TO_PLACE),
            threads=1,
            enable=(),
            disable=(*self._options.disable, "counts"),  # HiGHS cannot be stopped
        )
        session = Session(self._instance, options, time.monotonic(), 0.0, self._standing, earlier=self.findings)
        session.explains = session.breaks_ties = False
        self._running, self._turn_ends = session, math.inf
        session.start("bnp early answer", stage.method)

    def _look(self, session: Session) -> None:
        """The solve's own clock has not started, and its counts are 0."""
        self._latest = progress_of(session.progress(), "compiling")
