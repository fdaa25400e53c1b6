"""One policy through one world, with the outcome as JSON.

python -m benchmarks.planner.drive POLICY RECIPE SITES VEHICLES SEED STEPS SECONDS
"""

import json
import sys
import time
import warnings
from collections.abc import Iterator

import bnp
from benchmarks.planner.worlds import RECIPES
from benchmarks.running import TINY, Record
from bnp.model import with_current
from bnp.simulation.greedy import greedy

POLICIES = ("planner", "greedy", "afresh")
MIGRATION_COST = 10


def drive(policy: str, worlds: Iterator[bnp.Instance], steps: int, limit: float) -> Record:
    """Each step has its cost and seconds, and what the greedy policy would pay from the same state."""
    planner = bnp.Planner(migration_cost=MIGRATION_COST, time_limit=limit)
    bnp.Planner().replan(bnp.read(TINY))  # compiles, outside any step
    running: bnp.Placement = {}
    lines = []
    for _ in range(steps):
        before = time.perf_counter()
        world = next(worlds)
        started = time.perf_counter()
        if policy == "planner":
            result = planner.replan(world)
        elif policy == "afresh":
            result = bnp.solve(world, current=running, migration_cost=MIGRATION_COST, time_limit=limit)
        seconds = time.perf_counter() - started
        priced = with_current(world, running, MIGRATION_COST)
        baseline = greedy(priced, running)
        baseline_cost = float("inf") if baseline is None else bnp.check(priced, baseline).cost
        if policy == "greedy":
            result = bnp.Result(status="feasible", placement=baseline, cost=None if baseline is None else baseline_cost)
        running = result.placement or running
        line = {"cost": result.cost, "gap": result.gap, "greedy": baseline_cost}
        lines.append(line | {"seconds": seconds, "building": started - before})
    total = {name: sum(line[name] or 0 for line in lines) for name in ("cost", "seconds")}
    return total | {"status": "feasible", "bound": None, "steps": lines}


if __name__ == "__main__":
    warnings.simplefilter("ignore", bnp.InputWarning)  # of the vehicles that have gone
    sites, vehicles, seed, steps = map(int, sys.argv[3:7])
    print(json.dumps(drive(sys.argv[1], RECIPES[sys.argv[2]](sites, vehicles, seed), steps, float(sys.argv[7]))))
