"""Which workload each pod belongs to, and how many pods a workload asks for."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from bnp.kubernetes.cluster.argo_rollouts import rollout_name
from bnp.kubernetes.cluster.plan_marks import is_part, is_retired, unmarked, whole_name
from bnp.kubernetes.cluster.selectors import label_selector, matches
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects

_HASH = re.compile(r"[0-9b-df-hj-np-tv-xz]+")
"""The alphabet of Kubernetes' hashes, which has no vowels."""
_HOOKS = ("helm.sh/hook", "argocd.argoproj.io/hook")


@dataclass(eq=False)
class Controller:
    """A controller with its pods. One that an earlier plan split by node has several objects."""

    objects: list[Object] = field(default_factory=list)
    pods: list[Object] = field(default_factory=list)

    def _active(self) -> list[Object]:
        """Return the objects that count. If the workload was applied again unsplit, its old parts do not."""
        active = [each for each in self.objects if not is_retired(each)] or self.objects
        return [each for each in active if not is_part(each)] or active

    def source(self) -> Object:
        return unmarked(self._active()[0])

    def replicas(self) -> int:
        return sum(map(_replicas, self._active()))


def is_hook(found: Object) -> bool:
    """Whether a deployment tool runs it at some step of a release, such as a test or a migration."""
    return any(found["metadata"]["annotations"][key] for key in _HOOKS)


def _replicas(controller: Object) -> int:
    spec, status = controller["spec"], controller["status"]
    if controller["metadata"]["deletionTimestamp"]:
        return 0
    if controller.kind != "Job":
        return spec["replicas"].whole(1)
    ended = (
        each["type"].value in ("Complete", "Failed") and each["status"].value == "True" for each in status["conditions"]
    )
    if spec["suspend"].flag() or any(ended):
        return 0
    at_once, done = spec["parallelism"].whole(1), status["succeeded"].whole(0)
    return max(0, min(at_once, spec["completions"].whole() - done)) if spec["completions"] else at_once


def controllers_with_pods(objects: Objects, notes: Notes) -> tuple[list[Controller], list[Object]]:
    """Return the controllers with their pods, and the pods that have no controller in the input."""
    by_name: dict[tuple[str, str, str], Controller] = defaultdict(Controller)
    controller_of: dict[Object, Controller] = {}
    for each in objects.of("Deployment", "StatefulSet", "ReplicaSet", "Job", "DaemonSet"):
        if each.kind != "ReplicaSet" or not _deployment_of(each, objects):
            controller_of[each] = by_name[each.kind, each.namespace, whole_name(each)]
            controller_of[each].objects.append(each)
    loose: list[Object] = []
    for pod in active_pods(objects):
        owner = _owning_object(pod, objects, notes)
        (controller_of[owner].pods if owner in controller_of else loose).append(pod)
    found = []
    for controller in by_name.values():
        if _is_managed_elsewhere(controller):
            loose += controller.pods
        else:
            found.append(controller)
    return found, loose


def _is_managed_elsewhere(controller: Controller) -> bool:
    """Whether it is a ReplicaSet whose owner bnp cannot judge: a Deployment that the input lacks, or another kind."""
    first = controller.objects[0]
    return first.kind == "ReplicaSet" and first.owner is not None and bool(controller.pods) and not rollout_name(first)


def top_owner(pod: Object, objects: Objects) -> tuple[str, str] | None:
    """Return the kind and name of a pod's controller, or of its ReplicaSet's controller if the input shows one."""
    kind, name = pod.owner or ("", "")
    replica_set = objects.get(kind, pod.namespace, name) if kind == "ReplicaSet" else None
    return (replica_set and replica_set.owner) or pod.owner


def active_pods(objects: Objects) -> Iterator[Object]:
    for pod in objects.of("Pod"):
        if pod["status"]["phase"].text("") not in ("Succeeded", "Failed") and not pod["metadata"]["deletionTimestamp"]:
            yield pod


def _deployment_of(replica_set: Object, objects: Objects) -> Object | None:
    kind, name = replica_set.owner or ("", "")
    return objects.get(kind, replica_set.namespace, name) if kind == "Deployment" else None


def _owning_object(pod: Object, objects: Objects, notes: Notes) -> Object | None:
    kind, name = pod.owner or ("", "")
    controller = objects.get(kind, pod.namespace, name)
    if kind != "ReplicaSet":
        return controller
    if controller:
        return _deployment_of(controller, objects) or controller
    # A dump seldom has the ReplicaSets. Each is named after its Deployment and a hash, which its pods have as a label.
    prefix, _, suffix = name.rpartition("-")
    if (deployment := objects.get("Deployment", pod.namespace, prefix)) is None:
        return None
    labels = pod["metadata"]["labels"].texts()
    if "pod-template-hash" in labels:
        is_hash = labels["pod-template-hash"] == suffix
    else:
        is_hash = bool(_HASH.fullmatch(suffix)) and "rollouts-pod-template-hash" not in labels
    if is_hash and not labels:  # no real pod of a ReplicaSet has none, so someone has trimmed the dump
        notes.add("pods without labels are taken to belong to {}, by their owner's name", deployment.title)
        return deployment
    return deployment if is_hash and matches(label_selector(deployment["spec"]["selector"]) or (), labels) else None
