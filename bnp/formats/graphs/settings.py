"""The values that an instance file gives for a graph's nodes and links: defaults, and changes to single ones."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bnp.formats.graphs.attributes import Table
from bnp.io.notices import warn
from bnp.io.tables import fields
from bnp.model.amounts import as_amount, as_amounts, as_prices
from bnp.model.names import as_label_value, as_labels, as_table, place
from bnp.model.network import as_duplex

COSTS = ("cost", "fixed_cost")
TABLES = ("resources", "properties", "prices", "labels")
KEYS = {"node": (*COSTS, *TABLES), "link": (*TABLES, "duplex")}
"""A link's labels only choose its defaults, and are not part of the network."""


class Slot(NamedTuple):
    """One value of a node or a link: an entry of one of TABLES, or one of COSTS or "duplex" with the table ""."""

    table: str
    name: str


Values = dict[Slot, Any]


def without_nulls(entry: object, where: str) -> object:
    """Drop the values of a node or a link that are null, so that the next source gives them."""
    if not isinstance(entry, Mapping):
        return entry
    nulls = [key for key, value in entry.items() if value is None and str(key).strip().lower() in KEYS["node"]]
    for key in nulls:
        warn(f"{where}: {key} is null, and is read as if it were not given")
    return {key: value for key, value in entry.items() if key not in nulls}


def as_values(table: Table) -> Values:
    """Check a table with the keys of a node or a link, and flatten it."""
    tables: dict[str, dict[str, Any]] = {
        "": {key: as_amount(table[key], key) for key in COSTS if key in table},
        "resources": as_amounts(table.get("resources", {}), "resource", unlimited=True),
        "properties": as_amounts(table.get("properties", {}), "property", unlimited=True),
        "prices": as_prices(table.get("prices", {}), "prices", "resource"),
        "labels": as_labels(table.get("labels", {})),
    }
    if "duplex" in table:
        tables[""]["duplex"] = as_duplex(table["duplex"])
    return {Slot(key, name): value for key, inner in tables.items() for name, value in inner.items()}


def as_arguments(values: Values) -> dict[str, Any]:
    """Return flattened values as the keyword arguments of Node or Link."""
    arguments: dict[str, Any] = {}
    for (table, name), value in values.items():
        (arguments.setdefault(table, {}) if table else arguments)[name] = value
    return arguments


class Defaults(NamedTuple):
    """Values for whatever has, for each label in `select`, one of the listed texts."""

    select: dict[str, list[str]]
    values: Values

    def apply_to(self, values: Values) -> bool:
        return all(values.get(Slot("labels", label)) in texts for label, texts in self.select.items())


def as_defaults(given: object, kind: str) -> list[Defaults]:
    """Read node_defaults or link_defaults, which is one table or a list of them."""
    is_list = isinstance(given, list | tuple)
    defaults = []
    for number, entry in enumerate(given if isinstance(given, list | tuple) else [{} if given is None else given], 1):
        where = f"{kind}_defaults" + (f" number {number}" if is_list else "")
        with place(where):
            table = fields(without_nulls(entry, where), (), (*KEYS[kind], "select"))
            defaults.append(Defaults(as_select(table.get("select", {})), as_values(table)))
    return defaults


def as_select(given: Mapping[str, Any]) -> dict[str, list[str]]:
    return {
        label: [as_label_value(text, label) for text in (texts if isinstance(texts, list | tuple | set) else [texts])]
        for label, texts in as_table(given, "select", "label", "values").items()
    }
