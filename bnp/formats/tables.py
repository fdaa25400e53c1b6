"""Checks on the tables of a parsed file, so that no key is silently ignored."""

from collections.abc import Mapping, Sequence
from typing import Any

from bnp.errors import InputError
from bnp.model.limits import MAX_DEPENDENCIES, refuse_above
from bnp.model.names import as_tuple, describe, quote, unknown

VERSION_KEY = "format_version"
VERSION = 1
"""Of instance and solution files. A file without the key is of version 1."""


def as_table(value: object) -> dict[str, Any]:
    """Return a table of keywords, which may be written in any letter case."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {describe(value)}")
    table = {}
    for written, item in value.items():
        key = str(written).strip().lower()
        if key in table:
            raise InputError(f"duplicate key {quote(key)}. Remove one")
        table[key] = item
    return table


def fields(value: object, required: Sequence[str], optional: Sequence[str]) -> dict[str, Any]:
    """Return a table that has every required key and no unknown one. An optional key that is null is left out."""
    table = as_table(value)
    for key in table:
        if key not in required and key not in optional:
            raise InputError(unknown("key", key, [*required, *optional]))
    for key in required:
        if key not in table:
            raise InputError(f"the key {quote(key)} is missing")
    return {key: item for key, item in table.items() if item is not None or key in required}


def entries(
    value: object, key: str, kind: str, required: Sequence[str], optional: Sequence[str], most: int = MAX_DEPENDENCIES
) -> list[dict[str, Any]]:
    """Return the `fields` of each table in the list under `key`. An error names the entry that it is in."""
    listed = as_tuple(value, key)
    refuse_above(len(listed), most, key)
    tables = []
    for number, entry in enumerate(listed, 1):
        try:
            tables.append(fields(entry, required, optional))
        except InputError as error:
            raise InputError(f"{kind} {_identity(entry) or f'number {number}'}: {error}") from None
    return tables


def _identity(entry: object) -> str | None:
    match entry:
        case {"name": str(name)}:
            return quote(name)
        case {"ends": [str(first), str(second)]}:
            return f"between {quote(first)} and {quote(second)}"
        case {"from": str(source), "to": str(target)}:
            return f"from {quote(source)} to {quote(target)}"
    return None


def check_version(table: Mapping[str, Any]) -> None:
    """Refuse a file from a later release before its keys are judged, since they may be new."""
    version = table.get(VERSION_KEY, 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{VERSION_KEY} must be a whole number from 1, not {describe(version)}")
    if version > VERSION:
        raise InputError(
            f"{VERSION_KEY} {describe(version)} is newer than this release reads (up to {VERSION}). Upgrade bnp"
        )
