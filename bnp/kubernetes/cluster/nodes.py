"""The cluster's nodes, indexed so that a selector costs a few set operations and not a pass over them all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from bnp.kubernetes.cluster.requests import Requests
from bnp.kubernetes.cluster.selectors import NODE_NAME, LabelRequirement, NodeSelector
from bnp.kubernetes.cluster.taints import CORDON, Taint, Toleration, read_taints, tolerates
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.parsing.quantities import quantities, rounded

HOSTNAME = "kubernetes.io/hostname"
ZONE = "topology.kubernetes.io/zone"
REGION = "topology.kubernetes.io/region"
_KUBELET_MAX_PODS = 110

NodeSet = frozenset[str]


@dataclass(frozen=True, eq=False)
class NodeInfo:
    """A Node object."""

    name: str
    labels: dict[str, str]
    allocatable: Requests
    taints: tuple[Taint, ...]
    cordoned: bool


class NodeIndex:
    def __init__(self, nodes: Sequence[Object], notes: Notes) -> None:
        self._by_name = {node.name: _node_info(node, notes) for node in nodes}
        if not any("pods" in node_info.allocatable for node_info in self):
            for node_info in self:
                node_info.allocatable["pods"] = _KUBELET_MAX_PODS
                notes.add(f"no node gives a count of pods, so {{}} get the usual {_KUBELET_MAX_PODS}", node_info.name)
        self.all: NodeSet = frozenset(self._by_name)
        self._position = {name: position for position, name in enumerate(self._by_name)}
        self._by_label: dict[str, dict[str, set[str]]] = defaultdict(dict)
        self._by_taint: dict[Taint, set[str]] = defaultdict(set)
        for node_info in self:
            for key, value in (*node_info.labels.items(), (NODE_NAME, node_info.name)):
                self._by_label[key].setdefault(value, set()).add(node_info.name)
            for taint in node_info.taints:
                self._by_taint[taint].add(node_info.name)
        self._cordoned = {node_info.name for node_info in self if node_info.cordoned}
        self._admitted: dict[LabelRequirement, NodeSet] = {}
        self._domains: dict[tuple[NodeSet, str], dict[str, str]] = {}
        self._selected: dict[NodeSelector, NodeSet] = {}
        self._tolerated: dict[tuple[Toleration, ...], NodeSet] = {}

    def __iter__(self) -> Iterator[NodeInfo]:
        return iter(self._by_name.values())

    def __getitem__(self, name: str) -> NodeInfo:
        return self._by_name[name]

    def ordered(self, names: Iterable[str]) -> list[str]:
        return sorted(names, key=self._position.__getitem__)

    def value(self, name: str, key: str) -> str | None:
        """Return the topology domain of a node: its value of a label, or None."""
        return name if key == NODE_NAME else self._by_name[name].labels.get(key)

    def values(self, key: str) -> Iterable[str]:
        return self._by_label[key].keys()

    def domains(self, names: NodeSet, key: str) -> dict[str, str]:
        """Return the topology domain of each of these nodes, in order. Many spreads ask the same."""
        if (names, key) not in self._domains:
            self._domains[names, key] = {name: self.value(name, key) or "" for name in self.ordered(names)}
        return self._domains[names, key]

    def having(self, key: str) -> NodeSet:
        return self._admitting(LabelRequirement(key, "Exists"))

    def tells_nodes_apart(self, key: str) -> bool:
        """Whether every node has the label, each with a value of its own."""
        return len(self._by_label[key]) == len(self.all)

    def around(self, names: Iterable[str], key: str) -> NodeSet:
        """Return the nodes that share a topology domain with one of these."""
        values = {self.value(name, key) for name in names}
        return frozenset().union(*(self._by_label[key][value] for value in values if value is not None))

    def selected(self, selectors: Iterable[NodeSelector]) -> NodeSet:
        """Return the nodes that satisfy every one of the selectors."""
        names = self.all
        for selector in selectors:
            if selector not in self._selected:
                terms = (frozenset.intersection(*map(self._admitting, term)) for term in selector)
                self._selected[selector] = frozenset().union(*terms)
            names = common(names, self._selected[selector])
        return names

    def _admitting(self, requirement: LabelRequirement) -> NodeSet:
        if requirement not in self._admitted:
            by_value = self._by_label[requirement.key]
            values = requirement.values if requirement.operator == "In" else filter(requirement.admits, by_value)
            names = frozenset().union(*(by_value.get(value, ()) for value in values))
            lacking = self.all.difference(*by_value.values()) if requirement.admits(None) else frozenset()
            self._admitted[requirement] = names | lacking
        return self._admitted[requirement]

    def tolerated(self, tolerations: tuple[Toleration, ...]) -> NodeSet:
        """Return the nodes whose hard taints are all lifted. A cordon acts as one more taint."""
        if tolerations not in self._tolerated:
            barred = [names for taint, names in self._by_taint.items() if not tolerates(tolerations, taint)]
            if not tolerates(tolerations, CORDON):
                barred.append(self._cordoned)
            self._tolerated[tolerations] = self.all.difference(*barred)
        return self._tolerated[tolerations]

    def discouraged(self, tolerations: tuple[Toleration, ...]) -> NodeSet:
        """Return the nodes with a PreferNoSchedule taint that the pod does not tolerate."""
        soft = (taint for taint in self._by_taint if taint.effect == "PreferNoSchedule")
        unlifted = (taint for taint in soft if not any(each.lifts(taint) for each in tolerations))
        return frozenset().union(*(self._by_taint[taint] for taint in unlifted))

    def evicting(self, tolerations: tuple[Toleration, ...]) -> NodeSet:
        """Return the nodes with a NoExecute taint that the pod tolerates only for its `tolerationSeconds`."""
        taints = (taint for taint in self._by_taint if taint.effect == "NoExecute")
        timed = (taint for taint in taints if any(each.expires and each.lifts(taint) for each in tolerations))
        return frozenset().union(*(self._by_taint[taint] for taint in timed))


@lru_cache(maxsize=64)
def common(first: NodeSet, second: NodeSet) -> NodeSet:
    """Intersect two sets, without a new copy where that can be helped: thousands of workloads share a few sets."""
    if first is second or first <= second:
        return first
    return second if second <= first else first & second


def _node_info(node: Object, notes: Notes) -> NodeInfo:
    status, taints = node["status"], read_taints(node["spec"]["taints"])
    allocatable = rounded(quantities(status["allocatable"]) or quantities(status["capacity"]))
    if not allocatable:
        notes.add("{}: no status.allocatable, so nothing fits there", node.title)
    return NodeInfo(
        node.name, node["metadata"]["labels"].texts(), allocatable, taints, node["spec"]["unschedulable"].flag()
    )
