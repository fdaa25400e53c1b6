"""The rules that concern only a pod and a node: selectors, taints, platform and volumes."""

from bnp.kubernetes.reading.admission import keep_platform
from bnp.kubernetes.reading.machines import Machines, NodeSet
from bnp.kubernetes.reading.marks import template_of
from bnp.kubernetes.reading.notes import Notes
from bnp.kubernetes.reading.objects import Objects
from bnp.kubernetes.reading.pods import note_what_is_not_read
from bnp.kubernetes.reading.refusals import note_refusals
from bnp.kubernetes.reading.volumes import Volumes
from bnp.kubernetes.reading.workload import Role, Workload


class OwnRules:
    def __init__(self, objects: Objects, machines: Machines, notes: Notes, closed: NodeSet, virtual: NodeSet) -> None:
        self.objects, self.machines, self.notes, self.virtual = objects, machines, notes, virtual
        self.open = machines.all - closed if closed else machines.all
        self.volumes = Volumes(objects, machines, notes)

    def apply(self, workload: Workload) -> None:
        pod, spec, notes = workload.pod, template_of(workload.source.field)["spec"], self.notes
        if not workload.is_live:
            note_refusals(workload.source, notes)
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
        selected, tolerated = self.machines.selected(pod.node_selectors), self.machines.tolerated(pod.tolerations)
        workload.narrow(selected, "none matches its node selector and affinity", notes)
        workload.narrow(tolerated, "those that it selects are tainted or cordoned", notes)
        if self.virtual and workload.reach and workload.reach <= self.virtual:
            notes.add("pods that are meant for virtual nodes get no place: {}", workload.title)
            workload.freeze("it runs on virtual nodes")
            return
        workload.narrow(self.open, "those that suit it are kept, virtual, not ready or being removed", notes)
        keep_platform(workload, self.machines, notes)
        self.volumes.restrict(workload)
