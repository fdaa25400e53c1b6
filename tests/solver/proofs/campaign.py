"""Run many trials, such as before a release: python -m tests.solver.proofs.campaign LOG [--seeds FIRST END]

Each trial adds a line to the log, and those that it has are not run again. Start a new log for new code.
"""

import argparse
import itertools
import json
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.helpers.trials import ENTRY_POINTS, trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 10_000), metavar=("FIRST", "END"))
    parser.add_argument("--size", type=int, help="the replicas of each instance (default: drawn, from 5 to 45)")
    parser.add_argument("--only", nargs="+", choices=ENTRY_POINTS, default=ENTRY_POINTS, help="the entry points to try")
    arguments = parser.parse_args()
    lines = arguments.log.read_text().splitlines() if arguments.log.exists() else []
    records = {(each["entry_point"], each["seed"], each["size"]): each for each in map(json.loads, lines)}
    with arguments.log.open("a") as log:
        for seed, entry_point in itertools.product(range(*arguments.seeds), arguments.only):
            if (key := (entry_point, seed, arguments.size)) not in records:
                records[key] = record = _record(*key)
                print(json.dumps(record), file=log, flush=True)
                if record["fault"]:
                    print(record["fault"], flush=True)
    for entry_point in ENTRY_POINTS:
        if own := [record for record in records.values() if record["entry_point"] == entry_point]:
            _summarise(entry_point, own)
    return any(record["fault"] for record in records.values())


def _record(entry_point, seed, size):
    before, reached, fault = time.process_time(), [], None
    try:
        reached = sorted(trial(entry_point, seed, size))
    except Exception:
        fault = traceback.format_exc(-3)
    seconds = round(time.process_time() - before, 3)
    return {
        "entry_point": entry_point,
        "seed": seed,
        "size": size,
        "seconds": seconds,
        "reached": reached,
        "fault": fault,
    }


def _summarise(entry_point, records):
    failed = [record["seed"] for record in records if record["fault"]]
    seconds = sum(record["seconds"] for record in records)
    print(
        f"{entry_point}: {len(records)} trials in {seconds:.0f} processor seconds, and {len(failed)} failed",
        *failed[:50],
    )
    reached = Counter(name for record in records for name in record["reached"])
    print("  reached:", ", ".join(f"{name} ({count})" for name, count in sorted(reached.items())))


if __name__ == "__main__":
    sys.exit(main())
