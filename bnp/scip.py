"""The precautions that every SCIP model here needs."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_RESULT, SCIP_STAGE, Model

from bnp.run import Run


def new_model(run: Run, name: str) -> Model:
    """Return a silent, seeded model that leaves signals to the program."""
    model = Model(name)
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("randomization/randomseedshift", run.options.seed)
    return model


def optimize(run: Run, model: Model, time_limit: float = 1e20) -> None:
    """Solve without holding the GIL, until the run stops at the latest. Raise what a callback raised."""

    def interrupt() -> None:
        if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
            with contextlib.suppress(Exception):  # the solve has just ended by itself
                model.interruptSolve()

    with run.on_stop(interrupt):
        model.setParam("limits/time", 0 if run.stopped else min(time_limit, run.remaining, 1e20))
        model.optimizeNogil()
    if run.fault is not None:
        raise run.fault


def guarded(result: Any = SCIP_RESULT.DIDNOTRUN) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Wrap a callback of a plugin that has a `run`. SCIP would print an exception and carry on, so fail the run."""

    def decorate(callback: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(callback)
        def call(plugin: Any, *arguments: Any) -> Any:
            try:
                return callback(plugin, *arguments)
            except BaseException as fault:
                plugin.run.fail(fault)
                return {"result": result}

        return call

    return decorate
