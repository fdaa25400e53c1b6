"""Follow docs/capacity.md on a real control plane: buy the nodes, drain, and take a zone away. Then even out a load."""

import argparse
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import bnp
from benchmarks.kubernetes import clusters
from benchmarks.kubernetes.control_plane import WORKLOAD_CONTROLLERS, ControlPlane, Table, poll
from benchmarks.kubernetes.draining import observed, start
from benchmarks.kubernetes.failures import UNREACHABLE, when_scheduled
from benchmarks.kubernetes.kubelets import Kubelets, app_of, is_daemon
from benchmarks.kubernetes.live import LiveCluster, is_unschedulable
from benchmarks.kubernetes.objects import ZONE, node
from benchmarks.tables import table
from bnp.capacity.balance import peak_of
from bnp.model.running import running_placement

_OFFERS = {"thrifty-4": (9, 4, "16Gi"), "thrifty-8": (17, 8, "32Gi")}
_SHOWN = ("restarts", "outages", "freed", "pending")


def _bnp(folder: Path, command: str) -> int:
    with open(folder / "bnp.log", "ab") as log:
        words = [sys.executable, "-m", "bnp", *command.split()]
        return subprocess.run(words, cwd=folder, stdout=log, stderr=log, check=False).returncode


def _run_script(live: LiveCluster, folder: Path) -> Table:
    with open(folder / "script.log", "ab") as log:
        command, environment = ["bash", str(folder / "drain.sh")], live.plane.environment()
        figures = observed(
            live,
            Kubelets(live.plane),
            lambda: subprocess.run(command, env=environment, stdout=log, stderr=log, check=True),
        )
    return {key: figures[key] for key in _SHOWN}


def _prepare(live: LiveCluster, folder: Path) -> None:
    prices = ", ".join(f"{name} = {price}" for name, (_, _, price) in clusters.INSTANCE_TYPES.items())
    (folder / "priced.toml").write_text(f'[kubernetes]\nmanifests = ["cluster.yaml"]\nnode_prices = {{ {prices} }}\n')
    rows = (f"{name},{price},{cpu},{memory},110\n" for name, (price, cpu, memory) in _OFFERS.items())
    (folder / "offers.csv").write_text("name,price,cpu,memory,pods\n" + "".join(rows))
    live.dump(folder / "cluster.yaml")


def buy_and_lose_a_zone(live: LiveCluster, folder: Path, seed: int) -> Table:
    start(live, [*clusters.nodes(6), *clusters.workloads(24, seed)])
    _prepare(live, folder)
    _bnp(
        folder,
        "solve priced.toml --offers offers.csv --survive zone --survive node --work-limit 5 --threads 1 -o plan.json",
    )
    plan = bnp.read_result(folder / "plan.json")
    refused = _bnp(folder, "drain priced.toml plan.json -o drain.sh") != 0
    bought = enumerate(plan.bought or ())
    start(live, [node(f"ip-10-0-0-{k}", *_OFFERS[each.offer][1:], each.labels) for k, each in bought])
    live.dump(folder / "cluster.yaml")
    if _bnp(folder, "drain priced.toml plan.json -o drain.sh"):
        raise RuntimeError(f"bnp drain failed: see {folder / 'bnp.log'}")
    figures = {"bought": len(plan.bought or ()), "refused before they joined": refused} | _run_script(live, folder)
    cluster = plan.kubernetes or {}
    for name in (*cluster["drain"], *cluster["empty"]):
        live.plane.request("DELETE", f"/api/v1/nodes/{name}")
    losses = [each for each in (plan.capacity or {})["losses"] if each["kind"] == ZONE]
    nothing_exempt: Table = {"name": "a", "exempt": []}
    loss: Table = max(losses, key=lambda each: len(each["exempt"]), default=nothing_exempt)
    named = Counter(each["workload"].rpartition(" ")[2] for each in loss["exempt"])
    pending = _pending_without(live, loss["name"])
    return figures | {
        "named": named.total(),
        "pending without a zone": pending.total(),
        "not named": (pending - named).total(),
    }


def _pending_without(live: LiveCluster, zone: str) -> Counter[str]:
    """The nodes become unreachable, and their pods are evicted. The real controllers make the replacements."""
    failed = [each["metadata"]["name"] for each in live.every("Node") if each["metadata"]["labels"][ZONE] == zone]
    for name in failed:
        live.plane.request("PATCH", f"/api/v1/nodes/{name}", {"spec": {"taints": UNREACHABLE}})
    time.sleep(1)  # the scheduler hears of nodes and of pods through separate watches
    lost = [pod for pod in live.every("Pod") if pod["spec"].get("nodeName") in failed and not is_daemon(pod)]
    count = len(live.every("Pod"))
    for pod in lost:
        live.delete(pod, kind="Pod")
    poll(lambda: len(live.every("Pod")) >= count + len(lost), lambda: "the replacements")
    return Counter(app_of(pod) for pod in when_scheduled(live) if is_unschedulable(pod) and not is_daemon(pod))


def balance(live: LiveCluster, folder: Path, seed: int) -> Table:
    """Three more nodes join once the pods run, and are empty."""
    nodes = clusters.nodes(6)
    start(live, [*nodes[:3], *clusters.workloads(12, seed, cpus=(250, 500, 1000))])
    start(live, nodes[3:])
    live.dump(folder / "cluster.yaml")
    _bnp(folder, "solve cluster.yaml --balance cpu --max-moves 6 --work-limit 5 --threads 1 -o plan.json")
    if _bnp(folder, "drain cluster.yaml plan.json -o drain.sh"):
        raise RuntimeError(f"bnp drain failed: see {folder / 'bnp.log'}")
    before, figures = _peak(live, folder), _run_script(live, folder)
    planned = bnp.read_result(folder / "plan.json").peak
    return {
        "peak before": f"{before:.1%}",
        "planned": f"{planned:.1%}",
        "after": f"{_peak(live, folder):.1%}",
    } | figures


def _peak(live: LiveCluster, folder: Path) -> float:
    instance = bnp.read(live.dump(folder / "now.yaml"))
    return float(peak_of(instance, running_placement(instance) or {}, "cpu"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the dumps, the plans and the logs")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with ControlPlane(controllers=WORKLOAD_CONTROLLERS) as plane:
        for trial in (buy_and_lose_a_zone, balance):
            (folder := arguments.folder.resolve() / trial.__name__).mkdir(parents=True, exist_ok=True)
            (live := LiveCluster(plane)).clear()
            print(table([trial(live, folder, arguments.seed)]), flush=True)


if __name__ == "__main__":
    main()
