"""Which instances each method gets, running it through `bnp batch`, and reading back what it wrote."""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from benchmarks.published import Published, sample
from bnp.formats import read_result
from bnp.model.result import Result

RUNS = {
    "root-lp": ("--method", "root-lp"),
    "compact": ("--method", "compact"),
    "cg": ("--method", "cg"),
    "cg-submodel": ("--method", "cg", "--pricing", "submodel"),
    "cg-semi-greedy": ("--method", "cg", "--pricing", "semi-greedy"),
    "dlrmp": ("--method", "dlrmp"),
    "dive": ("--method", "dive"),
    "round-submip": ("--method", "round-submip"),
}
"""The name of each run, which is also its folder, and its options."""
HEURISTICS = ("dlrmp", "dive", "round-submip")


def select(rows: Mapping[int, Published], count: int | None) -> list[Published]:
    """Sample the instances that every method gets, and the same share of the rest, which keeps Figure 17 fair."""
    feasible = [row for row in rows.values() if row.root_relaxation is not None]
    if count is None or count >= len(feasible):
        return list(rows.values())
    rest = [row for row in rows.values() if row.root_relaxation is None]
    chosen = sample(feasible, count) + sample(rest, round(count * len(rest) / len(feasible)))
    return sorted(chosen, key=lambda row: row.id)


def rows_of(run: str, rows: list[Published]) -> list[Published]:
    """As in §6.2.1, only the root relaxation meets the instances that its published run proved infeasible."""
    return [row for row in rows if run == "root-lp" or row.root_relaxation is not None]


def run_batch(run: str, rows: list[Published], folder: Path, time_limit: float, jobs: int) -> bool:
    """Run what is not yet finished with these options, and tell whether every instance ran."""
    files = [str(row.write_instance(folder / "instances")) for row in rows_of(run, rows)]
    if not files:
        return True
    print(f"{run}: {len(files)} instances", file=sys.stderr)
    command = [sys.executable, "-m", "bnp", "batch", *files, "-o", str(folder / run), "--jobs", str(jobs)]
    options = [*RUNS[run], "--threads", "1", "--time-limit", str(time_limit)]
    return subprocess.run([*command, *options], check=False).returncode == 0


def read_results(rows: list[Published], folder: Path) -> dict[str, dict[int, Result]]:
    """Read the results that exist, by run and instance."""
    paths = {run: {row.id: folder / run / f"{row.id:03}.json" for row in rows_of(run, rows)} for run in RUNS}
    return {run: {number: read_result(path) for number, path in paths[run].items() if path.exists()} for run in RUNS}
