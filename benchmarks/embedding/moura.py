"""The sparse instances of Moura's branch-and-price, from github.com/scaverod/VNEP-2018.

A published row is the mean over nine instances: three networks of one size, each with three requests of one size.
"""

import csv
import functools
import itertools
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bnp
from benchmarks.embedding.graphs import Graph, Record, Records
from benchmarks.tables import figure

_DIGITS = 0.011
"""The published means are given to two decimal places."""


def read_graph(path: Path) -> Graph:
    """A line "V node cpu" gives a node, and a line "E node node bandwidth" a link."""
    cpu, bandwidth = {}, {}
    for kind, *words in filter(None, map(str.split, path.read_text(encoding="utf-8").splitlines())):
        if kind == "V":
            cpu[words[0]] = int(words[1])
        elif kind == "E":
            bandwidth[words[0], words[1]] = int(words[2])
    return Graph(cpu, bandwidth)


def solve_once(instance: bnp.Instance, options: dict[str, Any]) -> Record:
    before = time.process_time()
    result = bnp.solve(instance, **options)
    return {"status": result.status, "cost": result.cost, "bound": result.bound, "cpu": time.process_time() - before}


def _solve_files(network: Path, request: Path, options: dict[str, Any]) -> Record:
    return solve_once(bnp.Instance(read_graph(network).as_network(), [read_graph(request).as_application()]), options)


def rows(data: Path, every: int, records: Records, options: dict[str, Any]) -> Iterator[Record]:
    """Solve every so many rows of published.csv, beginning in the middle of the first stretch."""
    with (data / "published.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    for row in published[every // 2 :: every]:
        runs = []
        for one, other in itertools.product("123", repeat=2):
            network, request = (
                f"large/sub{row['nodes']}_{one}.gtt",
                f"{row['requests']}/vir{row['services']}_{other}.gtt",
            )
            measure = functools.partial(_solve_files, data / network, data / request, options)
            runs.append(records.get(f"{network} {request} {options}", measure))
        yield {
            "Requests, nodes, services": f"{row['requests']}, {row['nodes']}, {row['services']}",
            "bnp: cost": figure(statistics.fmean, (run["cost"] for run in runs), "{:.2f}"),
            "Bound": figure(statistics.fmean, (run["bound"] for run in runs), "{:.2f}"),
            "Unfinished": sum(run["status"] not in ("optimal", "infeasible") for run in runs),
            "CPU seconds": figure(statistics.fmean, (run["cpu"] for run in runs), "{:.1f}"),
            "Moura: cost (unfinished)": f"{row['cost']} ({row['unfinished']})",
            "Seconds": f"{float(row['seconds']):,.0f}",
            "CPLEX: cost (unfinished)": f"{row['cplex_cost'] or 'none'} ({row['cplex_unfinished']})",
            "Contradicts": _contradicts(row, runs),
        }


def _contradicts(row: dict[str, str], runs: list[Record]) -> bool:
    """Tell whether a published optimum lies outside our bounds and costs. Means of unequal sets say nothing."""
    optima = [row[f"{who}cost"] for who in ("", "cplex_") if row[f"{who}unfinished"] == "0"]
    if not optima or any(run["status"] == "unknown" for run in runs):
        return False
    if not (placed := [run for run in runs if run["cost"] is not None]) or not all(optima):
        return bool(placed) or any(optima)
    least, most = (statistics.fmean(run[key] for run in placed) for key in ("bound", "cost"))
    return not all(least - _DIGITS <= float(each) <= most + _DIGITS for each in optima)
