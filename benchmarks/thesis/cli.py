"""Run the thesis's methods on its instances, and draw its tables and figures with the published values beside ours."""

import argparse
import importlib.util
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks import published
from benchmarks.thesis.contradictions import contradictions
from benchmarks.thesis.experiment import Experiment
from benchmarks.thesis.runs import RUNS, read_results, run_batch, select
from benchmarks.thesis.summary import summary
from benchmarks.thesis.tables import table_2, table_3
from bnp.errors import InputError
from bnp.io.files import write_atomic


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0; 1 if a run failed or contradicts the published results; 2 for bad input."""
    args = _parse(argv)
    try:
        return _reproduce(args)
    except (InputError, OSError) as error:
        print(f"benchmarks.thesis: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to go on, or add --only-plots.", file=sys.stderr)
        return 130


def _reproduce(args: argparse.Namespace) -> int:
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("the figures need matplotlib. Install it with: pip install matplotlib")
    from benchmarks.thesis.figures import draw_all

    rows = select(published.load(args.data), args.sample)
    args.output.mkdir(parents=True, exist_ok=True)
    runs = [] if args.only_plots else args.methods
    failed = [run for run in runs if not run_batch(run, rows, args.output, args.time_limit, args.jobs)]

    experiment = Experiment(rows, read_results(rows, args.output))
    figures = draw_all(experiment, args.output)
    write_atomic(args.output / "table-2.md", table_2(experiment))
    write_atomic(args.output / "table-3.md", table_3(experiment))
    write_atomic(args.output / "summary.md", summary(experiment, figures))

    faults = [f"{run}: some instances failed. See the messages above." for run in failed]
    faults += contradictions(experiment)
    print(*faults, f"See {args.output / 'summary.md'}", sep="\n", file=sys.stderr)
    return 1 if faults else 0


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.thesis", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="a clone of github.com/nemolino/master-thesis")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    parser.add_argument(
        "--sample",
        type=int,
        metavar="N",
        help="take N instances with a feasible root relaxation, and for root-lp the same share of the others",
    )
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S", help="seconds per run (default: 60)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="runs at once, one thread each (default: 1)")
    parser.add_argument(
        "--methods", nargs="+", choices=RUNS, default=list(RUNS), metavar="NAME", help=f"any of {', '.join(RUNS)}"
    )
    parser.add_argument("--only-plots", action="store_true", help="run nothing, and draw the results already in DIR")
    args = parser.parse_args(argv)
    for option, value in (("--sample", args.sample), ("--time-limit", args.time_limit), ("--jobs", args.jobs)):
        if value is not None and not value > 0:
            parser.error(f"{option}: expected a value above 0, not {value}")
    return args
