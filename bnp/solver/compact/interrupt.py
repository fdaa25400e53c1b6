"""Ending the compact model's solve promptly."""

import threading

from pyscipopt import Model

from bnp.solver.compact.linear import StoppedError
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import optimize

PATIENCE = 0.4
"""The seconds that SCIP gets to end by itself."""


def optimize_promptly(run: Run, model: Model, time_limit: float = 1e20) -> None:
    """Like `optimize`, but raise StoppedError if SCIP is slow to end with the run. Leave the model alone after that.

    SCIP's own sub-MIPs and some presolvers cannot be interrupted. They then wind down in a thread of their own.
    """

    ended = threading.Event()

    def work() -> None:
        try:
            optimize(run, model, time_limit)
        except BaseException as fault:
            run.clock.fail(fault)
        finally:
            ended.set()

    run.idle_models.discard(model)
    thread = threading.Thread(target=work, name="scip", daemon=True)
    with run.clock.on_stop(ended.set):
        thread.start()
        if not run.clock.stopped:
            ended.wait(min(run.clock.remaining, threading.TIMEOUT_MAX))
    thread.join(PATIENCE if run.clock.stopped else None)
    if run.clock.fault is not None:
        raise run.clock.fault
    if thread.is_alive():
        raise StoppedError
