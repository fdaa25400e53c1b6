"""Diktyo's AppGroup as dependencies, and its NetworkTopology as links.

Diktyo looks a cost up and never adds hops. So every two zones of a region, and every two regions, get a link of their
own, and all other links cost 0.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.nodes import REGION, ZONE
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.parsing.quantities import quantity
from bnp.kubernetes.translate.traffic import Traffic
from bnp.kubernetes.translate.zones import NO_ZONE, pairs_of, switch, with_node_links, zone_by_node
from bnp.model import Amount, Link

BANDWIDTH = "bandwidth"
COST = "networkCost"
_GROUP_LABEL = "appgroup.diktyo.x-k8s.io"
_MISSING_COST = 100


def group_traffic(cluster: Cluster) -> Iterator[Traffic]:
    for group in cluster.objects.of("AppGroup"):
        members = _Members(cluster, group)
        for entry in group["spec"]["workloads"]:
            for wanted in entry["dependencies"]:
                resources = {BANDWIDTH: quantity(wanted["minBandwidth"])} if wanted["minBandwidth"] else {}
                limits = {COST: wanted["maxNetworkCost"].whole()} if wanted["maxNetworkCost"] else {}
                sources, targets = members.named(entry["workload"]), members.named(wanted["workload"])
                for source, target in ((one, other) for one in sources for other in targets if one is not other):
                    yield Traffic(source, target, resources, limits)
                    if limits and (target.replicas > 1 or len(entry["dependencies"].value) > 1):
                        message = "maxNetworkCost holds for every pair of pods of {}, where Diktyo asks it of most"
                        cluster.notes.add_stricter(message, group.title)


class _Members:
    """Pods join a group by their labels. The kind and name serve where no pod has those."""

    def __init__(self, cluster: Cluster, group: Object) -> None:
        self.group, self.notes = group, cluster.notes
        self.by_selector: dict[str | None, list[Workload]] = defaultdict(list)
        self.by_title = {workload.title: workload for workload in cluster.having(Role.MOVABLE, Role.FIXED)}
        for workload in self.by_title.values():
            if workload.pod.labels.get(_GROUP_LABEL) == group.name:
                self.by_selector[workload.pod.labels.get(f"{_GROUP_LABEL}.workload")].append(workload)

    def named(self, reference: Field) -> list[Workload]:
        namespace = reference["namespace"].text(self.group.namespace)
        title = f"{reference['kind'].text('Deployment')} {namespace}/{reference['name'].text('')}"
        labelled = self.by_selector[reference["selector"].text("")]
        found = [each for each in labelled if each.source.namespace == namespace] or labelled
        if not found and title in self.by_title:
            return [self.by_title[title]]
        if not found:
            self.notes.add(f"{self.group.title}: dependencies are left out, since no pod belongs to {{}}", title)
        return found


class _Entry(NamedTuple):
    cost: int = _MISSING_COST
    bandwidth: Amount | None = None


def topology_links(cluster: Cluster) -> list[Link]:
    entries = dict(_entries(cluster))
    regions = {node_info.name: node_info.labels.get(REGION) or NO_ZONE for node_info in cluster.nodes}
    zones = zone_by_node(cluster, ZONE)
    in_region: dict[str, dict[str, str]] = defaultdict(dict)
    shared = len(set(zip(zones.values(), regions.values(), strict=True))) > len(set(zones.values()))
    for node, zone in zones.items():  # two regions may use the same name for a zone
        zones[node] = in_region[regions[node]][zone] = f"{regions[node]}/{zone}" if shared else zone

    def link(key: str, one: str, other: str, ends: tuple[str, str]) -> Link:
        ways = [entries.get((key, *way), _Entry()) for way in ((one, other), (other, one))]
        if (key, one, other) not in entries or (key, other, one) not in entries:
            cluster.notes.add(f"no network cost is given, so Diktyo's {_MISSING_COST} holds: {{}}", f"{one} to {other}")
        if ways[0] != ways[1]:
            cluster.notes.add_stricter(
                "the worse of the two directions holds for both between {}", f"{one} and {other}"
            )
        limits = [way.bandwidth for way in ways if way.bandwidth is not None]
        return Link(ends, {BANDWIDTH: min(limits)} if limits else {}, {COST: max(way.cost for way in ways)})

    links = [link(REGION, one, other, (f"region {one}", f"region {other}")) for one, other in pairs_of(in_region)]
    for region, names in in_region.items():
        links += [link(ZONE, one, other, (switch(names[one]), switch(names[other]))) for one, other in pairs_of(names)]
        if len(in_region) > 1:
            links += [Link((switch(name), f"region {region}"), properties={COST: 0}) for name in names.values()]
    return with_node_links(zones, links, {COST: 0}, [BANDWIDTH])


def _entries(cluster: Cluster) -> Iterator[tuple[tuple[str, str, str], _Entry]]:
    """Read one set of weights, in the spelling of Diktyo's schema or in that of its example."""
    every = [(each, weights) for each in cluster.objects.of("NetworkTopology") for weights in each["spec"]["weights"]]
    every.sort(key=lambda pair: pair[1]["name"].text("").lower() != "userdefined")
    for topology, weights in every[1:]:
        cluster.notes.add(
            "one set of network costs is read, so not {}", f"{weights['name'].text('')} of {topology.title}"
        )
    for _, weights in every[:1]:
        for level in weights["topologyList"] or weights["costList"]:
            for origin in level["originList"] or level["originCosts"]:
                for entry in origin["costList"] or origin["costs"]:
                    free = quantity(entry["bandwidthCapacity"]) if entry["bandwidthCapacity"] else None
                    if free is not None and entry["bandwidthAllocated"]:
                        free -= min(free, quantity(entry["bandwidthAllocated"]))
                    key = (level["topologyKey"].text(), origin["origin"].text(), entry["destination"].text())
                    yield key, _Entry(entry["networkCost"].whole(), free)
