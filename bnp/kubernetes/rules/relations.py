"""Rules between pods, in the forms that the solver has, but still in terms of workloads."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bnp.kubernetes.cluster.nodes import NodeIndex, NodeSet
from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.cluster.workload import Workload


class Member(NamedTuple):
    """All replicas of a workload, or one of them."""

    workload: Workload
    replica: int | None = None


class Count(NamedTuple):
    """Limits on how many of the members each value of a label holds, or each node."""

    members: tuple[Member, ...]
    over: str | None
    at_most: int
    at_least: int = 0


class Group(NamedTuple):
    """Members that share a value of a label, or a node."""

    members: tuple[Member, ...]
    within: str | None


class NodeSpread(NamedTuple):
    """A running workload's hard spread over nodes, which would allow more if some of them were deleted."""

    workload: Workload
    rule: Count
    nodes: NodeSet
    """Those that the scheduler counts."""
    nodes_kept: int
    """How many of them the count keeps in use."""
    honours_taints: bool
    """Whether a cordon is enough to take a node out of the spread, since it brings a taint."""


@dataclass
class Relations:
    counts: dict[Count, None] = field(default_factory=dict)
    soft: dict[Count, None] = field(default_factory=dict)
    """Counts that keep pods as far apart as they prefer and are. The scheduler does not enforce them."""
    groups: dict[Group, None] = field(default_factory=dict)
    labels: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """Labels of our own making, each with its value by node."""
    conflicts: dict[Workload, dict[tuple[Workload, str], None]] = field(default_factory=lambda: defaultdict(dict))
    """For each movable workload, the movable ones whose pods it must avoid, each with the topology key."""
    partners: dict[Workload, list[Workload]] = field(default_factory=dict)
    """For each movable workload, the movable ones whose new pods it waits for, or whose old ones hold its volume."""
    asked_by: dict[Count | Group, list[Workload]] = field(default_factory=lambda: defaultdict(list))
    """The workloads whose spread a count states. They need not be among its members."""
    node_spreads: list[NodeSpread] = field(default_factory=list)
    unreadable: dict[Workload, str] = field(default_factory=dict)
    """The workloads in the cluster that have a rule which no instance can state, each with what it is."""

    def domains(self, node_index: NodeIndex, label: str | None) -> Mapping[str, str]:
        """Return the domain of each node that has one, under a rule's label."""
        if label in self.labels:
            return self.labels[label]
        return {
            each.name: value
            for each in node_index
            if (value := node_index.value(each.name, label or NODE_NAME)) is not None
        }

    def label_or_own(self, node_index: NodeIndex, key: str) -> str:
        """Return a label that is like `key`, but makes each node without it a domain of its own."""
        return self.label(
            f"{key} or node", {each.name: each.labels.get(key, f"node {each.name}") for each in node_index}
        )

    def label(self, name: str, values: Mapping[str, str]) -> str:
        """Return a label with these values: one made before, or else a new one called `name`."""
        for known, known_values in self.labels.items():
            if known_values == values:
                return known
        if name in self.labels:
            name = f"{name} ({len(self.labels) + 1})"
        self.labels[name] = values
        return name


def plain_key(node_index: NodeIndex, key: str) -> str:
    """Return NODE_NAME for a topology key, such as the hostname, whose domains are just the nodes."""
    return NODE_NAME if node_index.tells_nodes_apart(key) else key


def label_or_node(key: str) -> str | None:
    return None if key == NODE_NAME else key
