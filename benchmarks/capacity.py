"""What to buy, what survives and how even the load can be, on a cluster's dump, beside a greedy buyer.

The folder holds priced.toml with cluster.json, skewed.toml, and the price lists offers.csv and ec2.csv.
"""

import argparse
import copy
import json
import resource
import tempfile
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import bnp
from benchmarks.running import megabytes
from benchmarks.tables import table
from bnp.capacity.market import Market
from bnp.questions.impact import SuitableNodes
from bnp.report.console_text import percent

LIMITS = {"cpu": 0.85, "memory": 0.9}


def without_workers(dump: Path, folder: Path, times: int) -> Path:
    """Write the control plane, the daemons and `times` copies of each Deployment, with no pod running."""
    items = json.loads(dump.read_text(encoding="utf-8"))["items"]
    kept = [each for each in items if each["kind"] == "DaemonSet" or each["metadata"]["name"].startswith("control-")]
    for each in (each for each in items if each["kind"] in ("Deployment", "StatefulSet")):
        for number in range(times):
            made = copy.deepcopy(each)
            made["metadata"] = {
                "name": each["metadata"]["name"],
                "namespace": f"{each['metadata']['namespace']}{number}",
            }
            made["spec"].pop("volumeClaimTemplates", None)
            kept.append(made)
    (folder / "bare.json").write_text(json.dumps({"apiVersion": "v1", "kind": "List", "items": kept}), encoding="utf-8")
    (folder / "bare.toml").write_text('[kubernetes]\nmanifests = ["bare.json"]\ndefault_price = 0\n', encoding="utf-8")
    return folder / "bare.toml"


def greedy_bill(instance: bnp.Instance) -> float:
    """Take the pods, the most confined and then the largest first. Each goes on the first node in use that takes it,
    or else opens the cheapest node or type that does. It keeps selectors, `at_most` on nodes and even zones.
    """
    market = Market(instance)
    instance = market.with_copies(market.samples)
    suitable, rules = SuitableNodes(instance.network), defaultdict(list)
    for number, rule in enumerate(instance.spread):
        for key in ((owner, name) for owner, names in rule.services.items() for name in names):
            rules[key].append((number, rule))
    pods = [(each.name, service) for each in instance.applications for service in each.services for _ in service.names]
    pods.sort(key=lambda pod: (len(suitable(pod[1])) > 1, -pod[1].resources["cpu"], -pod[1].resources["memory"]))
    shelf = sorted(instance.network.nodes, key=lambda node: node.fixed_cost)
    opened: list[tuple[bnp.Node, dict[str, Any]]] = []
    held: Counter[tuple[int, object]] = Counter()

    def places(
        pod: tuple[str, bnp.Service], node: bnp.Node, number: int
    ) -> list[tuple[tuple[int, object], bnp.Spread]]:
        return [
            ((k, node.labels.get(rule.over) if rule.over else number), rule) for k, rule in rules[pod[0], pod[1].name]
        ]

    def takes(pod: tuple[str, bnp.Service], node: bnp.Node, free: Any, number: int) -> bool:
        if node.name not in suitable(pod[1]) or any(size > free.get(k, 0) for k, size in pod[1].resources.items()):
            return False
        for place, rule in places(pod, node, number):
            fewest = min(held[place[0], zone] for zone in zones[rule.over]) if rule.at_least else held[place]
            if held[place] >= (rule.at_most or len(pods)) or held[place] > fewest:
                return False
        return True

    zones = {r.over: {n.labels.get(r.over or "") for n in shelf} - {None} for r in instance.spread if r.at_least}
    for pod in pods:
        number = next((k for k, each in enumerate(opened) if takes(pod, *each, k)), len(opened))
        if number == len(opened):
            node = next(each for each in shelf if takes(pod, each, each.resources, number))
            opened.append((node, dict(node.resources)))
            if node.name not in market.samples:
                shelf.remove(node)
        node, free = opened[number]
        free.update({name: free[name] - size for name, size in pod[1].resources.items()})
        held.update(place for place, _ in places(pod, node, number))
    return float(sum(node.fixed_cost for node, _ in opened))


def _bare(data: Path, folder: Path, times: int) -> bnp.Instance:
    return bnp.read(
        without_workers(data / "cluster.json", folder, times), offers=data / "ec2.csv", max_utilisation=LIMITS
    )


CASES: dict[str, tuple[Callable[[Path, Path], bnp.Instance], dict[str, Any]]] = {
    "offers": (lambda data, _: bnp.read(data / "priced.toml", offers=data / "offers.csv", max_utilisation=LIMITS), {}),
    "ec2": (lambda data, folder: _bare(data, folder, 1), {}),
    "ec2-tenfold": (lambda data, folder: _bare(data, folder, 10), {"time_limit": 60}),
    "survive": (lambda data, _: bnp.read(data / "priced.toml", survive=["zone", "node"], max_utilisation=LIMITS), {}),
    "balance": (lambda data, _: bnp.read(data / "skewed.toml", balance="cpu"), {"max_moves": 30}),
}


def measured(case: str, data: Path) -> dict[str, object]:
    """Reading counts against the time limit, as it does on the command line. Loading the solver does not."""
    read, keywords = CASES[case]
    options: dict[str, Any] = {"time_limit": 20, "threads": 2, **keywords}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        started = time.monotonic()
        instance = read(data, Path(folder))
        result = bnp.solve(instance, elapsed=time.monotonic() - started, **options)
        usage = resource.getrusage(resource.RUSAGE_SELF)
        return {
            "Question": case,
            "Status": result.status,
            "Cost": "" if result.cost is None else f"{result.cost:.6g}",
            "Gap": "" if result.gap is None else percent(result.gap),
            "Greedy": f"{greedy_bill(instance):.6g}" if instance.offers else "",
            "Peak": "" if result.peak is None else f"{result.peak:.2%}, bound {result.peak_bound:.2%}",
            "Checked": bnp.check(instance, result, max_moves=keywords.get("max_moves")).ok,
            "s": f"{result.seconds:.1f}",
            "MB": round(megabytes(usage)),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        print(table([pool.submit(measured, case, arguments.data).result() for case in arguments.only]))


if __name__ == "__main__":
    main()
