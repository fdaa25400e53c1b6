"""Reading what the arguments name, and keeping -o off it."""

import argparse
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from bnp.errors import InputError, InputWarning
from bnp.formats import read, read_result
from bnp.formats.reader import _document
from bnp.io.files import check_writable, locate
from bnp.kubernetes.reading.files import files_in, holds_manifests, named_manifests
from bnp.model import Instance, Placement, Result, with_current


def read_instance(arguments: argparse.Namespace, files: Sequence[Path] | None = None) -> Instance:
    """Read FILE, with --current and the other options of re-planning applied."""
    current = read_current(arguments)
    instance = read(*(files or arguments.files))
    instance = with_current(instance, current, arguments.migration_cost, arguments.max_moves, arguments.drop_cost)
    if current is None and not any(application.is_running for application in instance.applications):
        for option, value in (("--max-moves limits", arguments.max_moves), ("--drop-cost prices", arguments.drop_cost)):
            if value is not None:
                warnings.warn(f"{option} nothing, since no service is running. Give --current", InputWarning, 2)
    return instance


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
        given = [*arguments.files, arguments.current, getattr(arguments, "solution", None)]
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
            document, folder = _document(files[0]), files[0].parent
        return [*(locate(folder, name) for name in _file_names(document, depth=3)), *named_manifests(document, folder)]
    except InputError:
        return []


def _file_names(part: object, depth: int) -> Iterator[str]:
    if depth and isinstance(part, dict | list):
        for key, value in part.items() if isinstance(part, dict) else enumerate(part):
            if isinstance(value, str) and str(key).lower() in ("topology", "resources", "graph"):
                yield value
            yield from _file_names(value, depth - 1)


def _is_solution(path: Path) -> bool:
    try:
        read_result(path)
    except InputError:
        return False
    return True
