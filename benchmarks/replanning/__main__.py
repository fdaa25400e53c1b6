"""Consolidation and packing: a production cluster beside Meta's Rebalancer, vector packing, replicas and a dump."""

import argparse
import json
import statistics
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import bnp
from benchmarks.kubernetes.dump import write_dump
from benchmarks.replanning import peer, readers, replicated
from benchmarks.running import Command, Record, has_failed, is_proved, measure
from benchmarks.tables import amount, sections, table

MOVE_LIMITS = (100, 300, None)
NEAR = 0.015
"""The gap whose time is reported."""
Line = dict[str, object]


class Benchmark:
    def __init__(self, given: argparse.Namespace) -> None:
        self._given = given
        self.faults: list[str] = []
        """Failed runs of bnp, and results that contradict each other or a published optimum."""

    def cluster(self) -> Iterator[Line]:
        given = self._given
        for seed, most in product(given.seeds, MOVE_LIMITS):
            make = partial(readers.bytedance, given.data / "bytedance" / "M3.json", seed, most)
            file = self._file(f"cluster-{seed}-{most or 'any'}", make)
            two, one = (self._solve(file, 20, threads) for threads in (2, 1))
            line: Line = {
                "seed": seed,
                "moves": most or "any",
                "cost": amount(two["cost"]),
                "bound": amount(two["bound"]),
            }
            line |= {"s to 1.5%": seconds_to(two, NEAR), "s to proof": seconds_to(two, 0)}
            line |= {"one thread": amount(one["cost"]), "its s to 1.5%": seconds_to(one, NEAR)}
            line |= {"its s to proof": seconds_to(one, 0), "MB": round(max(two["megabytes"], one["megabytes"]))}
            for setting in given.settings if given.rebalancer else ():
                command = Command(["benchmarks.replanning.peer", given.rebalancer, setting, file, 20], patience=120)
                theirs = measure(command, file.with_suffix(f".{setting}.result"))
                line[f"Rebalancer {setting}"] = f"{amount(theirs['cost'])} ({theirs['seconds']:.0f} s)"
                self._compare(file.stem, two, theirs["cost"])
            yield line

    def vectors(self) -> Iterator[Line]:
        folder = self._given.data / "vectorpack"
        for name, known in readers.published(folder / "published.csv").items():
            record = self._solve(self._file(name, partial(readers.vector_packing, folder / f"{name}.vbp")), 10)
            self._compare(name, record, known.optimum)
            if record["cost"] is not None and record["cost"] < known.optimum:
                self.faults.append(f"{name}: the cost {record['cost']} is below the published optimum")
            line: Line = {"instance": name, "optimum": known.optimum, "best heuristic": known.best_heuristic}
            yield line | _outcome(record)

    def replicas(self) -> Iterator[Line]:
        for make in (replicated.one_replica_fewer, replicated.agent_on_every_node):
            records = [
                self._solve(self._file(f"{make.__name__}-{seed}", partial(make, seed)), 8) for seed in self._given.seeds
            ]
            seconds = [record["seconds"] for record in records]
            line: Line = {"instance": make.__name__, "proved": f"{sum(map(is_proved, records))} of {len(records)}"}
            yield line | {"median s": f"{statistics.median(seconds):.2f}", "most s": f"{max(seconds):.2f}"}

    def dump(self) -> Iterator[Line]:
        if not (file := self._given.output / "dump.yaml").exists():
            with ProcessPoolExecutor(1) as apart:  # a child's peak memory is never reported below its parent's
                apart.submit(write_dump, file.with_suffix(".part"), 1500, 6000, seed=1).result().rename(file)
        for price in ("0.0001", "0"):
            plan = file.with_name(f"dump-{price}.plan.json")
            record = self._solve(file, 60, more=("--migration-cost", price, "-o", plan), label=price)
            if record["cost"] is not None:
                placement = json.loads(plan.read_text(encoding="utf-8"))["placement"]
                in_use = {node for hosts in placement.values() for node in hosts.values()}
                moved = record["changes"]["moved"]
                line: Line = {"a move costs": price, "nodes": len(in_use), "moves": len(moved)}
                line["pods on emptied nodes"] = sum(move["from"] not in in_use for move in moved)
                yield line | {"s to that cost": _seconds_to_cost(record)} | _outcome(record)

    def _file(self, name: str, make: Callable[[], bnp.Instance]) -> Path:
        if not (file := self._given.output / f"{name}.json").exists():
            bnp.write(make(), file)
        return Path(file)

    def _solve(
        self, file: Path, seconds: float, threads: int = 2, more: tuple[object, ...] = (), label: str = ""
    ) -> Record:
        disabled = self._given.disable
        words = ["bnp", "solve", file, "--json", "--quiet", "--threads", threads, *more]
        words += [
            "--time-limit",
            self._given.time_limit or seconds,
            *(f"--disable={device}" for device in disabled),
        ]
        record = measure(Command(words), file.with_suffix(f".{'-'.join([f'{label}t{threads}', *disabled])}.result"))
        if has_failed(record):
            self.faults.append(f"{file.name}: {record['reason']}")
        return record

    def _compare(self, name: str, record: Record, other_cost: float | None) -> None:
        if other_cost is not None and (record["status"] == "infeasible" or (record["bound"] or 0) > other_cost):
            self.faults.append(f"{name}: the bound {record['bound']} is above the known cost {other_cost}")


