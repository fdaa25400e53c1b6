"""Pods that depend on their node's own files, through a hostPath volume."""

from pathlib import PurePosixPath

from bnp.kubernetes.cluster.protection import SAFE_TO_EVICT
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object, Objects

_NO_DATA = ("Socket", "CharDevice")
"""The types of hostPath that reach a service or a device of the node, and hold nothing that a move would lose."""
_SYSTEM_FOLDERS = """
    /etc/ca-certificates /etc/localtime /etc/machine-id /etc/os-release /etc/pki /etc/ssl /etc/timezone /lib/modules
    /proc /sys /usr/share/ca-certificates /usr/share/zoneinfo /var/log
"""
_ON_EVERY_NODE = frozenset(map(PurePosixPath, _SYSTEM_FOLDERS.split()))


class HostPaths:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        templates = (each["spec"]["template"]["spec"] for each in objects.of("DaemonSet"))
        volumes = (volume["hostPath"] for spec in templates for volume in spec["volumes"])
        self._of_daemons = {_path(each) for each in volumes if each}

    def reason_to_stay(self, pod: Object) -> str | None:
        """The cluster autoscaler's annotations waive this, for the whole pod or for the volumes that they name."""
        paths = {each["name"].text(""): path for each in pod["spec"]["volumes"] if (path := self._source(each, pod))}
        annotations = pod["metadata"]["annotations"]
        if not paths or str(annotations[SAFE_TO_EVICT].value).lower() == "true":
            return None
        waived = str(annotations[f"{SAFE_TO_EVICT}-local-volumes"].value).replace(" ", "").split(",")
        for name, host_path in paths.items():
            mounts = [] if name in waived else _mounts(pod["spec"], name)
            is_written = any(not each["readOnly"].flag() for each in mounts) and not _is_read_only_claim(pod, name)
            if is_written and host_path["type"].text("") not in _NO_DATA:
                return "it writes to a hostPath volume"
            if mounts and not self._is_on_every_node(_path(host_path)):
                return "it reads a hostPath that another node may lack"
        return None

    def _source(self, volume: Field, pod: Object) -> Field | None:
        """A PersistentVolume can be a hostPath too. If its node affinity says which host, it is like any other."""
        if claimed := volume["persistentVolumeClaim"]:
            claim = self._objects.get("PersistentVolumeClaim", pod.namespace, claimed["claimName"].text(""))
            bound = claim and self._objects.get("PersistentVolume", "", claim["spec"]["volumeName"].text(""))
            return bound["spec"]["hostPath"] if bound and not bound["spec"]["nodeAffinity"] else None
        return volume["hostPath"]

    def _is_on_every_node(self, path: PurePosixPath) -> bool:
        """That is a file of the operating system, or one that a DaemonSet shares, such as the socket of its agent."""
        is_shared = path in self._of_daemons or (path.parent in self._of_daemons and len(path.parts) > 3)
        return is_shared or not _ON_EVERY_NODE.isdisjoint((path, *path.parents))


def _path(host_path: Field) -> PurePosixPath:
    return PurePosixPath(str(host_path["path"].value))


def _mounts(spec: Field, volume: str) -> list[Field]:
    containers = (*spec["containers"], *spec["initContainers"])
    mounts = (mount for each in containers for key in ("volumeMounts", "volumeDevices") for mount in each[key])
    return [mount for mount in mounts if mount["name"].value == volume]


def _is_read_only_claim(pod: Object, name: str) -> bool:
    volumes = (each for each in pod["spec"]["volumes"] if each["name"].value == name)
    return any(each["persistentVolumeClaim"]["readOnly"].flag() for each in volumes)
