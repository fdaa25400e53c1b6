"""Be a planner for another program: answer each line of JSON on standard input with one on standard output."""

import argparse
import sys
from contextlib import suppress

from bnp.cli.arguments import add_replanning, add_solver_options, step_options
from bnp.cli.inputs import read_current
from bnp.cli.standard_output import reserve_standard_output
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.model import Progress
from bnp.planning.planner import Planner
from bnp.planning.server import Server, request_lines
from bnp.report.console_progress import COMPILING
from bnp.report.console_streams import Messages


def configure(parser: argparse.ArgumentParser) -> None:
    add_replanning(parser)
    add_solver_options(parser)
    parser.epilog = "The limits and the options of re-planning hold for each step."


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    options, current = step_options(arguments), read_current(arguments)
    if sys.stdin is None or sys.stdout is None:
        raise InputError("serve needs standard input and standard output, and one of them is closed.")
    answers, has_said_compiling = reserve_standard_output("ascii"), False

    def watch(progress: Progress) -> None:
        nonlocal has_said_compiling
        if progress.phase == "compiling" and not has_said_compiling:
            has_said_compiling = True
            messages.note(COMPILING)

    server = Server(Planner(current=current and arguments.current_result, **options), watch)
    if sys.stdin.isatty():
        messages.note("Reading one request in JSON from each line. End with Ctrl-D.")
    for line in request_lines(sys.stdin.buffer):
        answer = server.answer(line)
        try:
            answers.write(f"{answer}\n")
            answers.flush()
        except OSError as error:
            with suppress(OSError):  # or Python would try the same write again, and print a traceback
                answers.close()
            raise InputError(f"standard output: cannot write: {(error.strerror or str(error)).lower()}.") from None
    return Exit.OK
