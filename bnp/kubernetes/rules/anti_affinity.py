"""Pod anti-affinity, host ports and disks: pods that may not share a node, or a topology domain.

A conflict with a pod that stays only takes nodes away. The other conflicts form a graph, and each clique of a cover
of its edges becomes one count of at most 1.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import product

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.pod_terms import Disk, HostPort
from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.relations import Count, Member, Relations, label_or_node, plain_key

MAX_PAIRS = 400
"""Two workloads that avoid each other, but not themselves, need a rule for each pair of their replicas."""

_Pairs = Collection[tuple[Workload, Workload]]
_Graph = dict[Member, dict[Member, None]]


def add_anti_affinity(cluster: Cluster, matcher: PodMatcher, relations: Relations) -> None:
    node_index = cluster.nodes
    by_key: dict[str, dict[tuple[Workload, Workload], None]] = defaultdict(dict)
    for first, second, key in (*_repelled(cluster, matcher), *_port_clashes(cluster), *_disk_clashes(cluster)):
        if first.role is not Role.MOVABLE:
            first, second = second, first
        if first.role is not Role.MOVABLE:
            continue
        if second.role is Role.MOVABLE:
            by_key[key][first, second] = None
            relations.conflicts[first][second, key] = relations.conflicts[second][first, key] = None
        else:
            cause = "anti-affinity, host ports or disks keep it from those that are left"
            first.narrow(node_index.all - node_index.around(second.reach, key), cause, cluster.notes)
    for key, pairs in by_key.items():
        for clique in cliques(pairs, _avoiding_themselves(cluster, pairs)):
            if len(clique) > 1 or clique[0].workload.replicas > 1:
                relations.counts[Count(clique, _label(cluster, relations, key, clique), at_most=1)] = None


def _repelled(cluster: Cluster, matcher: PodMatcher) -> Iterator[tuple[Workload, Workload, str]]:
    """A term binds both ways: a pod that runs also repels those that come after it."""
    for workload in cluster.workloads:
        for term in workload.pod.anti_affinity:
            if cluster.nodes.having(term.key):
                key = plain_key(cluster.nodes, term.key)
                picked = matcher.picked(workload, term, in_doubt=True, terminating=True)
                yield from ((workload, other, key) for other in picked)
            elif workload.role is Role.MOVABLE:
                cluster.notes.add(
                    f"no node has the label {term.key}, so anti-affinity over it binds nothing: {{}}", workload.title
                )


def _port_clashes(cluster: Cluster) -> Iterator[tuple[Workload, Workload, str]]:
    users: dict[int, list[tuple[Workload, HostPort]]] = defaultdict(list)
    for workload in cluster.workloads:
        for port in workload.pod.host_ports:
            users[port.port].append((workload, port))
    for listed in users.values():
        for first, port in listed:
            if first.role is Role.MOVABLE:
                yield from ((first, second, NODE_NAME) for second, other in listed if port.clashes(other))


def _disk_clashes(cluster: Cluster) -> Iterator[tuple[Workload, Workload, str]]:
    users: dict[tuple[str, ...], list[tuple[Workload, Disk]]] = defaultdict(list)
    for workload in cluster.workloads:
        for disk in workload.pod.disks:
            users[disk.identity].append((workload, disk))
    for listed in users.values():
        for first, disk in listed:
            if first.role is Role.MOVABLE:
                yield from ((first, second, NODE_NAME) for second, other in listed if disk.clashes(other))


def _avoiding_themselves(cluster: Cluster, pairs: _Pairs) -> Collection[Workload]:
    whole = {first: None for first, second in pairs if first is second}
    for pair in pairs:
        if (
            not whole.keys() & pair
            and min(each.replicas for each in pair) > 1
            and pair[0].replicas * pair[1].replicas > MAX_PAIRS
        ):
            smaller = min(pair, key=lambda workload: workload.replicas)
            whole[smaller] = None
            message = (
                f"the replicas of {{}} also avoid each other, since their anti-affinity has over {MAX_PAIRS} pairs"
            )
            cluster.notes.add_stricter(message, smaller.title)
    return whole


def cliques(pairs: _Pairs, whole: Collection[Workload]) -> Iterator[tuple[Member, ...]]:
    """Cover the conflicts. A workload in `whole` avoids itself and is one vertex. Others have one for each replica."""

    def vertices(workload: Workload) -> list[Member]:
        if workload in whole or workload.replicas == 1:
            return [Member(workload)]
        return [Member(workload, replica) for replica in range(workload.replicas)]

    graph: _Graph = defaultdict(dict, {Member(workload): {} for workload in whole})
    for first, second in pairs:
        for one, other in product(vertices(first), vertices(second)) if first is not second else ():
            graph[one][other] = graph[other][one] = None
    return _clique_cover(graph)


def _clique_cover(graph: _Graph) -> Iterator[tuple[Member, ...]]:
    """Yield maximal cliques, found greedily, until every vertex and every edge is in one."""
    uncovered = {vertex: dict(neighbours) for vertex, neighbours in graph.items()}
    for vertex, neighbours in graph.items():
        if not neighbours:
            yield (vertex,)
        while uncovered[vertex]:
            clique = [vertex, next(iter(uncovered[vertex]))]
            for candidate in min(neighbours, graph[clique[1]], key=len):
                if all(member in graph[candidate] for member in clique):
                    clique.append(candidate)
            for one, other in product(clique, clique):
                uncovered[one].pop(other, None)
            yield tuple(clique)


def _label(cluster: Cluster, relations: Relations, key: str, clique: tuple[Member, ...]) -> str | None:
    """The scheduler lets any number of the pods onto a node without the key. We make such a node a domain."""
    node_index = cluster.nodes
    outside = [] if key == NODE_NAME else [each for each, _ in clique if not each.reach <= node_index.having(key)]
    if not outside:
        return label_or_node(key)
    for workload in outside:
        cluster.notes.add_stricter(
            f"anti-affinity over {key} also holds on each node without that label: {{}}", workload.title
        )
    return relations.label_or_own(node_index, key)
