"""One measured run in a process of its own, kept on disk so that a benchmark resumes where it stopped."""

import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from bnp.io.files import write_atomic

ROOT = Path(__file__).parents[1]
TINY = ROOT / "instances" / "tiny" / "instance.toml"

Record = dict[str, Any]
"""A result without its placement, plus the process's `wall` seconds and peak `megabytes`.

A run that gave no result has the status "failed", and its last words as `reason`.
"""


class Measurable(Protocol):
    @property
    def words(self) -> list[str]:
        """What a record must have been made by in order to stand for this run."""

    def run(self) -> Record: ...


@dataclass(frozen=True)
class Command:
    """`python -m ARGUMENTS`, which prints a result as JSON. With a `checkout`, that one's code runs."""

    arguments: Sequence[object]
    checkout: Path | None = None
    environment: dict[str, str] = field(default_factory=dict)
    patience: float = threading.TIMEOUT_MAX
    """The seconds after which the process is killed."""

    @property
    def words(self) -> list[str]:
        return [*map(str, self.arguments), *([f"in {self.checkout}"] if self.checkout else [])]

    def run(self) -> Record:
        root = (self.checkout or ROOT).resolve()
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            started = time.monotonic()
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", *map(str, self.arguments)],  # -P: no imports from the working directory
                stdout=output,
                stderr=errors,
                env=os.environ | {"PYTHONPATH": str(root)} | self.environment,
                process_group=0,  # Ctrl-C would cut the run short, and that result would be kept
            )
            watchdog = threading.Timer(
                min(self.patience, threading.TIMEOUT_MAX), os.killpg, (process.pid, signal.SIGKILL)
            )
            watchdog.daemon = True
            watchdog.start()
            try:
                _, status, usage = os.wait4(process.pid, 0)
            except KeyboardInterrupt:
                process.kill()
                raise
            finally:
                watchdog.cancel()
            process.returncode, wall = os.waitstatus_to_exitcode(status), time.monotonic() - started
            output.seek(0)
            errors.seek(0)
            if process.returncode in (0, 3, 4):
                record: Record = json.load(output)
            else:
                ending = "killed for overrunning" if wall >= self.patience else f"exit status {process.returncode}"
                reason = ": ".join([ending, *errors.read().decode(errors="replace").strip().splitlines()[-1:]])
                record = {"status": "failed", "reason": reason, "seconds": wall, "history": []}
                record |= dict.fromkeys(("cost", "bound", "gap"))
        return record | {"placement": None, "command": self.words, "wall": wall, "megabytes": megabytes(usage)}


def kept(command: Measurable, path: Path) -> Record | None:
    """Return the record in `path`, if there is one of this command."""
    record = json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
    return record if record is not None and record["command"] == command.words else None


def measure(command: Measurable, path: Path) -> Record:
    """Run a command and keep its record in `path`, unless that has its result already. A failed run is tried again."""
    if (record := kept(command, path)) is None or has_failed(record):
        record = command.run()
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(path, json.dumps(record))
        outcome = record["reason"] if has_failed(record) else f"cost {record['cost']}, bound {record['bound']}"
        print(f"{path}: {record['status']}, {outcome}, {record['seconds']:.1f} s", file=sys.stderr)
    return record


def generate(*arguments: object) -> None:
    """Run the generator in a process of its own: a child's peak memory is never reported below its parent's."""
    command = [sys.executable, "-P", "-m", "generator", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"PYTHONPATH": str(ROOT)})


def megabytes(usage: resource.struct_rusage) -> float:
    """Return a process's peak resident memory."""
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def has_failed(record: Record) -> bool:
    return record["status"] == "failed"


def is_proved(record: Record) -> bool:
    return record["status"] in ("optimal", "infeasible")


def first_solution(record: Record) -> float | None:
    """Return the seconds until the first placement."""
    last = None if record["cost"] is None else record["seconds"]
    return next((seconds for seconds, _, cost in record["history"] if cost is not None), last)
