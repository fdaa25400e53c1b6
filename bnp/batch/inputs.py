"""Which instances a batch's arguments stand for, and the NAME of each."""

import os
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bnp.errors import InputError
from bnp.formats import is_instance_file
from bnp.formats.reader import read_document
from bnp.io.tables import as_table
from bnp.io.text import read_text

_SUFFIXES = (".toml", ".json")


@dataclass(frozen=True)
class Entry:
    name: str
    """The path below the inputs' common folder, without the suffix, with forward slashes."""
    files: tuple[Path, ...]
    """One instance file, or four thesis-format files."""


def find_entries(arguments: Sequence[Path], *, scenarios: bool = False) -> list[Entry]:
    """List the instances, or the scenarios, in the order given and each once. Refuse two that would share a result."""
    kind, is_wanted = ("scenario", is_scenario_file) if scenarios else ("instance", is_instance_file)
    folders: list[Path] = []
    groups: dict[tuple[Path, ...], tuple[Path, ...]] = {}
    for argument in _grouped(arguments):
        if argument[0].is_dir():
            folders.append(_absolute(argument[0]))
            found: list[tuple[Path, ...]] = [(file,) for file in filter(is_wanted, _files_below(argument[0]))]
            if not found:
                raise InputError(f"{argument[0]}: this folder holds no {kind} file (.toml or .json).")
        else:
            if scenarios and (len(argument) > 1 or _is_instance_only(argument[0])):
                raise InputError(f"{argument[0]}: this is no scenario. Run instances in a batch of their own.")
            folders.append(_label(argument).parent)
            found = [argument]
        for files in found:
            groups.setdefault(tuple(map(_absolute, files)), files)
    common = os.path.commonpath(folders)
    entries = [Entry(_label(files).relative_to(common).as_posix(), files) for files in groups.values()]
    _refuse_collisions(entries)
    return entries


def names_scenarios(arguments: Sequence[Path]) -> bool:
    """Tell whether an argument is a scenario, or the arguments are folders that hold scenarios and no instances."""
    if not all(map(os.path.isdir, arguments)):
        return any(map(is_scenario_file, arguments))
    files = [file for folder in arguments for file in _files_below(folder)]
    return not any(map(is_instance_file, files)) and any(map(is_scenario_file, files))


def is_scenario_file(path: Path) -> bool:
    """A scenario is a TOML or JSON file with a trace. One that cannot be parsed counts if it also speaks of a radio."""
    if path.suffix.lower() not in _SUFFIXES or not os.path.isfile(path):
        return False
    with warnings.catch_warnings(action="ignore"):
        try:
            if "trace" not in read_text(path).lower():  # spares parsing every instance twice
                return False
        except InputError:
            return False
        try:
            return "trace" in as_table(read_document(path))
        except InputError:
            return "radio" in read_text(path).lower()


def _is_instance_only(path: Path) -> bool:
    """A file that cannot be parsed may count as both."""
    return is_instance_file(path) and not is_scenario_file(path)


def _grouped(arguments: Sequence[Path]) -> Iterator[tuple[Path, ...]]:
    """Take folders and instance files one at a time, and other files four at a time."""
    rest = list(arguments)
    while rest:
        size = 1 if _stands_alone(rest[0]) else 4
        group, rest = tuple(rest[:size]), rest[size:]
        if size == 4 and not os.path.exists(group[0]):
            raise InputError(f"{group[0]}: no such file or folder.")
        if size == 4 and (len(group) < 4 or any(map(_stands_alone, group))):
            raise InputError(
                f"{group[0]}: not a folder or an instance file (.toml or .json). Thesis-format files come in fours: "
                "NETWORK NETWORK_RESOURCES APPS APPS_RESOURCES."
            )
        yield group


def _stands_alone(path: Path) -> bool:
    return os.path.isdir(path) or path.suffix.lower() in _SUFFIXES


def _files_below(top: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot list this folder: {error.strerror}.")

    for folder, subfolders, names in os.walk(top, onerror=refuse):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # not resolved: a link keeps the name that the user gave it


def _label(files: tuple[Path, ...]) -> Path:
    """The path that names an instance. Four files are named NETWORK+APPS, since either may be used again."""
    if len(files) == 1:
        return _absolute(files[0]).parent / files[0].stem
    return _absolute(files[2]).parent / f"{files[0].stem}+{files[2].stem}"


def _refuse_collisions(entries: list[Entry]) -> None:
    """Names that differ only in case or in how accents are composed are one file on some systems."""
    seen: dict[str, Entry] = {}
    for entry in entries:
        other = seen.setdefault(unicodedata.normalize("NFC", entry.name).casefold(), entry)
        if other is not entry:
            first, second = (" ".join(map(str, each.files)) for each in (other, entry))
            raise InputError(
                f"{first} and {second} would both be saved as {entry.name}.json. Rename one, or leave one out."
            )
