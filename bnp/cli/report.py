"""Draw a solution as one HTML file that works offline."""

import argparse
import os
from pathlib import Path

from bnp.cli.arguments import add_instance, add_output, add_solution
from bnp.cli.inputs import check_output, read_current, read_with_plan
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.formats.answers import read_outages
from bnp.io.files import write_atomic
from bnp.io.notices import noting
from bnp.model import Instance, Result, check
from bnp.model.answers import Outage
from bnp.model.names import quote, unknown
from bnp.report.console_streams import Messages
from bnp.report.console_text import counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_solution(parser)
    add_output(parser, "OUT", "the HTML file to write")
    parser.add_argument("--group-by", metavar="LABEL", help="open with the nodes grouped by this label")
    parser.add_argument("--failures", type=Path, metavar="FILE", help="add the table of a file that failures -o wrote")


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    check_output(arguments)
    with noting() as warned:
        instance, result = read_with_plan(arguments)[:2]
    if result.placement is not None and (
        violations := check(instance, result.placement, paths=result.paths).violations
    ):
        count = counted(len(violations), "violation")
        messages.warning(f"{arguments.solution} does not fit this instance: bnp check lists {count}.")
    outages = arguments.failures and _outages(arguments.failures, arguments.output, instance, result)

    from bnp.report.html import render

    page = render(instance, result, arguments.group_by, warned=warned, running=read_current(arguments), outages=outages)
    write_atomic(arguments.output, page)
    messages.note(f"Wrote {arguments.output}.")
    return Exit.OK


def _outages(path: Path, output: Path, instance: Instance, result: Result) -> list[Outage]:
    """Read a file of failures, and refuse one that was made for another instance or another plan."""
    outages = read_outages(path)
    if os.path.isfile(output) and os.path.samefile(path, output):
        raise InputError(f"{output}: -o would replace this input file. Choose another name.")
    nodes = dict.fromkeys(node.name for node in instance.network.nodes)
    for outage in outages:
        named = [outage.name] * (outage.kind == "node" and not outage.stopped)
        for name in (*named, *(each.source or "" for each in outage.stopped), *outage.opened):
            if name not in nodes:
                raise InputError(f"{path}: these failures are of another instance: {unknown('node', name, nodes)}")
        for application, service, node, _ in outage.stopped:
            if ((result.placement or {}).get(application) or {}).get(service) != node:
                raise InputError(
                    f"{path}: these failures are of another plan: in this one, service {quote(service)} "
                    f"of {quote(application)} is not on node {quote(node or '')}. Run bnp failures again"
                )
    return outages
