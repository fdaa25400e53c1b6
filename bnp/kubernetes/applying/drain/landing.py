"""Where a replacement could land although it should not. Only those nodes need a cordon.

A node needs none if the pod's selectors, tolerations or volumes exclude it, if it is sure to be too full, or if the pod
is as well off there as on its target. A full node is no bar to a pod that could preempt there, while a cordon is.
"""

from collections import Counter

from bnp.kubernetes.applying.drain.occupancy import spreads_by_taints
from bnp.kubernetes.applying.drain.transfers import Difference, PodMove, Transfer, refuse
from bnp.kubernetes.cluster.autoscalers import read_recommendations, target_titles
from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.cluster.pod_spec import PodReader
from bnp.kubernetes.cluster.requests import Requests
from bnp.kubernetes.cluster.volumes import Volumes
from bnp.kubernetes.cluster.workload import Role, Workload, node_of
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.plan.live_pods import LivePod
from bnp.kubernetes.rules.spread import counted_nodes

_PLAIN_RESOURCES = ("cpu", "memory", "pods")


def _priority(pod: LivePod) -> int:
    priority = pod.source["spec"]["priority"].value
    return priority if isinstance(priority, int) else 0


def _outranks(pod: LivePod, priority: int) -> bool:
    spec = pod.source["spec"]
    is_unknown = bool(spec["priorityClassName"]) and not spec["priority"]
    return spec["preemptionPolicy"].value != "Never" and (is_unknown or _priority(pod) > priority)