def seconds_to(record: Record, gap: float) -> str:
    """Return when the gap was first this small, reading included, or nothing if it never was."""
    times = [at for at, bound, cost in record["history"] if cost is not None and cost - bound <= gap * cost]
    return f"{times[0]:.1f}" if times else ""


def _seconds_to_cost(record: Record) -> str:
    times = [at for at, _, cost in record["history"] if cost == record["cost"]]
    return f"{min(times, default=record['seconds']):.1f}"


def _outcome(record: Record) -> Line:
    figures = {"cost": amount(record["cost"]), "bound": amount(record["bound"]), "s": f"{record['seconds']:.1f}"}
    return {**figures, "MB": round(record["megabytes"])}


PARTS = ("cluster", "vectors", "replicas", "dump")


def main(argv: list[str] | None = None) -> int:
    """Return 1 if a run of bnp failed, or contradicts another result."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replanning", description=__doc__)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="finished solves here are kept")
    add("--data", type=Path, metavar="DIR", help="with bytedance/M3.json, and vectorpack/*.vbp with published.csv")
    add("--only", nargs="+", choices=PARTS, default=PARTS)
    add("--seeds", type=int, nargs="+", default=[0, 1, 2, 3], metavar="S")
    add("--rebalancer", type=Path, metavar="PYTHON", help="an interpreter that has Meta's Rebalancer")
    add("--settings", nargs="+", choices=peer.SETTINGS, default=peer.SETTINGS, help="Rebalancer's (default: all)")
    add("--disable", nargs="+", default=[], metavar="DEVICE", help="for an ablation")
    add("--time-limit", type=float, metavar="S", help="of bnp (default: 20, 10, 8 and 60, by the part)")
    given = parser.parse_args(argv)
    for part, needed in (("cluster", "bytedance/M3.json"), ("vectors", "vectorpack/published.csv")):
        if part in given.only and not (given.data and (given.data / needed).is_file()):
            parser.error(f'the part "{part}" needs --data, a folder with {needed}')
    given.output.mkdir(parents=True, exist_ok=True)
    benchmark = Benchmark(given)
    print(sections({part: table(list(getattr(benchmark, part)())) for part in given.only}))
    for fault in benchmark.faults:
        print(fault, file=sys.stderr)
    return 1 if benchmark.faults else 0


if __name__ == "__main__":
    sys.exit(main())
