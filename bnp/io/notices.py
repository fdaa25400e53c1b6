"""The wording of warnings that concern many parts of an input at once."""

import warnings
from collections.abc import Iterable

from bnp.errors import InputWarning

_MOST_NAMED = 3


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def counted(count: int, thing: str, singular: str = "", plural: str = "") -> str:
    """Return "1 link" or "2 links", followed by the verb in the form that agrees."""
    return (f"1 {thing} {singular}" if count == 1 else f"{count} {thing}s {plural}").rstrip()


def some(things: Iterable[str]) -> str:
    """List the first few, and count the others."""
    listed = list(things)
    others = len(listed) - _MOST_NAMED
    return ", ".join(listed[:_MOST_NAMED]) + (f" and {others} more" if others > 0 else "")
