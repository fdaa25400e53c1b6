"""Radios: which nodes a vehicle can reach, from how far, and what such a link offers."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.settings import as_arguments, as_values
from bnp.formats.graphs.uplinks import as_choice, chosen_nodes
from bnp.io.tables import fields
from bnp.model import Link, Node
from bnp.model.amounts import as_amount, as_count
from bnp.model.names import place, quote
from bnp.model.position import Landmarks, Position, distance


@dataclass(frozen=True)
class Radio:
    """A vehicle is linked to the `links` nearest of the `sites` that lie within `range` metres.

    A site that it is linked to already counts as `margin` metres nearer than it is, though not for the range.
    """

    sites: tuple[Node, ...]
    range: float
    links: int
    margin: float
    offers: dict[str, Any]
    """The resources, properties and prices of each link."""

    def link(self, vehicle: str, site: Node) -> Link:
        return Link((vehicle, site.name), **self.offers)

    @property
    def reaches_all(self) -> bool:
        """Whether every vehicle is linked to every site, so that positions play no part."""
        return self.range == math.inf and self.links >= len(self.sites)

    def reached(self, positions: Sequence[Position], linked: Sequence[Collection[str]]) -> list[list[Node]]:
        """Return the sites of each vehicle, from its position and the names of the nodes that it has links to."""
        if self.reaches_all:
            return [list(self.sites)] * len(positions)
        nearest = self._landmarks.nearest(positions, self.links)
        return [self._best(*each) for each in zip(positions, nearest, linked, strict=True)]

    def _best(self, position: Position, nearest: list[int], linked: Collection[str]) -> list[Node]:
        held = [self._index[name] for name in linked if name in self._index]
        ranked = sorted(
            (metres - self.margin * (site in held), site)
            for site in {*nearest, *held}
            if (metres := distance(position, self.sites[site].position or {})) <= self.range
        )
        return [self.sites[site] for site in sorted(site for _, site in ranked[: self.links])]

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks([site.position or {} for site in self.sites])

    @cached_property
    def _index(self) -> dict[str, int]:
        return {site.name: k for k, site in enumerate(self.sites)}


def as_radio(given: object, nodes: Sequence[Node]) -> Radio:
    table = fields(given, ("range",), ("reaches", "links", "margin", "resources", "properties", "prices"))
    sites = [node for node in nodes if node.position]
    if "reaches" in table:
        choice = as_choice(table["reaches"], "reaches")
        with place("reaches"):
            sites = chosen_nodes(choice, nodes)
    radio = Radio(
        tuple(sites),
        float(as_amount(table["range"], "range", unlimited=True)),
        as_count(table.get("links", 1), "links", least=1),
        float(as_amount(table.get("margin", 0), "margin")),
        as_arguments(as_values(table)),
    )
    for site in () if radio.reaches_all else sites:
        if not site.position:
            raise InputError(f"node {quote(site.name)} has no position, so there is no telling who reaches it")
    return radio
