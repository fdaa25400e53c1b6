"""`solve`: runs a method in a thread, watches over it, and lets nothing out that has not been checked."""

import contextlib
import dataclasses
import difflib
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bnp.cores import available_cores
from bnp.errors import InputError
from bnp.model import Instance
from bnp.model.instance import described, open_questions, within_limits
from bnp.model.network import require_fixed_routing
from bnp.model.result import Placement, Progress, Result
from bnp.options import Options
from bnp.solver.memory import Memory
from bnp.solver.replanning.standing import first_answer

if TYPE_CHECKING:
    from bnp.solver.answer import Findings
    from bnp.solver.runtime.run import Run
    from bnp.solver.session import Session

_TICK = 0.1
_GRACE = 1.0
"""Seconds to wait past the time limit for the repair of what runs."""


def solve(
    instance: Instance,
    *,
    progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    elapsed: float = 0.0,
    start: Placement | Result | None = None,
    **options: Any,
) -> Result:
    """Solve an instance as it stands. `bnp.solve` adds what runs, and answers the questions of capacity planning."""
    started = time.monotonic() - elapsed
    return supervise(instance, options_of(options), progress, stop or threading.Event(), started, elapsed, start=start)


def supervise(
    instance: Instance,
    options: Options,
    report: Callable[[Progress], object] | None,
    stop: threading.Event,
    started: float,
    reading: float,
    method: "Callable[[Run], None] | None" = None,
    memory: Memory | None = None,
    explains: bool = True,
    start: Placement | Result | None = None,
) -> Result:
    """Solve with a time limit that runs from `started`. `method` stands in for the one that the options name.

    With `memory` this is a step of a planner. It compiles all kernels, since no later step could wait for one.
    """
    if method is not None:
        require_fixed_routing(instance.network, "A search that is shared among workers")
    if keys := open_questions(instance):
        require_fixed_routing(instance.network, f"Planning with {keys[0]}")
    if options.method != "bnp":
        require_fixed_routing(instance.network, f'option method: "{options.method}"')
    if start is not None:
        require_fixed_routing(instance.network, "A solve with a start")
    standing = first_answer(instance, options, start) if memory is None else None
    before = time.monotonic()
    from bnp.solver.session import Session  # numba and SCIP take a second to import

    is_compiled, earlier = _compile(instance, options, standing, report, stop, is_step=memory is not None)
    if not is_compiled and earlier is None:
        first = standing or Result(status="unknown", method=options.method, finished=False)
        return described(dataclasses.replace(first, seconds=before - started), instance)
    started += time.monotonic() - before
    if instance.network.routing == "free":
        from bnp.solver.routing.method import FreeRouting

        return described(
            FreeRouting(within_limits(instance), options, supervise, report, stop, started, memory).solve(reading),
            instance,
        )
    session = Session(instance, options, started, reading, standing, memory, earlier)
    session.explains = explains
    if is_compiled:
        _watch(session, method, report, stop)
    result = described(session.result(), instance)
    if report is not None:
        report(dataclasses.replace(session.progress(), phase="done"))
    return result


def _compile(
    instance: Instance,
    options: Options,
    standing: Result | None,
    report: Callable[[Progress], object] | None,
    stop: threading.Event,
    *,
    is_step: bool,
) -> "tuple[bool, Findings | None]":
    """Load or compile the kernels. Return whether that ended before `stop`, and what was found meanwhile."""
    from bnp.solver.early_answers import EarlyAnswers, stages_for
    from bnp.solver.kernels.compiling import are_loaded, compile_kernels
    from bnp.solver.warm_up import WARM_UPS, warm_ups_for

    warm_ups = WARM_UPS if is_step else warm_ups_for(instance, options)
    if are_loaded(warm_ups):
        return True, None
    stages = [] if is_step else stages_for(instance, options)
    stages = [stage for stage in stages if set(warm_ups) - set(stage.needs)]  # or the solve proper is ready as soon
    first = [warm_up for stage in stages for warm_up in stage.needs]
    slowest = warm_ups[:1] if available_cores() > 1 else []  # started later, it would end long after the others

    def waiting() -> None:
        snapshot = early.advance()
        if report is not None:
            report(snapshot)

    with contextlib.closing(EarlyAnswers(instance, options, standing, stages)) as early:
        is_compiled = compile_kernels(list(dict.fromkeys([*slowest, *first, *warm_ups])), waiting, stop)
    return is_compiled, early.findings


def options_of(given: dict[str, Any]) -> Options:
    names = [field.name for field in dataclasses.fields(Options)]
    for name in given.keys() - names:
        near = difflib.get_close_matches(name, names, n=1, cutoff=0)
        raise InputError(f'unknown option "{name}". Did you mean "{near[0]}"?')
    return Options(**given)


def _watch(
    session: "Session",
    method: "Callable[[Run], None] | None",
    report: Callable[[Progress], object] | None,
    stop: threading.Event,
) -> None:
    if session.is_step and report is not None:
        session.reported.clear()
    session.start("bnp solver", method)
    try:
        while not session.ended and not stop.is_set() and session.clock.remaining > 0:
            if report is not None and (session.answered.is_set() or not session.is_step):
                report(session.progress())
                session.reported.set()
            elif session.is_dense:
                session.progress()  # should the last assignment overload a link by a hair, one before it stands
            session.wait(min(_TICK, session.clock.remaining))
        if session.is_step:
            if stop.is_set():
                session.clock.stop()
            session.answered.wait()
        elif not stop.is_set():
            session.answered.wait(_GRACE)
    finally:
        session.close()
    session.raise_fault()
