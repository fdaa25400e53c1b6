"""A set of like pods, with where they run and where they may."""

from dataclasses import dataclass, field
from enum import Enum

from bnp.kubernetes.reading.machines import NodeSet, common
from bnp.kubernetes.reading.notes import Notes
from bnp.kubernetes.reading.objects import Object
from bnp.kubernetes.reading.pods import PodSpec


class Role(Enum):
    MOVABLE = "the plan chooses its nodes"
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
    """The pods that are bound to a node. A StatefulSet's are listed by ordinal, with None for a gap."""
    objects: list[Object] = field(default_factory=list)
    """What stands for it in the input: the workload itself, or its parts if an earlier plan split it, or both."""
    held: bool = False
    """Whether `allowed` is only where its pods run, because the input does not show where else they could."""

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
    def is_uniform(self) -> bool:
        """Whether all replicas may use the same nodes."""
        return all(nodes is self.allowed[0] or nodes == self.allowed[0] for nodes in self.allowed)

    @property
    def reach(self) -> NodeSet:
        """The nodes that any replica may use."""
        return self.allowed[0] if self.is_uniform else frozenset().union(*self.allowed)

    def narrow(self, nodes: NodeSet, cause: str, notes: Notes, replica: int | None = None) -> None:
        """Keep all replicas, or one, to these nodes. If that leaves none, a warning names the cause."""
        narrowed: dict[NodeSet, NodeSet] = {}
        for index in range(self.replicas) if replica is None else (replica,):
            if (before := self.allowed[index]) not in narrowed:
                narrowed[before] = common(before, nodes)
            self.allowed[index] = narrowed[before]
            if before and not narrowed[before]:
                notes.add(f"no node can take {{}}: {cause}", self.title)


def node_of(pod: Object) -> str:
    """Return the node that a pod is bound to, or an empty text."""
    return pod["spec"]["nodeName"].text("")
