"""Rules between pods, in the forms that the solver has, but still in terms of workloads."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bnp.kubernetes.reading.machines import Machines
from bnp.kubernetes.reading.selectors import NODE_NAME
from bnp.kubernetes.reading.workload import Workload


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


@dataclass
class Relations:
    counts: dict[Count, None] = field(default_factory=dict)
    groups: dict[Group, None] = field(default_factory=dict)
    labels: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """Labels of our own making, each with its value by node."""
    conflicts: dict[Workload, dict[tuple[Workload, str], None]] = field(default_factory=lambda: defaultdict(dict))
    """For each movable workload, the movable ones whose pods it must avoid, each with the topology key."""
    partners: dict[Workload, list[Workload]] = field(default_factory=dict)
    """For each movable workload, the movable ones whose new pods it waits for, or whose old ones hold its volume."""

    def label(self, name: str, values: Mapping[str, str]) -> str:
        """Return a label with these values: one made before, or else a new one called `name`."""
        for known, known_values in self.labels.items():
            if known_values == values:
                return known
        if name in self.labels:
            name = f"{name} ({len(self.labels) + 1})"
        self.labels[name] = values
        return name


def plain_key(machines: Machines, key: str) -> str:
    """Return NODE_NAME for a topology key, such as the hostname, whose domains are just the nodes."""
    return NODE_NAME if machines.tells_nodes_apart(key) else key


def label_or_node(key: str) -> str | None:
    return None if key == NODE_NAME else key
