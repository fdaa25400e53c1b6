"""What the rest of an instance file asks of its network, which decides how a graph's attributes are read."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from bnp.errors import InputError
from bnp.formats import thesis
from bnp.model.names import as_name


@dataclass(frozen=True)
class Uses:
    """`asked[kind, table]` holds the resources, properties or labels that are asked of each "node" or "link"."""

    asked: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    node_names: set[str] = field(default_factory=set)

    def of(self, kind: str, table: str) -> set[str]:
        return self.asked.get((kind, table), set())


def uses_of(*documents: object) -> Uses:
    """Skim parsed instance files, or parts of a scenario. Anything malformed is reported later, in its place."""
    applications = list(under(documents, "applications"))
    services = list(under(applications, "services"))
    dependencies = list(under(applications, "dependencies"))
    demands = [*services, *under(services, "resources_where"), *under(documents, "shared")]
    asked = {
        ("node", "resources"): names_in(under(demands, "resources")),
        ("node", "properties"): names_in(under(services, "properties")) | set(thesis.PROPERTIES),
        ("node", "labels"): names_in(
            [
                *under(demands, "select"),
                *under(under(applications, "together"), "within"),
                *under(under(documents, "spread"), "over"),
                *(each for each in under(under(documents, "radio"), "reaches") if isinstance(each, dict)),
            ]
        ),
        ("link", "resources"): names_in(under(dependencies, "resources")),
        ("link", "properties"): names_in(under([*dependencies, *under(applications, "chains")], "properties")),
    }
    return Uses(asked, names_in(value for key in ("nodes", "current", "costs") for value in under(services, key)))


def under(tables: Iterable[object], key: str) -> Iterator[object]:
    """Yield what each table holds under `key`, in any letter case. A list is yielded item by item."""
    for table in tables:
        for written, value in table.items() if isinstance(table, dict) else ():
            if str(written).strip().lower() == key:
                yield from value if isinstance(value, list | tuple) else [value]


def names_in(values: Iterable[object]) -> set[str]:
    """Return the names among these values, and among the keys or items of those that are tables or lists."""
    names: set[str] = set()
    for value in values:
        for each in value if isinstance(value, dict | list | tuple | set | frozenset) else [value]:
            if not (isinstance(each, str) and each in names):  # Listed routes repeat a name very often.
                with suppress(InputError):
                    names.add(as_name(each))
    return names
