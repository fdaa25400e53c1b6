"""Limits on the volumes that a node can attach, as one more resource for each CSI driver."""

from collections import Counter, defaultdict

from bnp.kubernetes.cluster.csi_drivers import driver_of_class, driver_of_volume, in_tree_driver, storage_class_of
from bnp.kubernetes.cluster.nodes import NodeIndex
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.requests import Requests, largest
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.model.limits import MAX_SERVICES

PREFIX = "attachable-volumes-csi-"
"""The scheduler's own name for the resource, before that of the driver."""


class VolumeLimits:
    def __init__(self, objects: Objects, node_index: NodeIndex, notes: Notes) -> None:
        """Add the limits of the CSINodes to what the nodes can allocate."""
        self.objects, self.notes = objects, notes
        limits: dict[str, dict[str, int]] = defaultdict(dict)
        for found in objects.of("CSINode"):
            for driver in found["spec"]["drivers"]:
                if count := driver["allocatable"]["count"]:
                    limits[driver["name"].text()][found.name] = count.whole()
        self._limited = limits.keys()
        for name, by_node in limits.items():
            for node_info in node_index:
                node_info.allocatable[PREFIX + name] = by_node.get(node_info.name, MAX_SERVICES)
        self._first_user: dict[tuple[str, str], Object] = {}

    def requests(self, source: Object, replicas: int = 1) -> Requests:
        """Return the most volumes of each limited driver that one pod of a workload attaches."""
        if not self._limited:
            return {}
        shared: Counter[str] = Counter()
        own = {each["metadata"]["name"].text(): each for each in source["spec"]["volumeClaimTemplates"]}
        for volume in template_of(source.field)["spec"]["volumes"]:
            if volume["persistentVolumeClaim"] and volume["name"].text("") not in own:
                name = volume["persistentVolumeClaim"]["claimName"].text()
                shared[driver := self._of_claim(source.namespace, name, None)] += 1
                first_user = self._first_user.setdefault((source.namespace, name), source)
                if driver in self._limited and (replicas > 1 or first_user is not source):
                    message = "a volume that pods share counts against a node's limit once for each of them: {}"
                    self.notes.add_stricter(message, source.title)
            elif volume["ephemeral"]:
                shared[self._of_class(volume["ephemeral"]["volumeClaimTemplate"])] += 1
            else:
                shared[in_tree_driver(volume)] += 1
        first = source["spec"]["ordinals"]["start"].whole(0)
        by_replica = (
            Counter(self._of_claim(source.namespace, f"{name}-{source.name}-{k}", each) for name, each in own.items())
            for k in range(first, first + replicas if own else first)
        )
        counts = shared + Counter(largest(by_replica))
        return {PREFIX + driver: count for driver, count in counts.items() if driver in self._limited}

    def _of_claim(self, namespace: str, name: str, template: Field | None) -> str:
        if (claim := self.objects.get("PersistentVolumeClaim", namespace, name)) is None:
            return self._of_class(template) if template else ""
        if volume := self.objects.get("PersistentVolume", "", claim["spec"]["volumeName"].text("")):
            return driver_of_volume(volume["spec"])
        return self._of_class(claim.field)

    def _of_class(self, claim: Field) -> str:
        return driver_of_class(storage_class_of(self.objects, claim))
