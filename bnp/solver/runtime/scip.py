"""The precautions that every SCIP model here needs."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

from pyscipopt import SCIP_RESULT, SCIP_STAGE, Model, scip

from bnp.solver.runtime.run import Run


def new_model(run: Run, name: str) -> Model:
    """Return a silent, seeded model that leaves signals to the program."""
    model = Model(name)
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("randomization/randomseedshift", run.options.seed)
    return model


def optimize(run: Run, model: Model, time_limit: float = 1e20) -> None:
    """Solve without holding the GIL, until the run stops at the latest. Raise what a callback raised."""

    run.idle_models.discard(model)
    with run.clock.on_stop(lambda: interrupt(model)):
        model.setParam("limits/time", 0 if run.clock.stopped else min(time_limit, run.clock.remaining, 1e20))
        model.optimizeNogil()
    run.idle_models.add(model)
    if run.clock.fault is not None:
        raise run.clock.fault


def proved_bound(model: Model) -> float:
    """Return the dual bound, during a solve or after it, or minus infinity where it proves nothing.

    When SCIP stops at a limit or restarts, it empties its tree, and meanwhile reports the primal bound as the dual one.
    So only the final status may say that the two have met.
    """
    stage, status = model.getStage(), model.getStatus()
    if stage not in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED):
        return -math.inf
    bound = float(model.getDualbound())
    if status not in ("optimal", "infeasible") and model.isGE(bound, model.getPrimalbound()):
        return -math.inf
    return bound if abs(bound) < model.infinity() else math.copysign(math.inf, bound)


def free_models(run: Run) -> None:
    """Give back the memory of a finished run's models, which Python's collector cannot see and so is slow to free.

    Freeing a large model takes longer than a stop may, so those are left to the collector.
    """
    for model in list(run.idle_models):
        if model.getNVars() < 50_000:
            model.free()


def guarded(result: Any = SCIP_RESULT.DIDNOTRUN) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Wrap a callback of a plugin that has a `run`. SCIP would print an exception and carry on, so fail the run."""

    def decorate(callback: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(callback)
        def call(plugin: Any, *arguments: Any) -> Any:
            try:
                return callback(plugin, *arguments)
            except BaseException as fault:
                plugin.run.clock.fail(fault)
                return {"result": result}

        return call

    return decorate


def interrupt(model: Model) -> None:
    """End a solve from any thread, and its LP too where SCIP's library can be reached.

    SCIP itself looks for an interrupt only between LPs, and one LP can take minutes.
    """
    if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
        if (interrupt_lp := _interrupt_lp()) is not None:
            interrupt_lp(_pointer(model.to_ptr(False), b"scip"), 1)
        else:
            model.interruptSolve()


_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@functools.cache
def _interrupt_lp() -> Any:
    """Return SCIPinterruptLP, which PySCIPOpt does not wrap, or None."""
    try:
        signature = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_uint)
        return signature(("SCIPinterruptLP", ctypes.CDLL(scip.__file__)))
    except (OSError, AttributeError):
        return None
