"""One measured run in a process of its own, kept on disk so that a benchmark resumes where it stopped."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bnp.formats.files import write_atomic

Record = dict[str, Any]


def measure(arguments: Sequence[object], path: Path, environment: dict[str, str] | None = None) -> Record:
    """Run `python -m ARGUMENTS`, which prints a result as JSON, unless `path` has the record of the same command.

    The record is that result without its placement, plus the process's `wall` seconds and peak `megabytes`.
    """
    command = [str(argument) for argument in arguments]
    if path.exists() and (kept := json.loads(path.read_text()))["command"] == command:
        return dict(kept)
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.monotonic()
        process = subprocess.Popen(
            [sys.executable, "-m", *command], stdout=output, stderr=errors, env=os.environ | (environment or {})
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, wall = os.waitstatus_to_exitcode(status), time.monotonic() - started
        if process.returncode not in (0, 3, 4):
            errors.seek(0)
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read().decode(errors='replace')[-2000:]}")
        output.seek(0)
        record: Record = json.load(output)
    record |= {"placement": None, "command": command, "wall": wall, "megabytes": megabytes(usage)}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomic(path, json.dumps(record))
    print(
        f"{path}: {record['status']}, cost {record['cost']}, bound {record['bound']}, {record['seconds']:.1f} s",
        file=sys.stderr,
    )
    return record


def megabytes(usage: resource.struct_rusage) -> float:
    """Return a process's peak resident memory."""
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def is_proved(record: Record) -> bool:
    return record["status"] in ("optimal", "infeasible")


def first_solution(record: Record) -> float | None:
    """Return the seconds until the first placement."""
    return next((seconds for seconds, _, cost in record["history"] if cost is not None), None)
