"""The tables of nodes, links, services and rules, which are the only parts of the model that can be edited in place.

Whatever keeps results by the identity of model objects must start afresh when `edit_count` has changed.
"""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar

from yaml.representer import Representer, SafeRepresenter

V = TypeVar("V")

_edit_numbers = itertools.count(1)
_latest_edit = 0


def edit_count() -> int:
    """Return a number that changes whenever any table of any model object is edited in place."""
    return _latest_edit


def _counted(method: Callable[..., Any]) -> Any:
    def edit(*arguments: Any, **keywords: Any) -> Any:
        global _latest_edit
        try:
            return method(*arguments, **keywords)
        finally:
            _latest_edit = next(_edit_numbers)

    return edit


class WatchedTable(dict[str, V]):
    """A dict whose edits are counted. Building, copying and unpickling one are no edits."""

    __slots__ = ()

    __setitem__ = _counted(dict.__setitem__)
    __delitem__ = _counted(dict.__delitem__)
    __ior__ = _counted(dict.__ior__)
    clear = _counted(dict.clear)
    pop = _counted(dict.pop)
    popitem = _counted(dict.popitem)
    setdefault = _counted(dict.setdefault)
    update = _counted(dict.update)

    def __reduce__(self) -> tuple[Any, ...]:
        return WatchedTable, (dict(self),)


# PyYAML goes by the exact type, so it would refuse a table that a user's program dumps.
SafeRepresenter.add_representer(WatchedTable, SafeRepresenter.represent_dict)
Representer.add_representer(WatchedTable, Representer.represent_dict)
