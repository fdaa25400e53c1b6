"""Run solvers on the published instances, each with the same time and cores, and compare them."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import bnp
from benchmarks import published
from benchmarks.compare.profile import draw_profile
from benchmarks.compare.summary import Records, contradictions, summary
from benchmarks.running import Record, measure
from bnp.errors import InputError
from bnp.options import DEVICES

PEERS = ("scip", "highs", "cpsat")
VARIANTS = {
    f"{'no' if on else 'with'}-{name}": ["--disable" if on else "--enable", name] for name, on in DEVICES.items()
}
STATUSES = ("optimal", "feasible", "unknown", "infeasible")


def _command(solver: str, instance: Path) -> list[object]:
    if solver == "native":  # the same instance, converted to one self-contained file
        original, instance = instance, instance.with_name(f"{instance.stem}-native.toml")
        bnp.write(bnp.read(original), instance)
    if solver in PEERS:
        return ["benchmarks.peers", solver, instance]
    return ["bnp", "solve", instance, "--json", "--quiet", *VARIANTS.get(solver, [])]


def _measure_all(rows: list[published.Published], given: argparse.Namespace) -> Records:
    """Solvers take turns on each instance, so that a change in the machine's load hits them alike."""
    files = {row.id: row.write_instance(given.output / "instances") for row in rows}
    turns = [(number, solver) for number in files for solver in given.solvers]

    def run(turn: tuple[int, str]) -> Record:
        number, solver = turn
        command = [*_command(solver, files[number]), "--time-limit", given.time_limit, "--threads", given.threads]
        return measure(command, given.output / solver / f"{number:03}.json")

    records: Records = {solver: {} for solver in given.solvers}
    with ThreadPoolExecutor(max(1, given.jobs)) as pool:
        for (number, solver), record in zip(turns, pool.map(run, turns), strict=True):
            records[solver][number] = record
    return records


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="a clone of github.com/nemolino/master-thesis")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    parser.add_argument(
        "--solvers",
        nargs="+",
        default=["bnp"],
        choices=["bnp", "native", *PEERS, *VARIANTS],
        metavar="NAME",
        help="any of %(choices)s",
    )
    parser.add_argument(
        "--status", nargs="+", default=STATUSES, choices=STATUSES, help="only instances published as such"
    )
    parser.add_argument(
        "--apps", type=int, nargs=2, default=(0, sys.maxsize), metavar=("MIN", "MAX"), help="only with that many"
    )
    parser.add_argument("--sample", type=int, metavar="N", help="only N of them, spread across sizes")
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S")
    parser.add_argument("--threads", type=int, default=2, metavar="N")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="runs at a time, each on its own threads")
    given = parser.parse_args()
    try:
        everything = published.load(given.data).values()
    except InputError as error:
        parser.error(str(error))
    fewest, most = given.apps
    chosen = [row for row in everything if row.status in given.status and fewest <= row.applications <= most]
    rows = published.sample(chosen, given.sample)
    records = _measure_all(rows, given)
    text = summary(rows, records)
    (given.output / "summary.md").write_text(text, encoding="utf-8")
    draw_profile(records).savefig(given.output / "profile.png", dpi=110)
    print(text)
    return 1 if contradictions(rows, records) else 0


if __name__ == "__main__":
    sys.exit(main())
