"""The running pods that a plan leaves where they are: what is protected, and what could not be moved safely."""

from collections import Counter, defaultdict

from bnp.kubernetes.cluster.cluster import Cluster
from bnp.kubernetes.cluster.nodes import HOSTNAME
from bnp.kubernetes.cluster.owners import active_pods
from bnp.kubernetes.cluster.plan_marks import PART, template_of
from bnp.kubernetes.cluster.protection import POD_MARKS, mark_on
from bnp.kubernetes.cluster.selectors import matches
from bnp.kubernetes.cluster.taints import CORDON, tolerates
from bnp.kubernetes.cluster.volumes import single_node_claims
from bnp.kubernetes.cluster.workload import Workload, node_of, readiness
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.pinning.host_paths import HostPaths
from bnp.kubernetes.pinning.quotas import Quotas
from bnp.kubernetes.pinning.replacement import ReplacementCheck

_REVISIONS = ("pod-template-hash", "controller-revision-hash")


class PodPinner:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, objects = cluster, cluster.objects
        self._unevictable = cluster.budget_index.unevictable(cluster.workloads)
        self._replacement, self._quotas = ReplacementCheck(cluster), Quotas(objects)
        self._host_paths = HostPaths(objects)
        self._mounts = Counter(
            claim for pod in active_pods(objects) if node_of(pod) for claim in self._single_node_claims(pod)
        )

    def pin(self, workload: Workload) -> None:
        """Pin the pods that must stay. A reason that the operator has not asked for gets a warning."""
        pods = {index: pod for index, pod in enumerate(workload.running) if pod}
        if not pods:
            return
        cluster, obstacles = self._cluster, self._replacement.obstacles(workload)
        of_workload, last_ready, reasons = self._workload_protection(workload), _last_ready(workload), {}
        for index, pod in pods.items():
            protection = of_workload or self._pod_protection(pod)
            if reason := obstacles.get(index) or (None if protection else self._host_paths.reason_to_stay(pod)):
                # These would also hold back a replacement after a failure, so they are no mere precaution.
                reasons[index] = reason if protection else self._with_warning(workload, reason)
            elif reason := protection or self._disruption(workload, pod, is_last_ready=index == last_ready):
                reasons[index] = reason
                if node_of(pod) not in cluster.reserved_nodes.virtual:
                    cluster.precautions.add(reason)
        workload.pin(reasons)
        if len(reasons) < len(pods) and (reason := self._cannot_be_steered(workload, list(pods.values()))):
            workload.freeze(self._with_warning(workload, reason))
            cluster.precautions.add(reason)

    def _workload_protection(self, workload: Workload) -> str | None:
        source, rollout = workload.source, self._cluster.argo_rollouts.owner_of(workload.source)
        reason = self._protection(source.field, source, *workload.objects)
        reason = reason or self._protection(template_of(source.field))
        if not reason and rollout:
            reason = self._protection(rollout.field, rollout)
        if not reason and self._cluster.settings.keep_single_replicas and workload.runs_one_pod:
            reason = "it is the only replica, and single replicas are kept"
        return reason

    def _pod_protection(self, pod: Object) -> str | None:
        reason = self._protection(pod.field, pod) or self._unevictable.get(pod)
        return reason or self._cluster.reserved_nodes.untouched.get(node_of(pod))

    def _protection(self, holder: Field, *things: Object) -> str | None:
        if entry := self._cluster.keep.entry_for(*things):
            return f"it is kept ({entry})"
        return f"it has {mark}" if (mark := mark_on(holder, POD_MARKS)) else None

    def _disruption(self, workload: Workload, pod: Object, *, is_last_ready: bool) -> str | None:
        """Say why evicting a pod would leave its workload short of pods for longer than a restart."""
        reason: str | None
        if any(self._mounts[claim] > 1 for claim in self._single_node_claims(pod)):
            reason = "it shares a ReadWriteOnce volume, which the other pod would hold back"
        elif is_last_ready:
            reason = "it is the only ready pod of several"
        else:
            reason = self._quotas.refusal(pod, workload.pod.requests)
        return reason and self._with_warning(workload, reason)

    def _single_node_claims(self, pod: Object) -> list[Object]:
        objects = self._cluster.objects
        return single_node_claims(objects, pod) if objects.has("PersistentVolumeClaim") else []

    def _with_warning(self, workload: Workload, reason: str) -> str:
        self._cluster.notes.add(f"a pod stays where it runs if {reason}: {{}}", workload.title)
        return reason

    def _cannot_be_steered(self, workload: Workload, pods: list[Object]) -> str | None:
        """Say why evicting the pods one by one would not bring their replacements to other nodes."""
        if _is_rolling_out(workload, pods) or self._cluster.argo_rollouts.is_updating(workload.source):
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


def _last_ready(workload: Workload) -> int | None:
    """Return the replica that alone keeps a replicated workload in service, while others run but are not ready."""
    states = [pod and readiness(pod) for pod in workload.running] if workload.replicas > 1 else []
    return states.index(True) if states.count(True) == 1 and False in states else None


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
