"""Typed access to parsed manifests. A value of the wrong kind raises an error with its file, line and path."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.kubernetes.parsing.lines import find_line
from bnp.kubernetes.parsing.scalars import Unquoted
from bnp.kubernetes.parsing.syntax import TEMPLATE
from bnp.model.names import describe, quote, unknown

_PRINTABLE_ASCII = re.compile(r"[!-~]*")


@dataclass(frozen=True, eq=False)
class Source:
    """A file and its text."""

    path: Path
    text: str


class Field:
    """A value and the way to it. A missing key gives a field whose value is None, so lookups can be chained."""

    __slots__ = ("key", "parent", "title", "value")

    def __init__(self, value: Any, parent: "Field | Source", key: str | int) -> None:
        self.value, self.parent, self.key = value, parent, key
        self.title: str | None = None
        """How messages name the object that this field is, if it is one."""

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> "Field":
        return Field(self.table().get(key), self, key)

    def __iter__(self) -> Iterator["Field"]:
        """Go through a list. A missing one is empty."""
        if self.value is not None and type(self.value) is not list:
            raise self._expected("a list")
        return (Field(item, self, number) for number, item in enumerate(self.value or ()))

    def table(self) -> dict[str, Any]:
        if type(self.value) is dict:
            return self.value
        if self.value is not None:
            raise self._expected("a table")
        return {}

    def members(self) -> Iterator[tuple[str, "Field"]]:
        for key, value in self.table().items():
            member = Field(value, self, key)
            if not key or not _PRINTABLE_ASCII.fullmatch(key):
                raise self.error(f"{quote(key)} is not a valid key")
            yield key, member

    def text(self, default: str | None = None) -> str:
        """Return a name, key or label value, none of which has spaces or accents. It is required without `default`."""
        if isinstance(self.value, str) and self.value:
            if "{{" in self.value:
                raise self.error(TEMPLATE)
            if not _PRINTABLE_ASCII.fullmatch(self.value):
                raise self.error(f"{quote(self.value)} has characters that Kubernetes does not allow here")
            return str(self.value)
        if self.value is not None and self.value != "":
            raise self._expected("text", ". Put it in quotes" if isinstance(self.value, int) else "")
        if default is None:
            raise self.error("it is missing")
        return default

    def texts(self) -> dict[str, str]:
        """Return a table of texts, such as labels."""
        return {key: member.text("") for key, member in self.members()}

    def choice(self, choices: Collection[str], default: str | None = None) -> str:
        """Return one of the choices, or any value in an object from a cluster: its API server has allowed that."""
        if (text := self.text(default)) not in choices and not self._is_from_cluster():
            raise self.error(unknown("value", text, filter(None, choices)))
        return text

    def _is_from_cluster(self) -> bool:
        metadata = [field["metadata"] for field in self._ancestry()[1] if field.title]
        return any(each["uid"] or each["resourceVersion"] for each in metadata)

    def whole(self, default: int | None = None, least: int = 0) -> int:
        if self.value is None:
            if default is None:
                raise self.error("it is missing")
            return default
        if type(self.value) is not int or not least <= self.value < 2**63:
            raise self._expected(f"a whole number from {least}")
        return self.value

    def flag(self) -> bool:
        if type(self.value) is Unquoted and self.value.isalpha():
            return self.value in "yY"
        if self.value is not None and type(self.value) is not bool:
            raise self._expected("true or false")
        return bool(self.value)

    def _expected(self, kind: str, hint: str = "") -> InputError:
        """A value where a list or a table belongs is not shown: it could be a Secret's, badly indented."""
        if type(self.value) is str and "{{" in self.value:
            return self.error(TEMPLATE)
        hidden = type(self.value) not in (dict, list) and kind in ("a list", "a table")
        shown = self.value if type(self.value) is Unquoted else describe(self.value)
        return self.error(f"expected {kind}, not {'a single value' if hidden else shown}{hint}")

    def _ancestry(self) -> tuple[Source, list["Field"]]:
        chain = [self]
        while isinstance(parent := chain[-1].parent, Field):
            chain.append(parent)
        return parent, chain[::-1]

    def place(self) -> str:
        """Return the file and the line."""
        source, chain = self._ancestry()
        return f"{source.path}: line {find_line(source.text, [field.key for field in chain])}"

    def error(self, cause: str) -> InputError:
        title, path = None, ""
        for field in self._ancestry()[1]:
            if field.title or isinstance(field.parent, Source):
                title, path = field.title, ""
            else:
                path += f"[{field.key}]" if isinstance(field.key, int) else f".{field.key[:80]}"
        return InputError(": ".join(filter(None, (self.place(), title, path.removeprefix("."), cause))))
