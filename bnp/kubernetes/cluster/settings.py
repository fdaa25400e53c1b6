"""What manifests cannot say: the `kubernetes` table of an instance file, and the options that go with it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.io.tables import entries, fields
from bnp.kubernetes.cluster.nodes import ZONE, NodeInfo
from bnp.kubernetes.cluster.offered_nodes import NewNode
from bnp.kubernetes.parsing.files import manifest_paths
from bnp.kubernetes.parsing.price_list import TYPE_LABEL, as_offers
from bnp.model import Amount, Chain, Dependency, Link
from bnp.model.amounts import as_amount, as_amounts, as_count, as_prices
from bnp.model.capacity import Offer, as_json, as_shares, as_texts
from bnp.model.names import as_name, as_tuple, describe, place, quote

_LINK_KEYS = ("resources", "properties", "prices")
_FRACTION = re.compile(r"[0-9]{1,400}/[1-9][0-9]{0,400}")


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
    max_utilisation: Mapping[str, Amount] = field(default_factory=dict)
    keep: Sequence[str] = ()
    allow_crowding: bool = False
    keep_single_replicas: bool = False
    allow_soft_taints: bool = False
    trust_schedulers: Sequence[str] = ()
    keep_off_spot: bool = False
    offers: Sequence[Offer] = ()
    survive: Sequence[str] = ()
    balance: str | None = None
    new_nodes: Sequence[NewNode] = ()
    """Copies of offers, which are read as if they had joined the cluster."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those of the above that were given beside the files, as a solution file records them."""

    @property
    def limits_moves(self) -> bool:
        return self.max_moves is not None or self.migration_cost == math.inf

    def with_options(self, options: Mapping[str, object]) -> "Settings":
        """Apply the options of a command or a call. They add to lists, and replace a resource's `max_utilisation`."""
        given = {key: _READERS[key](value, key) for key, value in options.items()}
        recorded = {key: as_json(value) for key, value in given.items() if key not in ("offers", "survive", "balance")}
        given["keep"] = (*self.keep, *given.get("keep", ()))
        given["trust_schedulers"] = (*self.trust_schedulers, *given.get("trust_schedulers", ()))
        given["max_utilisation"] = {**self.max_utilisation, **given.get("max_utilisation", {})}
        return replace(self, **given, options={**self.options, **recorded})

    @cached_property
    def _prices(self) -> dict[str, Amount]:
        """By the value of `price_by`. A type that `node_prices` lacks costs what its dearest offer does."""
        offers = sorted(self.offers, key=lambda offer: offer.price)
        return {each.labels.get(TYPE_LABEL, each.name): each.price for each in offers} | dict(self.node_prices)

    @cached_property
    def _prices_of_new_nodes(self) -> dict[str, Amount]:
        return {node.name: node.offer.price for node in self.new_nodes}

    def has_price(self, node_info: NodeInfo) -> bool:
        is_listed = node_info.labels.get(self.price_by) in self._prices or node_info.name in self._prices_of_new_nodes
        return is_listed or self.default_price is not None or not self._prices

    def price(self, node_info: NodeInfo) -> Amount:
        """Return what a node costs if it is in use."""
        value = node_info.labels.get(self.price_by)
        if node_info.name in self._prices_of_new_nodes:
            return self._prices_of_new_nodes[node_info.name]
        if value is not None and value in self._prices:
            return self._prices[value]
        if not self.has_price(node_info):
            has = (
                f"has no label {quote(self.price_by)}" if value is None else f"is a {quote(value)}, which has no price"
            )
            if not self.node_prices:
                raise InputError(
                    f"node {quote(node_info.name)} {has}. To compare your nodes with the offers, price them in an "
                    'instance file: a TOML file with the table [kubernetes], the key manifests = ["YOUR DUMP"], and '
                    "default_price or node_prices. Give that file in place of the dump"
                )
            raise InputError(f"node_prices: node {quote(node_info.name)} {has}. Add it, or give default_price")
        return 1 if self.default_price is None else self.default_price


def read_settings(value: object, folder: Path) -> Settings:
    table = fields(value, ("manifests",), tuple(_READERS))
    paths = manifest_paths(table.pop("manifests"), folder)
    if "offers" in table:
        table["offers"] = as_offers(table["offers"], folder)
    return Settings(paths, **{key: _READERS[key](given, key) for key, given in table.items()})


def _amount(value: object, key: str, *, unlimited: bool = False) -> Amount:
    if isinstance(value, str) and _FRACTION.fullmatch(value):
        value = Fraction(value)
    return as_amount(math.inf if value == "inf" else value, key, unlimited=unlimited)


def _names(value: object, key: str) -> tuple[str, ...]:
    with place(key):
        listed = [value] if isinstance(value, str) else as_tuple(value, "it")
        return tuple(as_name(each, "each entry") for each in listed)


def _keep(value: object, key: str) -> tuple[str, ...]:
    """A table such as { nodes = [...] } says what kind each entry is."""
    if not isinstance(value, Mapping):
        return _names(value, key)
    with place(key):
        kinds = fields(dict(value), (), ("namespaces", "workloads", "nodes"))
    return tuple(f"{kind[:-1]}/{entry}" for kind, listed in kinds.items() for entry in _keep(listed, key))


def _flag(value: object, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {describe(value)}")
    return value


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
    "migration_cost": lambda value, key: _amount(value, key, unlimited=True),
    "max_moves": as_count,
    "max_utilisation": as_shares,
    "offers": lambda value, _: as_offers(value),
    "survive": as_texts,
    "balance": as_name,
    "keep_off_spot": _flag,
    "keep": _keep,
    "allow_crowding": _flag,
    "keep_single_replicas": _flag,
    "allow_soft_taints": _flag,
    "trust_schedulers": _names,
    "zone_by": as_name,
    "within_zone": _within_zone,
    "between_zones": _between_zones,
    "links": lambda value, key: [Link(**each) for each in entries(value, key, "link", ("ends",), _LINK_KEYS)],
    "dependencies": _dependencies,
    "chains": lambda value, key: [
        Chain(**each) for each in entries(value, key, "chain", ("services", "properties"), ())
    ],
}
