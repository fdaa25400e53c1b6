"""Solve one instance with the help of a Dask cluster."""

import functools
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from bnp.batch.cluster import ClusterPool
from bnp.batch.dask_client import DaskClient
from bnp.batch.remote import solve_remotely
from bnp.batch.slots import DaskSlots
from bnp.errors import InputError
from bnp.model import Instance, Progress, Result
from bnp.options import Options
from bnp.solver.api import supervise

if TYPE_CHECKING:
    from bnp.solver.runtime.run import Run


def solve_on_cluster(
    instance: Instance,
    options: Options,
    address: str,
    *,
    progress: Callable[[Progress], None],
    warn: Callable[[str], None],
    stop: threading.Event,
    elapsed: float = 0.0,
) -> Result:
    """The workers share the default method's search. Any other method runs on one of them."""
    if options.method == "bnp":
        with closing(DaskClient(address)) as client:
            return _solve_shared(instance, options, client, progress=progress, warn=warn, stop=stop, elapsed=elapsed)
    with closing(ClusterPool(address)) as pool:
        return solve_remotely(instance, options, pool, progress=progress, warn=warn, stop=stop, elapsed=elapsed)


def _solve_shared(
    instance: Instance,
    options: Options,
    client: DaskClient,
    *,
    progress: Callable[[Progress], None],
    warn: Callable[[str], None],
    stop: threading.Event,
    elapsed: float = 0.0,
) -> Result:
    """The solve runs on this machine, and so gets an answer whatever becomes of the workers."""
    started = time.monotonic() - elapsed
    while not client.answered.wait(0.05):
        seconds = time.monotonic() - started
        progress(Progress(phase="connecting", seconds=seconds))
        if stop.is_set() or seconds >= options.time_limit:
            warn("nothing was solved: the scheduler had not answered yet.")
            timings = {"reading": elapsed, "cluster": seconds - elapsed}
            return Result(status="unknown", seconds=seconds, timings=timings, method=options.method, finished=False)
    if client.problem:
        raise InputError(client.problem)
    connecting = time.monotonic() - started - elapsed
    warn_once = functools.cache(warn)

    def report(snapshot: Progress) -> None:
        if client.is_lost:
            warn_once(f"lost the scheduler at {client.address}. This machine goes on alone.")
        elif not client.workers:
            warn_once("the cluster has no worker. This machine searches alone until one joins.")
        progress(snapshot)

    def method(run: "Run") -> None:
        from bnp.solver.distributed.scheduler import ClusterScheduler  # only now are numba and SCIP imported
        from bnp.solver.methods import run_method

        run_method(run, functools.partial(ClusterScheduler, cluster=DaskSlots(client), warn=warn_once))

    result = supervise(instance, options, report, stop, started, elapsed + connecting, method)
    timings = result.timings | {"reading": round(elapsed, 4), "cluster": round(connecting, 4)}
    return replace(result, timings=timings, counts={"racers": 0} | result.counts)
