"""Names and lists as users give them, and the wording of errors about them."""

import difflib
import json
import numbers
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from bnp.errors import InputError
from bnp.model.tables import WatchedTable

T = TypeVar("T")
_LONGEST_SHOWN = 80


def quote(name: str) -> str:
    """Show a name in a message, with control characters escaped and a very long one cut."""
    shown = name if len(name) <= _LONGEST_SHOWN else name[:_LONGEST_SHOWN] + "…"
    if shown.isprintable() and '"' not in shown and "\\" not in shown:  # nothing to escape
        return f'"{shown}"'
    return json.dumps(shown, ensure_ascii=False).encode("utf-8", "backslashreplace").decode()


def quoted_list(names: Iterable[str], most: int = 5) -> str:
    """Show names in a sentence: "a", "b" and "c", or "a", "b" and 7 more."""
    return listed([quote(name) for name in names], most)


def listed(items: Sequence[str], most: int = 6) -> str:
    """Write "a, b and c", or "a, b and 7 more" where there are too many."""
    shown = [*items[: most - 1], f"{len(items) - most + 1} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def named(kind: str, items: Sequence[str], most: int = 6) -> str:
    """Write "node a" or "nodes a and b"."""
    return f"{kind}{'s' * (len(items) > 1)} {listed(items, most)}"


def describe(value: object) -> str:
    """Show a value of the wrong kind in a message."""
    if isinstance(value, str):
        return f"the text {quote(value)}"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and value.bit_length() > 200:
        return "a very large number"
    return "null" if value is None else str(value)[:_LONGEST_SHOWN]


def as_name(value: object, what: str = "name") -> str:
    """Return a name in composed form (NFC), so that an accent matches however it was typed."""
    if type(value) is str and value.isascii() and value.strip():
        return value
    if isinstance(value, str) and value.strip():
        if any("\ud800" <= letter <= "\udfff" for letter in value):
            raise InputError(f"{what} {quote(value)} is not valid Unicode")
        return unicodedata.normalize("NFC", str(value))
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value).bit_length() <= 200:
        return str(value)
    raise InputError(f"{what} must be a text that is not blank, not {describe(value)}")


def are_names(values: Collection[Any]) -> bool:
    """Tell quickly that `as_name` would return each of many values as it is."""
    if not set(map(type, values)) <= {str} or not all(map(str.strip, values)):
        return False
    text = " ".join(values)
    return text.isascii() or (text.isprintable() and unicodedata.is_normalized("NFC", text))


def as_tuple(value: object, what: str) -> tuple[Any, ...]:
    """Return a list as a tuple. A text or a table is refused, although Python could iterate over it."""
    if type(value) is tuple or type(value) is list:  # the abstract classes are slow to test
        return tuple(value)
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list, not {describe(value)}")
    if isinstance(value, set | frozenset):
        return tuple(sorted(value, key=str))
    return tuple(value)


def as_table(value: object, what: str, kind: str, holding: str) -> dict[str, Any]:
    """Return a private copy of a table whose keys are names of this kind. Its values are not looked at."""
    if isinstance(value, dict) and not value:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of {kind} names and {holding}, not {describe(value)}")
    with place(what):
        names = [as_name(key, "each name") for key in value]
        refuse_duplicates(names, kind)
    return dict(zip(names, value.values(), strict=True))


def as_label_value(value: object, label: str) -> str:
    """Return a label's value as text, which may be empty. A whole number, true and false become their spelling."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and not value.strip():
        return str(value)
    if not isinstance(value, str | numbers.Integral):
        raise InputError(f"label {quote(label)} must be a text, not {describe(value)}")
    return as_name(value, f"label {quote(label)}")


def as_labels(value: object) -> dict[str, str]:
    """Return a private copy of a node's labels."""
    given = as_table(value, "labels", "label", "texts")
    return WatchedTable({label: as_label_value(text, label) for label, text in given.items()})


def tuple_of(kind: type[T], value: object, what: str) -> tuple[T, ...]:
    """Return a list of model objects as a tuple."""
    items = as_tuple(value, what)
    for item in () if set(map(type, items)) <= {kind} else items:
        if not isinstance(item, kind):
            raise InputError(f"{what} must hold {kind.__name__} objects, not {describe(item)}")
    return items


def distinct_names(value: object, what: str, kind: str) -> tuple[str, ...]:
    """Return a list of names in which none repeats."""
    names = tuple(as_name(item, f"a name in {what}") for item in as_tuple(value, what))
    with place(what):
        refuse_duplicates(names, kind)
    return names


def refuse_duplicates(names: Iterable[str], kind: str) -> None:
    names = list(names)
    if len(set(names)) == len(names):
        return
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"duplicate {kind} {quote(name)}. Rename or remove one")
        seen.add(name)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Word an unknown name, with the nearest known one as the way out."""
    folded = {other.casefold(): other for other in known}
    message = f"unknown {kind} {quote(name)}"
    if not folded:
        return f"{message}. None is declared"
    wanted = name.casefold()[:_LONGEST_SHOWN]
    close = difflib.get_close_matches(wanted, list(folded), n=1, cutoff=0.5)
    if close:
        return f"{message}. Did you mean {quote(folded[close[0]])}?"
    shown = ", ".join(map(quote, list(folded.values())[:12]))
    return f"{message}. Known: {shown}" + (", …" if len(folded) > 12 else "")


class place:
    """Put `where` in front of any input error raised inside the `with`, so that each layer adds what it knows."""

    def __init__(self, where: object, separator: str = ": ") -> None:
        self.where, self.separator = where, separator

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            error.args = (f"{self.where}{self.separator}{error}",)


def assign(frozen: object, **fields: object) -> None:
    """Store normalised fields in a frozen dataclass while it is being built."""
    vars(frozen).update(fields)


def altered(frozen: T, **fields: object) -> T:
    """Return a copy of a frozen dataclass with other fields. They must be valid and normalised: nothing is checked."""
    copy = object.__new__(type(frozen))
    vars(copy).update(vars(frozen), **fields)
    return copy
