"""Nodes freed, restarts and outages on a real control plane: the script of bnp drain beside a greedy drain."""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import bnp
from benchmarks.kubernetes import half_empty
from benchmarks.kubernetes.control_plane import ControlPlane, Table, missing_programs, poll
from benchmarks.kubernetes.greedy import drain_greedily
from benchmarks.kubernetes.kubelets import Kubelets, is_daemon
from benchmarks.kubernetes.live import ALL_KINDS, LiveCluster
from benchmarks.thesis.tables import markdown

CPU_LIMIT = 0.8
METHODS = ("bnp", "greedy")
_PROTECTIONS = {("cluster-autoscaler.kubernetes.io/safe-to-evict", "false"), ("karpenter.sh/do-not-disrupt", "true")}


def start(live: LiveCluster, objects: list[Table]) -> None:
    """Create a cluster, and wait until its pods run and its budgets know that."""
    live.create(map(_unbound, objects))
    live.settle()

    def counted() -> bool:
        statuses = (each["status"] for each in live.every("PodDisruptionBudget"))
        return all(each["currentHealthy"] == each["expectedPods"] > 0 for each in statuses)

    poll(counted, lambda: "the disruption budgets")


def _unbound(made: Table) -> Table:
    """Leave it to the controller to bind a claim. It marks one as lost that says so before its volume does."""
    if made["kind"] != "PersistentVolumeClaim":
        return made
    return made | {"metadata": {key: value for key, value in made["metadata"].items() if key != "annotations"}}


def observed(live: LiveCluster, kubelets: Kubelets, action: Callable[[], object]) -> Table:
    """Do something to a running cluster, and return what came of it."""
    budgets, versions = live.every("PodDisruptionBudget"), _versions(live)
    with kubelets.running() as witness:
        began = time.monotonic()
        action()
        seconds = time.monotonic() - began
    pods, nodes = live.every("Pod"), {each["metadata"]["name"]: each for each in live.every("Node")}
    in_use = {pod["spec"].get("nodeName") for pod in pods if not is_daemon(pod)}
    cordoned = {name for name, node in nodes.items() if node["spec"].get("unschedulable")}
    marks = [pod["metadata"].get("annotations", {}).items() for pod in witness.stopped.values()]
    return {
        "pods": witness.replicas.total(),
        "freed": len(cordoned - in_use),
        "restarts": len(witness.stopped),
        "outages": len(witness.outages()),
        "budgets broken": len(witness.broken(budgets)),
        "protected evicted": sum(not _PROTECTIONS.isdisjoint(each) for each in marks),
        "edited": len(_versions(live) ^ versions),
        "pending": sum(not pod["spec"].get("nodeName") for pod in pods),
        "left cordoned": len(cordoned & in_use),
        "over the limit": _over_the_limit(pods, nodes),
        "s": round(seconds),
    }


def _versions(live: LiveCluster) -> set[tuple[str, int]]:
    found = (each["metadata"] for kind in ("Deployment", "StatefulSet", "DaemonSet") for each in live.every(kind))
    return {(each["uid"], each["generation"]) for each in found}


def _over_the_limit(pods: list[Table], nodes: dict[str, Table]) -> int:
    """Count the nodes whose pods request more of their CPU than `CPU_LIMIT`."""
    used: Counter[str] = Counter()
    for pod in pods:
        for container in pod["spec"]["containers"]:
            used[pod["spec"].get("nodeName")] += _millicores(container["resources"]["requests"])
    return sum(used[name] > CPU_LIMIT * _millicores(node["status"]["allocatable"]) for name, node in nodes.items())


def _millicores(amounts: Table) -> int:
    return int(amounts["cpu"][:-1]) if amounts["cpu"].endswith("m") else 1000 * int(amounts["cpu"])


def write_script(live: LiveCluster, folder: Path, time_limit: float) -> int:
    """Dump, solve and write drain.sh, as the docs say. Return how many pods the plan moves."""
    live.dump(folder / "cluster.yaml", ALL_KINDS)
    for command in (
        f"solve cluster.yaml --max-utilisation cpu={CPU_LIMIT} --time-limit {time_limit} --threads 1 -o plan.json",
        "drain cluster.yaml plan.json -o drain.sh",
    ):
        with open(folder / f"{command.split()[0]}.log", "wb") as log:
            subprocess.run(
                [sys.executable, "-m", "bnp", *command.split()], cwd=folder, stdout=log, stderr=log, check=True
            )
    changes = bnp.read_result(folder / "plan.json").changes
    return len(changes.moved) if changes else 0


def _trial(objects: list[Table], method: str, folder: Path, time_limit: float) -> Table:
    folder.mkdir(parents=True, exist_ok=True)
    nodes = [each["metadata"] for each in objects if each["kind"] == "Node"]
    workers = [each["name"] for each in nodes if half_empty.CONTROL_PLANE not in each["labels"]]
    with ControlPlane(stock_delays=True) as plane:
        live, figures = LiveCluster(plane), {"workers": len(workers), "planned": ""}
        start(live, objects)
        if method == "greedy":
            return figures | observed(live, Kubelets(plane), lambda: drain_greedily(live, workers, CPU_LIMIT, folder))
        figures["planned"] = write_script(live, folder, time_limit)
        with open(folder / "script.log", "wb") as log:
            command, environment = ["bash", str(folder / "drain.sh")], plane.environment()
            return figures | observed(
                live,
                Kubelets(plane),
                lambda: subprocess.run(command, env=environment, stdout=log, stderr=log, check=True),
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kubernetes.draining", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    parser.add_argument("--seeds", type=int, nargs="*", default=[1, 2, 3], metavar="N")
    parser.add_argument("--workers", type=int, default=40, metavar="N", help="default: 40")
    parser.add_argument(
        "--objects", type=Path, nargs="*", default=[], metavar="FILE", help="further clusters, as JSON lists"
    )
    parser.add_argument("--only", choices=METHODS)
    parser.add_argument("--time-limit", type=float, default=20.0, metavar="S", help="of each solve (default: 20)")
    given = parser.parse_args()
    if reason := missing_programs():
        parser.error(reason)
    cases = {f"seed-{seed}-of-{given.workers}": half_empty.cluster(seed, given.workers) for seed in given.seeds}
    cases |= {file.stem: json.loads(file.read_text(encoding="utf-8"))["items"] for file in given.objects}
    rows = []
    for name, objects in cases.items():
        for method in [given.only] if given.only else METHODS:
            if not (record := given.output / f"{name}-{method}.json").exists():
                record.write_text(json.dumps(_trial(objects, method, record.with_suffix(""), given.time_limit)))
            rows.append({"cluster": name, "method": method} | json.loads(record.read_text()))
    print(markdown(list(rows[0]) if rows else [], [list(row.values()) for row in rows]))


if __name__ == "__main__":
    main()
