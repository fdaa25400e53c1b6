"""Ending SCIP promptly. It looks for an interrupt only between LPs, and one LP here can take minutes."""

import ctypes
import functools
import threading
from typing import Any

from pyscipopt import SCIP_STAGE, Model, scip

from bnp.mip.linear import StoppedError
from bnp.run import Run
from bnp.scip import optimize

_PATIENCE = 0.4
"""The seconds that SCIP gets to end by itself."""


def interrupt(model: Model) -> None:
    """End a solve from any thread, and its LP too where SCIP's library can be reached."""
    if model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
        if (interrupt_lp := _interrupt_lp()) is not None:
            interrupt_lp(_pointer(model.to_ptr(False), b"scip"), 1)
        else:
            model.interruptSolve()


def optimize_promptly(run: Run, model: Model, time_limit: float = 1e20) -> None:
    """Like `optimize`, but raise StoppedError if SCIP is slow to end with the run. Leave the model alone after that.

    SCIP's own sub-MIPs and some presolvers cannot be interrupted. They then wind down in a thread of their own.
    """

    def work() -> None:
        try:
            with run.on_stop(lambda: interrupt(model)):
                optimize(run, model, time_limit)
        except BaseException as fault:
            run.fail(fault)

    thread = threading.Thread(target=work, name="scip", daemon=True)
    thread.start()
    while thread.is_alive() and not run.stopped:
        thread.join(0.05)
    thread.join(_PATIENCE)
    if run.fault is not None:
        raise run.fault
    if thread.is_alive():
        raise StoppedError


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
