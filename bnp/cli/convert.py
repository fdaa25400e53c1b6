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


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    check_output(arguments, (".toml", ".json"))
    write(read_instance(arguments), arguments.output)
    messages.note(f"Wrote {arguments.output}.")
    return Exit.OK
