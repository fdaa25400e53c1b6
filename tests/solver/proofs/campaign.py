"""Run many trials, such as before a release: python -m tests.solver.proofs.campaign LOG [--seeds FIRST END]

Each trial adds a line to the log, and those that it has are not run again. Start a new log for new code.
"""

import argparse
import json
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.helpers.mip import UndecidedError
from tests.helpers.trials import trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 20_000), metavar=("FIRST", "END"))
    parser.add_argument("--size", type=int, help="the replicas of each instance (default: drawn, from 6 to 15)")
    arguments = parser.parse_args()
    lines = arguments.log.read_text().splitlines() if arguments.log.exists() else []
    records = {(record["seed"], record["size"]): record for record in map(json.loads, lines)}
    with arguments.log.open("a") as log:
        for seed in range(*arguments.seeds):
            if (seed, arguments.size) not in records:
                records[seed, arguments.size] = record = _record(seed, arguments.size)
                print(json.dumps(record), file=log, flush=True)
                if record["fault"]:
                    print(f"seed {seed}: {record['fault']}", flush=True)
    reached = Counter(name for record in records.values() for name in record["reached"])
    print(*(f"{count:8} {name}" for name, count in sorted(reached.items())), sep="\n")
    failed = [seed for (seed, _), record in records.items() if record["fault"]]
    seconds = sum(record["seconds"] for record in records.values())
    print(f"{len(records)} trials in {seconds:.0f} processor seconds, and {len(failed)} failed", *failed[:50])
    return bool(failed)


def _record(seed, size):
    before, reached, fault = time.process_time(), [], None
    try:
        reached = list(trial(seed, size))
    except UndecidedError:
        reached = ["nothing, since the MIP gave up"]
    except Exception:
        fault = traceback.format_exc(-3)
    seconds = round(time.process_time() - before, 3)
    return {"seed": seed, "size": size, "seconds": seconds, "reached": reached, "fault": fault}


if __name__ == "__main__":
    sys.exit(main())
