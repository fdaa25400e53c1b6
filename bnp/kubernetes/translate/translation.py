"""From manifests and settings to an instance."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.io.notices import some
from bnp.io.tables import INSTANCE_VERSION, VERSION_KEY, as_table, check_version, fields
from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.nodes import NodeInfo
from bnp.kubernetes.cluster.offered_nodes import NewNode, in_each_zone, node_object
from bnp.kubernetes.cluster.requests import total
from bnp.kubernetes.cluster.settings import Settings, read_settings
from bnp.kubernetes.cluster.volume_limits import PREFIX as ATTACHMENTS
from bnp.kubernetes.cluster.volumes import has_scratch
from bnp.kubernetes.cluster.workload import Role
from bnp.kubernetes.parsing.files import KEY
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Objects, load
from bnp.kubernetes.pinning.candidates import find_candidate_nodes
from bnp.kubernetes.pinning.forced_moves import note_forced_moves
from bnp.kubernetes.pinning.spread_node_removal import with_nodes_removed
from bnp.kubernetes.pinning.unplaceable_pods import pin_unplaceable
from bnp.kubernetes.rules.crowding import add_crowding_limits
from bnp.kubernetes.rules.relations import Relations
from bnp.kubernetes.translate import diktyo
from bnp.kubernetes.translate.applications import Applications, in_cores
from bnp.kubernetes.translate.naming import Naming
from bnp.kubernetes.translate.outline import Outline, PlannedPod
from bnp.kubernetes.translate.scheduling_rules import scheduling_rules
from bnp.kubernetes.translate.source import ClusterSource, shape_of
from bnp.kubernetes.translate.traffic import WorkloadTraffic, workload_traffic
from bnp.kubernetes.translate.zones import given_links
from bnp.model import Amount, Instance, Link, Network, Node, Service
from bnp.model.limits import MAX_NODES, refuse_above
from bnp.model.names import altered, place

_STAND_IN = "no-node-yet"
"""Workloads without any node are read with this node, which takes no pod, since a network needs one."""


@dataclass(frozen=True)
class Translation:
    """An instance, with what it takes to lead a placement of it back to the workloads."""

    instance: Instance
    cluster: Cluster
    relations: Relations
    naming: Naming
    outline: Outline


def from_manifests(paths: Sequence[Path], **options: object) -> Translation:
    return _translate(Settings(paths).with_options(options))


def from_instance_file(document: object, folder: Path, **options: object) -> Translation:
    check_version(as_table(document), INSTANCE_VERSION)
    table = fields(document, (KEY,), (VERSION_KEY,))
    with place(KEY):
        settings = read_settings(table[KEY], folder)
    return _translate(settings.with_options(options))


def read_again(instance: Instance, new_nodes: Sequence[NewNode] = (), **options: object) -> Translation:
    """Read the cluster of an instance with further nodes or options. Its current nodes and costs of moving stay."""
    source = instance.origin.source if isinstance(instance.origin, Outline) else None
    if source is None or source.shape != shape_of(instance):
        raise InputError(
            "this instance was edited after its cluster was read, so offers and max_utilisation cannot be worked in. "
            "Edit the manifests instead"
        )
    source.objects = source.objects or load(source.settings.manifests, Notes())
    settings = replace(source.settings.with_options(options), new_nodes=(*source.settings.new_nodes, *new_nodes))
    translation = _translate(settings, source.objects)
    before = {(each.name, service.name): service for each in instance.applications for service in each.services}

    def as_before(owner: str, service: Service) -> Service:
        old = before.get((owner, service.name))
        is_same = old is not None and old.replicas == service.replicas
        return altered(service, current=old.current, migration_cost=old.migration_cost) if old and is_same else service

    applications = tuple(
        altered(each, services=tuple(as_before(each.name, service) for service in each.services))
        for each in translation.instance.applications
    )
    kept = {"max_moves": instance.max_moves, "survive": instance.survive, "balance": instance.balance}
    return replace(translation, instance=altered(translation.instance, applications=applications, **kept))


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A large dump makes millions of tables that all stay alive, which the collector would walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def _translate(settings: Settings, loaded: Objects | None = None) -> Translation:
    """The objects are `loaded` already where a cluster is read again, and its warnings are then not repeated."""
    notes = Notes()
    given = loaded or load(settings.manifests, notes)
    files = some(map(str, settings.manifests))
    labels = [node["metadata"]["labels"].texts() for node in given.of("Node")]
    offers = tuple(in_each_zone(settings.offers, labels, settings.price_by, settings.zone_by, notes))
    source = ClusterSource(settings, offers, given if loaded or settings.offers or settings.survive else None)
    if offers and not labels and not settings.new_nodes:
        full = replace(offers[0], resources={**offers[0].resources, "pods": 0})
        settings = replace(settings, new_nodes=[NewNode(_STAND_IN, full)])
    objects = given.with_nodes(list(map(node_object, settings.new_nodes)))
    if not objects.of("Node"):
        raise InputError(f"{files}: there are no nodes. Add a file with the output of kubectl get nodes -o yaml")
    refuse_above(len(objects.of("Node")), MAX_NODES, "nodes")
    cluster = Cluster(objects, settings, notes)
    find_candidate_nodes(cluster)
    if not cluster.having(Role.MOVABLE, Role.FIXED):
        notes.add("{}: there are no pods to place", files)
    relations, layout, checkpoint = pin_unplaceable(cluster)
    add_crowding_limits(cluster, relations, layout)
    note_forced_moves(cluster, relations)
    relations = with_nodes_removed(cluster, relations, layout, checkpoint)
    for title in () if offers else cluster.left_out:
        notes.add("pods that do not run, and for which no place was found, are left pending: {}", title)
    translation = assembled(cluster, relations)
    if loaded is None:
        notes.warn()
    source.shape, outline = shape_of(translation.instance), replace(translation.outline, source=source)
    asked: dict[str, Any] = {"offers": settings.offers, "survive": settings.survive, "balance": settings.balance}
    instance = altered(translation.instance, origin=outline)
    return replace(
        translation, instance=replace(instance, **asked) if any(asked.values()) else instance, outline=outline
    )


def assembled(cluster: Cluster, relations: Relations) -> Translation:
    """Make the instance of a cluster whose rules have been worked out."""
    settings, notes = cluster.settings, cluster.notes
    traffic = workload_traffic(cluster, settings, diktyo.group_traffic(cluster))
    naming = Naming(cluster.having(Role.MOVABLE, Role.FIXED), relations, traffic)
    builder = Applications(cluster.nodes, naming, relations, settings.migration_cost)
    applications = builder.build(traffic)
    network = _network(cluster, settings, relations, _links(cluster, settings, traffic))
    spread = [builder.spread(count) for count in (*relations.counts, *relations.soft)]
    outline = _outline(cluster, relations, naming)
    instance = Instance(network, applications, spread, settings.max_moves, notes.stricter(), origin=outline)
    return Translation(instance, cluster, relations, naming, outline)


def _resources(cluster: Cluster) -> list[str]:
    requested = (name for each in cluster.having(Role.MOVABLE, Role.FIXED) for name in each.pod.requests)
    return list(dict.fromkeys(("cpu", "memory", "pods", *requested)))


def _outline(cluster: Cluster, relations: Relations, naming: Naming) -> Outline:
    workloads = cluster.having(Role.MOVABLE, Role.FIXED)
    resources = [name for name in _resources(cluster) if not name.startswith(ATTACHMENTS)]
    real = [node_info for node_info in cluster.nodes if node_info.name not in cluster.reserved_nodes.virtual]
    scratching = {each for each in workloads if has_scratch(each.source)}
    pods = {
        (naming.application[each], name): PlannedPod(
            each.title,
            each.pod.requests,
            each.allowed[k],
            each.pinned.get(k, each.held),
            each.runs_one_pod,
            each in scratching,
        )
        for each in workloads
        for k, name in enumerate(naming.replicas(each))
    }
    growth = total(
        {name: amount * (autoscaler.most - each.replicas) for name, amount in each.pod.requests.items()}
        for each in workloads
        if (autoscaler := cluster.autoscaler_of(each)) and autoscaler.most > each.replicas
    )
    return Outline(
        settings=dict(cluster.settings.options),
        max_utilisation={name: float(share) for name, share in cluster.settings.max_utilisation.items()},
        allocatable={each.name: {name: each.allocatable.get(name, 0) for name in resources} for each in real},
        daemon_load=cluster.daemon_load,
        prices={each.name: _price(cluster, each) for each in real},
        reserved=cluster.reserved,
        pods=pods,
        before=tuple((node, each.pod.requests) for each in workloads for node in each.current if node),
        scheduling=scheduling_rules(cluster, naming),
        left_out=cluster.left_out,
        growth=growth,
        budgets=len(cluster.budgets),
        hard_spreads=len(relations.counts),
        pod_names=naming.pod_names(),
    )


def _price(cluster: Cluster, node: NodeInfo) -> Amount:
    """A node that is never drained needs no price for the plan, but the bill then lacks it."""
    if node.name in cluster.reserved and not cluster.settings.has_price(node):
        cluster.notes.add("the cost before and after leaves out nodes that have no price: {}", node.name)
        return 0
    return cluster.settings.price(node)


def _links(cluster: Cluster, settings: Settings, traffic: WorkloadTraffic) -> list[Link]:
    groups, topologies = cluster.objects.of("AppGroup"), cluster.objects.of("NetworkTopology")
    given = settings.links or settings.between_zones or settings.within_zone
    if (groups or topologies) and not given:
        return diktyo.topology_links(cluster) if traffic.traffic else []
    for topology in topologies:
        cluster.notes.add("the instance file gives the network, so {} is passed over", topology.title)
    links = given_links(cluster, settings, [diktyo.BANDWIDTH] if groups else []) if given or traffic.traffic else []
    return links if traffic.traffic else []


def _network(cluster: Cluster, settings: Settings, relations: Relations, links: list[Link]) -> Network:
    """A switch has no resources and every pod takes one of `pods`, so a switch hosts nothing.

    A node that is never drained has no fixed cost, since emptying it saves nothing. If it has a pinned pod, it is in
    use in every plan, and keeps its price.
    """
    resources = _resources(cluster)
    pinned_on = {min(each.allowed[k]) for each in cluster.having(Role.MOVABLE, Role.FIXED) for k in each.pinned}
    free = cluster.reserved.keys() - pinned_on
    nodes = [
        Node(
            node_info.name,
            resources=in_cores({name: cluster.limit[node_info.name].get(name, 0) for name in resources}),
            fixed_cost=0 if node_info.name in free else settings.price(node_info),
            labels=node_info.labels
            | {key: by[node_info.name] for key, by in relations.labels.items() if node_info.name in by},
        )
        for node_info in cluster.nodes
    ]
    switches = dict.fromkeys(end for link in links for end in link.ends if end not in cluster.nodes.all)
    return Network([*nodes, *map(Node, switches)], links)
