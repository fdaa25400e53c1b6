"""Limits on the volumes that a node can attach, as one more resource for each CSI driver."""

from collections import Counter, defaultdict

from bnp.kubernetes.cluster.nodes import NodeIndex
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.requests import Requests, largest
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.model.limits import MAX_SERVICES

PREFIX = "attachable-volumes-csi-"
"""The scheduler's own name for the resource, before that of the driver."""
_IN_TREE = (
    ("awsElasticBlockStore", "kubernetes.io/aws-ebs", "ebs.csi.aws.com"),
    ("gcePersistentDisk", "kubernetes.io/gce-pd", "pd.csi.storage.gke.io"),
    ("azureDisk", "kubernetes.io/azure-disk", "disk.csi.azure.com"),
    ("cinder", "kubernetes.io/cinder", "cinder.csi.openstack.org"),
    ("vsphereVolume", "kubernetes.io/vsphere-volume", "csi.vsphere.vmware.com"),
    ("portworxVolume", "kubernetes.io/portworx-volume", "pxd.portworx.com"),
)
"""The older kinds of volume, each with its provisioner and the driver that now serves it."""
_DEFAULT_CLASS = "storageclass.kubernetes.io/is-default-class"


class Attachments:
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
                shared[_in_tree_driver(volume)] += 1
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
            return volume["spec"]["csi"]["driver"].text("") or _in_tree_driver(volume["spec"])
        return self._of_class(claim.field)

    def _of_class(self, claim: Field) -> str:
        if named := claim["spec"]["storageClassName"]:
            found = self.objects.get("StorageClass", "", named.text(""))
        else:
            classes = self.objects.of("StorageClass")
            found = next((c for c in classes if c["metadata"]["annotations"][_DEFAULT_CLASS].value == "true"), None)
        provisioner = found["provisioner"].text("") if found else ""
        return next((driver for _, old, driver in _IN_TREE if old == provisioner), provisioner)


def _in_tree_driver(volume: Field) -> str:
    return next((driver for kind, _, driver in _IN_TREE if volume[kind]), "")
