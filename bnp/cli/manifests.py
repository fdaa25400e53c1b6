"""Write Kubernetes workloads that make the scheduler follow a solution."""

import argparse
from dataclasses import replace
from pathlib import Path

from bnp.cli.arguments import add_output, add_solution
from bnp.cli.inputs import check_output
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.formats import read_result
from bnp.formats.reader import read_with_origin
from bnp.io.files import write_atomic
from bnp.io.notices import some
from bnp.model import Instance, check, with_current
from bnp.report.console_streams import Messages
from bnp.report.console_text import counted


def configure(parser: argparse.ArgumentParser) -> None:
    purpose = "the manifests and folders that were solved, or the instance file that names them"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=purpose)
    add_solution(parser)
    add_output(parser, "OUT", "the YAML file to write")
    parser.add_argument(
        "--only-moved",
        action="store_true",
        help="leave out workloads that already run as planned, so as not to restart them",
    )
    parser.set_defaults(current=None)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    check_output(arguments)
    result, translation = read_result(arguments.solution), read_with_origin(*arguments.files)
    if isinstance(translation, Instance):
        raise InputError(
            f"{arguments.files[0]}: this instance names no Kubernetes manifests, so there are none to write."
        )
    if result.placement is None:
        raise InputError(f"{arguments.solution}: there is no placement to follow: the status is {result.status}.")
    # Limits on moves were the solve's to keep, and its options may have lifted them.
    lifted = with_current(translation.instance, None, migration_cost=0)
    if violations := check(replace(lifted, max_moves=None), result.placement).violations:
        raise InputError(f"{arguments.solution} does not fit these manifests. Solve them again: {some(violations)}.")

    from bnp.kubernetes.applying.output import as_yaml, placed_workloads

    workloads = placed_workloads(translation, result.placement, only_moved=arguments.only_moved)
    write_atomic(arguments.output, as_yaml(workloads))
    messages.note(f"Wrote {counted(len(workloads), 'workload')} to {arguments.output}.")
    return Exit.OK
