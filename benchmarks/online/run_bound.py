"""How far the bound on a run can be from the best run. A run that knows the next steps limits that from above."""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix

import bnp
from benchmarks.tables import table
from bnp.model import with_current
from bnp.simulation.greedy import greedy
from bnp.simulation.run_model import StepModel, WindowModel

TOWN = Path(__file__).parents[2] / "instances" / "town" / "scenario.toml"
_STEP_SECONDS = 2.5


def clairvoyant_cost(scenario: Path, horizon: int) -> float:
    """At each step, solve the MIP of that step with the LP of the next ones, and carry out the first."""
    simulation, models = bnp.Simulation(scenario), []
    world: bnp.Instance | None = simulation.reset()
    while world is not None:
        nothing_runs = dict.fromkeys(each.name for each in world.applications)
        models.append(StepModel(with_current(world, nothing_runs), lambda: False))
        world, _ = simulation.step(None)
    world = simulation.reset()
    while world is not None:
        now, number = StepModel(world, lambda: False), simulation.totals.steps
        world, _ = simulation.step(_first_placement(now, models[number + 1 : number + 1 + horizon]))
    return simulation.totals.cost


def _first_placement(now: StepModel, later: list[StepModel]) -> bnp.Placement | None:
    window = WindowModel([now, *later], 0, lambda: False)
    matrix = window.program.matrix()
    rows = csr_matrix((matrix.values, matrix.columns, matrix.start), (len(matrix.limits), len(window.costs)))
    values = milp(
        window.costs,
        constraints=LinearConstraint(rows, np.where(matrix.is_equation, matrix.limits, -np.inf), matrix.limits),
        bounds=Bounds(0, window.program.upper),
        integrality=np.arange(len(window.costs)) < len(now.program.upper),
        options={"mip_rel_gap": 0.002, "time_limit": _STEP_SECONDS},
    ).x
    if values is None:
        return greedy(now.world)
    hosts: dict[str, dict[str, str]] = {}
    for (application, service), variables in now.hosts.items():
        placed = hosts.setdefault(application, {})
        for node, variable in variables.items():
            if values[variable] > 0.5:
                placed[service] = node
    return {application: placed or None for application, placed in hosts.items()}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.online.run_bound", description=__doc__)
    parser.add_argument("scenario", type=Path, nargs="?", default=TOWN, help="(default: instances/town)")
    parser.add_argument("--horizon", type=int, default=2, metavar="K", help="the steps that are known (default: 2)")
    parser.add_argument("--bound-time-limit", type=float, default=40, metavar="S", help="(default: 40)")
    given = parser.parse_args(argv)
    started = time.process_time()
    totals = bnp.simulate(
        given.scenario, run_bound=True, run_bound_time_limit=given.bound_time_limit, work_limit=0.05, threads=1
    )
    row = {"Planner": totals.cost, "run_bound": totals.run_bound, "CPU seconds": round(time.process_time() - started)}
    print(row, file=sys.stderr, flush=True)
    best = clairvoyant_cost(given.scenario, given.horizon)
    print(table([row | {"Knowing the future": best, "Bound below that": f"{1 - (totals.run_bound or 0) / best:.2%}"}]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
