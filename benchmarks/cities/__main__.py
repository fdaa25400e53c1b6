"""Ten minutes of a city's rush hour, a step each second: the planner beside a MIP in counts for HiGHS.

BNP_CITIES names a folder with CITY.poa or CITY.poa.gz, the trace, and CITY.poa2cell, the cells of the masts.
"""

import argparse
import os
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.cities.city import CITIES, trace_file
from benchmarks.running import Command, Record, has_failed, measure
from benchmarks.tables import figure, table

MAST_CPU = {"luxembourg": (94, 178), "monaco": (600,)}


def _summary(steps: list[Record]) -> dict[str, object]:
    """The first step starts from nothing and pays for no move, so the means leave it out."""
    placed, later = sum(step["cost"] is not None for step in steps), steps[1:]
    return {
        "Steps placed": f"{placed} of {len(steps)}",
        "Mean cost": figure(statistics.fmean, (step["cost"] for step in later), "{:,.0f}"),
        "Seconds a step": figure(statistics.fmean, (step["seconds"] for step in later), "{:.3f}"),
        "CPU seconds a step": figure(statistics.fmean, (step["cpu_seconds"] for step in later), "{:.3f}"),
        "Slowest step": figure(max, (step["seconds"] for step in steps), "{:.2f}"),
    }


def main(argv: Sequence[str] | None = None) -> int:
    """Return 1 if a run failed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cities", description=__doc__)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    add("--city", nargs="+", choices=CITIES, default=CITIES)
    add("--cpu", type=int, nargs="+", metavar="C", help="of a mast (default: 94 and 178 in Luxembourg, 600 in Monaco)")
    add("--steps", type=int, default=600, metavar="N", help="of each run (default: 600)")
    add("--gap", type=float, default=1e-4, help="at which the planner ends a step (default: 1e-4)")
    add("--time-limit", type=float, default=1.0, metavar="SECONDS", help="for a step of the planner (default: 1)")
    given = parser.parse_args(argv)
    if not os.environ.get("BNP_CITIES"):
        parser.error("set BNP_CITIES to the folder with the cities' files")
    folder = Path(os.environ["BNP_CITIES"]).resolve()
    for city in given.city:
        for file in (trace_file(folder, city), folder / f"{city}.poa2cell"):
            if not file.is_file():
                parser.error(f"{file} is missing")
    rows = []
    for city in given.city:
        for cpu in given.cpu or MAST_CPU[city]:
            words = [city, cpu, given.steps, given.gap, given.time_limit]
            path = given.output / f"{'-'.join(map(str, words))}.json"
            if has_failed(run := measure(Command(["benchmarks.cities.drive", folder, *words]), path)):
                return 1
            case = {"City": city.title(), "CPU of a mast": cpu}
            rows += [case | {"Policy": policy} | _summary(steps) for policy, steps in run["steps"].items()]
    print(table(rows), end="")
    return 0


if __name__ == "__main__":
    sys.exit(main())
