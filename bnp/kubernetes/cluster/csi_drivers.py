"""Which CSI driver serves a volume, and which nodes have it.

The scheduler does not test this. It binds the pod to a node without the driver, where the volume never mounts.
"""

from collections import defaultdict

from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object, Objects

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


def nodes_by_driver(objects: Objects) -> dict[str, NodeSet]:
    nodes = defaultdict(set)
    for found in objects.of("CSINode"):
        for driver in found["spec"]["drivers"]:
            nodes[driver["name"].text()].add(found.name)
    return {driver: frozenset(names) for driver, names in nodes.items()}


def driver_of_volume(volume: Field) -> str:
    """Return the driver of a pod's volume or of a PersistentVolume's spec, or an empty text."""
    return volume["csi"]["driver"].text("") or in_tree_driver(volume)


def in_tree_driver(volume: Field) -> str:
    return next((driver for kind, _, driver in _IN_TREE if volume[kind]), "")


def driver_of_class(storage_class: Object | None) -> str:
    provisioner = storage_class["provisioner"].text("") if storage_class else ""
    return next((driver for _, old, driver in _IN_TREE if old == provisioner), provisioner)


def storage_class_of(objects: Objects, claim: Field) -> Object | None:
    """Return the class that a claim names, or the default one if it names none."""
    if named := claim["spec"]["storageClassName"]:
        return objects.get("StorageClass", "", named.text(""))
    classes = objects.of("StorageClass")
    return next((each for each in classes if each["metadata"]["annotations"][_DEFAULT_CLASS].value == "true"), None)
