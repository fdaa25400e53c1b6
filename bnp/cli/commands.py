"""The list of commands, and what turns their errors into exit statuses."""

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from bnp.cli import batch, check, convert, drain, export, failures, manifests, report, serve, simulate, solve, why
from bnp.cli.arguments import Parser
from bnp.cli.signals import signals_raise
from bnp.cli.standard_output import reserve_standard_output
from bnp.cli.status import Exit
from bnp.errors import InputError, InputWarning, SolverError
from bnp.report.console_streams import Messages
from bnp.version import VERSION

_COMMANDS = {
    "solve": solve,
    "check": check,
    "report": report,
    "why": why,
    "failures": failures,
    "convert": convert,
    "export": export,
    "drain": drain,
    "manifests": manifests,
    "serve": serve,
    "simulate": simulate,
    "batch": batch,
}


def run_command(argv: Sequence[str] | None, *, owns_process: bool = False) -> int:
    """Run one command and return its exit status. If it `owns_process`, --json takes standard output for good."""
    try:
        arguments = _parse(list(sys.argv[1:] if argv is None else argv))
    except SystemExit as exit_:
        return int(exit_.code or 0)
    if owns_process and getattr(arguments, "json", False) and sys.stdout is not None:
        sys.stdout = reserve_standard_output()
    messages = Messages(quiet=arguments.quiet)
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: messages.warning(str(message))
        return int(_run(arguments, messages))


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = Parser(prog="bnp", description="Place micro-services on vehicle, edge and cloud nodes at least cost.")
    parser.add_argument("--version", action="version", version=f"bnp {VERSION}", help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        purpose = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=purpose, description=purpose)
        module.configure(command)
        command.add_argument(
            "-q", "--quiet", action="store_true", help="hide progress and solve's tables, not warnings"
        )
        command.set_defaults(run=module.run)
    if argv and argv[0] in _COMMANDS:  # only a command's own parser lets options stand between its files
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)


def _run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    try:
        with signals_raise():
            return arguments.run(arguments, messages)
    except InputError as error:
        messages.error(str(error))
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        messages.say("Interrupted.")
        return Exit.STOPPED
    except MemoryError:
        messages.error("out of memory. This proves nothing about the instance.")
        return Exit.FAULT
    except Exception as error:
        if os.environ.get("BNP_DEBUG"):
            messages.say(traceback.format_exc())
        cause = str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}"
        messages.error(
            f"{cause}\nThis is a fault of bnp and proves nothing. Set BNP_DEBUG=1 for a traceback to report."
        )
        return Exit.FAULT
