"""The running pods that a plan leaves where they are: what is protected, and what could not be moved safely."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from bnp.kubernetes.cluster.keep import Keep
from bnp.kubernetes.cluster.nodes import HOSTNAME
from bnp.kubernetes.cluster.owners import active_pods
from bnp.kubernetes.cluster.plan_marks import PART, template_of
from bnp.kubernetes.cluster.protection import POD_MARKS, SAFE_TO_EVICT, mark_on
from bnp.kubernetes.cluster.reserved_nodes import ReservedNodes
from bnp.kubernetes.cluster.selectors import matches
from bnp.kubernetes.cluster.taints import CORDON, tolerates
from bnp.kubernetes.cluster.volumes import single_node_claims
from bnp.kubernetes.cluster.workload import Workload, node_of, readiness
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects

_NO_DATA = ("Socket", "CharDevice")
"""The types of hostPath that reach a service or a device of the node, and hold nothing that a move would lose."""
_REVISIONS = ("pod-template-hash", "controller-revision-hash")


class PodPinner:
    def __init__(
        self, objects: Objects, standing: ReservedNodes, keep: Keep, unevictable: Mapping[Object, str], notes: Notes
    ) -> None:
        self.objects, self.standing, self.keep, self.unevictable = objects, standing, keep, unevictable
        self.notes, self.precautions = notes, set[str]()
        self._mounts = Counter(
            claim for pod in active_pods(objects) if node_of(pod) for claim in self._single_node_claims(pod)
        )

    def pin(self, workload: Workload) -> None:
        pods = {index: pod for index, pod in enumerate(workload.running) if pod}
        if not pods:
            return
        source = workload.source
        whole = self._protected(source.field, source, *workload.objects) or self._protected(template_of(source.field))
        last_ready, reasons = _last_ready(workload), {}
        for index, pod in pods.items():
            reason = whole or self._protected(pod.field, pod) or self.unevictable.get(pod)
            reason = reason or self.standing.untouched.get(node_of(pod))
            if not reason and self._writes_to_host(pod):
                reasons[index] = self._noted(workload, "it writes to a hostPath volume")
                continue
            if not reason and any(self._mounts[claim] > 1 for claim in self._single_node_claims(pod)):
                reason = self._noted(workload, "it shares a ReadWriteOnce volume, which the other pod would hold back")
            if not reason and index == last_ready:
                reason = self._noted(workload, "it is the only ready pod of several")
            if reason:
                reasons[index] = reason
                if node_of(pod) not in self.standing.virtual:
                    self.precautions.add(reason)
        workload.pin(reasons)
        if len(reasons) < len(pods) and (reason := _cannot_be_steered(workload, list(pods.values()))):
            workload.freeze(self._noted(workload, reason))
            self.precautions.add(reason)

    def _single_node_claims(self, pod: Object) -> list[Object]:
        return single_node_claims(self.objects, pod) if self.objects.has("PersistentVolumeClaim") else []

    def _protected(self, holder: Field, *things: Object) -> str | None:
        if entry := self.keep.entry_for(*things):
            return f"it is kept ({entry})"
        return f"it has {mark}" if (mark := mark_on(holder, POD_MARKS)) else None

    def _noted(self, workload: Workload, reason: str) -> str:
        """The operator did not ask for this, so it gets a warning."""
        self.notes.add(f"a pod stays where it runs if {reason}: {{}}", workload.title)
        return reason

    def _writes_to_host(self, pod: Object) -> bool:
        """The autoscaler's annotations waive this, for the whole pod or for the volumes that they name."""
        names = [each["name"].text("") for each in pod["spec"]["volumes"] if self._is_on_host(each, pod.namespace)]
        annotations = pod["metadata"]["annotations"]
        if not names or str(annotations[SAFE_TO_EVICT].value).lower() == "true":
            return False
        waived = str(annotations[f"{SAFE_TO_EVICT}-local-volumes"].value).replace(" ", "").split(",")
        return any(name not in waived and _is_written(pod["spec"], name) for name in names)

    def _is_on_host(self, volume: Field, namespace: str) -> bool:
        """A PersistentVolume can be a host's path too. If it says which host, it is like any other."""
        if claimed := volume["persistentVolumeClaim"]:
            claim = self.objects.get("PersistentVolumeClaim", namespace, claimed["claimName"].text(""))
            bound = claim and self.objects.get("PersistentVolume", "", claim["spec"]["volumeName"].text(""))
            if not bound or bound["spec"]["nodeAffinity"] or claimed["readOnly"].flag():
                return False
            volume = bound["spec"]
        return bool(volume["hostPath"]) and volume["hostPath"]["type"].text("") not in _NO_DATA


def _is_written(spec: Field, volume: str) -> bool:
    containers = (*spec["containers"], *spec["initContainers"])
    mounts = (mount for each in containers for key in ("volumeMounts", "volumeDevices") for mount in each[key])
    return any(mount["name"].value == volume and not mount["readOnly"].flag() for mount in mounts)


def _last_ready(workload: Workload) -> int | None:
    """Return the replica that alone keeps a replicated workload in service, while others run but are not ready."""
    states = [pod and readiness(pod) for pod in workload.running] if workload.replicas > 1 else []
    return states.index(True) if states.count(True) == 1 and False in states else None


def _cannot_be_steered(workload: Workload, pods: list[Object]) -> str | None:
    """Say why evicting the pods one by one would not bring their replacements to other nodes."""
    if _is_rolling_out(workload, pods):
        return "a rollout is under way"
    if tolerates(workload.pod.tolerations, CORDON):
        return "it tolerates a cordon, so its replacement could come straight back"
    joins_itself = (
        each.key == HOSTNAME and each.selector and matches(each.selector, workload.pod.labels)
        for each in workload.pod.affinity
    )
    if len(pods) > 1 and len({*map(node_of, pods)}) == 1 and any(joins_itself):
        return "its pod affinity would bring its replacement back to the other replicas"
    return None


def _is_rolling_out(workload: Workload, pods: list[Object]) -> bool:
    """With pods of two revisions, nobody can say how many there will be, or what replaces one that is evicted."""
    if workload.source.kind == "ReplicaSet":
        return False
    revisions = defaultdict(set)
    for pod in pods:
        labels = pod["metadata"]["labels"]
        revisions[labels[PART].text("")].add(tuple(labels[key].text("") for key in _REVISIONS))
    if any(len(each) > 1 for each in revisions.values()):
        return True
    status = workload.source["status"]
    if workload.source.kind == "Deployment":  # as when it is paused: all pods may still be of one old revision
        return bool(status["observedGeneration"]) and status["updatedReplicas"].whole(0) < status["replicas"].whole(0)
    update = status["updateRevision"].text("")
    return bool(update) and any(pod["metadata"]["labels"][_REVISIONS[1]].text(update) != update for pod in pods)
