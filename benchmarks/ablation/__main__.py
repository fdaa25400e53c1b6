"""Switch each device in turn, and compare the solves with the default's.

Each solve has one thread and a work limit, so its result is the same on every run, however busy the machine is.
"""

import argparse
import statistics
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import bnp
from benchmarks import standings
from benchmarks.ablation.suites import Suite, suites
from benchmarks.ablation.variants import DEFAULT, can_act, variants
from benchmarks.contest import Records, run_command
from benchmarks.running import Record, is_proved, kept, measure
from benchmarks.tables import amount, markdown, sections
from bnp.model.names import unknown
from bnp.solver.kernels.compiling import compile_kernels
from bnp.solver.warm_up import WARM_UPS

_SHIFT = 0.5
"""Seconds that are added to the work of each solve in a ratio, so that the shortest do not decide a mean."""


@dataclass(frozen=True)
class Solve:
    """It runs in this process, since starting Python would take as long as most of these solves."""

    instance: Callable[[], bnp.Instance]
    options: Mapping[str, Any]

    @property
    def words(self) -> list[str]:
        return [f"{name}={value}" for name, value in self.options.items()]

    def run(self) -> Record:
        instance, started = self.instance(), time.process_time()
        result = bnp.solve(instance, threads=1, **self.options)
        fields = ("status", "cost", "bound", "gap", "method", "finished", "timings", "counts")
        record = {field: getattr(result, field) for field in fields}
        return record | {"seconds": time.process_time() - started, "command": self.words}


def run_suite(suite: Suite, folder: Path, chosen: Sequence[str] | None, *, only_tables: bool = False) -> Records[str]:
    """Run what is missing, and return every record that there is."""
    records: Records[str] = {variant: {} for variant in variants(suite.method)}
    for name, make in suite.instances.items():
        instance = cache(make)
        for variant, options in variants(suite.method).items():
            solve = Solve(instance, {"method": suite.method, "work_limit": suite.work_limit, **options})
            path = folder / suite.name / name / f"{variant}.json"
            record = kept(solve, path)
            is_wanted = not only_tables and (variant == DEFAULT or not chosen or variant in chosen)
            is_due = record is None and is_wanted
            if is_due and (variant == DEFAULT or can_act(variant, instance(), records[DEFAULT][name])):
                record = measure(solve, path)
            if record is not None:
                records[variant][name] = record
    return records


def cell(runs: Mapping[str, Record], defaults: Mapping[str, Record]) -> str:
    """Return the change in proofs, the work on what either proves, and the change in the gap on the others."""
    pairs = [(run, defaults[name]) for name, run in runs.items()]
    proofs = sum(_is_done(run) - _is_done(default) for run, default in pairs)
    ratios = [
        (_work(run) + _SHIFT) / (_work(default) + _SHIFT)
        for run, default in pairs
        if _is_done(run) or _is_done(default)
    ]
    gaps = [_gap(run) - _gap(default) for run, default in pairs if not (_is_done(run) or _is_done(default))]
    parts = [f"{statistics.geometric_mean(ratios):.2f}×"] if ratios else []
    parts += [f"({proofs:+})"] if proofs else []
    parts += [f"{100 * statistics.fmean(gaps):+.2f}%"] if gaps else []
    return " ".join(parts).replace("-", "−")


def summary(results: Mapping[str, Records[str]]) -> str:
    names = dict.fromkeys(variant for records in results.values() for variant in records if variant != DEFAULT)
    proved = [f"{sum(map(_is_done, each[DEFAULT].values()))} of {len(each[DEFAULT])}" for each in results.values()]
    rows = [[name, *(cell(each.get(name, {}), each[DEFAULT]) for each in results.values())] for name in names]
    rows = [row for row in rows if any(row[1:])]
    parts = {"Against the default": markdown(["Variant", *results], [["Default proves", *proved], *rows])}
    for suite, records in results.items():
        instances = list(records[DEFAULT])
        each_run = [[name, *(_outcome(runs.get(each)) for each in instances)] for name, runs in records.items() if runs]
        parts[suite] = markdown(["Variant", *instances], each_run)
    return sections(parts)


def _is_done(run: Record) -> bool:
    """Column generation alone proves nothing. It is done once it has its bound."""
    return bool(run["finished"]) if run.get("method") == "cg" else is_proved(run)


def _work(run: Record) -> float:
    return float(run["counts"]["work"]) / 1000


def _gap(run: Record) -> float:
    return 1.0 if run["gap"] is None else float(run["gap"])


def _outcome(run: Record | None) -> str:
    if run is None:
        return ""
    ending = f"work {_work(run):.1f}" if _is_done(run) else f"{_gap(run):.2%} at {amount(run['cost'])}"
    return f"{ending} ({run['seconds']:.1f} s of CPU)"


def _benchmark(given: argparse.Namespace) -> int:
    available = {suite.name: suite for suite in suites(given.thesis, given.classics, given.replanning)}
    known_variants = [*variants("bnp"), *variants("branch-and-price")]
    for what, names, choices in (("suite", given.suites, available), ("variant", given.variants, known_variants)):
        for name in set(names or ()) - set(choices):
            raise bnp.InputError(f"--{what}s: {unknown(what, name, list(choices))}")
    if not given.only_tables:
        compile_kernels(WARM_UPS, lambda: None, threading.Event())  # outside any measurement
    results = {
        name: run_suite(available[name], given.output, given.variants, only_tables=given.only_tables)
        for name in given.suites or available
    }
    faults = [fault for records in results.values() for fault in standings.faults(records, {})]
    print(summary(results), *faults, sep="\n")
    return 1 if faults else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0; 1 if results contradict each other; 2 for bad input."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="finished solves here are kept")
    add("--thesis", type=Path, metavar="DATA", help="as for benchmarks.compare")
    add("--classics", type=Path, metavar="DATA", help="as for benchmarks.classics")
    add("--replanning", type=Path, metavar="DATA", help="as for benchmarks.replanning")
    add("--suites", nargs="+", metavar="NAME", help="the table's columns (default: all that the data allow)")
    add("--variants", nargs="+", metavar="NAME", help="its rows, such as no-fixing (default: all)")
    add("--only-tables", action="store_true", help="run nothing, and report the solves already in DIR")
    return run_command(parser, _benchmark, argv)


if __name__ == "__main__":
    sys.exit(main())
