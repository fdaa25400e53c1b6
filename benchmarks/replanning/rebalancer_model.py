"""Consolidation with Meta's Rebalancer. It needs Python 3.12, so this file imports nothing of ours.

    python rebalancer_model.py TASK.json ANSWER.json

The task has `rooms` and `needs` by resource, `running` (the pods on each node), `max_moves`, `setting` and `seconds`.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

_HIGHS = 2
"""Its Python specs take enums as numbers."""


def _solver_spec(setting: str, seconds: int) -> dict[str, Any]:
    if setting == "mip":
        return {"optimalSolverSpec": {"solverPackage": _HIGHS, "solveTime": seconds, "suppressLogs": True}}
    return {"localSearchSolverSpec": {"moveTypeList": [{"singleMoveTypeSpec": {}}], "solveTime": seconds}}


def solve(task: dict[str, Any]) -> dict[str, str]:
    from rebalancer import ProblemSolver

    solver = ProblemSolver(service_name="bnp", service_scope="benchmark")
    solver.set_object_name("pod").set_container_name("node").set_assignment(task["running"])
    for resource, rooms in task["rooms"].items():
        solver.add_object_dimension(resource, task["needs"][resource]).add_container_dimension(resource, rooms)
        solver.add_constraint({"capacitySpec": {"name": resource, "scope": "node", "dimension": resource}})
    moves = {"scope": "node", "dimension": "pod_count", "magicScaling": False, "doNotNormalize": True}
    if task["max_moves"] is not None:
        solver.add_constraint({"minimizeMovementSpec": moves | {"name": "limit", "allowance": task["max_moves"]}})
    nodes = {"name": "nodes", "scope": "node", "dimension": "cpu" if task["setting"] == "by-cpu" else "pod_count"}
    solver.add_goal({"minimizeContainersSpec": nodes}, weight=1000.0 if task["setting"] == "mip" else 1e6)
    if task["setting"] != "mip":  # the local search counts nodes by a smooth function, of which no move is worth 1
        solver.add_goal_boundary()
    solver.add_goal({"minimizeMovementSpec": moves | {"name": "moves"}}, weight=1.0)
    return dict(solver.add_solver(_solver_spec(task["setting"], task["seconds"])).solve()["assignment"])


if __name__ == "__main__":
    started, given = time.monotonic(), json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    answer = {"hosts": solve(given), "seconds": time.monotonic() - started}
    Path(sys.argv[2]).write_text(json.dumps(answer), encoding="utf-8")
