"""Which pods a placement moves, and whether evicting them is safe at all."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from bnp.errors import InputError
from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.cluster.plan_marks import unmarked
from bnp.kubernetes.cluster.workload import Role, Workload, node_of, readiness
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.plan.live_pods import LivePod, live_pods
from bnp.kubernetes.translate.translation import Translation
from bnp.model import Placement

CORDON_MARK = "bnp/cordon"
"""The label that a script puts on each node for as long as it has it cordoned."""
_MOST_REASONS = 10


@dataclass(eq=False)
class Transfer:
    """Interchangeable pods of a workload that must go, and as many places for their replacements."""

    workload: Workload
    pods: list[LivePod]
    targets: list[str]


@dataclass(frozen=True, eq=False)
class PodMove:
    workload: Workload
    pod: LivePod
    target: str

    @property
    def source(self) -> str:
        return self.pod.node


class Difference:
    """What lies between the cluster and a placement that has passed the checker."""

    def __init__(self, translation: Translation, placement: Placement, notes: Notes) -> None:
        self.translation, self.cluster = translation, translation.cluster
        self.pods = live_pods(self.cluster)
        self.running: dict[Workload, list[LivePod]] = defaultdict(list)
        for pod in self.pods:
            if pod.node and pod.workload:
                self.running[pod.workload].append(pod)
        objects = self.cluster.objects
        self.terminating = [
            pod for pod in objects.of("Pod") if _is_terminating(pod) and node_of(pod) in self.cluster.nodes.all
        ]
        self.dead_nodes = frozenset(node.name for node in objects.of("Node") if readiness(node) is False)
        """Only a kubelet ends a pod, so one that is evicted from these lingers for good."""
        self.drained: list[str] = list(translation.outline.drained(placement))
        self.planned: dict[Workload, list[str]] = {}
        self.transfers: list[Transfer] = []
        self.starts: list[tuple[Workload, str]] = []
        """The planned nodes of pods that do not run yet. An eviction can do nothing for them."""
        naming = translation.naming
        for workload in self.cluster.having(Role.MOVABLE, Role.FIXED):
            hosts = placement[naming.application[workload]] or {}
            self.planned[workload] = [hosts[name] for name in naming.replicas(workload)]
            self._compare(workload)
        if self.starts and not any(any(each.current) for each in self.planned):
            raise InputError(
                "no pod is running, so there is nothing to drain. For a new application, use bnp manifests."
            )
        refuse("this plan cannot be carried out by evictions", list(dict.fromkeys(self._objections())))
        for workload, _ in self.starts:
            notes.add("the script does not start or steer pods that are not running yet: {}", workload.title)
        for transfer in self.transfers:
            if not transfer.workload.source["metadata"]["uid"]:
                message = "the script cannot check that the cluster has {} as in your files. Dump the workloads too"
                notes.add(message, transfer.workload.title)
            if len(self.running[transfer.workload]) == 1:
                notes.add("an interruption, since the only replica moves: {}", transfer.workload.title)

    def _compare(self, workload: Workload) -> None:
        """Replicas that may use the same nodes are interchangeable, so only their counts on each node matter."""
        live = {pod.source: pod for pod in self.running[workload]}
        alike: dict[NodeSet, list[int]] = defaultdict(list)
        for replica, allowed in enumerate(workload.allowed):
            alike[allowed].append(replica)
        for replicas in alike.values():
            places = Counter(self.planned[workload][replica] for replica in replicas)
            objects = (each for replica in replicas for each in workload.running[replica : replica + 1] if each)
            leaving = []
            for pod in sorted((live[each] for each in objects), key=lambda pod: (not pod.stays, not pod.ready)):
                if places[pod.node]:
                    places[pod.node] -= 1
                else:
                    leaving.append(pod)
            targets = self.cluster.nodes.ordered(places.elements())
            if leaving:
                self.transfers.append(Transfer(workload, leaving, targets[: len(leaving)]))
            self.starts += [(workload, node) for node in targets[len(leaving) :]]

    def _objections(self) -> Iterator[str]:
        for node in self.cluster.objects.of("Node"):
            if node["metadata"]["labels"][CORDON_MARK]:
                yield "an unfinished drain script has nodes cordoned. Run it again, or with --undo, and dump again"
        moving, drained = {pod.source for each in self.transfers for pod in each.pods}, set(self.drained)
        for pod in self.pods:
            if (
                pod.node in drained
                and pod.source not in moving
                and not (pod.workload and pod.workload.role is Role.DAEMON)
            ):
                yield f"{pod.source.title} would be left on {pod.node}, since the plan has no place for it"
        for transfer in self.transfers:
            for pod in transfer.pods:
                if reason := self._why_not(transfer.workload, pod):
                    yield f"{transfer.workload.title} is to move, but {reason}"

    def _why_not(self, workload: Workload, pod: LivePod) -> str | None:
        """What is protected or cannot be steered `stays`, and no solve moves it. The rest concerns evictions alone."""
        if pod.stays:
            return f"it must stay: {pod.stays}"
        if workload.source.kind not in ("Deployment", "StatefulSet", "ReplicaSet"):
            return "nothing would replace an evicted pod"
        if any(unmarked(each) is not each for each in workload.objects):
            return "bnp manifests has pinned it, so its pods can go nowhere else. Lift the pins first"
        if len({each.source.owner for each in self.running[workload]}) > 1:
            return "a rollout is under way"
        return None


def _is_terminating(pod: Object) -> bool:
    return bool(pod["metadata"]["deletionTimestamp"]) and pod["status"]["phase"].value not in ("Succeeded", "Failed")


def refuse(headline: str, reasons: list[str], advice: str = "") -> None:
    """Raise an error that lists the reasons, if there are any."""
    if reasons:
        more = [f"and {len(reasons) - _MOST_REASONS} more"] if len(reasons) > _MOST_REASONS else []
        lines = [f"{headline}:", *(f"  {reason}" for reason in (*reasons[:_MOST_REASONS], *more))]
        advice = advice or "Put that right, or solve again with --keep for these workloads."
        raise InputError("\n".join([*lines, advice]))
