"""How much sooner a proof from the optimal placement ends on two threads and on Dask workers than on one thread."""

import argparse
import logging
import statistics
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import bnp
from benchmarks.running import Command, Record
from benchmarks.tables import figure, markdown

_WARM_UP_SECONDS = 5


@contextmanager
def loopback_cluster(workers: int) -> Iterator[str]:
    """Yield the address of a scheduler whose workers are processes of one thread."""
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, silence_logs=logging.ERROR, **loopback) as cluster:
        yield cluster.scheduler_address


def speed_ups(alone: Record, threaded: Record, shared: Record) -> list[float | None]:
    """Return those of two threads and of the cluster. A run without the proof has none."""
    return [
        alone["seconds"] / run["seconds"] if alone["status"] == run["status"] == "optimal" else None
        for run in (threaded, shared)
    ]


def report(runs: dict[str, tuple[Record, Record, Record]], workers: int) -> str:
    for name, records in runs.items():
        if len(costs := {record["cost"] for record in records if record["status"] == "optimal"}) > 1:
            raise SystemExit(f"{name}: the runs proved different optima: {sorted(costs)}.")
    ratios = {name: speed_ups(*records) for name, records in runs.items()}
    rows = [
        [name, f"{runs[name][0]['seconds']:.1f} s", *("no proof" if each is None else f"{each:.2f}×" for each in row)]
        for name, row in ratios.items()
    ]
    means = [figure(statistics.geometric_mean, column, "{:.2f}×") for column in zip(*ratios.values(), strict=True)]
    header = ["Instance", "One thread", "Two threads", f"{workers} workers"]
    return markdown(header, [*rows, ["Geometric mean", "", *means]])


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cluster", description=__doc__)
    parser.add_argument("instances", nargs="+", type=Path, metavar="INSTANCE")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="keeps the optimal placements")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=300, metavar="SECONDS", help="for each run")
    arguments = parser.parse_args(argv)
    folder, limit = arguments.output.resolve(), arguments.time_limit
    folder.mkdir(parents=True, exist_ok=True)

    proofs: dict[str, list[object]] = {}
    local: dict[str, tuple[Record, Record]] = {}
    for path in map(Path.resolve, arguments.instances):
        name, solve = f"{path.parent.name}/{path.stem}", ["bnp", "solve", path, "--json"]
        plan = folder / f"{path.parent.name}-{path.stem}.json"
        if not plan.exists():
            Command([*solve, "--time-limit", limit, "-o", plan]).run()
        if not plan.exists() or (cost := bnp.read_result(plan).cost) is None:
            print(f"{name} is left out, as no placement was found.", file=sys.stderr)
            continue
        proofs[name] = [*solve, "--current", plan, "--migration-cost", 0]
        alone = Command([*proofs[name], "--time-limit", limit, "--threads", 1]).run()
        if alone["cost"] not in (None, cost):
            print(f"{plan} is not optimal, so the runs on {name} include finding a better one.", file=sys.stderr)
        local[name] = alone, Command([*proofs[name], "--time-limit", limit, "--threads", 2]).run()
    runs: dict[str, tuple[Record, Record, Record]] = {}
    with loopback_cluster(arguments.workers) as address:  # only now, as even an idle cluster takes some of a core
        for name, proof in proofs.items():
            shared = [*proof, "--threads", 1, "--scheduler", address, "--time-limit"]
            if not runs:  # the workers import bnp and load its kernels
                Command([*shared, _WARM_UP_SECONDS]).run()
            runs[name] = (*local[name], Command([*shared, limit]).run())
    print(report(runs, arguments.workers), end="")


if __name__ == "__main__":
    main()
