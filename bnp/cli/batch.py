"""Solve many instances, or run many scenarios, and resume where an earlier run stopped."""

import argparse
import json
import re
import threading
from collections import Counter
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

from bnp.batch.inputs import find_entries, names_scenarios
from bnp.batch.run import TABLE_NAME, Batch, make_folder
from bnp.batch.task import Pool
from bnp.cli.arguments import (
    add_output,
    add_replanning,
    add_run_options,
    add_solver_options,
    solver_options,
    step_options,
    whole_number,
)
from bnp.cli.capacity import add_max_utilisation
from bnp.cli.cluster import add_cluster_settings, cluster_options
from bnp.cli.inputs import read_current, read_instance
from bnp.cli.signals import signals_set
from bnp.cli.simulate import run_settings
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.io.files import check_writable
from bnp.options import THREAD_CAP, available_cores
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.console_text import counted, visible
from bnp.simulation.policies import POLICIES, RUN_BOUND_TIME_LIMIT, Decider

if TYPE_CHECKING:
    from bnp.batch.experiment import Experiment

_MOST_SEEDS = 10_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="FILE_OR_DIR",
        help="instance files or scenarios, folders of them, or thesis-format files in fours",
    )
    add_output(parser, "DIR", f"the folder for {TABLE_NAME} and each instance's NAME.json")
    parser.add_argument("--json", action="store_true", help=f"put the rows of {TABLE_NAME} on standard output as JSON")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=whole_number, metavar="N", help="instances or runs at a time (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument
    meaning = f"for scenarios: any of {', '.join(POLICIES)}. Repeat the option or use commas (default: planner)"
    add("--policy", "--policies", type=_words, action="extend", metavar="NAME", help=meaning)
    add(
        "--seeds", type=_seeds, action="extend", metavar="N", help="for scenarios: the solver's seeds, as in 1,2 or 1-5"
    )
    add_run_options(parser, RUN_BOUND_TIME_LIMIT)
    add_replanning(parser)
    add_max_utilisation(parser.add_argument)
    add_cluster_settings(parser)
    add_solver_options(parser)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    from bnp.report.console_batch import batch_bar

    options = solver_options(arguments)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"option --jobs: expected a whole number from 1 up, not {arguments.jobs}.")
    for_runs = (arguments.policy, arguments.seeds, arguments.steps, arguments.run_bound_time_limit)
    if arguments.run_bound or any(each is not None for each in for_runs) or names_scenarios(arguments.inputs):
        return _run_scenarios(arguments, messages)
    entries = find_entries(arguments.inputs)
    _check_current(arguments, {arguments.output / f"{entry.name}.json" for entry in entries})
    make_folder(arguments.output)
    check_writable(arguments.output / TABLE_NAME)
    pool, threads = _pool(arguments)
    batch = Batch(
        entries,
        arguments.output,
        options,
        read=lambda entry: read_instance(arguments, entry.files),
        default_threads=threads,
        messages=messages,
    )
    stop = threading.Event()
    with signals_set(stop):
        with closing(pool), batch_bar(messages, len(entries)) as bar:
            batch.run(pool, stop, bar)
        return _conclude(batch, "instance", arguments, messages)


def _run_scenarios(arguments: argparse.Namespace, messages: Messages) -> Exit:
    from bnp.batch.experiment import Experiment
    from bnp.batch.processes import ProcessPool
    from bnp.report.console_batch import batch_bar

    if arguments.scheduler is not None:
        raise InputError("option --scheduler: scenarios run on this machine, where their files are. Use --jobs.")
    if arguments.seeds and arguments.seed is not None:
        raise InputError("option --seed cannot be used with --seeds. Remove one of them.")
    for name, value in cluster_options(arguments, None).items():
        if value is not None and name not in ("migration_cost", "max_moves"):
            raise InputError(f"{name} is for a Kubernetes cluster, and these inputs are scenarios.")
    options, settings = step_options(arguments), replace(run_settings(arguments), overwrite=True, step_bounds=False)
    policies = list(dict.fromkeys(arguments.policy or ["planner"]))
    for policy in policies:
        Decider(policy, options, threading.Event())  # refuses a bad name or option now
    entries = find_entries(arguments.inputs, scenarios=True)
    make_folder(arguments.output)
    check_writable(arguments.output / TABLE_NAME)
    jobs = arguments.jobs or 1
    experiment = Experiment(
        entries,
        arguments.output,
        options,
        settings,
        policies=policies,
        seeds=list(dict.fromkeys(arguments.seeds or [arguments.seed or 0])),
        default_threads=_threads_each(jobs),
        messages=messages,
    )
    stop = threading.Event()
    with signals_set(stop):
        with closing(ProcessPool(jobs)) as pool, batch_bar(messages, len(experiment.rows)) as bar:
            experiment.run(pool, stop, bar)
        return _conclude(experiment, "run", arguments, messages)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for word in _words(text):
        found = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
        if not found or not 0 < len(span := range(int(found[1]), int(found[2] or found[1]) + 1)) <= _MOST_SEEDS:
            raise argparse.ArgumentTypeError(f'expected seeds such as 1,2 or 1-5, up to {_MOST_SEEDS:,}, not "{word}"')
        seeds += span
    return seeds


def _check_current(arguments: argparse.Namespace, outputs: set[Path]) -> None:
    if read_current(arguments) is not None and arguments.current.resolve() in {path.resolve() for path in outputs}:
        raise InputError(f"{arguments.current}: a result would replace this input file. Choose another folder for -o.")


def _pool(arguments: argparse.Namespace) -> tuple[Pool, int]:
    """Return where to run, and the threads that each solve gets by default."""
    if arguments.scheduler is not None:
        from bnp.batch.cluster import ClusterPool

        return ClusterPool(arguments.scheduler), 1

    from bnp.batch.processes import ProcessPool

    jobs = arguments.jobs or 1
    return ProcessPool(jobs), _threads_each(jobs)


def _threads_each(jobs: int) -> int:
    return min(max(1, available_cores() // jobs), THREAD_CAP)


def _conclude(batch: "Batch | Experiment", thing: str, arguments: argparse.Namespace, messages: Messages) -> Exit:
    left = len(batch.rows) - batch.done
    if batch.skipped:
        messages.note(
            f"Skipped {counted(batch.skipped, thing)} that an earlier {'batch' if thing == 'run' else 'run'} finished."
        )
    if left:
        messages.say(f"Interrupted with {counted(left, thing)} left. Run the same command to resume.")
    if arguments.json:
        show_json(json.dumps([asdict(row) for row in batch.rows], indent=2, ensure_ascii=False))
    else:
        tally = ", ".join(f"{n} {status}" for status, n in Counter(row.status for row in batch.rows).most_common())
        show(Text(visible(f"{counted(len(batch.rows), thing)}: {tally}. Results are in {arguments.output}")))
    if batch.failures:
        return Exit.BAD_INPUT if all(failure.bad_input for failure in batch.failures) else Exit.FAULT
    return Exit.STOPPED if left else Exit.OK
