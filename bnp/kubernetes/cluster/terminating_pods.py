"""Pods that are being deleted. Until they have stopped, they hold their room, their ports and their node."""

from bnp.kubernetes.cluster.keep import Keep
from bnp.kubernetes.cluster.protection import POD_MARKS, mark_on
from bnp.kubernetes.cluster.reserved_nodes import is_static
from bnp.kubernetes.cluster.workload import node_of, readiness
from bnp.kubernetes.parsing.objects import Object, Objects

LONGEST_WAIT = 300
"""The seconds for which the drain script waits for a pod to stop, unless it is told otherwise."""
_DEFAULT_GRACE = 30


def lasting_terminations(objects: Objects, keep: Keep) -> dict[Object, str]:
    """Return the terminating pods that a plan must not count on being gone, each with the reason.

    Those on a node that is not ready are left out. No kubelet will ever report them stopped, and the node takes no pod.
    """
    lasting = {}
    for pod in objects.of("Pod"):
        if not pod["metadata"]["deletionTimestamp"] or pod["status"]["phase"].text("") in ("Succeeded", "Failed"):
            continue
        node = objects.get("Node", "", node_of(pod))
        if node is None or readiness(node) is False or is_static(pod) or (pod.owner or ("",))[0] == "DaemonSet":
            continue
        usual = pod["spec"]["terminationGracePeriodSeconds"].whole(_DEFAULT_GRACE)
        if mark := mark_on(pod.field, POD_MARKS):
            lasting[pod] = f"has {mark}"
        elif entry := keep.entry_for(pod):
            lasting[pod] = f"is kept ({entry})"
        elif (grace := pod["metadata"]["deletionGracePeriodSeconds"].whole(usual)) > LONGEST_WAIT:
            lasting[pod] = f"may take {grace} s to stop"
    return lasting
