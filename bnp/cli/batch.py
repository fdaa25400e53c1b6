"""Solve many instances, and resume where an earlier run stopped."""

import argparse
import json
import threading
from collections import Counter
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from rich.text import Text

from bnp.batch.inputs import find_entries
from bnp.batch.run import TABLE_NAME, Batch, make_folder
from bnp.batch.task import Pool
from bnp.cli.arguments import add_output, add_replanning, add_solver_options, solver_options, whole_number
from bnp.cli.cluster import add_cluster_settings
from bnp.cli.inputs import read_current, read_instance
from bnp.cli.signals import signals_set
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.io.files import check_writable
from bnp.options import THREAD_CAP, available_cores
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.console_text import counted, visible


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="FILE_OR_DIR",
        help="instance files, folders of them, or thesis-format files in fours",
    )
    add_output(parser, "DIR", f"the folder for {TABLE_NAME} and each instance's NAME.json")
    parser.add_argument("--json", action="store_true", help=f"put the rows of {TABLE_NAME} on standard output as JSON")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=whole_number, metavar="N", help="instances at a time (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_replanning(parser)
    add_cluster_settings(parser)
    add_solver_options(parser)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    from bnp.report.console_batch import batch_bar

    options = solver_options(arguments)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"option --jobs: expected a whole number from 1 up, not {arguments.jobs}.")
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
        return _conclude(batch, arguments, messages)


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
    return ProcessPool(jobs), min(max(1, available_cores() // jobs), THREAD_CAP)


def _conclude(batch: Batch, arguments: argparse.Namespace, messages: Messages) -> Exit:
    left = len(batch.rows) - batch.done
    if batch.skipped:
        messages.note(f"Skipped {counted(batch.skipped, 'instance')} that an earlier run finished.")
    if left:
        messages.say(f"Interrupted with {counted(left, 'instance')} left. Run the same command to resume.")
    if arguments.json:
        show_json(json.dumps([asdict(row) for row in batch.rows], indent=2, ensure_ascii=False))
    else:
        tally = ", ".join(f"{n} {status}" for status, n in Counter(row.status for row in batch.rows).most_common())
        show(Text(visible(f"{counted(len(batch.rows), 'instance')}: {tally}. Results are in {arguments.output}")))
    if batch.failures:
        return Exit.BAD_INPUT if all(failure.bad_input for failure in batch.failures) else Exit.FAULT
    return Exit.STOPPED if left else Exit.OK
