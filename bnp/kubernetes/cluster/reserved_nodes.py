"""The nodes that a plan never drains, and those that take no new pod."""

from collections.abc import Mapping

from bnp.kubernetes.cluster.keep import Keep
from bnp.kubernetes.cluster.nodes import NodeIndex, NodeInfo, NodeSet
from bnp.kubernetes.cluster.protection import NODE_MARKS, mark_on
from bnp.kubernetes.cluster.workload import node_of, readiness
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects

_ANY = None
_LabelsOrTaints = Mapping[str, tuple[str, ...] | None]
"""Keys of labels or taints, each with the values that count."""
_CONTROL_PLANE: _LabelsOrTaints = {
    "node-role.kubernetes.io/control-plane": _ANY,
    "node-role.kubernetes.io/controlplane": _ANY,
    "node-role.kubernetes.io/master": _ANY,
    "node-role.kubernetes.io/etcd": _ANY,
    "node.kubernetes.io/microk8s-controlplane": _ANY,
    "node.k0sproject.io/role": ("control-plane",),
    "kubernetes.io/role": ("master", "control-plane"),
}
_CONTROL_PLANE_PODS = ("kube-apiserver-", "kube-controller-manager-", "kube-scheduler-", "etcd-")
_VIRTUAL: _LabelsOrTaints = {
    "eks.amazonaws.com/compute-type": ("fargate",),
    "type": ("virtual-kubelet",),
    "virtual-kubelet.io/provider": _ANY,
    "node-role.kubernetes.io/virtual-node": _ANY,
    "liqo.io/type": ("virtual-node",),
}
_BEING_REMOVED: _LabelsOrTaints = dict.fromkeys(
    (
        "ToBeDeletedByClusterAutoscaler",
        "evictor.cast.ai/evicting",
        "evictor.cast.ai/evicted",
        "karpenter.sh/disrupted",
        "karpenter.sh/disruption",
        "node.kubernetes.io/out-of-service",
        "node.cloudprovider.kubernetes.io/shutdown",
        "cloud.google.com/impending-node-termination",
        "aws-node-termination-handler/spot-itn",
        "aws-node-termination-handler/asg-lifecycle-termination",
    ),
    _ANY,
)


class ReservedNodes:
    def __init__(self, objects: Objects, node_index: NodeIndex, keep: Keep, notes: Notes) -> None:
        self.reserved: dict[str, str] = {}
        """The nodes that are never drained, each with the reason."""
        self.untouched: dict[str, str] = {}
        """The reserved nodes whose pods stay too, each with the reason worded for a pod."""
        closed, virtual, dedicated = set(), set(), set()
        hosts_control_plane = {
            node_of(pod) for pod in objects.of("Pod") if pod.name.startswith(_CONTROL_PLANE_PODS) and is_static(pod)
        }
        for found in objects.of("Node"):
            name, node_info = found.name, node_index[found.name]
            if found["metadata"]["deletionTimestamp"] or _has_any(node_info, _BEING_REMOVED):
                closed.add(name)
                notes.add("nodes that are being removed take no pod: {}", name)
            elif readiness(found) is False:
                closed.add(name)
                notes.add("nodes that are not ready take no pod: {}", name)
            if _has_any(node_info, _VIRTUAL):
                self._leave_alone(name, "is a virtual node")
                virtual.add(name)
            elif entry := keep.entry_for(found):
                self._leave_alone(name, f"is kept ({entry})")
                closed.add(name)
            elif _has_any(node_info, _CONTROL_PLANE) or name in hosts_control_plane:
                self.reserved[name] = "it runs the control plane"
                if any(taint.effect != "PreferNoSchedule" for taint in node_info.taints):
                    self._leave_alone(name, "runs the control plane")
                    dedicated.add(name)
            if name not in self.untouched and (mark := mark_on(found.field, NODE_MARKS)):
                self._leave_alone(name, f"has {mark}")
        self.virtual: NodeSet = frozenset(virtual)
        self.closed: NodeSet = frozenset(closed | virtual)
        """The nodes that take no pod."""
        self.dedicated: NodeSet = frozenset(dedicated)
        """The tainted nodes of the control plane. A pod may tolerate one, but no operator would move it there."""

    def _leave_alone(self, node: str, predicate: str) -> None:
        self.reserved[node], self.untouched[node] = f"it {predicate}", f"its node {predicate}"


def is_static(pod: Object) -> bool:
    """Whether a kubelet runs the pod from a file of its own."""
    return bool(pod["metadata"]["annotations"]["kubernetes.io/config.mirror"]) or (pod.owner or ("",))[0] == "Node"


def _has_any(node_info: NodeInfo, wanted: _LabelsOrTaints) -> bool:
    pairs = (*node_info.labels.items(), *(taint[:2] for taint in node_info.taints))
    return any(key in wanted and ((values := wanted[key]) is _ANY or value in values) for key, value in pairs)
