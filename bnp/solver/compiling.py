"""First-time compilation: in child processes, so that it uses several cores and can be interrupted."""

import contextlib
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable

import numpy as np

from bnp.cores import available_cores
from bnp.model import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.options import Options
from bnp.solver.core.duals import prices_of, zero_duals
from bnp.solver.core.run import Run
from bnp.solver.encoding.build import build_problem
from bnp.solver.encoding.propagation import propagate
from bnp.solver.kernel_cache import NotCachedError, can_load, can_save, loading_only
from bnp.solver.local_search.annealing.annealer import Annealer
from bnp.solver.local_search.ruin_recreate.search import RuinAndRecreate
from bnp.solver.local_search.space import SearchSpace
from bnp.solver.master.hull import hull_cuts
from bnp.solver.pricing.request import Request
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.tree.nodes import ROOT
from bnp.solver.tree.search import SearchSettings, TreeSearch

_ready = threading.Event()
"""Set once this process holds the machine code of every kernel."""


def compile_kernels(waiting: Callable[[], object], stop: threading.Event) -> bool:
    """Load or compile all kernels, calling `waiting` while it compiles. False means that `stop` came first."""
    if _ready.is_set():
        return True
    if missing := [number for number, part in enumerate(_PARTS) if not _loads(part)]:
        waiting()
        if can_save() and sys.executable and not _compile_in_children(missing, waiting, stop):
            return False
        for number in missing:  # loads what the children compiled, and compiles what they did not
            if stop.is_set():
                return False
            _PARTS[number](_example())
    _ready.set()
    return True


def _loads(part: Callable[[Run], None]) -> bool:
    """Load the kernels that a part calls, and tell whether the cache had them all."""
    if can_load():
        with contextlib.suppress(NotCachedError), loading_only():
            part(_example())
            return True
    return False


def _compile_in_children(parts: list[int], waiting: Callable[[], object], stop: threading.Event) -> bool:
    count = min(len(parts), available_cores())
    # The first part takes as long as all others together, so it gets a process to itself.
    shares = [parts] if count == 1 else [parts[:1], *(parts[share :: count - 1] for share in range(1, count))]
    children = [
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *map(str, share)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "NUMBA_DISABLE_JIT": "0"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        for share in shares
    ]
    try:
        while any(child.poll() is None for child in children):
            if stop.wait(0.1):
                return False
            waiting()
    finally:
        for child in children:
            child.kill()
            child.wait()
    return True


def _example() -> Run:
    """Return a run on which every kernel has something to do."""
    nodes = [Node(name, cost, {"cpu": 5}) for name, cost in (("a", 1), ("b", 9), ("c", 20))]
    network = Network(nodes, [Link(("a", "b")), Link(("b", "c"))])
    application = Application(
        "app", [Service(name, {"cpu": 2 + (name == "w")}) for name in "uvw"], [Dependency("u", "v")]
    )
    return Run(build_problem(Instance(network, [application])), Options(time_limit=np.inf))


def _tree(run: Run) -> None:
    search = TreeSearch(run.problem, run.problem.domain, lambda: run.bounds.cutoff, run.bounds.offer, SearchSettings())
    search.node_solver(0).tighten(search.root, ROOT._replace(steps=0))


def _others(run: Run) -> None:
    problem = run.problem
    propagate(problem.arrays, problem.domain.copy())
    prices = prices_of(problem, zero_duals(problem))
    SearchPricing(run).price(Request(0, prices, problem.domain, problem.arrays.capacity, np.inf, False))
    hull_cuts(problem, problem.domain, np.array([0, 4, 8]), np.full(3, 0.9))


def _annealing(run: Run) -> None:
    space = SearchSpace(run, run.problem.domain, 0)
    space.refresh(None, 0)
    Annealer(space).step()


def _ruin_and_recreate(run: Run) -> None:
    RuinAndRecreate(SearchSpace(run, run.problem.domain, 0)).build()


_PARTS = (_tree, _others, _annealing, _ruin_and_recreate)

if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects, and this process is soon over
    for number in sys.argv[1:]:
        _PARTS[int(number)](_example())
