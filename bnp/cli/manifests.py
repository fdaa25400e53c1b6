"""Write Kubernetes workloads that make the scheduler follow a solution, for a new application."""

import argparse
from pathlib import Path

from bnp.cli.arguments import add_output
from bnp.cli.inputs import check_output, read_planned
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.io.files import write_atomic
from bnp.report.console_streams import Messages
from bnp.report.console_text import counted


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... SOLUTION -o OUT [--only-moved]\n       %(prog)s DUMP... --unpin -o OUT"
    purpose = (
        "the manifests and folders that were solved, or their instance file, and then the file that solve -o wrote"
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=purpose)
    add_output(parser, "OUT", "the YAML file to write")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--only-moved",
        action="store_true",
        help="leave out workloads that already run as planned, so as not to restart them",
    )
    mode.add_argument(
        "--unpin",
        action="store_true",
        help="take no solution, and write the pinned workloads of a dump without their pins, for kubectl replace",
    )
    parser.set_defaults(current=None, solution=None)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    from bnp.kubernetes.applying.output import as_yaml, placed_workloads
    from bnp.kubernetes.applying.unpinning import unpinned_workloads
    from bnp.kubernetes.parsing.notes import Notes
    from bnp.kubernetes.parsing.objects import load
    from bnp.kubernetes.plan.argo_manifests import exclude_argo_rollouts

    if not arguments.unpin:
        if len(arguments.files) < 2:
            raise InputError("give the manifests and then the SOLUTION. See bnp manifests --help.")
        arguments.solution = arguments.files.pop()
    check_output(arguments)
    if arguments.unpin:
        workloads = unpinned_workloads(load(arguments.files, Notes()))
    else:
        translation, result = read_planned(arguments)
        assert result.placement is not None
        exclude_argo_rollouts(translation.cluster)
        workloads = placed_workloads(translation, result.placement, only_moved=arguments.only_moved)
    write_atomic(arguments.output, as_yaml(workloads))
    messages.note(f"Wrote {counted(len(workloads), 'workload')} to {arguments.output}.")
    return Exit.OK
