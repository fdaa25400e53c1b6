"""Time the tree search's inner loop on recorded search nodes.

    python -m benchmarks.ascent FILE [FILE ...]

The nodes come from a search with one thread, so they are the same in each run. Times are the best of several, in
processor time.
"""

import argparse
import copy
import math
import time
from collections.abc import Callable
from pathlib import Path

import bnp
from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.methods import run_method
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.tree.direction import Schedule
from bnp.solver.tree.nodes import NodeSolver, SearchNode
from bnp.solver.tree.search import SearchSettings, TreeSearch

_REPEATS = 5
_STEPS, _NO_STEP = Schedule.below_root(Tuning().node_steps), Schedule.below_root(0)


def recorded(path: Path, count: int) -> tuple[TreeSearch, list[SearchNode]]:
    """Return a search from the master's duals, and copies of the open nodes after each of its first steps."""
    run = Run(build_problem(bnp.read(path)), Options(method="cg", threads=1, time_limit=math.inf))
    run_method(run)
    problem, nodes = run.problem, list[SearchNode]()
    search = TreeSearch(
        problem, problem.domain, lambda: 2**60, lambda _: None, SearchSettings(), duals=run.bounds.certificate
    )
    solver = search.node_solver(0)
    expand = solver.expand

    def recording(node: SearchNode) -> list[SearchNode]:
        nodes.append(copy.deepcopy(node))
        return expand(node)

    solver.expand = recording  # type: ignore[method-assign]
    while len(nodes) < count and not search.done:
        search.step()
    return search, nodes


def microseconds(
    solver: NodeSolver, nodes: list[SearchNode], task: Callable[[NodeSolver, SearchNode], object]
) -> float:
    best = math.inf
    for _ in range(_REPEATS):
        copies, started = copy.deepcopy(nodes), time.process_time()
        for node in copies:
            task(solver, node)
        best = min(best, time.process_time() - started)
    return 1e6 * best / max(1, len(nodes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--nodes", type=int, default=60, metavar="N")
    given = parser.parse_args()
    print("| Instance | Gathering, µs | One ascent step, µs | Fixing, µs |\n| --- | --- | --- | --- |")
    for path in given.files:
        search, nodes = recorded(path, given.nodes)
        solver = search.node_solver(0)
        one = microseconds(solver, nodes, lambda s, node: s.tighten(node, _NO_STEP, fixing=False))
        many = microseconds(solver, nodes, lambda s, node: s.tighten(node, _STEPS, fixing=False))
        fixed = microseconds(solver, nodes, lambda s, node: s.tighten(node, _NO_STEP))
        step = (many - one) / _STEPS.steps
        print(f"| {path.stem} | {one - step:.0f} | {step:.1f} | {fixed - one:.0f} |", flush=True)


if __name__ == "__main__":
    main()
