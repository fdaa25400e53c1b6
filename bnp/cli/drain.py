"""Write a script that carries a solution out on a running Kubernetes cluster."""

import argparse
import shlex
from pathlib import Path

from bnp.capacity.asking import recorded_questions
from bnp.cli.arguments import add_output, add_solution
from bnp.cli.inputs import check_output, read_planned
from bnp.cli.status import Exit
from bnp.io.files import write_atomic
from bnp.report.console_streams import Messages


def configure(parser: argparse.ArgumentParser) -> None:
    purpose = "the dump that was solved, or the instance file that names it"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=purpose)
    add_solution(parser)
    add_output(parser, "OUT", "the bash script to write")
    parser.set_defaults(current=None)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    check_output(arguments)
    translation, result = read_planned(arguments)
    assert result.placement is not None

    from bnp.kubernetes.applying.drain.script import drain_script

    # Whether a failure is survived, and how even the load is, depend on the node of every pod.
    asked = recorded_questions(result)
    steer_all = any(key in asked or getattr(translation.instance, key) for key in ("survive", "balance"))
    script = drain_script(translation, result.placement, steer_all=steer_all)
    write_atomic(arguments.output, script.text)
    messages.note(f"Wrote {arguments.output}, which {script.summary}.")
    messages.note(f"Try it with: bash {shlex.quote(str(arguments.output))} --dry-run")
    return Exit.OK
