"""Show how much each tuning value matters, by dividing and multiplying it.

    python -m benchmarks.tuning FILE [FILE ...] [--values NAME ...]

Each solve has one thread and a work limit, so the table is the same on every run, however busy the machine is. It has
the work to the proofs as a geometric mean over the default's, and the mean gap of the instances that the default leaves
open. A solve without a proof counts with the limit, and one without a placement with a gap of 100%.
"""

import argparse
import dataclasses
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import bnp
from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.methods import run_method
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.tuning import Tuning


class Ending(NamedTuple):
    work: float
    gap: float


def solved(problem: Problem, tuning: Tuning, work_limit: float) -> Ending:
    run = Run(problem, Options(threads=1, work_limit=work_limit), tuning=tuning)
    run_method(run)
    if run.clock.fault is not None:
        raise run.clock.fault
    bounds, work = run.bounds, max(1.0, run.clock.work)
    if bounds.closed or bounds.incumbent is None:
        return Ending(work, float(not bounds.closed))
    return Ending(work, float(1 - problem.amount(bounds.lower) / problem.amount(bounds.cutoff)))


def cell(endings: Sequence[Ending], defaults: Sequence[Ending]) -> str:
    pairs = list(zip(endings, defaults, strict=True))
    ratios = [own.work / default.work for own, default in pairs if not default.gap]
    gaps = [own.gap for own, default in pairs if default.gap]
    work = [f"{statistics.geometric_mean(ratios):.2f}×"] if ratios else []
    return ", ".join(work + ([f"{statistics.mean(gaps):.2%}"] if gaps else []))


def main(argv: Sequence[str] | None = None) -> None:
    names = [field.name for field in dataclasses.fields(Tuning)]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--values", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--factor", type=float, default=3.0)
    parser.add_argument("--work-limit", type=float, default=5.0, metavar="W")
    given = parser.parse_args(argv)
    problems = [build_problem(bnp.read(path), presolve=True) for path in given.files]
    defaults = [solved(problem, Tuning(), given.work_limit) for problem in problems]
    print(f"| Value | ÷ {given.factor:g} | Default | × {given.factor:g} |\n| --- | --- | --- | --- |")
    for name in given.values:
        value, cells = getattr(Tuning(), name), []
        for factor in (1 / given.factor, given.factor):
            tuning = dataclasses.replace(Tuning(), **{name: type(value)(value * factor)})
            cells.append(cell([solved(problem, tuning, given.work_limit) for problem in problems], defaults))
        print(f"| `{name}` | {cells[0]} | {cell(defaults, defaults)} | {cells[1]} |", flush=True)


if __name__ == "__main__":
    main()
