"""Several solvers on the same instance files with the same time and cores, and the options that set this up."""

import argparse
import importlib.util
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import bnp
from benchmarks.running import TINY, Command, Record, has_failed, kept, measure
from bnp.io.files import write_atomic
from bnp.options import DEVICES, Options

Key = TypeVar("Key", int, str)
Records = dict[str, dict[Key, Record]]
"""By solver and instance. A solver lacks the instances that it has not run."""

PEERS = {"scip": "pyscipopt", "highs": "highspy", "cpsat": "ortools"}
"""The package that each needs."""
VARIANTS = {
    f"{'no' if on else 'with'}-{name}": ["--disable" if on else "--enable", name] for name, on in DEVICES.items()
}
VARIANTS["branch-and-price"] = ["--method", "branch-and-price"]
AGAINST = "against"
"""The solver's name for the default method of another checkout."""


def add_options(parser: argparse.ArgumentParser, time_limit: float) -> None:
    add = parser.add_argument_group("runs").add_argument
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    solvers = ["bnp", "native", *PEERS, *VARIANTS]
    add("--solvers", nargs="+", default=["bnp"], choices=solvers, metavar="NAME", help="any of %(choices)s")
    add("--against", type=Path, metavar="CHECKOUT", help="also run the default method of this checkout of bnp")
    add("--time-limit", type=float, default=time_limit, metavar="S", help="of each run (default: %(default)g)")
    add("--threads", type=int, default=2, metavar="N", help="of each run (default: 2)")
    add("--jobs", type=int, default=1, metavar="N", help="runs at a time, each on its own threads (default: 1)")
    add("--only-tables", action="store_true", help="run nothing, and report the runs already in DIR")


def run_command(
    parser: argparse.ArgumentParser, benchmark: Callable[[argparse.Namespace], int], argv: Sequence[str] | None
) -> int:
    """Return the benchmark's exit status, or 2 for bad input and 130 after an interrupt."""
    given = parser.parse_args(argv)
    try:
        return benchmark(given)
    except (bnp.InputError, OSError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Run the same command to go on, or add --only-tables.", file=sys.stderr)
        return 130


@dataclass(frozen=True)
class Contest:
    """The options of `add_options`. The solver "native" is bnp on the instance converted to one TOML file."""

    output: Path
    solvers: Sequence[str]
    against: Path | None
    time_limit: float
    threads: int
    jobs: int
    only_tables: bool

    @classmethod
    def of(cls, given: argparse.Namespace) -> "Contest":
        Options(time_limit=given.time_limit, threads=given.threads)  # refuses what every run would refuse
        if given.jobs < 1:
            raise bnp.InputError(f"--jobs: expected at least 1, not {given.jobs}.")
        for solver in () if given.only_tables else given.solvers:
            if solver in PEERS and importlib.util.find_spec(PEERS[solver]) is None:
                raise bnp.InputError(f'--solvers: {solver} needs {PEERS[solver]}. Install it: pip install ".[bench]"')
        against = given.against and given.against.resolve()
        if against and not (against / "bnp" / "__main__.py").is_file():
            raise bnp.InputError(f"--against: {given.against} has no bnp/__main__.py. Give a checkout's top folder.")
        solvers = [*dict.fromkeys(given.solvers), *([AGAINST] if against else [])]
        output = given.output.resolve()
        return cls(output, solvers, against, given.time_limit, given.threads, given.jobs, given.only_tables)

    @property
    def instances(self) -> Path:
        """The folder for instances that the benchmark writes itself."""
        (folder := self.output / "instances").mkdir(parents=True, exist_ok=True)
        return folder

    @property
    def folder(self) -> Path:
        """Runs with other limits go elsewhere, and so replace none of these."""
        return self.output / f"{self.threads}-threads-{self.time_limit:g}-s"

    def records(self, files: Mapping[Key, Path]) -> Records[Key]:
        """Run what is missing, and return every record that there is.

        Solvers take turns on each instance, so that a change in the machine's load hits them alike.
        """
        turns = {
            (solver, key): (self._command(solver, file), self.folder / solver / f"{key}.json")
            for key, file in files.items()
            for solver in self.solvers
        }
        if not self.only_tables:
            self._run([turn for turn in turns.values() if (record := kept(*turn)) is None or has_failed(record)])
        records: Records[Key] = {solver: {} for solver in self.solvers}
        for (solver, key), turn in turns.items():
            if (record := kept(*turn)) is not None:
                records[solver][key] = record
        return records

    def publish(self, text: str, records: Records[Key], instances: int) -> None:
        """Print a summary and save it, under a line that says how it was measured."""
        head = f"Instances: {instances}. Threads: {self.threads}. Time limit: {self.time_limit:g} s."
        if self.against:
            head += f" `{AGAINST}` is {self.against}."
        if short := [f"{solver} {instances - len(runs)}" for solver, runs in records.items() if len(runs) < instances]:
            head += f" Not yet run: {', '.join(short)}."
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomic(self.folder / "summary.md", f"{head}\n\n{text}")
        print(f"{head}\n\n{text}")

    def _command(self, solver: str, file: Path) -> Command:
        if solver == "native":
            original, file = file, self.instances / f"{file.stem}-native.toml"
            if not (self.only_tables or file.exists()):
                bnp.write(bnp.read(original), file)
        if solver in PEERS:
            program = ["benchmarks.peers", solver, file.resolve()]
        else:
            program = ["bnp", "solve", file.resolve(), "--json", "--quiet", *VARIANTS.get(solver, [])]
        return Command(
            [*program, "--time-limit", self.time_limit, "--threads", self.threads],
            self.against if solver == AGAINST else None,
            patience=2 * self.time_limit + 120,  # a peer may not look at the clock while it presolves
        )

    def _run(self, turns: list[tuple[Command, Path]]) -> None:
        for checkout in {command.checkout for command, _ in turns}:
            # This compiles, outside any measurement. A planner's step needs every kernel.
            step = ["benchmarks.planner.drive", "planner", "streets", 4, 4, 1, 1, 1]
            Command(["bnp", "solve", TINY, "--json", "--quiet"] if checkout else step, checkout).run()
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                for future in [pool.submit(measure, *turn) for turn in turns]:
                    future.result()
            except KeyboardInterrupt:
                print("Waiting for the runs that have started.", file=sys.stderr)
                raise
            finally:
                pool.shutdown(cancel_futures=True)
