"""Take out each node, zone or link in turn, and say what is lost and whether it can be placed again."""

import argparse
import threading
import time
from dataclasses import asdict, replace

from bnp.cli.arguments import add_instance, add_output, add_solution, add_solver_options, solver_options, whole_number
from bnp.cli.inputs import check_output, read_with_plan
from bnp.cli.signals import signals_set
from bnp.cli.status import Exit
from bnp.cores import available_cores
from bnp.errors import InputError
from bnp.formats.answers import outages_json
from bnp.io.files import write_atomic
from bnp.model import Instance
from bnp.questions.failures import failures
from bnp.report.console_answers import outage_lines, tally
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.outage_names import OutageNames
from bnp.report.stricter import stricter_lines

_WORTH_PROCESSES = 2_000
"""Nodes times services. Below this, all cases take less time than a process needs to load the solver."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_solution(parser)
    parser.add_argument("--by", metavar="LABEL", help="take out all nodes with one value of this label at a time")
    parser.add_argument("--links", action="store_true", help="take out one link at a time")
    add_output(parser, "OUT", "save all cases as JSON, for bnp report --failures", required=False)
    parser.add_argument("--json", action="store_true", help="put the same JSON on standard output")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=whole_number, metavar="N", help="cases at a time (default: the cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_solver_options(parser)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    from bnp.report.console_batch import counting_bar

    options = solver_options(arguments)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"option --jobs: expected a whole number from 1 up, not {arguments.jobs}.")
    if arguments.output:
        check_output(arguments)
    started = time.monotonic()
    moves = {name: getattr(arguments, name) for name in ("migration_cost", "max_moves", "drop_cost")}
    vars(arguments).update(dict.fromkeys(moves))  # these are for the moves from the plan, and not those to it
    instance, plan = read_with_plan(arguments)[:2]
    options = replace(options, time_limit=max(0.0, options.time_limit - (time.monotonic() - started)))
    stop = threading.Event()
    with signals_set(stop):
        with counting_bar(messages) as bar:
            cases = {"by": arguments.by, "links": arguments.links}
            where = {"jobs": _jobs(arguments, instance), "scheduler": arguments.scheduler}
            outages = failures(instance, plan, progress=bar, stop=stop, **cases, **where, **moves, **asdict(options))
        if arguments.output:
            write_atomic(arguments.output, outages_json(outages))
        if arguments.json:
            show_json(outages_json(outages))
        elif messages.quiet:
            show(tally(outages))
        else:  # a cluster is judged by the scheduler's own rules, so the instance's stricter ones play no part
            stricter = [] if instance.origin else list(stricter_lines(instance.stricter))
            show(*outage_lines(outages, OutageNames(instance, plan.placement or {}), stricter))
    found = {outage.recovery for outage in outages}
    return Exit.INFEASIBLE if "impossible" in found else Exit.STOPPED if "unknown" in found else Exit.OK


def _jobs(arguments: argparse.Namespace, instance: Instance) -> int | None:
    if arguments.jobs is not None or arguments.scheduler is not None:
        return arguments.jobs
    services = sum(service.count for each in instance.applications for service in each.services)
    return available_cores() if services * len(instance.network.nodes) >= _WORTH_PROCESSES else None
