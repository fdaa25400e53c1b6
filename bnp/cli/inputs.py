"""Reading what the arguments name, and keeping -o off it."""

import argparse
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bnp.capacity.asking import Planned, as_planned, recorded_questions, refuse_unless_joined
from bnp.cli.capacity import capacity_options
from bnp.cli.cluster import cluster_options
from bnp.errors import InputError, InputWarning
from bnp.formats import read_result
from bnp.formats.reader import read_document, read_with_origin
from bnp.io.files import check_writable, locate
from bnp.io.notices import some
from bnp.io.text import read_text
from bnp.kubernetes.parsing.files import files_in, holds_manifests, named_manifests
from bnp.model import Instance, Placement, Result, check, with_current

if TYPE_CHECKING:
    from bnp.kubernetes.translate.translation import Translation


def read_instance(arguments: argparse.Namespace, files: Sequence[Path] | None = None) -> Instance:
    """Read FILE, with --current and the other options of re-planning applied.

    A command that also takes SOLUTION reads a cluster with the settings that the solution records.
    """
    return _replanned(arguments, _read_files(arguments, files or arguments.files))


def read_with_plan(arguments: argparse.Namespace) -> Planned:
    """Read FILE as `read_instance` does, and SOLUTION. The instance gets the nodes that the solution buys."""
    found = _read_files(arguments, arguments.files)
    translation = None if isinstance(found, Instance) else found
    return as_planned(_replanned(arguments, found), read_solution(arguments), translation)


def _replanned(arguments: argparse.Namespace, found: "Instance | Translation") -> Instance:
    current, instance = read_current(arguments), found if isinstance(found, Instance) else found.instance
    running = None if current is None else arguments.current_result  # with its paths
    instance = with_current(instance, running, arguments.migration_cost, arguments.max_moves, arguments.drop_cost)
    if current is None and not any(application.is_running for application in instance.applications):
        for option, value in (("--max-moves limits", arguments.max_moves), ("--drop-cost prices", arguments.drop_cost)):
            if value is not None:
                warnings.warn(f"{option} nothing, since no service is running. Give --current", InputWarning, 2)
    return instance


def read_planned(arguments: argparse.Namespace) -> "tuple[Translation, Result]":
    """Read a cluster and a plan that fits it, for a command that acts on the plan."""
    result, translation = read_solution(arguments), _read_files(arguments, arguments.files)
    if isinstance(translation, Instance):
        raise InputError(
            f"{arguments.files[0]}: this instance names no Kubernetes manifests, so there are none to write."
        )
    if result.placement is None:
        raise InputError(f"{arguments.solution}: there is no placement to follow: the status is {result.status}.")
    planned = as_planned(translation.instance, result, translation)
    refuse_unless_joined(planned)
    translation, result = planned.translation or translation, planned.result
    # Limits on moves were the solve's to keep, and a caller of bnp.solve may have lifted them.
    lifted = replace(with_current(translation.instance, None, migration_cost=0), max_moves=None)
    if violations := check(lifted, result.placement).violations:
        raise InputError(f"{arguments.solution} does not fit these manifests. Solve them again: {some(violations)}.")
    return translation, result


def _read_files(arguments: argparse.Namespace, files: Sequence[Path]) -> "Instance | Translation":
    plan = read_solution(arguments) if getattr(arguments, "solution", None) else None
    is_for_cluster = plan is not None and _names_cluster(files)
    options = cluster_options(arguments, plan if is_for_cluster else None) | capacity_options(arguments)
    try:
        return read_with_origin(*files, **options)
    except InputError:
        if plan is None or options["offers"] or not (offers := recorded_questions(plan).get("offers")):
            raise
    return read_with_origin(*files, **options | {"offers": offers})  # it may name or price what only they have


def _names_cluster(files: Sequence[Path]) -> bool:
    """A cluster that has been converted is a plain instance, which has its settings built in."""
    if any(map(holds_manifests, files)):
        return True
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if os.path.isfile(files[0]) and "manifests" in read_text(files[0]).lower():  # spares parsing it twice
            return bool(named_manifests(read_document(files[0]), files[0].parent))
    return False


def read_solution(arguments: argparse.Namespace) -> Result:
    """Read SOLUTION. It may be a pipe, so the result is kept for later calls."""
    if "solution_result" not in arguments:
        arguments.solution_result = read_result(arguments.solution)
    return arguments.solution_result


def read_current(arguments: argparse.Namespace) -> Placement | None:
    """Read --current. It may be a pipe, so the placement is kept for later calls."""
    if arguments.current is None:
        return None
    if "current_result" not in arguments:
        arguments.current_result = read_result(arguments.current)
    result: Result = arguments.current_result
    if result.placement is None:
        raise InputError(f"{arguments.current}: there is no placement to re-plan from: the status is {result.status}.")
    return result.placement


def check_output(arguments: argparse.Namespace, suffixes: Sequence[str] = ()) -> None:
    """Refuse an -o that cannot be written or would replace an input, before any time is spent."""
    output: Path = arguments.output
    if suffixes and output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: the name after -o must end in {' or '.join(suffixes)}.")
    if os.path.isfile(output):
        given = [
            *arguments.files,
            arguments.current,
            *(getattr(arguments, key, None) for key in ("solution", "offers")),
        ]
        for path in (*filter(None, given), *_named_files(arguments.files, output)):
            if os.path.exists(path) and os.path.samefile(path, output):
                raise InputError(f"{output}: -o would replace this input file. Choose another name.")
    check_writable(output)


def _named_files(files: Sequence[Path], output: Path) -> list[Path]:
    """List the files that folders hold or an instance file names. What is wrong is left for reading to report."""
    if any(map(holds_manifests, files)):
        return [file for path in files for file in files_in(path)]
    if len(files) != 1 or not os.path.isfile(files[0]) or _is_solution(output):  # spares parsing a large file twice
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            document, folder = read_document(files[0]), files[0].parent
        return [*(locate(folder, name) for name in _file_names(document, depth=3)), *named_manifests(document, folder)]
    except InputError:
        return []


def _file_names(part: object, depth: int) -> Iterator[str]:
    if depth and isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            if isinstance(value, str) and str(key).lower() in (
                "topology",
                "resources",
                "graph",
                "sites",
                "file",
                "offers",
            ):
                yield value
            yield from _file_names(value, depth - 1)


def _is_solution(path: Path) -> bool:
    try:
        read_result(path)
    except InputError:
        return False
    return True
