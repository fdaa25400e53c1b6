"""The objects of the input as a cluster: nodes, workloads, and the room that daemons leave."""

from collections import defaultdict
from dataclasses import replace

from bnp.kubernetes.reading.machines import Machines
from bnp.kubernetes.reading.marks import template_of, unmarked
from bnp.kubernetes.reading.notes import Notes
from bnp.kubernetes.reading.objects import Object, Objects
from bnp.kubernetes.reading.owners import Family, families
from bnp.kubernetes.reading.pods import PodReader, note_what_is_not_read
from bnp.kubernetes.reading.requests import Requests, largest, total
from bnp.kubernetes.reading.taints import daemon_tolerations
from bnp.kubernetes.reading.volumes import Volumes
from bnp.kubernetes.reading.workload import Role, Workload, node_of
from bnp.model.limits import MAX_SERVICES


class Cluster:
    """Each workload's `allowed` holds what its own rules allow. Rules between pods come on top."""

    def __init__(self, objects: Objects, notes: Notes) -> None:
        self.objects, self.notes = objects, notes
        self.machines = Machines(objects.of("Node"), notes)
        self.workloads: list[Workload] = []
        self._reader = PodReader(objects)
        self._volumes = Volumes(objects, self.machines, notes)
        self._daemon_load: dict[str, list[Requests]] = defaultdict(list)
        self._bound_load: dict[str, list[Requests]] = defaultdict(list)
        self._pods = 0
        controllers, loose = families(objects)
        for family in controllers:
            if (kind := family.objects[0].kind) == "DaemonSet":
                self._add_daemon_set(family)
            elif kind == "Job" and (bound := self._on_known_nodes(family.pods)):
                self._add_begun_job(family.objects[0], sorted(bound, key=node_of))
                loose += [pod for pod in family.pods if not node_of(pod)]
            else:
                self._add_controller(family)
        for pod in loose:
            (self._add_bound_pod if node_of(pod) else self._add_unbound_pod)(pod)
        self.room = {machine.name: self._room(machine.name) for machine in self.machines}
        """What each node has left for the workloads that are no daemons."""

    def having(self, *roles: Role) -> list[Workload]:
        return [workload for workload in self.workloads if workload.role in roles]

    def _room(self, node: str) -> Requests:
        taken, bound = total(self._daemon_load[node]), total(self._bound_load[node])
        left = {name: amount - taken.get(name, 0) for name, amount in self.machines[node].allocatable.items()}
        if any(amount > left.get(name, 0) for name, amount in bound.items()):
            self.notes.add("the pods that are bound to {} request more than there is, and may stay", f"Node {node}")
        return largest([left, bound, dict.fromkeys(left, 0)])

    def _on_known_nodes(self, pods: list[Object]) -> list[Object]:
        for node in filter(None, map(node_of, pods)):
            if node not in self.machines.all:
                self.notes.add("pods on a node that the input lacks are taken as not running: {}", node)
        return [pod for pod in pods if node_of(pod) in self.machines.all]

    def _add_daemon_set(self, family: Family) -> None:
        source = family.source()
        template = source["spec"]["template"]
        pod = self._reader.read(source, template, {})
        tolerations = pod.tolerations + daemon_tolerations(template["spec"]["hostNetwork"].flag())
        nodes = self.machines.selected(pod.node_selectors) & self.machines.tolerated(tolerations)
        if only := template["spec"]["nodeName"].text(""):
            nodes &= {only}
        load = dict.fromkeys(nodes, pod.requests)
        for running in self._on_known_nodes(family.pods):
            load[node_of(running)] = largest([load.get(node_of(running), {}), self._reader.requests(running)])
        for node, requests in load.items():
            self._daemon_load[node].append(requests)
        self.workloads.append(Workload(source, pod, Role.DAEMON, [frozenset(load)]))

    def _add_bound_pod(self, found: Object) -> None:
        if not self._on_known_nodes([found]):
            return
        pod, node, owner = self._reader.read(found, found.field, {}), node_of(found), found.owner
        static = found["metadata"]["annotations"]["kubernetes.io/config.mirror"]
        daemon = bool(static) or (owner is not None and owner[0] in ("DaemonSet", "Node"))
        if owner and not daemon and owner[0] != "Job":
            self.notes.add("pods stay where they run, because bnp has no workload to steer for {}", " ".join(owner))
        (self._daemon_load if daemon else self._bound_load)[node].append(pod.requests)
        self.workloads.append(Workload(found, pod, Role.DAEMON if daemon else Role.FIXED, [frozenset([node])], [found]))

    def _add_begun_job(self, job: Object, bound: list[Object]) -> None:
        """A Job cannot be changed, and its pods would lose their work, so they stay."""
        pod = replace(self._reader.read(job, bound[0].field, {}), requests=largest(map(self._reader.requests, bound)))
        for each in bound:
            self._bound_load[node_of(each)].append(pod.requests)
        self.workloads.append(Workload(job, pod, Role.FIXED, [frozenset([node_of(each)]) for each in bound], [*bound]))

    def _add_unbound_pod(self, found: Object) -> None:
        if found.owner is None or found.owner[0] != "DaemonSet":
            source = unmarked(found)
            pod = self._reader.read(source, source.field, {})
            self._add(Workload(source, pod, Role.MOVABLE, [self.machines.all], [], [found]))

    def _add_controller(self, family: Family) -> None:
        source, replicas = family.source(), family.replicas()
        pod = self._reader.read(source, source["spec"]["template"], _implied_labels(source))
        if self._pods + replicas > MAX_SERVICES:
            raise source["spec"]["replicas"].error(f"too many pods: the limit is {MAX_SERVICES:,} in all")
        bound = self._on_known_nodes(family.pods)
        if not replicas:
            return
        if (requests := largest([pod.requests, *map(self._reader.requests, bound)])) != pod.requests:
            self.notes.add("running pods request more than their template, so their figure counts: {}", source.title)
            pod = replace(pod, requests=requests)
        running = _by_ordinal(source, bound, replicas) if source.kind == "StatefulSet" else sorted(bound, key=node_of)
        self._add(Workload(source, pod, Role.MOVABLE, [self.machines.all] * replicas, [*running], family.objects))

    def _add(self, workload: Workload) -> None:
        self.workloads.append(workload)
        self._pods += workload.replicas
        pod, spec, notes = workload.pod, template_of(workload.source.field)["spec"], self.notes
        if len(pod.requests) == 1:
            notes.add("pods without requests take no room, except in a node's count of pods: {}", workload.title)
        if node := spec["nodeName"].text(""):  # such pods pass the scheduler by
            workload.role = Role.FIXED
            workload.narrow(frozenset([node]), "its nodeName is not in the input", notes)
            return
        note_what_is_not_read(spec, workload.title, notes)
        if (runtime := spec["runtimeClassName"].text("")) and not self.objects.get("RuntimeClass", "", runtime):
            self._volumes.stay(workload, None, "the input lacks their RuntimeClass. Add runtimeclass to the dump")
            notes.add("the input lacks the RuntimeClass of {}, which may add overhead and rules", workload.title)
        selected, tolerated = self.machines.selected(pod.node_selectors), self.machines.tolerated(pod.tolerations)
        workload.narrow(selected, "none matches its node selector and affinity", notes)
        workload.narrow(tolerated, "those that it selects are tainted or cordoned", notes)
        self._volumes.restrict(workload)


def _implied_labels(controller: Object) -> dict[str, str]:
    """Return the labels that a controller adds to its pods. All that matters of a hash is that it is their own."""
    if controller.kind == "Job":
        uids = dict.fromkeys(("controller-uid", "batch.kubernetes.io/controller-uid"), controller.title)
        return dict.fromkeys(("job-name", "batch.kubernetes.io/job-name"), controller.name) | uids
    key = {"Deployment": "pod-template-hash", "StatefulSet": "controller-revision-hash"}.get(controller.kind)
    return {key: controller.title} if key else {}


def _by_ordinal(stateful_set: Object, pods: list[Object], replicas: int) -> list[Object | None]:
    first, by_name = stateful_set["spec"]["ordinals"]["start"].whole(0), {pod.name: pod for pod in pods}
    return [by_name.get(f"{stateful_set.name}-{first + replica}") for replica in range(replicas)]
