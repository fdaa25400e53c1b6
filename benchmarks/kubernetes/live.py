"""A cluster on the control plane: its objects, and a stand-in for its kubelets."""

from collections.abc import Iterable
from pathlib import Path

from benchmarks.kubernetes.control_plane import PATIENCE, ControlPlane, Table, poll

_CONTROLLERS = ("Deployment", "StatefulSet", "DaemonSet", "Job", "ReplicaSet")
ALL_KINDS = "nodes,deploy,sts,ds,rs,jobs,pods,pv,pvc,pdb,hpa,ns,sc,csinodes,runtimeclass,limitrange,quota,pc"
"""What the docs tell an operator to dump."""
_POLICIES = ("PodDisruptionBudget", "HorizontalPodAutoscaler", "ResourceQuota")
_NAMESPACED = (*_CONTROLLERS, "ControllerRevision", "Pod", "PersistentVolumeClaim", "LimitRange", "Service", *_POLICIES)
_WEBHOOKS = ("MutatingWebhookConfiguration", "ValidatingWebhookConfiguration")
_CLUSTER_WIDE = ("Node", "PersistentVolume", "RuntimeClass", *_WEBHOOKS)
_GROUPS = dict.fromkeys(_NAMESPACED[:6], "apis/apps") | {"Job": "apis/batch", "RuntimeClass": "apis/node.k8s.io"}
_GROUPS |= {"PodDisruptionBudget": "apis/policy", "HorizontalPodAutoscaler": "apis/autoscaling"}
_GROUPS |= dict.fromkeys(_WEBHOOKS, "apis/admissionregistration.k8s.io") | {"PriorityClass": "apis/scheduling.k8s.io"}
RUNNING = {"status": {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}}


def _path(kind: str, namespace: str | None = None) -> str:
    within = f"/namespaces/{namespace}" if namespace and kind in _NAMESPACED else ""
    return f"/{_GROUPS.get(kind, 'api')}/v1{within}/{kind.lower()}{'es' if kind.endswith('s') else 's'}"


def _path_of(found: Table, kind: str) -> str:
    metadata = found["metadata"]
    return f"{_path(kind or found['kind'], metadata.get('namespace', 'default'))}/{metadata['name']}"


def is_unschedulable(pod: Table) -> bool:
    conditions = pod["status"].get("conditions", ())
    return not pod["spec"].get("nodeName") and any(each.get("reason") == "Unschedulable" for each in conditions)


class LiveCluster:
    def __init__(self, plane: ControlPlane) -> None:
        self.plane, self.kubectl = plane, plane.kubectl

    def listing(self, kind: str) -> Table:
        return self.plane.request("GET", _path(kind))

    def every(self, kind: str) -> list[Table]:
        return list(self.listing(kind)["items"])

    def create(self, objects: Iterable[Table]) -> None:
        for each in objects:
            if each["kind"] != "Namespace" or not self.plane.request(
                "GET", f"{_path('Namespace')}/{each['metadata']['name']}"
            ):
                self.plane.request("POST", _path(each["kind"], each["metadata"].get("namespace", "default")), each)

    def patch(self, found: Table, change: Table, *, kind: str = "", part: str = "") -> None:
        """Change an object, or a part of it such as "/status". An item of a list does not give its `kind`."""
        self.plane.request("PATCH", _path_of(found, kind) + part, change)

    def delete(self, found: Table, *, kind: str = "") -> None:
        self.plane.request("DELETE", _path_of(found, kind))

    def dump(self, path: Path, kinds: str = "nodes,deploy,sts,ds,pods") -> Path:
        path.write_text(self.kubectl("get", kinds, "-A", "-o", path.suffix.removeprefix(".")), encoding="utf-8")
        return path

    def clear(self) -> None:
        """Delete everything but the namespaces. A controller may make another pod until it hears of its own end."""

        def is_empty() -> bool:
            found = {
                _path(kind, each["metadata"].get("namespace")): None
                for kind in (*_NAMESPACED, *_CLUSTER_WIDE)
                for each in self.every(kind)
                if (kind, each["metadata"]["name"]) != ("Service", "kubernetes")
            }
            for path in found:
                self.plane.request("DELETE", f"{path}?gracePeriodSeconds=0&propagationPolicy=Background")
            classes = [
                each for each in self.every("PriorityClass") if not each["metadata"]["name"].startswith("system-")
            ]
            for each in classes:
                self.delete(each, kind="PriorityClass")
            return not found

        poll(is_empty, lambda: "the cluster to be empty")

    def act_as_kubelets(self) -> list[Table]:
        """Start the pods that are bound and finish those that are deleted. Return all pods as they were before."""
        pods = self.every("Pod")
        for pod in pods:
            metadata = pod["metadata"]
            path = f"{_path('Pod', metadata['namespace'])}/{metadata['name']}"
            if "deletionTimestamp" in metadata:
                self.plane.request("DELETE", path, {"gracePeriodSeconds": 0, "preconditions": {"uid": metadata["uid"]}})
            elif pod["spec"].get("nodeName") and pod["status"]["phase"] == "Pending":
                self.plane.request("PATCH", f"{path}/status", RUNNING)
        return pods

    def settle(self, patience: float = PATIENCE) -> list[Table]:
        """Wait until every workload runs all its pods in their newest version, and no others. Return the pods."""

        def unfinished() -> list[str]:
            late = [
                f"{kind} {each['metadata']['name']}"
                for kind in _CONTROLLERS
                for each in self.every(kind)
                if not _is_done(kind, each)
            ]
            return late + [
                f"{pod['metadata']['name']}: {[each.get('message') for each in pod['status'].get('conditions', ())]}"
                for pod in self.act_as_kubelets()
                if pod["status"]["phase"] != "Running" or "deletionTimestamp" in pod["metadata"]
            ]

        poll(lambda: not unfinished(), lambda: "\n".join(unfinished()), patience)
        return self.every("Pod")


def _is_done(kind: str, controller: Table) -> bool:
    spec, status = controller["spec"], controller["status"]
    if kind == "Job":
        return bool(status.get("ready") == spec["parallelism"])
    if status.get("observedGeneration") != controller["metadata"]["generation"]:
        return False
    if kind == "DaemonSet":
        return bool(status["numberReady"] == status["desiredNumberScheduled"])
    counts = ("replicas", "readyReplicas") if kind == "ReplicaSet" else ("replicas", "readyReplicas", "updatedReplicas")
    return all(status.get(count, 0) == spec["replicas"] for count in counts)
