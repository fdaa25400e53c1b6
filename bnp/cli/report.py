"""Draw a solution as one HTML file that works offline."""

import argparse

from bnp.cli.arguments import add_instance, add_output, add_solution
from bnp.cli.inputs import check_output, read_current, read_instance
from bnp.cli.status import Exit
from bnp.formats import read_result
from bnp.io.files import write_atomic
from bnp.io.notices import noting
from bnp.model import check
from bnp.report.console_streams import Messages
from bnp.report.console_text import counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_solution(parser)
    add_output(parser, "OUT", "the HTML file to write")
    parser.add_argument("--group-by", metavar="LABEL", help="open with the nodes grouped by this label")


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    check_output(arguments)
    with noting() as warned:
        instance, result = read_instance(arguments), read_result(arguments.solution)
    if result.placement is not None and (violations := check(instance, result.placement).violations):
        count = counted(len(violations), "violation")
        messages.warning(f"{arguments.solution} does not fit this instance: bnp check lists {count}.")

    from bnp.report.html import render

    page = render(instance, result, arguments.group_by, warned=warned, running=read_current(arguments))
    write_atomic(arguments.output, page)
    messages.note(f"Wrote {arguments.output}.")
    return Exit.OK
