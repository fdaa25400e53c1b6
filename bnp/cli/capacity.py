"""The options of capacity planning."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bnp.cli.cluster import shares_of


def add_capacity(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("capacity (a solution file records these for later commands)").add_argument
    add("--offers", type=Path, metavar="FILE", help="a price list in CSV of the nodes that can be bought")
    add(
        "--survive",
        action="append",
        metavar="WHAT",
        help='keep room for the loss of any "node", of each value of a LABEL, or of LABEL=VALUE',
    )
    add("--balance", metavar="RESOURCE", help="first make the highest utilisation of this as low as possible")
    add_max_utilisation(add)


def add_max_utilisation(add: Callable[..., object]) -> None:
    add(
        "--max-utilisation",
        "--max-utilization",
        type=shares_of,
        action="extend",
        metavar="RESOURCE=SHARE",
        help="fill no node beyond this, as in cpu=0.8,memory=0.9; a share alone is for both",
    )


def capacity_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """`cluster_options` has `max_utilisation`."""
    return {key: getattr(arguments, key, None) for key in ("offers", "survive", "balance")}
