"""Measure the share of a solve that needs Python's lock, which limits what more threads can gain.

    python -m benchmarks.lock FILE [FILE ...]

Each solve has one thread, and is timed from the first search node that it expands. All time outside the four long
kernels counts as locked, and so does passing them their arguments. That overstates it, since numpy often lets go too.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import bnp
from bnp.solver.search.annealing import annealer
from bnp.solver.search.ruin_recreate import search
from bnp.solver.tree import expansion, nodes
from bnp.solver.tree.search import TreeSearch

_KERNELS = ((expansion, "expand"), (nodes, "shave"), (annealer, "anneal_with_random_moves"), (search, "take_steps"))
_EMPTY_CALLS = 200


class Stopwatch:
    def __init__(self) -> None:
        self.totals = Counter[str]()
        self.started: float | None = None
        self.arguments: tuple[Any, ...] = ()
        """Those of the latest call of `expand`."""

    def timed(self, name: str, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            before = time.perf_counter_ns()
            answer = kernel(*arguments)
            if self.started is not None:
                self.totals.update(calls=1, nanoseconds=time.perf_counter_ns() - before)
            if name == "expand":
                self.arguments = arguments
            return answer

        return call

    def seconds_per_call(self) -> float:
        """Time the passing of arguments to the kernel that has most."""
        workspace, state, spares, plan, bound, decision, variables, cutoff = self.arguments
        decision, bound = decision._replace(use=-1.0), math.inf  # such a node is closed at once
        before = time.perf_counter()
        for _ in range(_EMPTY_CALLS):
            expansion.expand(workspace, state, spares, plan, bound, decision, variables[:0], cutoff)
        return (time.perf_counter() - before) / _EMPTY_CALLS


def locked_share(path: Path, time_limit: float) -> float | None:
    """Return None if the solve never branches."""
    watch, step = Stopwatch(), TreeSearch.step

    def first_node(tree: TreeSearch, thread: int = 0, most_work: float = math.inf) -> int:
        if watch.started is None and tree.nodes and tree._settings.passes:
            watch.started = time.perf_counter()
        return step(tree, thread, most_work)

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(TreeSearch, "step", first_node))
        for module, name in _KERNELS:
            patches.enter_context(mock.patch.object(module, name, watch.timed(name, getattr(module, name))))
        # SCIP solves the compact model in a thread of its own, without the lock.
        bnp.solve(bnp.read(path), threads=1, time_limit=time_limit, disable=["compact"])
    if watch.started is None:
        return None
    whole = time.perf_counter() - watch.started
    return 1 - (watch.totals["nanoseconds"] / 1e9 - watch.totals["calls"] * watch.seconds_per_call()) / whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS")
    given = parser.parse_args()
    print("| Instance | Locked |\n| --- | --- |")
    for path in given.files:
        share = locked_share(path, given.time_limit)
        print(f"| {path.stem} | {'no tree' if share is None else f'{share:.1%}'} |", flush=True)


if __name__ == "__main__":
    main()
