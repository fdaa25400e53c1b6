"""Whether the input shows that an evicted pod's replacement will be created, admitted and scheduled.

Each check returns the reason why the pod must stay, or None. The drain script asks the live cluster again before
each eviction.
"""

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.csi_drivers import storage_class_of
from bnp.kubernetes.cluster.nodes import HOSTNAME
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.selectors import matches
from bnp.kubernetes.cluster.volumes import single_node_claims
from bnp.kubernetes.cluster.workload import Workload, node_of, readiness
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.pinning.field_check import field_findings

_DEFAULT_SCHEDULERS = ("default-scheduler", "gke.io/optimize-utilization-scheduler")
"""The second is a profile of the first, which differs only in how it scores nodes."""
_DIKTYO_GROUP = "appgroup.diktyo.x-k8s.io"
_KUEUE = "kueue.x-k8s.io/managed"
_SET_BY_VPA = "vpaUpdates"
_BUILT_IN_PRIORITIES = ("system-cluster-critical", "system-node-critical")


class ReplacementCheck:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._objects = cluster, cluster.objects
        self._schedulers = {*_DEFAULT_SCHEDULERS, *cluster.settings.trust_schedulers}
        self._not_ready = {each.name for each in self._objects.of("Node") if readiness(each) is False}
        self._failing = {
            (each.namespace, *each.owner) for each in self._objects.of("ReplicaSet") if each.owner and _is_failing(each)
        }
        """The owners of the ReplicaSets that cannot create pods."""

    def obstacles(self, workload: Workload) -> dict[int, str]:
        """Return the running replicas for which the input does not show it, each with the reason."""
        source = workload.source
        of_all = (
            _in_fields(source)
            or self._not_created(source)
            or self._not_admitted(template_of(source.field))
            or self._not_scheduled(source, template_of(source.field))
        )
        blocking = _first_blocking_ordinal(workload)
        reasons = {}
        for index, pod in enumerate(workload.running):
            if pod is None:
                continue
            reason = of_all or _in_fields(pod) or self._not_deleted(workload, pod)
            reason = reason or self._not_admitted(pod.field) or self._not_scheduled(source, pod.field)
            if not reason and index > blocking:
                reason = "its StatefulSet would not replace it while an earlier pod is missing or not ready"
            if reason:
                reasons[index] = reason
        return reasons

    def _not_created(self, source: Object) -> str | None:
        if _is_failing(source) or (source.namespace, source.kind, source.name) in self._failing:
            return "its controller fails to create pods (ReplicaFailure)"
        observed = source["status"]["observedGeneration"]
        if observed and observed.whole() < source["metadata"]["generation"].whole(0):
            return "its controller has not yet acted on the latest change"
        namespace = self._objects.get("Namespace", "", source.namespace)
        if namespace and namespace["metadata"]["deletionTimestamp"]:
            return "its namespace is being deleted"
        return None

    def _not_deleted(self, workload: Workload, pod: Object) -> str | None:
        """Say why the evicted pod could remain, and be in the way of its replacement."""
        if pod["metadata"]["finalizers"].value:
            return "it has a finalizer, which may hold up its deletion"
        if node_of(pod) not in self._not_ready:
            return None
        if workload.source.kind == "StatefulSet":
            return "its node is not ready, and a StatefulSet replaces a pod only once the kubelet has stopped it"
        if single_node_claims(self._objects, pod):
            return "its node is not ready, and would not release its ReadWriteOnce volume"
        for term in workload.pod.anti_affinity:
            if term.key != HOSTNAME and term.selector is not None and matches(term.selector, workload.pod.labels):
                return "its node is not ready, so it would remain, and repel its replacement by anti-affinity"
        return None

    def _not_admitted(self, pod: Field) -> str | None:
        """`pod` is a running pod or a template."""
        priority = pod["spec"]["priorityClassName"].text("")
        is_named = priority and priority not in _BUILT_IN_PRIORITIES and self._objects.has("PriorityClass")
        if is_named and not self._objects.get("PriorityClass", "", priority):
            return f"its PriorityClass {priority} no longer exists"
        if pod["metadata"]["annotations"][_SET_BY_VPA] and not self._objects.has("VerticalPodAutoscaler"):
            return "a VerticalPodAutoscaler sets its requests, and the input has none. Add vpa to the dump"
        return None

    def _not_scheduled(self, source: Object, pod: Field) -> str | None:
        labels, scheduler = pod["metadata"]["labels"], pod["spec"]["schedulerName"].text(_DEFAULT_SCHEDULERS[0])
        is_diktyo = labels[_DIKTYO_GROUP] and self._objects.has("AppGroup")
        if scheduler not in self._schedulers and not is_diktyo:
            return f"bnp does not know the rules of its scheduler (see --trust-scheduler {scheduler})"
        if labels[_KUEUE]:
            return "its replacement would wait until Kueue admits it"
        for volume in pod["spec"]["volumes"]:
            if volume["ephemeral"] and not self._is_made_on_any_node(volume["ephemeral"]["volumeClaimTemplate"]):
                return "the input does not show that its ephemeral volume would be made on its new node"
            name = volume["persistentVolumeClaim"]["claimName"].text("")
            claim = self._objects.get("PersistentVolumeClaim", source.namespace, name)
            if claim and (claim["metadata"]["deletionTimestamp"] or claim["status"]["phase"].value == "Lost"):
                return "one of its PersistentVolumeClaims is being deleted, or has lost its volume"
        return None

    def _is_made_on_any_node(self, claim: Field) -> bool:
        """Only a volume that is provisioned empty, and after the pod has a node, follows the pod."""
        if any(claim["spec"][key].value for key in ("dataSource", "dataSourceRef", "selector", "volumeName")):
            return False
        found = storage_class_of(self._objects, claim)
        if found is None or found["provisioner"].value == "kubernetes.io/no-provisioner":
            return False
        return bool(found["volumeBindingMode"].value == "WaitForFirstConsumer")


def _in_fields(found: Object) -> str | None:
    return next((each.reason for each in field_findings(found)), None)


def _is_failing(controller: Object) -> bool:
    conditions = controller["status"]["conditions"]
    return any(each["type"].value == "ReplicaFailure" and each["status"].value in ("True", True) for each in conditions)


def _first_blocking_ordinal(workload: Workload) -> int:
    """Under OrderedReady, a StatefulSet creates no pod beyond the first that is missing or not ready."""
    if workload.ordinals is None or workload.source["spec"]["podManagementPolicy"].value == "Parallel":
        return len(workload.running)
    blocking = (index for index, pod in enumerate(workload.running) if pod is None or readiness(pod) is False)
    return next(blocking, len(workload.running))
