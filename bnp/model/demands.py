"""Demands that depend on the labels of the node."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amounts
from bnp.model.names import as_label_value, as_name, as_table, as_tuple, assign, describe, place, quote, unknown
from bnp.model.tables import WatchedTable

_WHERE_KEYS = ("select", "resources")


@dataclass(frozen=True)
class ResourcesWhere:
    """What a service uses on the nodes with certain labels. A dictionary with these two keys does as well.

    Args:
        select: By label, the values of which the node must have one.
        resources: The amounts that replace those of the same names in the service's own `resources`.
    """

    select: Mapping[str, Sequence[str]]
    resources: Mapping[str, Amount]

    def __post_init__(self) -> None:
        assign(self, select=as_select(self.select), resources=as_amounts(self.resources, "resource"))
        if not self.select:
            raise InputError("select is empty. Amounts that hold on every node belong in the service's resources")

    def selects(self, labels: Mapping[str, str]) -> bool:
        return all(labels.get(label) in values for label, values in self.select.items())


def as_resources_where(value: object) -> tuple[ResourcesWhere, ...]:
    """Each entry is an object, or a table of its arguments as in an instance file."""
    entries = []
    for number, entry in enumerate(as_tuple(value, "resources_where"), 1):
        with place(f"resources_where {number}"):
            entries.append(entry if isinstance(entry, ResourcesWhere) else _from_table(entry))
    return tuple(entries)


def _from_table(entry: object) -> ResourcesWhere:
    if not isinstance(entry, Mapping):
        raise InputError(f'expected a table with "select" and "resources", not {describe(entry)}')
    table = {as_name(key, "a key").strip().lower(): value for key, value in entry.items()}
    for key in table:
        if key not in _WHERE_KEYS:
            raise InputError(unknown("key", key, _WHERE_KEYS))
    for key in _WHERE_KEYS:
        if key not in table:
            raise InputError(f"the key {quote(key)} is missing")
    return ResourcesWhere(**table)


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def as_select(value: object) -> dict[str, tuple[str, ...]]:
    select = {}
    for label, given in as_table(value, "select", "label", "values").items():
        values = as_tuple(given, "select") if is_list(given) else (given,)
        select[label] = tuple(dict.fromkeys(as_label_value(each, label) for each in values))
    return WatchedTable(select)
