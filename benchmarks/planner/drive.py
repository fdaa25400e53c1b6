"""One policy through one world, with the outcome as JSON.

python -m benchmarks.planner.drive POLICY RECIPE SITES VEHICLES SEED STEPS SECONDS
"""

import json
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import bnp
from benchmarks.planner.worlds import RECIPES
from benchmarks.running import TINY, Record, megabytes
from bnp.model import with_current
from bnp.simulation.greedy import greedy

POLICIES = ("planner", "greedy", "afresh")
MIGRATION_COST = 10


def drive(policy: str, worlds: Callable[[], Iterator[bnp.Instance]], steps: int, limit: float) -> Record:
    """Each step has its cost and seconds, and what the greedy policy would pay from the same state.

    That comparison comes last, where it adds to neither the policy's time nor its memory.
    """
    planner, moving = bnp.Planner(migration_cost=MIGRATION_COST, time_limit=limit), worlds()
    bnp.Planner().replan(bnp.read(TINY))  # compiles, outside any step
    running: bnp.Placement = {}
    lines: list[Record] = []
    states = []
    for _ in range(steps):
        states.append(json.dumps(running))
        before = time.perf_counter()
        world = next(moving)
        started = time.perf_counter()
        if policy == "planner":
            result = planner.replan(world)
        elif policy == "afresh":
            result = bnp.solve(world, current=running, migration_cost=MIGRATION_COST, time_limit=limit)
        else:
            result = _greedy_result(world, running)
        seconds = time.perf_counter() - started
        running = result.placement or running
        lines.append({"cost": result.cost, "gap": result.gap, "seconds": seconds, "building": started - before})
    peak = megabytes(resource.getrusage(resource.RUSAGE_SELF))
    if policy == "planner":
        for line, state, world in zip(lines, states, worlds(), strict=False):
            line["greedy"] = _greedy_result(world, json.loads(state)).cost or float("inf")
    total = {name: sum(line[name] or 0 for line in lines) for name in ("cost", "seconds")}
    return total | {"status": "feasible", "bound": None, "steps": lines, "peak": peak}


def _greedy_result(world: bnp.Instance, running: bnp.Placement) -> bnp.Result:
    priced = with_current(world, running, MIGRATION_COST)
    if (placement := greedy(priced, running)) is None:
        return bnp.Result(status="unknown")
    return bnp.Result(status="feasible", placement=placement, cost=bnp.check(priced, placement).cost)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bnp.InputWarning)  # of the vehicles that have gone
    sites, vehicles, seed, steps = map(int, sys.argv[3:7])
    recipe = partial(RECIPES[sys.argv[2]], sites, vehicles, seed)
    print(json.dumps(drive(sys.argv[1], recipe, steps, float(sys.argv[7]))))
