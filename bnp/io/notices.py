"""The wording of warnings that concern many parts of an input at once."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bnp.errors import InputWarning

_MOST_NAMED = 3
_MOST_NOTED = 1000


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


class WarnOnce:
    """Call it like `warn`, with a topic first. Only the first warning on each topic is given."""

    def __init__(self) -> None:
        self._topics: set[str] = set()

    def __call__(self, topic: str, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            warn(message)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Yield a list that gets the text of each warning about the input. They are still shown as they would have been."""
    noted: list[str] = []
    show = warnings.showwarning

    def note(message: Warning | str, category: type[Warning], *arguments: Any, **options: Any) -> None:
        if issubclass(category, InputWarning) and len(noted) < _MOST_NOTED and str(message) not in noted:
            noted.append(str(message))
        show(message, category, *arguments, **options)

    warnings.showwarning = note
    try:
        yield noted
    finally:
        warnings.showwarning = show


def counted(count: int, thing: str, singular: str = "", plural: str = "") -> str:
    """Return "1 link" or "2 links", followed by the verb in the form that agrees."""
    return (f"1 {thing} {singular}" if count == 1 else f"{count} {thing}s {plural}").rstrip()


def some(things: Iterable[str]) -> str:
    """List the first few, and count the others."""
    listed = list(things)
    others = len(listed) - _MOST_NAMED
    return ", ".join(listed[:_MOST_NAMED]) + (f" and {others} more" if others > 0 else "")
