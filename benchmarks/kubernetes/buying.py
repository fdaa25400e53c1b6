"""Follow docs/capacity.md on a real control plane: buy the nodes, drain, lose each zone and node, even out a load."""

import argparse
import random
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import bnp
from benchmarks.kubernetes import clusters
from benchmarks.kubernetes.control_plane import WORKLOAD_CONTROLLERS, ControlPlane, Table
from benchmarks.kubernetes.draining import observed, start
from benchmarks.kubernetes.kubelets import Kubelets, app_of
from benchmarks.kubernetes.live import LiveCluster
from benchmarks.kubernetes.objects import ZONE, node
from benchmarks.kubernetes.outages import pending_without
from benchmarks.tables import table
from bnp.capacity.asking import as_planned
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


def buy_and_fail(live: LiveCluster, folder: Path, seed: int, options: str = "") -> Table:
    start(live, [*clusters.nodes(6), *clusters.workloads(24, seed)])
    _prepare(live, folder)
    asked = f"--offers offers.csv --survive zone --survive node {options}"
    _bnp(folder, f"solve priced.toml {asked} --work-limit 5 --threads 1 -o plan.json")
    plan = bnp.read_result(folder / "plan.json")
    if plan.placement is None:
        return {"seed": seed, "status": plan.status}
    refused = _bnp(folder, "drain priced.toml plan.json -o drain.sh") != 0
    bought = enumerate(plan.bought or ())
    start(live, [node(f"ip-10-0-0-{k}", *_OFFERS[each.offer][1:], each.labels) for k, each in bought])
    live.dump(folder / "cluster.yaml")
    if _bnp(folder, "drain priced.toml plan.json -o drain.sh"):
        raise RuntimeError(f"bnp drain failed: see {folder / 'bnp.log'}")
    figures = {"seed": seed, "status": plan.status, "cost": plan.cost, "bought": len(plan.bought or ())}
    figures |= {"refused before they joined": refused} | _run_script(live, folder)
    cluster = plan.kubernetes or {}
    for name in (*cluster["drain"], *cluster["empty"]):
        live.plane.request("DELETE", f"/api/v1/nodes/{name}")
    joined = as_planned(bnp.read(folder / "priced.toml", offers=folder / "offers.csv"), plan).result.bought or ()
    planned_names = {new.name: old.name for old, new in zip(plan.bought or (), joined, strict=True)}
    return figures | _fail_in_turn(live, (plan.capacity or {})["losses"], planned_names, random.Random(seed))


def _fail_in_turn(live: LiveCluster, losses: list[Table], planned_names: dict[str, str], draw: random.Random) -> Table:
    """Take away each zone and each node. Raise an error if a pod stays pending that the plan has not named."""
    failures = defaultdict(list)
    for each in live.every("Node"):
        name = each["metadata"]["name"]
        failures[ZONE, each["metadata"]["labels"][ZONE]].append(name)
        failures["node", planned_names.get(name, name)].append(name)
    claims, counts = {(each["kind"], each["name"]): each for each in losses}, Counter[str]()
    for failure, nodes in failures.items():
        exempt, waiting, at_risk = (
            Counter(each["workload"].rpartition(" ")[2] for each in claims.get(failure, {}).get(key, ()))
            for key in ("exempt", "waiting", "at_risk")
        )
        lost, while_registered, once_deleted = pending_without(live, nodes, draw)
        _require_named(while_registered, exempt + waiting + at_risk, f"without {failure}")
        _require_named(once_deleted, exempt + at_risk, f"once {failure} is deleted")
        counts.update(
            {
                "failures": 1,
                "pods lost": lost,
                "named as waiting": waiting.total(),
                "named as at risk": at_risk.total(),
                "pending while unreachable": len(while_registered),
                "pending once deleted": len(once_deleted),
            }
        )
        for pod in once_deleted:
            print(f"Without {' '.join(failure)}, as the plan warned: {_refusal(pod)}", file=sys.stderr)
    return dict(counts)


def _require_named(pending: list[Table], named: Counter[str], when: str) -> None:
    if unnamed := Counter(map(app_of, pending)) - named:
        refusals = "\n".join(_refusal(pod) for pod in pending if app_of(pod) in unnamed)
        raise RuntimeError(f"{when}, more pods stay pending than the plan names: {dict(unnamed)}\n{refusals}")


def _refusal(pod: Table) -> str:
    return f"{pod['metadata']['name']}: {' '.join(each.get('message', '') for each in pod['status']['conditions'])}"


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


_TRIALS: dict[str, Callable[[LiveCluster, Path, int], Table]] = {
    "cheapest": buy_and_fail,
    "avoid-risk": partial(buy_and_fail, options="--avoid-risk"),
    "balance": balance,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the dumps, the plans and the logs")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--only", nargs="+", choices=_TRIALS, default=list(_TRIALS))
    arguments = parser.parse_args()
    with ControlPlane(controllers=WORKLOAD_CONTROLLERS) as plane:
        for name, seed in product(arguments.only, arguments.seeds):
            (folder := arguments.folder.resolve() / f"{name}-{seed}").mkdir(parents=True, exist_ok=True)
            (live := LiveCluster(plane)).clear()
            print(table([{"trial": name} | _TRIALS[name](live, folder, seed)]), flush=True)


if __name__ == "__main__":
    main()
