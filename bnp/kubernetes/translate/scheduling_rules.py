"""The rules by which the scheduler would place a replacement for each pod, as plain data that travel with the instance.

The instance itself cannot serve for that. It holds the plan's own restraint too: protected pods, `max_utilisation`,
preferences, and spreads as fixed counts. None of those binds the scheduler when a node fails.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

from bnp.kubernetes.cluster.admission import keep_platform
from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.nodes import NodeIndex, NodeSet
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.pod_spec import PodSpec
from bnp.kubernetes.cluster.pod_terms import SpreadConstraint, Term
from bnp.kubernetes.cluster.requests import Requests
from bnp.kubernetes.cluster.taints import Taint, read_tolerations
from bnp.kubernetes.cluster.volumes import Volumes
from bnp.kubernetes.cluster.workload import Role, Workload, node_of, readiness
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.pinning.host_paths import HostPaths
from bnp.kubernetes.rules.pod_matching import PodMatcher
from bnp.kubernetes.rules.spread import counted_nodes
from bnp.kubernetes.translate.naming import Naming
from bnp.model import Placement

PodKey = tuple[str, str]
"""An application, and a replica as placements call it."""
Workloads = frozenset[int]
"""Positions in `SchedulingRules.workloads`."""
UNREACHABLE = tuple(Taint("node.kubernetes.io/unreachable", "", effect) for effect in ("NoSchedule", "NoExecute"))
"""The taints that a node gets when it stops reporting."""


class SpreadRule(NamedTuple):
    constraint: SpreadConstraint
    nodes: NodeSet
    """The nodes whose pods and domains are counted, as long as none has failed or been deleted."""
    counted: Workloads


class WorkloadRules(NamedTuple):
    title: str
    pod: PodSpec
    avoids: tuple[tuple[str, Workloads], ...]
    """Topology keys, each with the workloads that it may not share a domain with, by its own terms or by theirs."""
    joins: Workloads
    """The workloads that match all the terms of its pod affinity."""
    spreads: tuple[SpreadRule, ...]
    daemon_nodes: NodeSet
    """Where it runs, if it is a daemon."""
    is_stateful: bool
    is_evicted: bool
    """Whether its pods are evicted from a node that is unreachable."""


class ReplicaRules(NamedTuple):
    workload: int
    suitable: NodeSet
    """The nodes that its selectors, platform and volumes allow. It is empty if the pod would get no replacement."""
    why_only_there: str
    doubt: str | None = None
    """Why the input does not show that a replacement would be made and scheduled like any other pod."""
    replaced_on: NodeSet = frozenset()
    """Where a replacement would start and take room, although it is of no use without the data of the old node."""


@dataclass(frozen=True)
class SchedulingRules:
    nodes: NodeIndex
    room: Mapping[str, Requests]
    """What the daemons leave of each node."""
    closed: NodeSet
    """The nodes that take no pod: those that are virtual, not ready, or being removed."""
    reserved: NodeSet
    """The nodes that stay even if a plan leaves them empty."""
    workloads: list[WorkloadRules]
    replicas: Mapping[PodKey, ReplicaRules]

    def remaining(self, placement: Placement) -> NodeSet:
        """Return the nodes that still exist once a plan is carried out."""
        return self.reserved.union(*((hosts or {}).values() for hosts in placement.values()))


def scheduling_rules(cluster: Cluster, naming: Naming) -> SchedulingRules:
    cluster = copy(cluster)
    cluster.notes = Notes()  # reading has given these warnings already
    reader = _RuleReader(cluster)
    replicas = {
        (naming.application[workload], name): rules
        for workload in naming.application
        for name, rules in zip(naming.replicas(workload), reader.replicas(workload), strict=True)
    }
    not_ready = {node.name for node in cluster.objects.of("Node") if readiness(node) is False}
    closed = (cluster.closed - cluster.reserved.keys()) | cluster.reserved_nodes.virtual | not_ready
    workloads = [reader.workload(each) for each in cluster.workloads]
    return SchedulingRules(cluster.nodes, cluster.room, closed, frozenset(cluster.reserved), workloads, replicas)


class _RuleReader:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._matcher = cluster, PodMatcher(cluster)
        self._volumes = Volumes(cluster.objects, cluster.nodes, cluster.notes)
        self._host_paths = HostPaths(cluster.objects)
        self._position = {workload: position for position, workload in enumerate(cluster.workloads)}
        self._avoids: dict[int, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        for workload, position in self._position.items():
            for term in workload.pod.anti_affinity:
                for other in self._matching(workload, term, in_doubt=True):
                    self._avoids[position][term.key].add(other)
                    self._avoids[other][term.key].add(position)

    def workload(self, workload: Workload) -> WorkloadRules:
        pod, is_daemon = workload.pod, workload.role is Role.DAEMON
        joined = [self._matching(workload, term, in_doubt=False) for term in pod.affinity]
        return WorkloadRules(
            title=workload.title,
            pod=pod,
            avoids=tuple((key, frozenset(others)) for key, others in self._avoids[self._position[workload]].items()),
            joins=frozenset.intersection(*joined) if joined else frozenset(),
            spreads=tuple(self._spread_rule(workload, each) for each in pod.spread_constraints),
            daemon_nodes=workload.reach if is_daemon else frozenset(),
            is_stateful=workload.source.kind == "StatefulSet",
            is_evicted=not is_daemon and not _tolerates_unreachable_for_good(workload),
        )

    def replicas(self, workload: Workload) -> Iterator[ReplicaRules]:
        position, cluster = self._position[workload], self._cluster
        if why := _why_never_replaced(workload):
            yield from [ReplicaRules(position, frozenset(), why)] * workload.replicas
            return
        selected = cluster.nodes.selected(workload.pod.node_selectors)
        unpinned = replace(workload, allowed=[selected] * workload.replicas, pinned={}, held="", is_live=True)
        keep_platform(unpinned, cluster.nodes, cluster.notes)
        on_platform = unpinned.reach
        self._volumes.restrict(unpinned)
        for replica, nodes in enumerate(unpinned.allowed):
            pinned = workload.pinned.get(replica)
            pod = workload.running[replica] if pinned else None
            if pod and (why := self._host_paths.reason_to_stay(pod)):
                yield ReplicaRules(position, frozenset(), why, replaced_on=nodes)
            elif pod and node_of(pod) in cluster.reserved_nodes.virtual:
                yield ReplicaRules(position, frozenset(), "it runs on a virtual node")
            else:
                why = "no other node matches its node selector, affinity and platform"
                if len(nodes) < len(on_platform):
                    why = unpinned.held or "no other node has its volumes or devices"
                is_doubtful = pinned not in cluster.precautions and workload.source.kind != "Job"
                yield ReplicaRules(position, nodes, why, pinned if is_doubtful else None)

    def _spread_rule(self, workload: Workload, constraint: SpreadConstraint) -> SpreadRule:
        matching = self._matching(workload, constraint.term, in_doubt=True)
        counted = frozenset(each for each in matching if not self._cluster.workloads[each].is_terminating)
        return SpreadRule(constraint, counted_nodes(self._cluster, workload, constraint), counted)

    def _matching(self, workload: Workload, term: Term, *, in_doubt: bool) -> Workloads:
        return frozenset(map(self._position.__getitem__, self._matcher.matching(workload, term, in_doubt=in_doubt)))


def _why_never_replaced(workload: Workload) -> str | None:
    source = workload.source
    if source.kind == "Pod" and source.owner is None:
        return "no controller would replace it"
    if source.kind != "Pod" and template_of(source.field)["spec"]["nodeName"].text(""):
        return "its template names its node"
    if _tolerates_unreachable_for_good(workload):
        return "it tolerates an unreachable node without a time limit, so it is never evicted"
    return None


def _tolerates_unreachable_for_good(workload: Workload) -> bool:
    """The first toleration that matches the taint decides. The one that the API server adds comes last, and expires."""
    written = read_tolerations(template_of(workload.source.field)["spec"]["tolerations"])
    return next((not each.expires for each in written if each.lifts(UNREACHABLE[1])), False)
