"""Measure free routing. A run resumes from its file of records."""

import argparse
import functools
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bnp
from benchmarks import published
from benchmarks.embedding import moura, virne
from benchmarks.embedding.graphs import Record, Records
from benchmarks.tables import amount, table

_SECONDS = {"moura": 10, "virne": 0.1, "thesis": 20}
_DATA = {"moura": "BNP_EMBEDDING_DATA", "virne": "BNP_EMBEDDING_DATA", "thesis": "BNP_THESIS_DATA"}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 1 if a published optimum is contradicted."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.embedding", description=__doc__)
    parser.add_argument("suite", choices=_SECONDS)
    parser.add_argument("--records", type=Path, default=Path("results/embedding.jsonl"), metavar="FILE")
    parser.add_argument("--time-limit", type=float, help="for each solve. The defaults are 10, 0.1 and 20 seconds")
    parser.add_argument("--work-limit", type=float, help="in place of the time limit")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="moura: only every N-th published row")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="virne: those of the streams")
    parser.add_argument("--requests", type=int, default=1000, help="virne: the length of each stream")
    parser.add_argument("--ids", type=int, nargs="+", default=[9, 16, 102, 111, 190, 279], help="thesis: the instances")
    given = parser.parse_args(argv)
    if not (folder := os.environ.get(_DATA[given.suite])):
        parser.error(f"set {_DATA[given.suite]} to the folder of the data. docs/benchmarks.md says what it holds")
    limit = (
        {"work_limit": given.work_limit}
        if given.work_limit
        else {"time_limit": given.time_limit or _SECONDS[given.suite]}
    )
    data, records, options = Path(folder), Records(given.records), limit | {"threads": given.threads}
    bnp.Planner()  # loads every kernel, so that no solve is charged for that
    if given.suite == "moura":
        rows = list(moura.rows(data / "moura", given.every, records, options))
    elif given.suite == "virne":
        rows = list(virne.rows(data / "virne", given.seeds, given.requests, records, options))
    else:
        rows = list(_thesis_rows(data, given.ids, records, options))
    print(table(rows))
    return int(any(row.get("Contradicts") for row in rows))


def _thesis_rows(data: Path, ids: list[int], records: Records, options: dict[str, Any]) -> Iterator[Record]:
    """The thesis's files list every route. Here none is listed, and the solve starts on those of least latency."""
    rows = published.load(data)
    for number in ids:
        instance = bnp.read(rows[number].write_instance(records.folder / "thesis"))
        network = replace(instance.network, routes=(), route_by="latency", routing="free")
        measure = functools.partial(moura.solve_once, replace(instance, network=network), options)
        run = records.get(f"thesis {number} {options}", measure)
        yield {
            "Instance": f"{number:03}",
            "Best published, on fixed routes": amount(rows[number].best_cost),
            "Cost": amount(run["cost"]),
            "Bound": amount(run["bound"]),
            "Gap": f"{1 - run['bound'] / run['cost']:.1%}" if run["cost"] else "",
        }


if __name__ == "__main__":
    sys.exit(main())
