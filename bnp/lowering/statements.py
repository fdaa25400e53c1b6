"""How the general form is stored: as rows of a few small integers, which are cheap to keep and to join."""

import enum
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np


class Verb(enum.IntEnum):
    """The method of `Draft` that made a statement. Those before RELATE speak of services, those after of relations."""

    ALLOW_ONLY = enum.auto()
    CHARGE = enum.auto()
    CHARGE_ON = enum.auto()
    RUNS_ON = enum.auto()
    LOAD = enum.auto()
    AUXILIARY = enum.auto()
    ALLOW_REJECTION = enum.auto()
    CHARGE_OPENING = enum.auto()
    ADD_PART = enum.auto()
    CHARGE_PART = enum.auto()
    LOAD_PART = enum.auto()
    RELATE = enum.auto()
    REQUIRE_ROUTE = enum.auto()
    LIMIT_ROUTE = enum.auto()
    LIMIT_CHAIN = enum.auto()
    GROUP = enum.auto()
    CHARGE_ROUTE = enum.auto()
    LOAD_ROUTE = enum.auto()


VERB, FIRST, COUNT, NUMBER, TOPIC, ROW_MAP, AMOUNT, NODE = range(8)
"""The columns of a stored statement. It speaks of COUNT subjects from FIRST on. Those from TOPIC on hold symbols."""
WIDTH = 8


class Statements(NamedTuple):
    """Statements of one verb, with one entry for each subject. Each field is an array of integers."""

    subject: np.ndarray
    """A service, a relation or a part."""
    number: np.ndarray
    """A plain number, whose meaning depends on the verb."""
    topic: np.ndarray
    """The symbol of a query. A negative one is ~k for the k-th set of rows that a draft has added itself."""
    row_map: np.ndarray
    amount: np.ndarray
    node: np.ndarray
    """The node's number, or -1."""

    def take(self, chosen: np.ndarray) -> "Statements":
        return Statements(*(column[chosen] for column in self))

    def grouped_by(self, *fields: str) -> Iterator["Statements"]:
        """Yield the statements that agree in these fields, in the order in which they first occur."""
        if not len(self.subject):
            return
        columns = [getattr(self, field) for field in fields]
        if all((column == column[0]).all() for column in columns):
            yield self
            return
        order = np.lexsort(columns)
        is_first = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
        for group in sorted(np.split(order, np.flatnonzero(is_first) + 1), key=lambda group: group[0]):
            yield self.take(group)


class Symbols(dict[Hashable, int]):
    """Numbers the queries, amounts and node names in statements. Looking one up adds it. None has the number 0."""

    def __init__(self) -> None:
        super().__init__({None: 0})
        self.meaning: list[Any] = [None]
        self._free: list[int] = []

    def __missing__(self, value: Hashable) -> int:
        if not self._free:
            self._free.append(len(self.meaning))
            self.meaning.append(None)
        self[value] = symbol = self._free.pop()
        self.meaning[symbol] = value
        return symbol

    def keep_only(self, used: np.ndarray) -> None:
        """Free all other numbers, so that the table does not grow while the world changes."""
        is_unused = np.ones(len(self.meaning), bool)
        is_unused[used] = is_unused[[0, *self._free]] = False
        for symbol in np.flatnonzero(is_unused).tolist():
            del self[self.meaning[symbol]]
            self.meaning[symbol] = None
            self._free.append(symbol)
