"""Checks on the tables of a parsed file, so that no key is silently ignored."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from bnp.errors import InputError, InputWarning
from bnp.model.limits import MAX_DEPENDENCIES, refuse_above
from bnp.model.names import as_tuple, describe, quote, unknown

VERSION_KEY = "format_version"
INSTANCE_VERSION = 4
"""The newest that this release reads. A file without the key is of version 1."""
SOLUTION_VERSION = 1
"""A reader passes over the keys of a solution that it does not know, so a new key needs no new version."""
NULL_WORDS = ("nan", "+nan", "-nan", "null", "none", "na", "n/a")
"""What programs write where there is no value, in lower case."""
_ZERO_IF_ABSENT = ("cost", "fixed_cost", "migration_cost", "drop_cost")
_EMPTY_IF_ABSENT = ("resources", "properties", "prices", "costs")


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
    value: object,
    key: str,
    kind: str,
    required: Sequence[str],
    optional: Sequence[str],
    most: int = MAX_DEPENDENCIES,
    *,
    within: str = "",
) -> list[dict[str, Any]]:
    """Return the `fields` of each table in the list under `key`. An error names the entry that it is in.

    A warning gets no place from the caller on its way out, so `within` is put in front of it.
    """
    listed = as_tuple(value, key)
    refuse_above(len(listed), most, key)
    tables = []
    nulls = defaultdict(list)
    for number, entry in enumerate(listed, 1):
        try:
            tables.append(fields(entry, required, optional))
        except InputError as error:
            raise InputError(f"{kind} {_identity(entry) or f'number {number}'}: {error}") from None
        if len(tables[-1]) < len(entry):
            for null in (name for name in as_table(entry) if name not in tables[-1]):
                nulls[null].append(f"{within}{kind} {_identity(entry) or f'number {number}'}")
    _warn_of_nulls(nulls)
    return tables


def _warn_of_nulls(owners: Mapping[str, Sequence[str]]) -> None:
    """An export writes null for an amount that it lacks, and 0 in its place changes the answer."""
    for key, (first, *others) in owners.items():
        if key in (*_ZERO_IF_ABSENT, *_EMPTY_IF_ABSENT):
            more = f" and {len(others)} more" if others else ""
            reading = "0" if key in _ZERO_IF_ABSENT else "empty"
            warnings.warn(f"{first}{more}: {key} is null, and is read as {reading}", InputWarning, stacklevel=2)


def _identity(entry: object) -> str | None:
    match entry:
        case {"name": str(name)}:
            return quote(name)
        case {"ends": [str(first), str(second)]}:
            return f"between {quote(first)} and {quote(second)}"
        case {"from": str(source), "to": str(target)}:
            return f"from {quote(source)} to {quote(target)}"
    return None


def check_version(table: Mapping[str, Any], newest: int) -> None:
    """Refuse a file from a later release before its keys are judged, since they may be new."""
    version = table.get(VERSION_KEY, 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{VERSION_KEY} must be a whole number from 1, not {describe(version)}")
    if version > newest:
        raise InputError(
            f"{VERSION_KEY} {describe(version)} is newer than this release reads (up to {newest}). Upgrade bnp"
        )
