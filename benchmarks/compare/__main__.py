"""Run solvers on the published instances, one after another with the same time and cores, and compare them."""

import argparse
import sys
from pathlib import Path

import bnp
from benchmarks import published
from benchmarks.compare.profile import draw_profile
from benchmarks.compare.summary import Records, contradictions, summary
from benchmarks.running import measure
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
        "--most-apps", type=int, default=sys.maxsize, metavar="K", help="only with up to K applications"
    )
    parser.add_argument("--sample", type=int, metavar="N", help="only N of them, spread across sizes")
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S")
    parser.add_argument("--threads", type=int, default=2, metavar="N")
    given = parser.parse_args()
    try:
        everything = published.load(given.data).values()
    except InputError as error:
        parser.error(str(error))
    chosen = [row for row in everything if row.status in given.status and row.applications <= given.most_apps]
    rows = published.sample(chosen, given.sample)
    records: Records = {solver: {} for solver in given.solvers}
    for row in rows:  # solvers take turns, so that a change in the machine's load hits them alike
        instance = row.write_instance(given.output / "instances")
        for solver in given.solvers:
            command = [*_command(solver, instance), "--time-limit", given.time_limit, "--threads", given.threads]
            records[solver][row.id] = measure(command, given.output / solver / f"{row.id:03}.json")
    text = summary(rows, records)
    (given.output / "summary.md").write_text(text, encoding="utf-8")
    draw_profile(records).savefig(given.output / "profile.png", dpi=110)
    print(text)
    return 1 if contradictions(rows, records) else 0


if __name__ == "__main__":
    sys.exit(main())
