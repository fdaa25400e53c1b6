"""Find the cheapest placement, with a proved bound."""

import argparse
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import bnp
from bnp.batch.background import in_background
from bnp.batch.task import result_so_far
from bnp.capacity.asking import as_planned
from bnp.cli.arguments import add_instance, add_output, add_solver_options, solver_options
from bnp.cli.cluster import finished_plan, leaving_time_to_compare
from bnp.cli.inputs import check_output, read_current, read_instance
from bnp.cli.saving import Saver, deliver
from bnp.cli.signals import signals_set
from bnp.cli.status import Exit, exit_for
from bnp.errors import InputError
from bnp.formats import read_result
from bnp.model import Instance, Progress, Result, changes_of
from bnp.model.changes import with_departures
from bnp.model.instance import described, open_questions
from bnp.options import Options
from bnp.report.console_progress import solve_display
from bnp.report.console_streams import Messages
from bnp.report.names import sizes

_READING_GRACE_SECONDS = 1.0
"""Reading may overrun the time limit by this much, so that even --time-limit 0 reports a malformed file."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_output(parser, "FILE", "save the result as JSON, at each improvement and at the end", required=False)
    parser.add_argument("--json", action="store_true", help="put the result on standard output as JSON")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="share the search among the workers of this Dask cluster"
    )
    parser.add_argument(
        "--start", type=Path, metavar="SOLUTION", help="begin from this; unlike --current it costs nothing"
    )
    parser.add_argument(
        "--avoid-risk", action="store_true", help="with --survive, add standby nodes until no pod is at risk"
    )
    add_solver_options(parser)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    options = solver_options(arguments)
    if arguments.output:
        check_output(arguments)
    saver = Saver(arguments.output, options.method, messages)
    stop = threading.Event()
    with signals_set(stop):
        with solve_display(messages, options.time_limit) as display:
            instance, result = _read_and_solve(arguments, options, messages, saver, display, stop)
            if instance is not None:
                result = finished_plan(instance, result, options, stop, saver.save)
        if instance is not None and result.placement is not None:
            instance = as_planned(instance, result).instance
            result = replace(result, changes=result.changes or changes_of(instance, result.placement, result.paths))
            result = with_departures(result, instance, read_current(arguments))
        if stop.is_set() and not result.finished:
            messages.note("Interrupted.")
        delivered = deliver(instance, result, saver, messages, as_json=arguments.json)
    return exit_for(result) if delivered else Exit.BAD_INPUT


def _read_and_solve(
    arguments: argparse.Namespace,
    options: Options,
    messages: Messages,
    saver: Saver,
    display: Callable[[Progress], None],
    stop: threading.Event,
) -> tuple[Instance | None, Result]:
    def progress(snapshot: Progress) -> None:
        saver.update(snapshot)
        display(snapshot)

    def keep_reading(seconds: float) -> bool:
        progress(Progress(phase="reading", seconds=seconds))
        return not stop.is_set() and seconds < options.time_limit + _READING_GRACE_SECONDS

    planning: dict[str, Any] = {} if arguments.start is None else {"start": read_result(arguments.start)}
    planning |= {"avoid_risk": True} if arguments.avoid_risk else {}
    instance, elapsed = in_background(lambda: read_instance(arguments), keep_reading)
    if instance is None:
        timings = {"reading": elapsed}
        return None, Result(status="unknown", seconds=elapsed, timings=timings, method=options.method, finished=False)
    messages.note(_size(instance))
    saver.instance, options = instance, leaving_time_to_compare(instance, options)
    try:
        if arguments.scheduler is None:
            return instance, bnp.solve(
                instance, progress=progress, stop=stop, elapsed=elapsed, **planning, **asdict(options)
            )
        if keys := [*planning, *open_questions(instance)]:
            raise InputError(f"{keys[0]} cannot be used with --scheduler. Solve on one machine.")
        from bnp.batch.shared import solve_on_cluster

        address, warn = arguments.scheduler, messages.warning
        return instance, solve_on_cluster(
            instance, options, address, progress=progress, warn=warn, stop=stop, elapsed=elapsed
        )
    except KeyboardInterrupt:
        return instance, saver.latest.plan or described(result_so_far(saver.latest, options.method), instance)


def _size(instance: Instance) -> str:
    applications, services, nodes, joined_by = sizes(instance)
    joint = "and" if instance.origin is None else "in"
    return f"Placing {applications} ({services}) on {nodes}{f' {joint} {joined_by}' if joined_by else ''}."
