"""A workload: pods of one template, with the nodes that they run on and the nodes that they may use."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum

from bnp.kubernetes.cluster.nodes import NodeSet, common
from bnp.kubernetes.cluster.pod_spec import PodSpec
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object


class Role(Enum):
    MOVABLE = "the plan chooses the nodes of the replicas that are not pinned"
    FIXED = "its pods stay where they are bound, and keep their nodes in use"
    DAEMON = "it takes room on its nodes, but keeps none in use"


@dataclass(eq=False)
class Workload:
    source: Object
    """As its author wrote it, without the marks of an earlier plan."""
    pod: PodSpec
    role: Role
    allowed: list[NodeSet]
    """For each replica. A daemon has one entry, with all the nodes that it runs on."""
    running: list[Object | None] = field(default_factory=list)
    """The bound pod of each replica, or None. Those in excess of the replicas come last."""
    objects: list[Object] = field(default_factory=list)
    """What stands for it in the input: the workload itself, or its parts if an earlier plan split it, or both."""
    held: str = ""
    """Why the pods are kept on their present nodes, if the input lacks what would show other nodes to suit them."""
    pinned: dict[int, str] = field(default_factory=dict)
    """The replicas that stay on their node whatever rules they break, each with the reason."""
    left_out: int = 0
    """How many more pods it wants, which do not run and get no place in the plan."""
    ordinals: list[int] | None = None
    """Each replica's index in its StatefulSet. Other replicas are interchangeable."""
    is_live: bool = False
    """Whether it is in this cluster already, as opposed to written for it or dumped from another."""
    is_terminating: bool = False
    """Whether it stands for one pod that is being deleted. Like a daemon's, that pod takes room and is never moved."""

    @property
    def title(self) -> str:
        return self.source.title

    @property
    def replicas(self) -> int:
        return len(self.allowed)

    @property
    def current(self) -> list[str | None]:
        return [node_of(pod) if pod else None for pod in self.running]

    @property
    def runs_one_pod(self) -> bool:
        return sum(pod is not None for pod in self.running) == 1

    @property
    def is_uniform(self) -> bool:
        """Whether all replicas may use the same nodes."""
        return all(nodes is self.allowed[0] or nodes == self.allowed[0] for nodes in self.allowed)

    @property
    def reach(self) -> NodeSet:
        """The nodes that any replica may use."""
        return self.allowed[0] if self.allowed and self.is_uniform else frozenset().union(*set(self.allowed))

    def narrow(self, nodes: NodeSet, cause: str, notes: Notes, replica: int | None = None) -> None:
        """Keep all replicas that are not pinned, or one, to these nodes. If that leaves none, a warning says why."""
        narrowed: dict[NodeSet, NodeSet] = {}
        for index in range(self.replicas) if replica is None else (replica,):
            if index in self.pinned:
                continue
            if (before := self.allowed[index]) not in narrowed:
                narrowed[before] = common(before, nodes)
            self.allowed[index] = narrowed[before]
            if before and not narrowed[before]:
                notes.add(f"no node can take {{}}: {cause}", self.title)

    def move_only_to(self, nodes: NodeSet, cause: str, notes: Notes, replica: int | None = None) -> None:
        """Like `narrow`, but a running pod may also stay on its own node."""
        for index in range(self.replicas) if replica is None else (replica,):
            pod = self.running[index] if index < len(self.running) else None
            self.narrow(nodes | {node_of(pod)} if pod and node_of(pod) not in nodes else nodes, cause, notes, index)

    def pin(self, reasons: Mapping[int, str], leave_out: Collection[int] = ()) -> None:
        """Keep the running replicas in `reasons` where they are, and drop those in `leave_out`, which do not run.

        This numbers the replicas repacked. The pinned ones go last, so that the others can still be one service.
        """
        if not reasons and not leave_out:
            return
        pinned = {**reasons, **self.pinned}
        running = [*self.running, *[None] * (self.replicas - len(self.running))]
        if len(running) > self.replicas:  # nothing says which of the pods are the surplus that will go
            pinned = dict.fromkeys(range(len(running)), "it has more pods than it wants, and some must stay") | pinned
        order = [index for index in range(len(running)) if index not in leave_out]
        if self.ordinals is None:
            order.sort(key=pinned.__contains__)
        else:
            self.ordinals = [self.ordinals[index] for index in order]
        self.left_out += len(leave_out)
        self.allowed = [
            frozenset([node_of(pod)]) if (pod := running[index]) and index in pinned else self.allowed[index]
            for index in order
        ]
        self.running = [running[index] for index in order]
        self.pinned = {new: pinned[old] for new, old in enumerate(order) if old in pinned}
        if len(self.pinned) == len(order):
            self.role = Role.FIXED

    def freeze(self, reason: str) -> None:
        """Leave the workload as it is: the pods that run stay, and the others get no place."""
        reasons = {index: reason for index, pod in enumerate(self.running) if pod}
        self.pin(reasons, set(range(self.replicas)) - reasons.keys())


def node_of(pod: Object) -> str:
    """Return the node that a pod is bound to, or an empty text."""
    return pod["spec"]["nodeName"].text("")


def readiness(found: Object) -> bool | None:
    """Return the Ready condition of a pod or a node, or None if the input does not give it."""
    for condition in found["status"]["conditions"]:
        if condition["type"].value == "Ready":
            return condition["status"].value in ("True", True)
    return None
