"""What people call the parts of an instance. For a Kubernetes cluster, those are the names that kubectl shows."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

from bnp.model import Change, Instance, Placement, Service
from bnp.model.replicas import changes
from bnp.report.console_text import counted

if TYPE_CHECKING:
    from bnp.kubernetes.translate.naming import ServicePods
    from bnp.kubernetes.translate.outline import Outline

Shown = tuple[str, str]
"""An application and a replica, or a workload and a pod."""


def zone_switches(instance: Instance) -> frozenset[str]:
    """Return the nodes that only join a cluster's machines. They stand for its zones, and have no resources."""
    nodes = instance.network.nodes if instance.origin is not None else ()
    return frozenset(node.name for node in nodes if not node.resources)


def sizes(instance: Instance) -> tuple[str, str, str, str | None]:
    """Count the applications, services, nodes and links, or a cluster's workloads, pods, machines and zones."""
    network = instance.network
    services = sum(service.count for each in instance.applications for service in each.services)
    if instance.origin is None:
        return (
            counted(len(instance.applications), "application"),
            counted(services, "service"),
            counted(len(network.nodes), "node"),
            counted(len(network.links), "link"),
        )
    zones = len(zone_switches(instance))
    return (
        counted(len({pods.workload for pods in pods_by_service(instance).values()}), "workload"),
        counted(services, "pod"),
        counted(len(network.nodes) - zones, "node"),
        counted(zones, "zone") if zones else None,
    )


def pods_by_service(instance: Instance) -> Mapping[tuple[str, str], "ServicePods"]:
    return {} if instance.origin is None else cast("Outline", instance.origin).pod_names


class ShownNames:
    """The names of the replicas of one placement, and of the changes that lead to it.

    Replicas of a service are interchangeable, so `db#1` is no particular pod. It is the pod that runs on its node
    already, or else the one that has to leave another node for it. The drain script picks the same pods.
    """

    def __init__(self, instance: Instance, placement: Placement) -> None:
        self.is_cluster = instance.origin is not None
        self.application, self.service = ("Workload", "Pod") if self.is_cluster else ("Application", "Service")
        """The headings of the two parts of a name."""
        self._replicas: dict[tuple[str, str], Shown] = {}
        self._changes: dict[Change, Shown] = {}
        pods = pods_by_service(instance)
        for application in instance.applications if pods else ():
            for service in application.services:
                if own := pods.get((application.name, service.name)):
                    self._match(application.name, service, own, placement.get(application.name) or {})

    def of_replica(self, application: str, replica: str) -> Shown:
        return self._replicas.get((application, replica), (application, replica))

    def of_change(self, change: Change) -> Shown:
        return self._changes.get(change) or self.of_replica(change.application, change.service)

    def regrouped(self, placement: Placement) -> Placement:
        """Return a placement under these names. A rejected application keeps its own."""
        if not self.is_cluster:
            return placement
        shown: Placement = {}
        for application, hosts in placement.items():
            if not hosts:
                shown[application] = hosts
            for replica, node in (hosts or {}).items():
                workload, pod = self.of_replica(application, replica)
                shown[workload] = own = shown.get(workload) or {}
                own[pod] = node
        return shown

    def _match(self, application: str, service: Service, pods: "ServicePods", hosts: Mapping[str, str]) -> None:
        """A replica that no pod of the cluster's files matches, as after --current, keeps its name."""
        by_node: defaultdict[str | None, list[str]] = defaultdict(list)
        for pod, node in pods.pods:
            by_node[node].append(pod)
        found = [Change(application, *each) for each in changes(service, hosts)]
        changed = {}
        for change in reversed(found):  # the last pods on a node are the ones to leave it
            pod = by_node[change.source].pop() if by_node[change.source] else change.service
            self._changes[change] = (pods.workload, pod)
            if change.target is not None:
                changed[change.service] = pod
        for replica in service.names:
            staying = by_node[hosts.get(replica)]
            pod = changed.get(replica) or (staying.pop(0) if staying else replica)
            self._replicas[application, replica] = (pods.workload, pod)
