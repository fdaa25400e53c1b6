"""Solve a running cluster with Meta's Rebalancer, check its placement, and print the outcome as JSON.

python -m benchmarks.replanning.peer PYTHON SETTING FILE SECONDS
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import bnp
from benchmarks.running import Record

SETTINGS = ("by-cpu", "by-pods", "mip")
"""Its local search, which first empties the nodes with the least cpu in use or the fewest pods, and its MIP."""


def _task(instance: bnp.Instance) -> dict[str, Any]:
    """Each application must be one service that runs in full. Amounts are scaled so that no room is above 1,000."""
    nodes, services = instance.network.nodes, [application.services[0] for application in instance.applications]
    running: dict[str, list[str]] = {node.name: [] for node in nodes}
    for service in services:
        for pod, node in zip(service.names, service.current_nodes, strict=True):
            running[str(node)].append(pod)
    units = {name: max(node.resources[name] for node in nodes) / 1000 for name in nodes[0].resources}
    return {
        "running": running,
        "rooms": {name: {node.name: node.resources[name] / unit for node in nodes} for name, unit in units.items()},
        "needs": {
            name: {pod: service.resources[name] / unit for service in services for pod in service.names}
            for name, unit in units.items()
        },
        "max_moves": instance.max_moves,
    }


def run(python: str, setting: str, instance: bnp.Instance, seconds: int) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        task, answer = Path(folder, "task.json"), Path(folder, "answer.json")
        task.write_text(json.dumps(_task(instance) | {"setting": setting, "seconds": seconds}), encoding="utf-8")
        model = Path(__file__).with_name("rebalancer_model.py")
        subprocess.run([python, "-I", model, task, answer], check=True, stdout=sys.stderr, cwd=folder)
        reply = json.loads(answer.read_text(encoding="utf-8"))
    placement: bnp.Placement = {
        each.name: {pod: reply["hosts"][pod] for pod in each.services[0].names} for each in instance.applications
    }
    verdict = bnp.check(instance, placement)
    status, cost = ("feasible", verdict.cost) if verdict.ok else ("unknown", None)
    return {"status": status, "cost": cost, "bound": None, "gap": None, "seconds": reply["seconds"], "history": []}


if __name__ == "__main__":
    print(json.dumps(run(sys.argv[1], sys.argv[2], bnp.read(sys.argv[3]), int(sys.argv[4]))))
