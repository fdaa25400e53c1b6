"""The rules that concern only a pod and a node: selectors, taints, platform and volumes."""

from bnp.kubernetes.cluster.admission import keep_platform
from bnp.kubernetes.cluster.nodes import NodeIndex, NodeSet
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.pod_spec import note_what_is_not_read
from bnp.kubernetes.cluster.volumes import Volumes
from bnp.kubernetes.cluster.workload import Role, Workload
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Objects
from bnp.kubernetes.rules.validation import note_validation_errors


class NodeFilters:
    def __init__(
        self, objects: Objects, node_index: NodeIndex, notes: Notes, closed: NodeSet, virtual: NodeSet
    ) -> None:
        self.objects, self.node_index, self.notes, self.virtual = objects, node_index, notes, virtual
        self.open = node_index.all - closed if closed else node_index.all
        self.volumes = Volumes(objects, node_index, notes)

    def apply(self, workload: Workload) -> None:
        pod, spec, notes = workload.pod, template_of(workload.source.field)["spec"], self.notes
        if not workload.is_live:
            note_validation_errors(workload.source, notes)
        if len(pod.requests) == 1:
            notes.add("pods without requests take no room, except in a node's count of pods: {}", workload.title)
        if node := spec["nodeName"].text(""):  # such pods pass the scheduler by
            if workload.is_live:
                workload.freeze("its template names its node")
            workload.role = Role.FIXED
            workload.narrow(frozenset([node]), "its nodeName is not in the input", notes)
            return
        note_what_is_not_read(spec, workload.title, notes, is_running=any(workload.running))
        if (runtime := spec["runtimeClassName"].text("")) and not self.objects.get("RuntimeClass", "", runtime):
            self.volumes.stay(workload, None, "the input lacks their RuntimeClass. Add runtimeclass to the dump")
            notes.add("the input lacks the RuntimeClass of {}, which may add overhead and rules", workload.title)
        selected, tolerated = self.node_index.selected(pod.node_selectors), self.node_index.tolerated(pod.tolerations)
        workload.narrow(selected, "none matches its node selector and affinity", notes)
        workload.narrow(tolerated, "those that it selects are tainted or cordoned", notes)
        if evicting := self.node_index.evicting(pod.tolerations):
            cause = "those that suit it have a NoExecute taint, which it tolerates only for a time"
            workload.move_only_to(self.node_index.all - evicting, cause, notes)
        if self.virtual and workload.reach and workload.reach <= self.virtual:
            notes.add("pods that are meant for virtual nodes get no place: {}", workload.title)
            workload.freeze("it runs on virtual nodes")
            return
        workload.narrow(self.open, "those that suit it are kept, virtual, not ready or being removed", notes)
        keep_platform(workload, self.node_index, notes)
        self.volumes.restrict(workload)
