"""The planner and the baseline through one city, with the outcome as JSON.

python -m benchmarks.cities.drive FOLDER CITY MAST_CPU STEPS GAP SECONDS
"""

import json
import sys
import time
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

import bnp
from benchmarks.cities import baseline
from benchmarks.cities.city import MIGRATION_COST, worlds
from benchmarks.running import TINY, Record
from bnp.model import with_current

Policy = Callable[[bnp.Instance, bnp.Placement], bnp.Placement | None]


def drive(steps: Iterable[bnp.Instance], gap: float, time_limit: float) -> Record:
    """Each policy goes on from its own last placement. They take turns, so that a busy machine slows both alike."""
    planner = bnp.Planner(migration_cost=MIGRATION_COST, gap=gap, time_limit=time_limit)
    bnp.Planner().replan(bnp.read(TINY))  # compiles, outside any step
    policies: dict[str, Policy] = {
        "planner": lambda world, _: planner.replan(world).placement,
        "baseline": baseline.place,
    }
    running: dict[str, bnp.Placement] = {name: {} for name in policies}
    lines: dict[str, list[Record]] = {name: [] for name in policies}
    for world in steps:
        for name, policy in policies.items():
            started, cpu_started = time.perf_counter(), time.process_time()
            placement = policy(world, running[name])
            line: Record = {"seconds": time.perf_counter() - started, "cpu_seconds": time.process_time() - cpu_started}
            line["cost"] = None if placement is None else _checked_cost(world, running[name], placement, name)
            lines[name].append(line)
            running[name] = running[name] if placement is None else placement
    total = {key: sum(line[key] or 0 for line in lines["planner"]) for key in ("cost", "seconds")}
    return total | {"status": "feasible", "bound": None, "steps": lines}


def _checked_cost(world: bnp.Instance, running: bnp.Placement, placement: bnp.Placement, policy: str) -> float | None:
    """A fresh check judges both policies, outside their time."""
    verdict = bnp.check(with_current(world, running, MIGRATION_COST, warn=False), placement)
    if not verdict.ok:
        raise RuntimeError(f"the checker refused a placement of the {policy}: {verdict.violations[0]}")
    return verdict.cost


if __name__ == "__main__":
    folder, city, mast_cpu, count, gap, time_limit = sys.argv[1:]
    chosen = islice(worlds(Path(folder), city, int(mast_cpu)), int(count))
    print(json.dumps(drive(chosen, float(gap), float(time_limit))))
