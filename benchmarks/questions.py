"""How soon `why` and `failures` answer. See docs/questions.md."""

import argparse
import itertools
import time
from collections import Counter
from pathlib import Path

import bnp
from benchmarks.running import ROOT
from benchmarks.tables import sections, table
from bnp.cores import available_cores

Row = dict[str, object]


def priced() -> Row:
    """Ask instances/factory.toml about every node, and about every service on every node."""
    factory = bnp.read(ROOT / "instances" / "factory.toml")
    plan, nodes = bnp.solve(factory), [node.name for node in factory.network.nodes]
    services = [(each.name, service.name) for each in factory.applications for service in each.services]
    asked = [
        bnp.why(factory, plan, *names, node) for names, node in itertools.product([(None, None), *services], nodes)
    ]
    with_price = [answer for answer in asked if answer.result is not None]
    return {
        "Questions": len(asked),
        "Proved": sum(answer.proved for answer in asked),
        "With a price": len(with_price),
        "Most seconds": f"{max(answer.seconds for answer in asked):.2f}",
    }


def outright(nodes: int, services: int) -> Row:
    """Ask for a service on a node that pinned services fill, and for that node to be emptied."""
    each = -(-services // nodes)
    network = bnp.Network([bnp.Node(f"n{k}", resources={"cpu": each}) for k in range(nodes)])
    applications = [
        bnp.Application(f"a{k}", [bnp.Service("s", {"cpu": 1}, nodes=None if k % nodes else ["n0"])])
        for k in range(services)
    ]
    instance, plan = bnp.Instance(network, applications), {f"a{k}": {"s": f"n{k % nodes}"} for k in range(services)}
    asked = [bnp.why(instance, bnp.Placement(plan), *names) for names in (("a1", "s", "n0"), (None, None, "n0"))]
    assert all(answer.status == "infeasible" for answer in asked)
    return {"Nodes": nodes, "Services": services, "Most seconds": f"{max(answer.seconds for answer in asked):.2f}"}


def failing(path: Path, seconds: float) -> Row:
    instance = bnp.read(path)
    plan, decided = bnp.solve(instance, time_limit=10), [0.0]
    started = time.monotonic()

    def watch(phase: str, *_: int) -> None:
        if phase == "deciding":
            decided.append(time.monotonic() - started)

    outages = bnp.failures(instance, plan, jobs=available_cores(), time_limit=seconds, progress=watch)
    counts = Counter(outage.recovery for outage in outages)
    return {
        "Instance": path.stem,
        "Nodes": len(outages),
        **{recovery.capitalize(): counts[recovery] for recovery in ("unaffected", "possible", "impossible", "unknown")},
        "Last decided after, s": f"{decided[-1]:.1f}",
        "All, s": f"{time.monotonic() - started:.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="instances whose nodes fail in turn")
    parser.add_argument("--time-limit", type=float, default=60, metavar="S", help="for all failures of one instance")
    arguments = parser.parse_args()
    parts = {
        "Why, on the factory": [priced()],
        "Why, forbidden outright": [outright(1_500, 6_000), outright(5_000, 100_000)],
        "Failures": [failing(path, arguments.time_limit) for path in arguments.files],
    }
    print(sections({heading: table(rows) for heading, rows in parts.items()}))


if __name__ == "__main__":
    main()
