"""Write an instance as one self-contained TOML or JSON file, routes included."""

import argparse

from bnp.cli.arguments import add_instance, add_output
from bnp.cli.inputs import check_output, read_instance
from bnp.cli.status import Exit
from bnp.formats import write
from bnp.report.console_streams import Messages


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_output(parser, "OUT", "the file to write: .toml or .json")
    parser.add_argument(
        "--no-computed-routes",
        action="store_true",
        help="list only the routes that were given, so that the others follow later edits of the links",
    )


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    check_output(arguments, (".toml", ".json"))
    write(read_instance(arguments), arguments.output, computed_routes=not arguments.no_computed_routes)
    messages.note(f"Wrote {arguments.output}.")
    return Exit.OK
