"""From manifests and settings to an instance."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bnp.errors import InputError
from bnp.io.notices import some
from bnp.io.tables import INSTANCE_VERSION, VERSION_KEY, as_table, check_version, fields
from bnp.kubernetes.reading import diktyo
from bnp.kubernetes.reading.affinity import add_affinity
from bnp.kubernetes.reading.anti_affinity import add_anti_affinity
from bnp.kubernetes.reading.applications import Applications, in_cores
from bnp.kubernetes.reading.cluster import Cluster
from bnp.kubernetes.reading.files import KEY
from bnp.kubernetes.reading.forced_moves import note_forced_moves
from bnp.kubernetes.reading.naming import Naming
from bnp.kubernetes.reading.notes import Notes
from bnp.kubernetes.reading.objects import load
from bnp.kubernetes.reading.population import Population
from bnp.kubernetes.reading.relations import Relations
from bnp.kubernetes.reading.settings import Settings, read_settings
from bnp.kubernetes.reading.shared_volumes import add_shared_volumes
from bnp.kubernetes.reading.spread import add_spread
from bnp.kubernetes.reading.traffic import Conversations, conversations
from bnp.kubernetes.reading.workload import Role
from bnp.kubernetes.reading.zones import given_links
from bnp.model import Instance, Link, Network, Node
from bnp.model.limits import MAX_NODES, refuse_above
from bnp.model.names import place


@dataclass(frozen=True)
class Translation:
    """An instance, with what it takes to lead a placement of it back to the workloads."""

    instance: Instance
    cluster: Cluster
    relations: Relations
    naming: Naming


def from_manifests(paths: Sequence[Path]) -> Translation:
    return _translate(Settings(paths))


def from_instance_file(document: object, folder: Path) -> Translation:
    check_version(as_table(document), INSTANCE_VERSION)
    table = fields(document, (KEY,), (VERSION_KEY,))
    with place(KEY):
        settings = read_settings(table[KEY], folder)
    return _translate(settings)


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
def _translate(settings: Settings) -> Translation:
    notes = Notes()
    objects = load(settings.manifests, notes)
    files = some(map(str, settings.manifests))
    if not objects.of("Node"):
        raise InputError(f"{files}: there are no nodes. Add a file with the output of kubectl get nodes -o yaml")
    refuse_above(len(objects.of("Node")), MAX_NODES, "nodes")
    cluster = Cluster(objects, notes)
    if not cluster.having(Role.MOVABLE, Role.FIXED):
        notes.add("{}: there are no pods to place", files)
    relations, population = Relations(), Population(cluster)
    for add in (add_anti_affinity, add_affinity, add_spread):
        add(cluster, population, relations)
    add_shared_volumes(cluster, relations)
    note_forced_moves(cluster, relations)
    talk = conversations(cluster, settings, diktyo.group_traffic(cluster))
    naming = Naming(cluster.having(Role.MOVABLE, Role.FIXED), relations, talk)
    builder = Applications(cluster.machines, naming, relations, settings.migration_cost)
    applications = builder.build(talk)
    network = _network(cluster, settings, relations, _links(cluster, settings, talk))
    spread = [builder.spread(count) for count in relations.counts]
    instance = Instance(network, applications, spread, settings.max_moves, notes.stricter())
    notes.warn()
    return Translation(instance, cluster, relations, naming)


def _links(cluster: Cluster, settings: Settings, talk: Conversations) -> list[Link]:
    groups, topologies = cluster.objects.of("AppGroup"), cluster.objects.of("NetworkTopology")
    given = settings.links or settings.between_zones or settings.within_zone
    if (groups or topologies) and not given:
        return diktyo.topology_links(cluster) if talk.traffic else []
    for topology in topologies:
        cluster.notes.add("the instance file gives the network, so {} is passed over", topology.title)
    links = given_links(cluster, settings, [diktyo.BANDWIDTH] if groups else []) if given or talk.traffic else []
    return links if talk.traffic else []


def _network(cluster: Cluster, settings: Settings, relations: Relations, links: list[Link]) -> Network:
    """A switch has no resources and every pod takes one of `pods`, so a switch hosts nothing."""
    requested = (name for each in cluster.having(Role.MOVABLE, Role.FIXED) for name in each.pod.requests)
    resources = dict.fromkeys(("cpu", "memory", "pods", *requested))
    nodes = [
        Node(
            machine.name,
            resources=in_cores({name: cluster.room[machine.name].get(name, 0) for name in resources}),
            fixed_cost=settings.price(machine),
            labels=machine.labels
            | {key: by[machine.name] for key, by in relations.labels.items() if machine.name in by},
        )
        for machine in cluster.machines
    ]
    switches = dict.fromkeys(end for link in links for end in link.ends if end not in cluster.machines.all)
    return Network([*nodes, *map(Node, switches)], links)
