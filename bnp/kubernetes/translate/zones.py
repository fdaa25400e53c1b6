"""The links of a cluster: each node hangs on a switch of its zone, and the switches are joined."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from bnp.errors import InputError
from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.settings import Settings
from bnp.model import Amount, Link
from bnp.model.limits import MAX_LINKS, refuse_above
from bnp.model.names import quote, unknown
from bnp.model.network import link_label

NO_ZONE = "(none)"


def switch(zone: str) -> str:
    """Name the switch of a zone. No node's name has a space."""
    return f"zone {zone}"


def pairs_of(zones: Iterable[str]) -> Iterator[tuple[str, str]]:
    distinct = dict.fromkeys(zones)
    refuse_above(math.comb(len(distinct), 2), MAX_LINKS, "links between zones")
    return combinations(distinct, 2)


def zone_by_node(cluster: Cluster, label: str) -> dict[str, str]:
    zones = {node_info.name: node_info.labels.get(label) or NO_ZONE for node_info in cluster.nodes}
    if cluster.nodes.having(label):
        for node in (node for node, zone in zones.items() if zone == NO_ZONE):
            cluster.notes.add(f"nodes without the label {label} form the zone {NO_ZONE}: {{}}", node)
    return zones


def given_links(cluster: Cluster, settings: Settings, unlimited: Iterable[str]) -> list[Link]:
    """Return the links of an instance file. Its figures are from node to node, including the links to the switches."""
    zones = zone_by_node(cluster, settings.zone_by)
    known = dict.fromkeys(zones.values())
    for link in settings.links:
        for end in link.ends:
            if end not in known:
                raise InputError(f"links: {link_label(link.ends)}: {unknown('zone', end, known)}")
    between = list(settings.links)
    if default := settings.between_zones or (None if between else Link(("one zone", "another"))):
        listed = {frozenset(link.ends) for link in between}
        between += [replace(default, ends=ends) for ends in pairs_of(known) if frozenset(ends) not in listed]
    mentioned = [*between, *filter(None, [settings.between_zones])]
    within = {name: 0 for link in mentioned for name in link.properties} | dict(settings.within_zone)
    resources = [*unlimited, *(name for link in mentioned for name in (*link.resources, *link.prices))]
    return with_node_links(
        zones, [_between_switches(link, settings.within_zone) for link in between], within, resources
    )


def _between_switches(link: Link, within: Mapping[str, Amount]) -> Link:
    properties = dict(link.properties)
    for name, amount in within.items():
        if properties.get(name, -1) < amount:
            raise InputError(
                f"zones {quote(link.ends[0])} and {quote(link.ends[1])}: links or between_zones must give "
                f"a {quote(name)} of at least that within a zone"
            )
        properties[name] -= amount
    return replace(link, ends=(switch(link.ends[0]), switch(link.ends[1])), properties=properties)


def with_node_links(
    zones: Mapping[str, str], between: Sequence[Link], within: Mapping[str, Amount], resources: Iterable[str]
) -> list[Link]:
    """Add each node's link to its switch. A resource that a link does not limit is unlimited."""
    unlimited = dict.fromkeys(resources, math.inf)
    halves = {name: Fraction(amount) / 2 for name, amount in within.items()}
    return [
        *(Link((node, switch(zone)), unlimited, halves) for node, zone in zones.items()),
        *(replace(link, resources={**unlimited, **link.resources}) for link in between),
    ]
