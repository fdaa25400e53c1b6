"""The arguments that several commands share."""

import argparse
import difflib
import math
import re
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NoReturn

from bnp.cli.capacity import add_capacity
from bnp.cli.cluster import add_cluster_settings
from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_count, comma_hint
from bnp.options import DEVICES, FORMS, METHODS, PRICINGS, THREAD_CAP, Options
from bnp.report.console_text import visible


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a later option would break, and suggests the nearest option instead."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        hint = f"See {self.prog} --help."
        if unknown := re.match(r"unrecognized arguments:.*? (--[^\s=]+)", message):
            known = re.findall(r"--[\w-]+", self.format_help())
            if near := difflib.get_close_matches(unknown[1], known, n=1):
                hint = f"Did you mean {near[0]}?"
        self.exit(2, f"error: {visible(message).rstrip('.')}. {hint}\n")


def add_instance(parser: argparse.ArgumentParser, file_type: type = Path) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=file_type,
        metavar="FILE",
        help="an instance (.toml or .json), Kubernetes manifests and folders of them, "
        "or four thesis-format files: NETWORK NETWORK_RESOURCES APPS APPS_RESOURCES",
    )
    add_replanning(parser)
    add_capacity(parser)
    add_cluster_settings(parser)


def add_solution(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("solution", type=Path, metavar="SOLUTION", help="a file that solve -o wrote")


def add_output(parser: argparse.ArgumentParser, metavar: str, purpose: str, *, required: bool = True) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar=metavar, required=required, help=purpose)


def add_replanning(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("re-planning")
    group.add_argument("--current", type=Path, metavar="SOLUTION", help="the placement that is running now")
    group.add_argument("--migration-cost", type=_amount, metavar="C", help="the price of each move; inf moves nothing")
    group.add_argument(
        "--drop-cost", type=_amount, metavar="C", help="the extra price of rejecting what is running; inf forbids it"
    )
    group.add_argument("--max-moves", type=_count, metavar="N", help="at most this many services leave their node")


def add_solver_options(parser: argparse.ArgumentParser, time_limit: float = Options.time_limit) -> None:
    default = Options()
    add = parser.add_argument_group("solver").add_argument
    add("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default: {default.method})")
    add("--pricing", metavar="NAME", help=f"{', '.join(PRICINGS)} (default: {default.pricing})")
    add("--form", metavar="NAME", help=f"{', '.join(FORMS)} (default: {default.form})")
    add("--time-limit", type=_number, metavar="S", help=f"wall seconds, or inf (default: {time_limit:g})")
    add("--work-limit", type=_number, metavar="W", help="counted work, in about seconds; repeatable with --threads 1")
    add("--gap", type=_number, metavar="G", help="stop at this relative gap (default: 0; 0.001 in the thesis's CG)")
    add("--seed", type=whole_number, metavar="N", help=f"seed of the random choices (default: {default.seed})")
    add("--threads", type=whole_number, metavar="N", help=f"default: the available cores, up to {THREAD_CAP}")
    add("--fix-fraction", type=_number, metavar="F", help=f"for round-submip (default: {default.fix_fraction:g})")
    limit = default.submip_time_limit
    add("--submip-time-limit", type=_number, metavar="S", help=f"for round-submip (default: {limit:g})")
    for option, already in (("--enable", False), ("--disable", True)):
        devices = ", ".join(device for device, on in DEVICES.items() if on == already)
        add(option, type=_names, action="extend", metavar="DEVICE", help=f"parts of the default method: {devices}")


def solver_options(arguments: argparse.Namespace) -> Options:
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Options)}
    try:
        return Options(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(re.sub(r"^option (\w+)", lambda m: f"option --{m[1].replace('_', '-')}", str(error))) from None


def step_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, as the keywords of a planner."""
    solver_options(arguments)  # words a wrong option as a flag
    names = ("migration_cost", "drop_cost", "max_moves", *(field.name for field in fields(Options)))
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def add_run_options(parser: argparse.ArgumentParser, bound_time_limit: float) -> None:
    """Add the options of a scenario's run that `simulate` and `batch` share."""
    add = parser.add_argument
    add("--steps", type=whole_number, metavar="N", help="stop after this many steps")
    add("--run-bound", action="store_true", help="also prove a total cost that no policy can beat")
    meaning = f"wall seconds for that proof, or inf. It implies --run-bound (default: {bound_time_limit:g})"
    add("--run-bound-time-limit", type=_number, metavar="S", help=meaning)


def whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'expected a whole number, not "{text}"') from None


def _count(text: str) -> int:
    try:
        return as_count(whole_number(text), "the count")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        hint = ". Write a share, such as 0.01 for 1%" if text.endswith("%") else comma_hint(text)
        raise argparse.ArgumentTypeError(f'expected a number, not "{text}"{hint}')
    return value


def _amount(text: str) -> Amount:
    """Read a cost with every digit, which a float would not keep."""
    _number(text)
    try:
        return as_amount(Decimal(text), "the cost", unlimited=True)
    except InvalidOperation:
        raise argparse.ArgumentTypeError(f'the exponent of "{text}" is too large') from None
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
