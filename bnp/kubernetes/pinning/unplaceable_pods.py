"""Pods for which there is no valid node are pinned or left pending, so that the rest still gets a plan.

A running cluster has pods that the scheduler cannot place, and pods that break a rule and have nowhere else to go.
One of them would make the whole instance infeasible. So a greedy placement looks for a node for each, and a pod that
finds none is left as it is. This is not done for a workload that is not in the cluster yet: if that does not fit, the
answer is "infeasible".
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.rules.affinity import add_affinity
from bnp.kubernetes.rules.anti_affinity import add_anti_affinity
from bnp.kubernetes.rules.greedy_placement import GreedyPlacement, Layout, PodSlot
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.relations import Relations
from bnp.kubernetes.rules.shared_volumes import add_shared_volumes
from bnp.kubernetes.rules.spread import add_spread

_ROUNDS_POD_BY_POD = 4
"""Pinning a pod can displace another. After so many rounds of that, whole workloads are left as they are."""
NO_PLACE = "no place was found for it that keeps every rule"


class Checkpoint:
    """A copy of the workloads' allowed nodes and of the warnings, to go back to before working out the rules again."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._notes = cluster, cluster.notes.saved()
        self._allowed = {workload: list(workload.allowed) for workload in cluster.workloads}

    def restore(self) -> None:
        self._cluster.notes.restore(self._notes)
        for workload, allowed in self._allowed.items():
            workload.allowed = list(allowed)


def hard_relations(cluster: Cluster) -> Relations:
    """Work out the hard rules between pods, which also takes nodes away from the workloads."""
    relations, matcher = Relations(), PodMatcher(cluster)
    for add in (add_anti_affinity, add_affinity, add_spread):
        add(cluster, matcher, relations)
    add_shared_volumes(cluster, relations)
    relations.unreadable |= matcher.unreadable
    return relations


def pin_unplaceable(cluster: Cluster) -> tuple[Relations, Layout, Checkpoint]:
    """Return the hard rules, and a layout that keeps them and has a node for every pod that is in the cluster.

    Each round that fails pins a pod or leaves one out, so this ends at the latest with everything as it is.
    """
    for number in count():
        checkpoint = Checkpoint(cluster)
        relations = hard_relations(cluster)
        if not any(each.is_live for each in cluster.having(Role.MOVABLE)):
            break
        greedy = GreedyPlacement(cluster, relations, relations.counts)
        frozen = relations.unreadable | dict.fromkeys(_bound_by_broken_rules(greedy, relations), NO_PLACE)
        stuck: list[PodSlot] = []
        if not frozen:
            layout, stuck = _find_places(cluster, relations, greedy)
            if not stuck:
                return relations, layout, checkpoint
            if number >= _ROUNDS_POD_BY_POD:
                frozen, stuck = {replica.workload: NO_PLACE for replica in stuck}, []
        checkpoint.restore()
        _leave_as_they_are(cluster, frozen, stuck)
    return relations, {}, checkpoint


def _bound_by_broken_rules(greedy: GreedyPlacement, relations: Relations) -> Iterable[Workload]:
    for rule in greedy.broken:
        concerned = (*(member.workload for member in rule.members), *relations.asked_by.get(rule, ()))
        yield from (each for each in concerned if each.role is Role.MOVABLE and each.is_live)


def _find_places(cluster: Cluster, relations: Relations, greedy: GreedyPlacement) -> tuple[Layout, list[PodSlot]]:
    """Try the free room first, and then a new layout of everything. Return it with the live pods that it lacks."""
    nodes = [node_info.name for node_info in cluster.nodes]
    unplaced = greedy.keep_running()
    forced = [each for each in unplaced if _runs(each)]
    pending = [each for each in unplaced if each.workload.is_live and not _runs(each)]
    stuck = [*greedy.place(forced, nodes, scatter=True), *greedy.place(pending, nodes, scatter=True)]
    if not stuck:
        return greedy.layout, []
    repacked = GreedyPlacement(cluster, relations, relations.counts)
    if too_large := [each for each in stuck if not any(repacked.has_room(each, node) for node in each.allowed)]:
        return {}, too_large
    if not cluster.settings.limits_moves and repacked.place_all(nodes, scatter=True):
        return repacked.layout, []
    return {}, stuck


def _runs(replica: PodSlot) -> bool:
    return any(replica.workload.running[replica.position : replica.position + 1])


def _leave_as_they_are(cluster: Cluster, frozen: dict[Workload, str], stuck: list[PodSlot]) -> None:
    by_workload: dict[Workload, list[PodSlot]] = defaultdict(list)
    for replica in stuck:
        by_workload[replica.workload].append(replica)
    for workload, replicas in by_workload.items():
        pinned = {each.position: NO_PLACE for each in replicas if _runs(each)}
        if pinned:
            cluster.notes.add_stricter(f"a pod stays where it runs if {NO_PLACE}: {{}}", workload.title)
        workload.pin(pinned, {each.position for each in replicas} - pinned.keys())
    for workload, reason in frozen.items():
        if any(workload.running):
            cluster.notes.add_stricter(f"a pod stays where it runs if {reason}: {{}}", workload.title)
        workload.freeze(reason)
    cluster.update_room()