class Landing:
    def __init__(self, difference: Difference, *, steer_all: bool = False) -> None:
        self._difference, self._cluster = difference, difference.cluster
        self._open = self._cluster.nodes.all.difference(difference.drained)
        self._resized = set(read_recommendations(self._cluster.objects))
        self.least_requests = {each.workload: self._least_requests(each) for each in difference.transfers}
        self._most_free = {each.name: Counter(each.allocatable) for each in self._cluster.nodes}
        """What a node has free at the very most: once the pods that move and those of Jobs have gone."""
        leaving = {pod.source for each in difference.transfers for pod in each.pods}
        for pod in difference.pods:
            if pod.node in self._open and pod.source not in leaving and (pod.source.owner or ("",))[0] != "Job":
                self._most_free[pod.node].subtract(pod.requests)
        self._reach = {pod.source: nodes for each in difference.transfers for pod, nodes in self._reach_of(each)}
        lowest = min([0, *map(_priority, difference.pods)])
        self.preempting = {
            each.workload for each in difference.transfers if any(_outranks(p, lowest) for p in each.pods)
        }
        """The workloads whose pods have a higher priority than some other pod, or than a new one without a class."""
        self.unsteered = {} if steer_all else self._find_unsteered()
        """For each workload that needs no steering, the nodes that have room set aside for all its moves."""
        self._refuse_rivals()

    def astray(self, move: PodMove, *, late: bool) -> NodeSet:
        """A late replacement is pending for a while, and would preempt even a pod that has come since the dump."""
        workload = move.workload
        nodes = self._reach[move.pod.source] - self.unsteered.get(workload, {move.target})
        if spreads_by_taints(workload):
            # A cordon hides a node's pods from such a spread, and another node of its domain would then count as
            # empty. With all of them cordoned, the target's is the only domain.
            limits = (each for each in workload.pod.spread_constraints if each.honours_taints)
            counted = nodes.union(*(counted_nodes(self._cluster, workload, each) for each in limits))
            return (counted & self._open) - {move.target}
        if late or workload in self.preempting:
            return nodes
        return frozenset(node for node in nodes if self._may_fit(self.least_requests[workload], node))

    def arrive(self, moves: list[PodMove]) -> None:
        for move in moves:
            if move.workload not in self.unsteered:
                self._most_free[move.target].subtract(self.least_requests[move.workload])

    def _may_fit(self, requests: Requests, node: str) -> bool:
        free = self._most_free[node]
        return all(amount <= free[name] for name, amount in requests.items())

    def _least_requests(self, transfer: Transfer) -> Requests:
        """A pod may have been resized, so its replacement may be as small as the template, or any size under a VPA."""
        source = transfer.workload.source
        if not self._resized.isdisjoint(target_titles(source)):
            return {"pods": 1}
        template = PodReader(self._cluster.objects).read(source, source["spec"]["template"], {}).requests
        sizes = [template, *(pod.requests for pod in self._difference.running[transfer.workload])]
        return {name: least for name in _PLAIN_RESOURCES if (least := min(each.get(name, 0) for each in sizes))}

    def _selected(self, workload: Workload) -> NodeSet:
        """Unlike the workload's `allowed`, this holds only what binds the scheduler too."""
        node_index, pod = self._cluster.nodes, workload.pod
        return node_index.selected(pod.node_selectors) & node_index.tolerated(pod.tolerations) & self._open

    def _reach_of(self, transfer: Transfer) -> list[tuple[LivePod, NodeSet]]:
        selected = self._selected(transfer.workload)
        volumes = Volumes(self._cluster.objects, self._cluster.nodes, Notes())
        return [(pod, selected & volumes.reach(pod.source)) for pod in transfer.pods]

    def _find_unsteered(self) -> dict[Workload, NodeSet]:
        """Leave a workload to the scheduler if every node in use could take all its moves on top of the plan.

        The room must be there under `max_utilisation`, and before any pod has left.
        """
        difference = self._difference
        spare = {node: Counter(limit) for node, limit in self._cluster.limit.items()}
        for workload, planned in difference.planned.items():
            for node in (Counter(planned) | Counter(filter(None, workload.current))).elements():
                spare[node].subtract(workload.pod.requests)
        for pod in difference.terminating:
            spare[node_of(pod)].subtract(self._cluster.requests_of(pod))
        in_use = frozenset(node for planned in difference.planned.values() for node in planned)
        ruled, unsteered = self._ruled(), {}
        for transfer in difference.transfers:
            workload, arriving = transfer.workload, Counter(transfer.targets)
            if workload in ruled or not workload.is_uniform or any(pod.node in self._open for pod in transfer.pods):
                continue
            extra = {
                node: {name: (len(transfer.pods) - arriving[node]) * n for name, n in workload.pod.requests.items()}
                for node in workload.reach & in_use
                if self._may_fit(self.least_requests[workload], node)
            }
            if len(extra) < 2:
                continue
            if all(amount <= spare[node][name] or not amount for node in extra for name, amount in extra[node].items()):
                unsteered[workload] = frozenset(extra).union(arriving)
                for node, amounts in extra.items():
                    spare[node].subtract(amounts)
        return unsteered

    def _ruled(self) -> set[Workload]:
        """Return the workloads for which one node is not as good as another, because of a rule or of traffic."""
        translation = self._difference.translation
        relations, applications = translation.relations, translation.naming.applications
        ruled = {member.workload for count in (*relations.counts, *relations.soft) for member in count.members}
        ruled.update(member.workload for group in relations.groups for member in group.members)
        ruled.update(each for each, conflicts in relations.conflicts.items() if conflicts)
        ruled.update(each for each in self.least_requests if each.pod.affinity or each.pod.spread_constraints)
        for application in translation.instance.applications:
            if application.dependencies or len(applications[application.name]) > 1:
                ruled.update(applications[application.name])
        return ruled

    def _refuse_rivals(self) -> None:
        """A pod that is pending takes the first room that it finds, also if that was made for another."""
        difference, rivals = self._difference, {}
        sources = {pod.node for each in difference.transfers for pod in each.pods}
        refilled = sources.intersection(node for each in difference.transfers for node in each.targets)
        starts = set(difference.starts)
        for pod in difference.pods:
            if not pod.node and pod.workload and pod.workload.role is not Role.DAEMON:
                requests = {name: amount for name, amount in pod.requests.items() if name in _PLAIN_RESOURCES}
                for node in sorted(refilled & pod.workload.reach):
                    if (pod.workload, node) not in starts and self._may_fit(requests, node):
                        rivals[pod.source] = f"{pod.source.title} is pending, and could take the room made on {node}"
        refuse("this plan cannot be carried out safely", list(rivals.values()), "Plan again when no pod is pending.")
