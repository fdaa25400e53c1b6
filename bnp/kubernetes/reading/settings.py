"""The `kubernetes` table of an instance file: what manifests cannot say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.io.tables import entries, fields
from bnp.kubernetes.reading.files import manifest_paths
from bnp.kubernetes.reading.machines import ZONE, Machine
from bnp.model import Amount, Chain, Dependency, Link
from bnp.model.amounts import as_amount, as_amounts, as_count, as_prices
from bnp.model.names import as_name, place, quote

_LINK_KEYS = ("resources", "properties", "prices")


@dataclass(frozen=True)
class Settings:
    """The defaults are what holds for manifests alone. Dependencies and chains name workloads, and links zones."""

    manifests: Sequence[Path]
    price_by: str = "node.kubernetes.io/instance-type"
    node_prices: Mapping[str, Amount] = field(default_factory=dict)
    default_price: Amount | None = None
    migration_cost: Amount = 0
    max_moves: int | None = None
    zone_by: str = ZONE
    within_zone: Mapping[str, Amount] = field(default_factory=dict)
    between_zones: Link | None = None
    links: Sequence[Link] = ()
    dependencies: Sequence[Dependency] = ()
    chains: Sequence[Chain] = ()

    def price(self, machine: Machine) -> Amount:
        """Return what a node costs if it is in use."""
        value = machine.labels.get(self.price_by)
        if value is not None and value in self.node_prices:
            return self.node_prices[value]
        if self.default_price is None and self.node_prices:
            has = (
                f"has no label {quote(self.price_by)}" if value is None else f"is a {quote(value)}, which has no price"
            )
            raise InputError(f"node_prices: node {quote(machine.name)} {has}. Add it, or give default_price")
        return 1 if self.default_price is None else self.default_price


def read_settings(value: object, folder: Path) -> Settings:
    table = fields(value, ("manifests",), tuple(_READERS))
    paths = manifest_paths(table.pop("manifests"), folder)
    return Settings(paths, **{key: _READERS[key](given, key) for key, given in table.items()})


def _within_zone(value: object, key: str) -> Mapping[str, Amount]:
    with place(key):
        return as_amounts(fields(value, (), ("properties",)).get("properties", {}), "property")


def _between_zones(value: object, key: str) -> Link:
    with place(key):
        return Link(("one zone", "another"), **fields(value, (), _LINK_KEYS))


def _dependencies(value: object, key: str) -> list[Dependency]:
    tables = entries(value, key, "dependency", ("from", "to"), ("resources", "properties", "pairing"))
    return [Dependency(each.pop("from"), each.pop("to"), **each) for each in tables]


_READERS: dict[str, Any] = {
    "price_by": as_name,
    "node_prices": lambda value, key: as_prices(value, key, "value"),
    "default_price": as_amount,
    "migration_cost": lambda value, key: as_amount(value, key, unlimited=True),
    "max_moves": as_count,
    "zone_by": as_name,
    "within_zone": _within_zone,
    "between_zones": _between_zones,
    "links": lambda value, key: [Link(**each) for each in entries(value, key, "link", ("ends",), _LINK_KEYS)],
    "dependencies": _dependencies,
    "chains": lambda value, key: [
        Chain(**each) for each in entries(value, key, "chain", ("services", "properties"), ())
    ],
}
