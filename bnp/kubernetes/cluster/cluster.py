"""The objects of the input as a cluster: nodes, workloads, and the room that daemons leave."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from bnp.errors import InputError
from bnp.kubernetes.cluster.admission import as_admitted
from bnp.kubernetes.cluster.argo_rollouts import ArgoRollouts
from bnp.kubernetes.cluster.autoscalers import Autoscaler, read_autoscalers, read_recommendations, target_titles
from bnp.kubernetes.cluster.disruption_budgets import Budgets
from bnp.kubernetes.cluster.keep import Keep
from bnp.kubernetes.cluster.nodes import NodeIndex, NodeSet
from bnp.kubernetes.cluster.owners import Controller, controllers_with_pods, is_hook, top_owner
from bnp.kubernetes.cluster.plan_marks import unmarked
from bnp.kubernetes.cluster.pod_spec import PodReader, PodSpec
from bnp.kubernetes.cluster.requests import Requests, largest, total
from bnp.kubernetes.cluster.reserved_nodes import ReservedNodes, is_static
from bnp.kubernetes.cluster.settings import Settings
from bnp.kubernetes.cluster.taints import daemon_tolerations
from bnp.kubernetes.cluster.terminating_pods import lasting_terminations
from bnp.kubernetes.cluster.volume_limits import VolumeLimits
from bnp.kubernetes.cluster.workload import Role, Workload, node_of
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.model import Amount
from bnp.model.limits import MAX_SERVICES
from bnp.model.names import unknown

_JOB_STARTED = "it belongs to a Job, and would lose its work"


class Cluster:
    """What the input holds. The steps in `rules` and `pinning` then narrow each workload's `allowed`."""

    def __init__(self, objects: Objects, settings: Settings, notes: Notes) -> None:
        self.objects, self.settings, self.notes = objects, settings, notes
        self.nodes = NodeIndex(objects.of("Node"), notes)
        _check_resources(settings.max_utilisation, self.nodes)
        self.keep = Keep(settings.keep, objects)
        self.reserved_nodes = ReservedNodes(objects, self.nodes, self.keep, notes)
        self.reserved, self.closed = self.reserved_nodes.reserved, self.reserved_nodes.closed
        self.removed: NodeSet = frozenset()
        """Nodes that are chosen beforehand to be removed, so that a spread over nodes no longer counts them."""
        self.budget_index = Budgets(objects)
        self.budgets = self.budget_index.all
        self.autoscalers = read_autoscalers(objects)
        self.argo_rollouts = ArgoRollouts(objects)
        self._recommendations = read_recommendations(objects)
        self.workloads: list[Workload] = []
        self.workload_of: dict[Object, Workload] = {}
        """By pod."""
        self.left_out: dict[str, int] = {}
        """By the title of a workload: how many of its pods do not run, and get no place."""
        self._reader = PodReader(objects)
        self._volume_limits = VolumeLimits(objects, self.nodes, notes)
        self._daemon_load: dict[str, list[Requests]] = defaultdict(list)
        self._pods = 0
        self._is_running = any(node_of(pod) in self.nodes.all for pod in objects.of("Pod"))
        self._gather()
        self.daemon_load = {node_info.name: total(self._daemon_load[node_info.name]) for node_info in self.nodes}
        self.precautions: set[str] = set()
        """The reasons for pinning a pod that would not stop its controller from making it repacked elsewhere."""
        self.room: dict[str, Requests] = {}
        """What each node has left for the workloads that are no daemons."""
        self.limit: dict[str, Requests] = {}
        """How much of that a plan may fill, under `max_utilisation`. `update_room` works out both."""

    def having(self, *roles: Role) -> list[Workload]:
        return [workload for workload in self.workloads if workload.role in roles]

    def autoscaler_of(self, workload: Workload) -> Autoscaler | None:
        return next(filter(None, map(self.autoscalers.get, target_titles(workload.source))), None)

    def requests_of(self, pod: Object) -> Requests:
        return self._reader.requests(pod) | self._volume_limits.requests(pod, replicas=0)

    def update_room(self) -> None:
        """Bring the workloads and the nodes' room up to date, after pods have been pinned or left out."""
        self.left_out |= {each.title: each.left_out for each in self.workloads if each.left_out}
        self.workloads = [each for each in self.workloads if each.replicas]
        staying: dict[str, list[Requests]] = defaultdict(list)
        running: dict[str, list[Requests]] = defaultdict(list)
        for workload in self.having(Role.MOVABLE, Role.FIXED):
            for index, node in enumerate(workload.current if workload.pinned or self.settings.max_utilisation else ()):
                if node:
                    (staying if index in workload.pinned else running)[node].append(workload.pod.requests)
        for node_info in self.nodes:
            name, daemons, bound = node_info.name, self.daemon_load[node_info.name], total(staying[node_info.name])
            left = {key: max(0, amount - daemons.get(key, 0)) for key, amount in node_info.allocatable.items()}
            if any(amount > left.get(key, 0) for key, amount in bound.items()):
                self.notes.add("the pods that are bound to {} request more than there is, and may stay", f"Node {name}")
            self.room[name], now = largest([left, bound]), total([bound, *running[name]])
            self.limit[name] = self.room[name] | {
                key: min(self.room[name][key], max(now.get(key, 0), math.floor(share * whole) - daemons.get(key, 0)))
                for key, share in self.settings.max_utilisation.items()
                if (whole := node_info.allocatable.get(key))
            }

    def _gather(self) -> None:
        controllers, loose = controllers_with_pods(self.objects, self.notes)
        for controller in controllers:
            if (kind := controller.objects[0].kind) == "DaemonSet":
                self._add_daemon_set(controller)
            elif kind == "Job" and (bound := self._on_known_nodes(controller.pods)):
                self._add_started_job(controller.objects[0], sorted(bound, key=node_of))
                loose += [pod for pod in controller.pods if not node_of(pod)]
            elif not self._is_idle_hook(controller.objects[0], controller.pods):
                self._add_controller(controller)
        for pod in loose:
            if node_of(pod):
                self._add_bound_pod(pod)
            elif not self._is_idle_hook(pod, []):
                self._add_unbound_pod(pod)
        for pod, reason in lasting_terminations(self.objects, self.keep).items():
            self._add_terminating_pod(pod, reason)
        for rollout in self.argo_rollouts.without_replica_sets():
            message = "an Argo Rollout is read through its ReplicaSets, and the input has none. Add rs to the dump: {}"
            self.notes.add(message, rollout.title)

    def _is_idle_hook(self, found: Object, pods: list[Object]) -> bool:
        if is_idle := is_hook(found) and not any(map(node_of, pods)):
            self.notes.add("hooks run briefly or never, so they get no place: {}", found.title)
        return is_idle

    def _on_known_nodes(self, pods: list[Object]) -> list[Object]:
        for node in filter(None, map(node_of, pods)):
            if node not in self.nodes.all:
                self.notes.add("pods on a node that the input lacks are taken as not running: {}", node)
        return [pod for pod in pods if node_of(pod) in self.nodes.all]

    def _read(self, source: Object, labels: Mapping[str, str], replicas: int = 1) -> PodSpec:
        template = source.field if source.kind == "Pod" else source["spec"]["template"]
        pod = self._reader.read(source, template, labels)
        attached = self._volume_limits.requests(source, replicas)
        return replace(pod, requests=pod.requests | attached) if attached else pod

    def _add(self, workload: Workload, pods: list[Object]) -> None:
        self.workloads.append(workload)
        self.workload_of |= dict.fromkeys(pods, workload)

    def _add_daemon_set(self, controller: Controller) -> None:
        source = controller.source()
        spec, pod = source["spec"]["template"]["spec"], self._read(source, {})
        tolerations = pod.tolerations + daemon_tolerations(spec["hostNetwork"].flag())
        nodes = self.nodes.selected(pod.node_selectors) & self.nodes.tolerated(tolerations)
        if only := spec["nodeName"].text(""):
            nodes &= {only}
        load = dict.fromkeys(nodes, pod.requests)
        for running in self._on_known_nodes(controller.pods):
            load[node_of(running)] = largest([load.get(node_of(running), {}), self._reader.requests(running)])
        for node, requests in load.items():
            self._daemon_load[node].append(requests)
        self._add(Workload(source, pod, Role.DAEMON, [frozenset(load)]), controller.pods)

    def _add_bound_pod(self, found: Object) -> None:
        if not self._on_known_nodes([found]):
            return
        pod, node, owner = self._read(found, {}), node_of(found), top_owner(found, self.objects)
        workload = Workload(found, pod, Role.DAEMON, [frozenset([node])], [found], is_live=True)
        if is_static(found) or (owner and owner[0] == "DaemonSet"):
            self._daemon_load[node].append(pod.requests)
        elif owner is None:
            workload.freeze("no controller would replace it")
        elif owner[0] == "Job":
            workload.freeze(_JOB_STARTED)
        else:
            self.notes.add("pods stay where they run, because bnp has no workload to steer for {}", " ".join(owner))
            workload.freeze(f"bnp has no workload for its {owner[0]}")
        self._add(workload, [found])

    def _add_terminating_pod(self, found: Object, reason: str) -> None:
        pod, node = self._read(found, {}), node_of(found)
        self._daemon_load[node].append(pod.requests)
        self.workloads.append(Workload(found, pod, Role.DAEMON, [frozenset([node])], is_live=True, is_terminating=True))
        self.reserved.setdefault(node, f"it still runs {found.title}, which is terminating and {reason}")
        self.notes.add("terminating pods that are protected or slow to stop keep their room and node: {}", found.title)

    def _add_started_job(self, job: Object, bound: list[Object]) -> None:
        pod = replace(self._reader.read(job, bound[0].field, {}), requests=largest(map(self.requests_of, bound)))
        workload = Workload(job, pod, Role.FIXED, [self.nodes.all] * len(bound), [*bound], is_live=True)
        workload.freeze(_JOB_STARTED)
        self._add(workload, bound)

    def _add_unbound_pod(self, found: Object) -> None:
        if found.owner is None or found.owner[0] != "DaemonSet":
            source, is_live = unmarked(found), found.is_live or bool(found["status"]["phase"])
            pod = self._read(source, {})
            self._pods += 1
            self._add(Workload(source, pod, Role.MOVABLE, [self.nodes.all], [], [found], is_live=is_live), [found])

    def _add_controller(self, controller: Controller) -> None:
        source, replicas = controller.source(), controller.replicas()
        if autoscaler := self.autoscalers.get(source.title):
            replicas = autoscaler.bounded(replicas if source["spec"]["replicas"] else len(controller.pods) or replicas)
        self._pods += replicas
        if self._pods > MAX_SERVICES:
            raise source["spec"]["replicas"].error(f"too many pods: the limit is {MAX_SERVICES:,} in all")
        pod, bound = self._read(source, _implied_labels(source), replicas), self._on_known_nodes(controller.pods)
        if not replicas:
            return
        if (requests := largest([pod.requests, *map(self._reader.requests, bound)])) != pod.requests:
            self.notes.add("running pods request more than their template, so their figure counts: {}", source.title)
            pod = replace(pod, requests=requests)
        pod = as_admitted(self._with_recommendation(source, pod, bound), controller.objects, bound)
        workload = Workload(source, pod, Role.MOVABLE, [self.nodes.all] * replicas, objects=controller.objects)
        workload.is_live = (
            bool(bound) or not all(map(node_of, controller.pods)) or (source.is_live and self._is_running)
        )
        if source.kind == "StatefulSet":
            workload.running, workload.ordinals = _by_ordinal(source, bound, replicas), list(range(replicas))
        else:
            workload.running = [*sorted(bound, key=node_of)]
        self._add(workload, controller.pods)

    def _with_recommendation(self, source: Object, pod: PodSpec, bound: list[Object]) -> PodSpec:
        """A VerticalPodAutoscaler rewrites the requests of each new pod, and the plan must have room for that."""
        requests = pod.requests
        for recommendation in filter(None, map(self._recommendations.get, target_titles(source))):
            for each in (source["spec"]["template"], *(running.field for running in bound)):
                requests = largest(
                    [requests, self._reader.recommended_requests(each, source.namespace, recommendation)]
                )
        if requests != pod.requests:
            message = "a VerticalPodAutoscaler gives new pods larger requests, which count for running ones too: {}"
            self.notes.add_stricter(message, source.title)
        return replace(pod, requests=requests)


def _check_resources(shares: Mapping[str, Amount], node_index: NodeIndex) -> None:
    known = dict.fromkeys(("cpu", "memory", *(key for node_info in node_index for key in node_info.allocatable)))
    for key in shares:
        if key not in known:
            raise InputError(f"max_utilisation: {unknown('resource', key, known)}")


def _implied_labels(controller: Object) -> dict[str, str]:
    """Return the labels that a controller adds to its pods. Its title stands in for a unique hash."""
    if controller.kind == "Job":
        uids = dict.fromkeys(("controller-uid", "batch.kubernetes.io/controller-uid"), controller.title)
        return dict.fromkeys(("job-name", "batch.kubernetes.io/job-name"), controller.name) | uids
    key = {"Deployment": "pod-template-hash", "StatefulSet": "controller-revision-hash"}.get(controller.kind)
    return {key: controller.title} if key else {}


def _by_ordinal(stateful_set: Object, pods: list[Object], replicas: int) -> list[Object | None]:
    first, by_name = stateful_set["spec"]["ordinals"]["start"].whole(0), {pod.name: pod for pod in pods}
    return [by_name.get(f"{stateful_set.name}-{first + replica}") for replica in range(replicas)]
